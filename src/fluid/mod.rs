//! The fluid without its particles: boundaries, the viscous solve and the projection.

mod projection;
mod viscous;
mod walls;

pub use projection::Projection;
pub use viscous::{Column, Condition, Pattern, ViscousSolver};
pub use walls::Walls;
