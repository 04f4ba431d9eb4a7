//! Where the members of a population start.
//!
//! A few are placed one after another (`in_turn`). For many, a `Lattice` or a `Packing` gives those of
//! any part of the box without making the others.

mod crowd;
mod draws;
mod grains;
mod in_turn;
mod kind;
mod lattice;
mod multitude;
mod packing;
mod relaxation;
mod room;
mod tiles;

#[cfg(test)]
mod tests;

pub use crowd::{Crowd, extent};
pub use draws::Draws;
pub use in_turn::{arrange, scatter};
pub use kind::{Kind, Sizing, Start, Traits};
pub use lattice::Lattice;
pub use multitude::{Members, Misfit, Multitude, Source, indices};
pub use packing::Packing;
pub use room::Room;
