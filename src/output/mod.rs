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
pub use summary::{Concern, Spread, Stage, StepCost, Summary, TrafficPerStep, Warning};
pub use tables::{Tables, last_diagnostics};
