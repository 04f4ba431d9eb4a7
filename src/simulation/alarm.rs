//! Watches s₂. The decoupled scheme stays stable at any step, and only s₂ shows that it is wrong.

use crate::case::advised_step;
use crate::schemes::{Solver, StepReport};

/// The |s₂ − 1| of the first warning.
const FIRST_WARNING: f64 = 1e-2;

/// The |s₂ − 1| that the advised step aims for.
const GOOD: f64 = 1e-3;

pub struct Alarm {
    /// It rises with each warning, so that a long run is not flooded with them.
    threshold: f64,
}

impl Alarm {
    pub fn new() -> Self {
        Self { threshold: FIRST_WARNING }
    }

    /// A warning if s₂ has strayed further than before, or an error if it is past the case's limit.
    pub fn check(&mut self, solver: &Solver, report: StepReport) -> Result<Option<String>, String> {
        let setup = solver.setup();
        // The refined formulation pulls s₂ back after each step, which would hide the error.
        let error = (solver.scaling() - 1.0).abs().max(report.s2_drift.abs());
        let finding = || format!("|s2 - 1| is {error:.1e} at step {}", solver.clock().step);
        let advice = || {
            // The error falls as τ² at best.
            let shortened = setup.time.step * (GOOD / error).sqrt().min(0.5);
            let step = shortened.min(advised_step(setup));
            format!("Try time.step = {step:.1e}, or time.scheme = \"coupled\"")
        };
        if let Some(limit) = setup.time.s2_limit.filter(|&limit| error > limit) {
            return Err(format!("{}, past time.s2_limit = {limit}. {}", finding(), advice()));
        }
        Ok((error > self.threshold).then(|| {
            self.threshold = 3.0 * error;
            format!("{}: the run is stable, but its answer may be wrong. {}", finding(), advice())
        }))
    }
}
