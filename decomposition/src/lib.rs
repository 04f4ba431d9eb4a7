#![doc = include_str!("../README.md")]
#![warn(missing_docs)]

mod basis;
mod cache;
mod error;
mod field;
mod halo;
mod holdings;
mod launch;
mod layout;
mod letters;
mod nodes;
mod overlap;
mod partition;
mod patches;
mod pencils;
mod pool;
mod post;
mod relay;
mod revision;
mod sparse;
pub mod store;
mod transform;
mod transit;
mod vector_path;
mod world;

pub use basis::{Basis, Mode};
pub use error::Error;
pub use field::Field;
pub use holdings::{Holdings, Whereabouts};
pub use launch::{is_launched, mpi_version};
pub use layout::Layout;
pub use partition::{process_grid, process_grid_on_nodes};
pub use patches::{Patch, Patches};
pub use pencils::Pencils;
pub use post::{Bag, Point, Post};
pub use relay::Relay;
pub use revision::Revision;
pub use store::hdf5_version;
pub use vector_path::VectorPath;
pub use world::{Traffic, World};
