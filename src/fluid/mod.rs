//! The fluid without its particles: its velocity and boundaries, and the solves that give the flow of a force.

mod flow_map;
mod no_slip;
mod projection;
mod state;
mod stokes;
mod viscous;
mod walls;

pub use flow_map::FlowMap;
pub use no_slip::NoSlipProjection;
pub use projection::{Projection, potential_spectrum};
pub use state::Fluid;
pub use stokes::{Pressure, StokesFlow};
pub use viscous::{Column, Condition, FusedPass, Pattern, ViscousSolver};
