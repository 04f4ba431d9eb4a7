//! The viscous solve of the paper's schemes, with the drag and the mounts that are found along with it.

mod constraints;
mod direct;
mod iterative;
mod solve;

pub use solve::{Momentum, ScaledForce};
