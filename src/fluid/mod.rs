//! The fluid without its particles: its velocity and boundaries, and the solves that give the flow of a force.

mod no_slip;
mod projection;
mod state;
mod viscous;
mod walls;

pub use no_slip::NoSlipProjection;
pub use projection::{Projection, potential_spectrum};
pub use state::Fluid;
pub use viscous::{Column, Condition, FusedPass, Pattern, ViscousSolver};
