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

use super::constrained_flow::ConstrainedFlow;
use super::elimination::Elimination;
use super::explicit::{ExplicitForce, Extrapolated};
use super::periodic::ShortCut;
use super::phase_fields::PhaseFields;
use super::pressure_correction::PressureCorrection;
use super::solves::{Explicit, Solves};
use crate::balance::Balance;
use crate::bodies::{Forecast, Response, Wrench};
use crate::case::Setup;
use crate::fluid::Fluid;
use crate::grid::{Archive, Lent, Levels};
use crate::phase::{Excess, Inputs, Phases};
use crate::schemes::equation::Equation;
use crate::schemes::sav::Scalars;
use crate::schemes::scheme::{Parts, Scheme, Solution};
use crate::schemes::step::{Step, StepError};
use crate::schemes::timer::Stage;

pub struct Decoupled {
    setup: Rc<Setup>,
    explicit: ExplicitForce,
    solves: Box<dyn Solves>,
}

impl Scheme for Decoupled {
    fn advance(
        &mut self,
        parts: &mut Parts,
        step: &Step,
        forecast: &Forecast,
        response: &mut Response,
    ) -> Result<Solution, StepError> {
        let stepping = &step.stepping;
        let mut ahead = Extrapolated::new(parts, stepping, forecast, self.setup.fluid.inertia);
        step.timer.charge(Stage::Forecast);

        let (force, integrals) =
            self.explicit.evaluate(parts, stepping, (forecast, &ahead), self.solves.phase());
        let Parts { fluid, rigid, phases, solids, forces, sav, .. } = parts;
        if phases.is_empty() {
            // Only their stresses read v̄ again, so the solve may have its memory.
            ahead.velocity = fluid.grid.lend_many(0);
        }
        let elimination = Elimination::new(&fluid.grid, sav, stepping, forecast, &integrals);
        step.timer.charge(Stage::Forces);

        let equation = Equation { step, fluid, forces, forecast, phases, rigid, solids, response };
        let (scaling, repulsion) =
            (stepping.base.scalar(sav.scaling), stepping.forecast.scalar(sav.repulsion));
        let explicit = Explicit { force, condition: elimination.condition, scaling, repulsion };
        let flow = self.solves.flow_mut().solve(equation, explicit)?;
        let scalars = elimination.at(flow.scaling);
        step.require_finite(fluid.grid.total([flow.balance.dissipation])[0] + scalars.bulk)?;

        let mut balance = flow.balance + Balance::of_power(flow.scaling * integrals.influx);
        balance += self.advance_phases(phases, step, (forecast, &ahead), &scalars);
        fluid.advance(flow.velocity);
        Ok(Solution {
            scalars,
            balance,
            convergence: flow.convergence,
            constraint: flow.constraint,
        })
    }

    /// Solves Δp = ∇·(every force at the start).
    fn start(&mut self, parts: &mut Parts, step: &Step, forecast: &Forecast) {
        let ahead = Extrapolated::new(parts, &step.stepping, forecast, self.setup.fluid.inertia);
        let (force, _) =
            self.explicit.evaluate(parts, &step.stepping, (forecast, &ahead), self.solves.phase());
        self.solves.phase().abandon();
        let Parts { fluid, phases, forces, .. } = parts;
        // A stress may have begun its step.
        phases.supports.held().for_each(|particle| particle.levels().for_each(Levels::restart));
        let grid = &*fluid.grid;
        drop(ahead);
        let mut force = force.unwrap_or_else(|| grid.lend_zeros(grid.dimensions));
        let drag =
            |id: usize| Wrench::linear(forecast.swim[id] * -forecast.setup.particles[id].drag);
        phases.spread(&|id| forces.load(id) + drag(id), &mut force);
        forces.add_density(grid, 0.0, &mut force);
        phases.add_surface_force(&mut force);
        grid.fill_vanishing(&mut force);
        for axis in grid.closed_axes() {
            grid.for_plane(axis, 0, true, |at, _| force[axis][at] = 0.0);
        }
        let pressure = fluid.projection(&force).potential;
        self.solves.flow_mut().restart(fluid, phases, pressure, step.stepping.step);
    }

    fn restart_history(&mut self, parts: &mut Parts, step: f64, _: &Forecast) {
        let pressure = self.pressure(&parts.fluid);
        self.solves.flow_mut().restart(&parts.fluid, &mut parts.phases, pressure, step);
    }

    fn pressure(&self, fluid: &Fluid) -> Lent<Field> {
        self.solves.flow().pressure(fluid)
    }

    fn energy(&self, fluid: &Fluid, step: f64) -> f64 {
        self.solves.flow().energy(fluid, step)
    }

    fn archive(&mut self, parts: &mut Parts, archive: &mut dyn Archive) {
        self.solves.flow_mut().archive(&parts.fluid, &mut parts.phases, archive);
    }
}

impl Decoupled {
    /// Collective.
    pub fn new(fluid: &Fluid, setup: &Rc<Setup>) -> Self {
        let (grid, phases) = (&fluid.grid, PhaseFields::default());
        let solves: Box<dyn Solves> = match ShortCut::new(grid, setup) {
            Some(short_cut) => Box::new(short_cut),
            None if setup.is_constrained() => {
                Box::new((phases, ConstrainedFlow::new(fluid, setup)))
            }
            None => Box::new((phases, PressureCorrection::new(grid, setup))),
        };
        Self { setup: Rc::clone(setup), explicit: ExplicitForce::new(setup), solves }
    }

    /// Advances each particle's σ and φ, now that the scalars are known. Returns this rank's share of their balance.
    fn advance_phases(
        &mut self,
        phases: &mut Phases,
        step: &Step,
        (forecast, ahead): (&Forecast, &Extrapolated),
        scalars: &Scalars,
    ) -> Balance {
        let (stepping, solver, mut balance) =
            (&step.stepping, self.solves.phase(), Balance::default());
        let shared: &[Field] = if step.measure { &ahead.phases.overlap } else { &[] };
        phases.supports.visit(
            &|_| true,
            Inputs { shared, ..Inputs::default() },
            &mut [],
            &mut |particle, inputs, _| {
                let (stress, host) = particle.stress();
                balance.dissipation +=
                    stress.advance(host, stepping, &ahead.velocity, scalars.scaling);
                if !particle.law.has_potential() {
                    return;
                }
                let next = solver.finish(particle, stepping, scalars);
                if step.measure {
                    let slope = particle.bulk_slope(inputs.shared);
                    let excess = particle.excess_slope(&slope, Excess::Uniform(scalars.excess()));
                    let potential = particle.solved_potential(
                        stepping,
                        &slope,
                        &excess,
                        &particle.change_to(stepping, &next),
                    );
                    balance += particle.balance(&potential, forecast.swim[particle.id]);
                }
                particle.advance_phase(next);
            },
        );
        balance
    }
}
