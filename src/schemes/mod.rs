//! The time step: the decoupled and the coupled scheme, each with Crank–Nicolson or BDF2.
//!
//! [`Solver::step`] is the whole step. It leads to `decoupled/scheme.rs` or `coupled/scheme.rs`.

mod clock;
mod constrained;
mod coupled;
mod decoupled;
mod equation;
mod momentum;
mod pace;
mod sav;
mod scheme;
mod solver;
mod step;
mod timer;

pub use clock::Clock;
pub use solver::Solver;
pub use step::{ConstraintReport, StepError, StepReport};
