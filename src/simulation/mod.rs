//! Everything around the step: starting, continuing, writing on schedule and stopping.

mod alarm;
mod changes;
mod controls;
mod cost;
mod driver;
mod engine;
mod job;
mod progress;
mod start;
mod status;
mod stop;

use std::path::PathBuf;

pub use driver::{Energies, FieldBlock, FieldName, ParticleState, Simulation};
pub use job::run;
pub use status::status;
pub use stop::Watch;

/// Where a run begins.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Restart {
    /// At step 0.
    No,
    /// At the newest sound checkpoint of the output folder, or at step 0 if it holds no run.
    Newest,
    /// At this checkpoint.
    File(PathBuf),
}

/// What the command line adds to a case.
#[derive(Clone, Debug)]
pub struct RunOptions {
    pub output: PathBuf,
    pub restart: Restart,
    /// Whether a run that does not continue the folder's results may delete them.
    pub overwrite: bool,
    /// Seconds; takes the place of `time.wall_limit`.
    pub wall_limit: Option<f64>,
}

/// How a job ended well.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The run has reached its end time.
    Finished,
    /// The job left a checkpoint to continue from.
    Stopped,
}

/// Why a run did not start or did not go on. Every rank gets the same error.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RunError {
    /// What was asked cannot be done, and nothing was changed.
    #[error("{0}")]
    Input(String),
    /// The run broke down.
    #[error("{0}")]
    Failed(String),
}
