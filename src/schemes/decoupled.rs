//! The decoupled scheme. Every coupling is explicit and scaled by one number s₂, whose equation
//! returns to the energy exactly what the explicit terms take from it:
//!
//! ```text
//! E₀c(s* − s°) = −q₂* ΣG·V̄ − (f, ṽ) + Σ(a, μ*) − Σ(rate, σ*)
//! ```
//!
//! Each unknown is affine in s₂, so s₂ is found along with ṽ, from one viscous solve.

use std::rc::Rc;

use decomposition::Field;

use super::advance::extend_velocity;
use super::momentum::{inertial_power, set_inertial_force};
use super::solver::{Solution, rows};
use super::timer::Stage;
use super::{Solver, StepError};
use crate::fluid::{Condition, PotentialSpectrum, Projection};
use crate::particles::{Carrier, Exchange, Law, Local, Motion, PhaseProducts, Timing};

/// A number that is `.0 + s₂ × .1`.
#[derive(Clone, Copy, Debug, Default)]
struct Affine(f64, f64);

impl Affine {
    fn at(self, coupling: f64) -> f64 {
        self.0 + coupling * self.1
    }
}

/// What the explicit terms leave for the scalar equations.
pub(super) struct Couplings {
    exact_bulk: f64,
    /// ξ − 1, with r\* = ξ√(∫g(φ̄) + E₀).
    excess: Affine,
    /// q₂\*
    repulsion: Affine,
    /// The right-hand side of the equation of s₂, without −(f, ṽ).
    work: Affine,
    /// This rank's share of the kinetic energy that advection brings in through open ends.
    influx: f64,
}

/// Whether a step needs Ω of the particle to move it.
fn is_turned(law: &Law) -> bool {
    law.turns && law.motion != Motion::Frozen
}

impl Solver {
    /// Leaves vⁿ⁺¹ in `solved`, and updates the pressure.
    pub(super) fn solve_decoupled(&mut self, measure: bool) -> Result<Solution, StepError> {
        let timing = if self.spends_history() { Timing::Deferred } else { Timing::Explicit };
        let couplings = self.explicit_force(timing);
        self.timer.charge(Stage::Forces);

        let stepping = self.forecast.stepping;
        let inertia = self.setup.model.energy_scale * stepping.rate;
        let condition = Condition {
            compliance: inertia - couplings.work.1,
            target: inertia * stepping.base.scalar(self.state.auxiliary.coupling)
                + couplings.work.0,
        };
        let is_forced = self.setup.fluid.inertia || !self.state.bodies.is_empty();
        let condition = is_forced.then_some(condition);
        self.prepare_holds();
        let mut balance = [0.0; 2];
        let coupling = if self.state.spectra.is_some() {
            let observes = measure || self.supports.laws.iter().any(is_turned);
            let mut observe = |solver: &mut Self| balance = solver.observe_spectrum(measure);
            let coupling = self.solve_spectra(condition, observes.then_some(&mut observe))?;
            self.timer.charge(Stage::Momentum);
            coupling
        } else {
            let coupling = self.solve_fields(condition)?;
            balance = self.observe_velocity(measure, None);
            self.timer.charge(Stage::Momentum);
            balance[0] -= self.project();
            self.timer.charge(Stage::Projection);
            coupling
        };

        if !(self.grid.total([self.viscous_dissipation()])[0] + couplings.excess.at(coupling))
            .is_finite()
        {
            return Err(StepError::NotFinite { step: self.state.clock.step + 1 });
        }
        let [dissipation, power] = balance;
        Ok(Solution {
            coupling,
            bulk: (1.0 + couplings.excess.at(coupling)) * couplings.exact_bulk,
            exact_bulk: couplings.exact_bulk,
            repulsion: couplings.repulsion.at(coupling),
            dissipation,
            power: power + coupling * couplings.influx,
            iterations: self.momentum.iterations,
            residual: self.momentum.residual,
        })
    }

    /// Whether the spectrum of ψ comes from that of ṽ. It takes the field of v̄, which the refined
    /// model has finished with.
    fn has_potential_spectrum(&self) -> bool {
        self.is_refined() && self.grid.closed_axes().next().is_none()
    }

    /// Leaves ṽ in `solved`, and returns s₂.
    fn solve_fields(&mut self, condition: Option<Condition>) -> Result<f64, StepError> {
        self.set_known_momentum(None);
        self.grid.forward_vector(&mut self.solved);
        if !self.has_potential_spectrum() {
            let coupling = self.solve_momentum(condition, &mut ())?;
            self.invert_solved();
            return Ok(coupling);
        }
        let (grid, mut spectrum) =
            (Rc::clone(&self.grid), std::mem::take(&mut self.forecast.fields[0]));
        let coupling = self.solve_momentum(
            condition,
            &mut PotentialSpectrum { grid: &grid, spectrum: &mut spectrum },
        );
        self.forecast.fields[0] = spectrum;
        grid.inverse_vector(&mut self.solved);
        coupling
    }

    /// Finds the rigid motions of ṽ that the step needs, and if asked its dissipation and power.
    fn observe_velocity(&mut self, measure: bool, velocity: Option<&[Field]>) -> [f64; 2] {
        self.average_motions(&|_, law| measure || is_turned(law), velocity);
        if measure { self.momentum_balance(velocity.unwrap_or(&self.solved)) } else { [0.0; 2] }
    }

    /// [`Solver::observe_velocity`] while `solved` holds the spectrum of ṽ.
    fn observe_spectrum(&mut self, measure: bool) -> [f64; 2] {
        let mut copy = std::mem::take(&mut self.force);
        copy.iter_mut()
            .zip(&self.solved)
            .for_each(|(copy, spectrum)| copy.copy_from_slice(spectrum));
        self.grid.inverse_vector(&mut copy);
        let balance = self.observe_velocity(measure, Some(&copy));
        self.force = copy;
        balance
    }

    /// Sets `force` to f = ∇·Σwσ − Σφ̄∇μ̄ − Σ spread(q̄₂G) − ρ(v̄·∇)v̄, and prepares each particle's update.
    /// Spoils `solved` and `motions`.
    pub(super) fn explicit_force(&mut self, timing: Timing) -> Couplings {
        let Self { grid, setup, state, forecast, force, .. } = self;
        let (stepping, auxiliary) = (&forecast.stepping, state.auxiliary);
        let mut influx = 0.0;
        if setup.fluid.inertia {
            set_inertial_force(
                grid,
                setup.fluid.density,
                &forecast.fields,
                &forecast.fields,
                force,
            );
            influx = inertial_power(grid, &self.walls, force, &forecast.fields);
        }

        let (mut bulk, mut work, mut slope_lead, mut products) =
            (0.0, Affine(influx, 0.0), 0.0, PhaseProducts::default());
        let (mut spectra, repulsion) =
            (state.spectra.as_mut(), stepping.forecast.scalar(auxiliary.repulsion));
        let (sums, mut approach) = (rows(&mut self.sums, state.bodies.len()), 0.0);
        self.supports.trade_scratch(&mut self.solved);
        self.supports.visit_groups(
            &mut state.particles,
            &|_, _| true,
            (&forecast.fields, force),
            Exchange { halos: true, replace: !setup.fluid.inertia },
            &mut |mut group| {
                let (cells, motions) = (&group.grid.cells, &mut self.motions);
                let needed = |id, law: &Law| forecast.needs_motion(id, law);
                group.average(&needed, &forecast.inertia, sums, motions);
                if group.grid.world().is_root() {
                    approach +=
                        forecast.repulsion_rate(group.ids.clone().map(|id| (id, motions[id])));
                }
                let transport = |local: &mut Local| {
                    let (mean, swim) = (motions[local.id].linear, forecast.swim[local.id]);
                    local.transport_stress(
                        stepping,
                        Carrier { flow: local.input, mean, swim },
                        timing,
                    );
                };
                group.each(cells, &mut |mut local| {
                    if !local.law.isotropic {
                        transport(&mut local);
                    }
                });
                group.add_forces(
                    &mut |mut local| {
                        let [energy, advected] = local.explicit_phase(forecast.pressures[local.id]);
                        if local.law.isotropic {
                            transport(&mut local);
                        }
                        let [first, second] = local.add_stress(stepping, local.input, timing);
                        bulk += energy;
                        work = Affine(work.0 + advected - first, work.1 - second);
                    },
                    &mut |mut local| {
                        if local.law.has_potential() && spectra.is_none() {
                            slope_lead += local.known_part(stepping, forecast.swim[local.id]);
                        }
                        local.spread(
                            &forecast.inertia[local.id],
                            forecast.repulsion_load(local.id, repulsion),
                        );
                    },
                );
                group.each(cells, &mut |mut local| match &mut spectra {
                    _ if !local.law.has_potential() => {}
                    Some(spectra) => local.products_from_spectrum(
                        stepping,
                        &mut spectra.phases[local.id],
                        forecast.swim[local.id],
                        &mut products,
                    ),
                    None => local.products_from_fields(stepping, &mut products),
                });
            },
        );
        self.supports.trade_scratch(&mut self.solved);
        let [bulk, slope_known, slope_advection, slope_slope, work_known, work_coupled, approach] =
            grid.total([
                bulk,
                products.slope_known + slope_lead,
                products.slope_advection,
                products.slope_slope,
                work.0 + products.advection_known,
                work.1 - products.advection_advection,
                approach,
            ]);

        // r* − r° = (g′, φ* − φ°)/2n, with n = √(∫g + E₀) and r* = ξn.
        let exact_bulk = (bulk + forecast.volume_energy + setup.model.energy_scale).sqrt();
        let divisor = 2.0 * exact_bulk * exact_bulk + slope_slope;
        let lag = 2.0 * exact_bulk * (stepping.base.scalar(auxiliary.bulk) - exact_bulk);
        let excess = Affine((lag + slope_known) / divisor, -slope_advection / divisor);
        // c(q₂* − q₂°) = ½ΣG·(sV̄ + p)
        let half_step = 0.5 / stepping.rate;
        let repulsion = Affine(
            stepping.base.scalar(auxiliary.repulsion) + half_step * forecast.swimming_rate(),
            half_step * approach,
        );
        // (a, μ*) holds the term (ξ − 1)c(a, 𝒜⁻¹g′).
        let per_excess = stepping.rate * slope_advection;
        let work = Affine(
            work_known + per_excess * excess.0 - approach * repulsion.0,
            work_coupled + per_excess * excess.1 - approach * repulsion.1,
        );
        Couplings { exact_bulk, excess, repulsion, work, influx }
    }

    /// vⁿ⁺¹ from v\* = ṽ − ∇ψ, and p ← p + kρcψ − η∇·ṽ, the last term in the refined model only. Returns this
    /// rank's share of the dissipation η/2‖∇·ṽ‖² that this term stores in the pressure instead.
    fn project(&mut self) -> f64 {
        let has_spectrum = self.has_potential_spectrum();
        let Self { grid, state, forecast, solved, .. } = self;
        let projection = if has_spectrum {
            let potential = &mut forecast.fields[0];
            grid.pencils.inverse([(&mut *potential, grid.scalar.bases)]);
            grid.fill_scalar(potential);
            Projection { grid, potential }
        } else {
            Projection::new(grid, solved, &mut self.force[0])
        };
        let (fluid, stepping) = (&self.setup.fluid, &forecast.stepping);
        let inertial =
            grid.view(projection.potential) * (stepping.reach * fluid.density * stepping.rate);
        let (viscosity, mut squares) = (fluid.viscosity, 0.0);
        for slab in grid.cells.slabs() {
            projection.apply(&slab, solved);
            extend_velocity(&slab, stepping, solved, &state.velocity);
            match &mut state.rotational_pressure {
                None => slab.add(&mut state.pressure, inertial),
                Some(part) => {
                    squares += slab.pass(
                        [&mut state.pressure, part],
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
            }
        }
        grid.fill_scalar(&mut state.pressure);
        0.5 * viscosity * squares
    }
}
