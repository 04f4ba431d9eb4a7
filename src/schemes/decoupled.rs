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
use super::solver::Solution;
use super::timer::Stage;
use super::{Solver, StepError};
use crate::fluid::{Condition, PotentialSpectrum, Projection};
use crate::particles::{Law, Motion, Timing};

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

        let is_forced = self.setup.fluid.inertia || !self.state.bodies.is_empty();
        let condition = is_forced.then_some(couplings.condition);
        self.prepare_holds();
        if is_forced {
            self.grid.forward_vector(&mut self.force);
        }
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
        self.is_refined() && self.grid.is_periodic()
    }

    /// Turns the known terms that the forecast has left in `solved` into ṽ, and returns s₂.
    fn solve_fields(&mut self, condition: Option<Condition>) -> Result<f64, StepError> {
        self.add_driving_forces();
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
        for tile in grid.cells.tiles() {
            projection.apply(&tile, solved);
            extend_velocity(&tile, stepping, solved, &state.velocity);
            match &mut state.rotational_pressure {
                None => tile.add(&mut state.pressure, inertial),
                Some(part) => {
                    squares += tile.pass(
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
