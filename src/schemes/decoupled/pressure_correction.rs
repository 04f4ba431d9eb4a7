//! The flow by a viscous solve with the old pressure, and a projection:
//!
//! ```text
//! v* = ṽ − ∇ψ,    pⁿ⁺¹ = pⁿ + kρcψ − η∇·ṽ
//! ```
//!
//! The last term is the rotational update, which only the refined formulation has.

use decomposition::Field;

use super::solves::{Explicit, Flow, FlowSolver};
use crate::balance::Balance;
use crate::case::{Formulation, Method, Setup};
use crate::fluid::{Fluid, Projection, potential_spectrum};
use crate::grid::{Archive, Grid, Lent, Spectrum, Stepping};
use crate::phase::Phases;
use crate::schemes::equation::Equation;
use crate::schemes::momentum::{Momentum, ScaledForce};
use crate::schemes::step::StepError;
use crate::schemes::timer::Stage;

pub struct PressureCorrection {
    momentum: Momentum,
    method: Method,
    /// With halos.
    pressure: Field,
    /// Π, the part of the pressure that the rotational update has added up.
    rotational: Option<Field>,
}

/// This rank's share of τ²/8ρ (BDF2: τ²/3ρ) ‖∇p‖², which the projection stores. Needs halos.
pub fn pressure_energy(fluid: &Fluid, method: Method, step: f64, pressure: &Field) -> f64 {
    let (grid, divisor) = (&fluid.grid, if method == Method::Bdf2 { 3.0 } else { 8.0 });
    step * step / (divisor * fluid.density)
        * grid.cells.integral(grid.squared_gradient(grid.view(pressure)))
}

impl PressureCorrection {
    pub fn new(grid: &Grid, setup: &Setup) -> Self {
        Self {
            momentum: Momentum::new(grid, setup, setup.time.tolerance),
            method: setup.time.method,
            pressure: grid.field(),
            rotational: (setup.model.formulation == Formulation::Refined).then(|| grid.field()),
        }
    }

    /// Turns ṽ into vⁿ⁺¹ and updates the pressure. Returns this rank's share of the dissipation
    /// η/2‖∇·ṽ‖² that the rotational update stores in the pressure instead.
    fn project(
        &mut self,
        fluid: &Fluid,
        stepping: &Stepping,
        projection: &Projection,
        velocity: &mut [Field],
    ) -> f64 {
        let (grid, viscosity, mut squares) = (&fluid.grid, fluid.viscosity, 0.0);
        let inertial =
            grid.view(&projection.potential) * (stepping.reach * fluid.density * stepping.rate);
        for tile in grid.cells.tiles() {
            projection.apply(&tile, velocity);
            fluid.extend(&tile, stepping, velocity);
            let Some(part) = &mut self.rotational else {
                tile.add(&mut self.pressure, inertial);
                continue;
            };
            squares += tile.pass(
                [&mut self.pressure, part],
                (inertial, projection.divergence()),
                #[inline(always)]
                move |[pressure, part], (inertial, divergence)| {
                    let rotational = -viscosity * divergence;
                    (
                        [pressure + (inertial + rotational), part + rotational],
                        [divergence * divergence],
                    )
                },
            )[0];
        }
        grid.fill_scalar(&mut self.pressure);
        0.5 * viscosity * squares
    }
}

/// ṽ from its spectra, and its projection. In a periodic box ψ needs no forward transform.
fn invert(fluid: &Fluid, spectra: Lent<[Spectrum]>) -> (Lent<[Field]>, Projection<'_>) {
    let grid = &*fluid.grid;
    if grid.is_periodic() {
        let mut potential = grid.lend::<Spectrum>();
        grid.modes.set(&mut potential, potential_spectrum(grid, &spectra));
        return (grid.inverse_vector(spectra), Projection::of_spectrum(grid, potential));
    }
    let mut velocity = grid.inverse_vector(spectra);
    fluid.fill(&mut velocity);
    let projection = fluid.projection(&velocity);
    (velocity, projection)
}

impl FlowSolver for PressureCorrection {
    fn solve(&mut self, mut equation: Equation, explicit: Explicit) -> Result<Flow, StepError> {
        let (fluid, step, grid) = (equation.fluid, equation.step, &*equation.fluid.grid);
        self.momentum.prepare(&mut equation, &|_| None);
        let force = explicit.force.map(|force| grid.forward_vector(force));
        let scaled =
            force.as_deref().map(|spectra| ScaledForce { spectra, condition: explicit.condition });
        let mut known = fluid.known_momentum(&step.stepping, &self.pressure);
        equation.add_given_forces(&mut known);
        let solved = self.momentum.solve(
            &mut equation,
            grid.forward_vector(known),
            scaled,
            &|_| None,
            &mut (),
        )?;
        drop(force);

        let (mut velocity, projection) = invert(fluid, solved.velocity);
        let mut balance = Balance::of_dissipation(self.momentum.viscous_dissipation());
        if step.measure {
            balance += self.momentum.balance(&mut equation, &velocity);
            balance += fluid.walls.balance(grid, fluid.viscosity, &velocity, &self.pressure);
        } else {
            equation.phases.average_turning(&velocity, &mut equation.response.motions);
        }
        step.timer.charge(Stage::Momentum);

        balance.dissipation -= self.project(fluid, &step.stepping, &projection, &mut velocity);
        fluid.grid.pencils.exchange_halos(velocity.iter_mut());
        step.timer.charge(Stage::Projection);
        Ok(Flow {
            velocity,
            scaling: solved.amplitude,
            balance,
            convergence: solved.convergence,
            constraint: Default::default(),
        })
    }

    fn pressure(&self, fluid: &Fluid) -> Lent<Field> {
        fluid.grid.lend_copy(&self.pressure)
    }

    /// Counts all of the pressure or none as rotational. The steps do not depend on the split, so
    /// take the one that adds less to the modified energy.
    fn restart(&mut self, fluid: &Fluid, _: &mut Phases, mut pressure: Lent<Field>, step: f64) {
        std::mem::swap(&mut self.pressure, &mut pressure);
        let grid = &fluid.grid;
        let mut energy_with = |fraction: f64| {
            grid.cells.set(self.rotational.as_mut()?, grid.view(&self.pressure) * fraction);
            Some(grid.total([self.energy(fluid, step)])[0])
        };
        if energy_with(0.0) < energy_with(1.0) {
            energy_with(0.0);
        }
    }

    /// That of p − Π, and τ/2η ‖Π‖².
    fn energy(&self, fluid: &Fluid, step: f64) -> f64 {
        let Some(part) = &self.rotational else {
            return pressure_energy(fluid, self.method, step, &self.pressure);
        };
        let (grid, mut inertial) = (&fluid.grid, self.pressure(fluid));
        let [square] =
            grid.cells.update_with_integrals(&mut inertial, grid.view(part), |whole, part| {
                (whole - part, [part * part])
            });
        grid.fill_scalar(&mut inertial);
        step / (2.0 * fluid.viscosity) * square
            + pressure_energy(fluid, self.method, step, &inertial)
    }

    fn archive(&mut self, fluid: &Fluid, _: &mut Phases, archive: &mut dyn Archive) {
        archive.field("fluid/pressure", &mut self.pressure);
        fluid.grid.fill_scalar(&mut self.pressure);
        let name = "fluid/rotational_pressure";
        if let Some(part) = self.rotational.as_mut().filter(|_| archive.holds(name)) {
            archive.field(name, part);
        }
    }
}
