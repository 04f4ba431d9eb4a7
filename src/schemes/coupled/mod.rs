//! The coupled scheme: `scheme` is its step, and `sweep` the map whose fixed point that step finds.

mod bulk;
mod flow;
mod frozen;
mod scheme;
mod splitting;
mod sweep;

pub use scheme::Coupled;
