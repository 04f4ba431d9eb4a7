//! The time step: the decoupled and the coupled scheme, each with Crank–Nicolson or BDF2.
//!
//! [`Solver::step`] names the stages. `forecast` extrapolates, `decoupled` or `coupled` solves for
//! the level x\*, both through `momentum`, and `advance` ends the step.

mod advance;
mod coupled;
mod decoupled;
mod diagnostics;
mod explicit;
mod forecast;
mod gmres;
mod holds;
mod many_holds;
mod momentum;
mod relaxation;
mod report;
mod resume;
mod sample;
mod solver;
mod spectra;
mod start;
mod state;
mod timer;
mod unknowns;

pub use crate::grid::Levels;
pub use report::{Diagnostics, ParticleReport, StepError, StepReport};
pub use sample::Quantity;
pub use solver::Solver;
pub use spectra::Spectra;
pub use state::{Auxiliary, Clock, State};
