//! The fluid without its particles: boundaries, the viscous solve and the projection.

mod no_slip;
mod projection;
mod viscous;
mod walls;

pub use no_slip::NoSlipProjection;
pub use projection::{PotentialSpectrum, Projection};
pub use viscous::{Column, Condition, FusedPass, Pattern, ViscousSolver};
pub use walls::Walls;
