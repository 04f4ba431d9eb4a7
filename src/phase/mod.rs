//! Particles with fields of their own: a phase field φ and a stress σ, on the whole domain or in a window.

mod ensemble;
mod equation;
mod frame;
mod group;
mod law;
mod luggage;
mod particle;
mod profile;
mod spectral;
mod stress;
mod supports;
mod tension;
#[cfg(test)]
mod tests;
mod weight;
mod windows;

pub use ensemble::{PhaseForecast, Phases};
pub use equation::{Excess, ExplicitTerms};
pub use group::Inputs;
pub use particle::{Particle, field_names};
pub use spectral::PhaseProducts;
pub use stress::Carrier;
pub use supports::Exchange;
pub use windows::Window;
