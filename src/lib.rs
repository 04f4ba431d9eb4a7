//! Rigid, elastic and swimming particles in a viscous fluid, by Hong and Wang's hybrid phase-field method.
//!
//! Load a [`Case`], start a [`Simulation`] on a [`World`] of MPI ranks, step it, and read its
//! particles and fields. `examples/drive.rs` does all four.

mod analysis;
mod balance;
#[doc(hidden)]
pub mod binding;
mod bodies;
mod case;
mod cli;
mod fluid;
mod forces;
mod geometry;
mod grid;
mod linalg;
mod noise;
mod output;
mod phase;
mod rigid;
mod schemes;
mod simulation;
mod solids;

pub use case::{Case, InputError};
pub use cli::command_line;
pub use decomposition::World;
pub use simulation::{Energies, FieldBlock, FieldName, ParticleState, RunError, Simulation};
