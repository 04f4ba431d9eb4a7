//! The cells that rigid bodies cover on this rank, with the unknown stress σ on them.

mod carry;
mod draw;
mod passes;
mod store;
mod structure;
mod thermal;

pub use draw::{Drawing, SUMS};
pub use passes::Vector;
pub use structure::{Cover, values_mut};
