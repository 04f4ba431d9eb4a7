//! The forces on the fluid that do not come from a particle's material. Each stands beside its power.

mod advection;
mod body_force;
mod list;
mod particle_loads;
mod term;

pub use advection::Advection;
pub use list::Forces;
