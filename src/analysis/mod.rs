//! What is measured of a state: its energies, its particles, and its fields at the cell centres.

mod energies;
mod instant;
mod particles;
mod sample;
mod stress;
#[cfg(test)]
mod tests;

pub use energies::Diagnostics;
pub use instant::Instant;
pub use particles::ParticleReport;
pub use sample::Quantity;
pub use stress::Stresses;
