//! One step: what its stages share, and what it tells when it is done.

use super::clock::Clock;
use super::timer::Timer;
use crate::bodies::WallLoads;
use crate::grid::Stepping;
use crate::linalg::{Convergence, Failure};

/// The step under way.
pub struct Step<'a> {
    pub stepping: Stepping,
    /// From 1.
    pub number: u64,
    /// The time of the level x\*.
    pub time: f64,
    /// Whether its dissipation and power are needed, and whether its whole report is.
    pub measure: bool,
    pub report: bool,
    pub timer: &'a Timer,
}

impl<'a> Step<'a> {
    pub fn new(
        clock: &Clock,
        stepping: Stepping,
        [measure, report]: [bool; 2],
        timer: &'a Timer,
    ) -> Self {
        let time = clock.time() + stepping.step / stepping.reach;
        Self { stepping, number: clock.step + 1, time, measure, report, timer }
    }

    /// The error of this step, when one of its solves gives up.
    pub fn error(&self, solve: &'static str, failure: Failure) -> StepError {
        let step = self.number;
        match failure {
            Failure::NotFinite => StepError::NotFinite { step },
            Failure::NotConverged(Convergence { iterations, residual }) => {
                StepError::NotConverged { solve, step, iterations, residual }
            }
        }
    }

    /// Takes a number that is the same on every rank.
    pub fn require_finite(&self, value: f64) -> Result<(), StepError> {
        if value.is_finite() { Ok(()) } else { Err(StepError::NotFinite { step: self.number }) }
    }
}

/// The step just taken.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct StepReport {
    /// Known only if the step was measured.
    pub dissipation: f64,
    /// Known only if the step was measured.
    pub power: f64,
    /// s₂ − 1 as the step left it, before the refined formulation pulled it back.
    pub s2_drift: f64,
    /// Of the coupled solve, or else of that for drag and rigid bodies; 0 if every solve was direct.
    pub iterations: usize,
    /// Relative, of the same solve.
    pub residual: f64,
    pub constraint: ConstraintReport,
    /// The force per area of the particles on the walls. Known only if the whole report was wanted.
    pub on_walls: WallLoads,
}

/// The constraint solve of a step; all 0 if it has none.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ConstraintReport {
    pub flow_solves: usize,
    pub residual: f64,
    /// The work that the residual does, per unit time. A scheme gives this rank's share.
    pub power: f64,
}

/// Why a step was not taken. Every rank gets the same error, and the state stays as it was.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum StepError {
    #[error(
        "the {solve} solve did not converge in step {step}: the residual is {residual:.1e} after \
         {iterations} iterations. Shorten time.step, or raise time.max_iterations or time.{}tolerance",
 if *solve == "constraint" { "constraint_" } else { "" }
    )]
    NotConverged { solve: &'static str, step: u64, iterations: usize, residual: f64 },
    #[error("step {step} gave a NaN or an infinite value. Shorten time.step, and check the forces")]
    NotFinite { step: u64 },
    #[error(
        "the motion has grown so fast that step {step} would be {length:.1e} long, and the run would never end. \
         Check the forces, or give a time.step"
    )]
    TooShort { step: u64, length: f64 },
}
