//! Checkpoints: all that a run needs to go on, on any number of ranks.
//!
//! `docs/outputs.md` describes the format. Every later release must read it, so a dataset never
//! changes its name or its meaning, and one that is added must have a default.

mod names;
mod read;
mod report;
mod restore;
mod rows;
mod shapes;
mod write;

pub use read::{Checkpoint, OpenError};
pub use write::write;

/// The format that this release writes, and the newest that it reads.
const FORMAT: u64 = 2;
