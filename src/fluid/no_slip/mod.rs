//! No slip on walls, as a friction that is added to a flow with free slip.

mod friction;
mod layer;
mod pair;
mod projection;
mod row;

pub use friction::Friction;
pub use projection::NoSlipProjection;
