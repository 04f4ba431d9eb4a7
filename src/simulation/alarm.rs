//! Watches a run for what spoils it without ending it.
//!
//! The decoupled scheme stays stable at any step, and only s₂ shows that it is wrong. The speeds
//! show a step that is too long, or inertia that is missing, where the estimates did not.

use decomposition::store::cell_indices;
use glam::DVec3;

use crate::analysis::Quantity;
use crate::case::advice::{Excess, advised_step, measured_long_step, measured_missing_inertia};
use crate::case::speed::VelocityRange;
use crate::output::{Concern, Warning};
use crate::schemes::{Solver, StepReport};

/// The |s₂ − 1| of the first warning.
const FIRST_WARNING: f64 = 1e-2;

/// The |s₂ − 1| that the advised step aims for.
const GOOD: f64 = 1e-3;

/// The |s₂ − 1| from which the explicit terms have lost half their weight.
const COLLAPSE: f64 = 0.5;

/// The steps between two measurements of the speeds, which cost a pass over the velocity.
const SPEEDS_EVERY: u64 = 20;

/// The factors by which an excess must grow to be logged again, and to be recorded again.
const LOGGED_GROWTH: f64 = 3.0;
const RECORDED_GROWTH: f64 = 1.05;

pub struct Alarm {
    /// The last excess that this job has logged of each concern.
    logged: [f64; 3],
    /// The worst of each concern in the whole run.
    worst: Vec<Warning>,
}

impl Alarm {
    /// For a job that begins at `step`, with the warnings of the jobs before it.
    pub fn new(mut earlier: Vec<Warning>, step: u64) -> Self {
        earlier.retain(|warning| warning.step <= step);
        Self { logged: [0.0; 3], worst: earlier }
    }

    pub fn worst(&self) -> &[Warning] {
        &self.worst
    }

    /// The lines to log after a step, or an error if s₂ is past the case's limit. Collective.
    pub fn check(
        &mut self,
        solver: &mut Solver,
        report: StepReport,
        is_last: bool,
    ) -> Result<Vec<String>, String> {
        let step = solver.clock().step;
        let mut lines = Vec::from_iter(self.check_balance(solver, report)?);
        // Noise would pass for speed.
        if (is_last || step.is_multiple_of(SPEEDS_EVERY)) && !solver.setup().is_noisy() {
            let (flow, particle) = (velocity_range(solver), fastest_particle(solver));
            // Once the balance is off, the speeds are those of an instability, and say nothing of the step.
            let is_sound = self.logged[Concern::Balance as usize] == 0.0;
            let long_step =
                measured_long_step(solver.setup(), &flow, particle).filter(|_| is_sound);
            for (concern, excess) in [
                (Concern::Step, long_step),
                (Concern::Inertia, measured_missing_inertia(solver.setup(), &flow)),
            ] {
                if let Some(Excess { factor, message }) = excess {
                    let message = || format!("at the speeds of step {step}, {message}");
                    lines.extend(self.raise(concern, step, factor, message));
                }
            }
        }
        Ok(lines)
    }

    fn check_balance(
        &mut self,
        solver: &Solver,
        report: StepReport,
    ) -> Result<Option<String>, String> {
        let (setup, step) = (solver.setup(), solver.clock().step);
        // The refined formulation pulls s₂ back after each step, which would hide the error.
        let error = (solver.scaling() - 1.0).abs().max(report.s2_drift.abs());
        let finding = || format!("|s2 - 1| is {error:.1e} at step {step}");
        let advice = || {
            // The error falls as τ² at best.
            let length = solver.clock().time_step;
            let step = (length * (GOOD / error).sqrt().min(0.5)).min(advised_step(setup, length));
            format!("Try time.step = {step:.1e}, or time.scheme = \"coupled\"")
        };
        if let Some(limit) = setup.time.s2_limit.filter(|&limit| error > limit) {
            return Err(format!("{}, past time.s2_limit = {limit}. {}", finding(), advice()));
        } else if error <= FIRST_WARNING {
            return Ok(None);
        }
        let verdict = if error < COLLAPSE { "is off" } else { "has collapsed" };
        let message = || format!("the energy balance {verdict}: {}. {}", finding(), advice());
        let line = self.raise(Concern::Balance, step, error / FIRST_WARNING, message);
        Ok(line.map(|line| format!("the run is stable, but its answer may be wrong, since {line}")))
    }

    /// Records an excess, and returns its message unless that would flood the log of a long run.
    fn raise(
        &mut self,
        concern: Concern,
        step: u64,
        excess: f64,
        message: impl Fn() -> String,
    ) -> Option<String> {
        let is_alike = |known: &Warning| known.concern == concern;
        let mut known = self.worst.iter().filter(|known| is_alike(known));
        if known.all(|known| excess > RECORDED_GROWTH * known.excess) {
            self.worst.retain(|known| !is_alike(known));
            self.worst.push(Warning { concern, step, excess, message: message() });
        }
        let logged = &mut self.logged[concern as usize];
        (excess > LOGGED_GROWTH * *logged).then(|| {
            *logged = excess;
            message()
        })
    }
}

fn velocity_range(solver: &mut Solver) -> VelocityRange {
    let (layout, world) = (*solver.pencils().layout(), solver.pencils().world().clone());
    let mut extremes = [[0.0; 2]; 3];
    for (axis, extremes) in extremes.iter_mut().enumerate().take(solver.setup().domain.dimensions) {
        let field = solver.sample(Quantity::Velocity(axis));
        *extremes = cell_indices(layout).fold([f64::NEG_INFINITY; 2], |[down, up], index| {
            [down.max(-field[index]), up.max(field[index])]
        });
    }
    world.max(extremes.as_flattened_mut());
    let [down, up] = [0, 1].map(|end| DVec3::from_array(extremes.map(|pair| pair[end])));
    VelocityRange { least: -down, most: up }
}

/// The speed of the centre that moved furthest in the last step.
fn fastest_particle(solver: &Solver) -> f64 {
    let moves = solver.bodies().all.iter().map(|body| body.last_move.linear.length());
    let mut furthest = [moves.fold(0.0, f64::max)];
    solver.pencils().world().max(&mut furthest);
    furthest[0] / solver.clock().time_step
}
