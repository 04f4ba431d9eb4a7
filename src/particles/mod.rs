//! Particles: their laws, fields and motion. A particle's kernels see a grid, which may be a window.

mod body;
#[cfg(test)]
mod contact_tests;
mod fields;
mod frame;
mod group;
mod law;
mod modes;
mod phase;
mod phase_spectrum;
mod profile;
mod repulsion;
mod steering;
mod stress;
mod stress_transport;
mod supports;
mod tensor;
mod windows;

pub use body::{Body, Pose, Screw};
pub use fields::{Local, ParticleFields};
pub use law::{Law, Motion, Overlap};
pub use modes::Inertia;
pub use phase::Excess;
pub use phase_spectrum::PhaseProducts;
pub use profile::Extent;
pub use repulsion::Contacts;
pub use steering::{Event, EventKind, schedule_tumble, steer};
pub use stress::Timing;
pub use stress_transport::Carrier;
pub use supports::{Exchange, Supports};
pub use windows::{assign_owners, centered_start};

/// The box of cells that holds a particle's fields, and the rank that owns it.
pub type Window = decomposition::Patch;
