//! Shapes, the distances between them, and the search for neighbours. No grid and no physics.

mod cell_list;
mod distance_table;
mod embedded;
mod facet;
mod hollow;
mod mesh;
mod mirrors;
mod pieces;
mod places;
mod primitive;
mod probes;
mod proximity;
mod region;
mod shape;
mod spread;
mod tiling;

pub use cell_list::CellList;
pub use embedded::{Embedding, Spinning};
pub use mesh::Enclosure;
pub use pieces::{Piece, Pieces};
pub use places::{Place, Places};
pub use proximity::{Placed, Touch, tangents, wall_gap};
pub use region::{Region, Wall};
pub use shape::Shape;

#[cfg(test)]
pub(crate) mod samples;
#[cfg(test)]
mod tests;
