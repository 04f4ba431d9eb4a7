//! The coupled scheme: `scheme` is its step, and `sweep` the map whose fixed point that step finds.

mod bulk;
mod scheme;
mod sweep;

pub use scheme::Coupled;
