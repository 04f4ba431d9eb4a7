//! The decoupled scheme: `scheme` is its step, and `solves` what it asks of a set of fast solvers.

mod constrained_flow;
mod elimination;
mod explicit;
mod periodic;
mod phase_fields;
mod pressure_correction;
mod scheme;
mod solves;

pub use scheme::Decoupled;
