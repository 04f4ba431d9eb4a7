//! All that a run writes into its folder.
//!
//! Unless a function says otherwise it is collective: rank 0 handles the text files, and every
//! rank gets the same error.

pub mod checkpoint;
mod columns;
mod events;
mod folder;
mod particle_files;
mod points;
mod slices;
mod snapshot;
mod summary;
mod table;
mod tables;
mod xdmf;

pub use columns::PARTICLES as PARTICLE_COLUMNS;
pub use folder::{Folder, Lock, on_root};
pub use snapshot::Snapshots;
pub use summary::{Concern, Spread, Stage, Summary, TrafficPerStep, Warning};
pub use tables::{Tables, last_diagnostics};

/// Whether an output with this interval falls on a step. An interval of 0 means never.
pub fn is_due(step: u64, interval: u64) -> bool {
    interval > 0 && step.is_multiple_of(interval)
}
