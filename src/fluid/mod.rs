//! The fluid without its particles: boundaries, the viscous solve and the projection.

mod projection;
mod viscous;
mod walls;

pub use projection::{PotentialSpectrum, Projection};
pub use viscous::{Alongside, Column, Condition, Pattern, ViscousSolver};
pub use walls::Walls;
