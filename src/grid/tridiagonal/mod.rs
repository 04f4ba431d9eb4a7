//! Solves along the last axis without transforming it, so that its cells stay on their ranks.
//!
//! When the other axes have been transformed, shift − scale Δ is a tridiagonal matrix on each line along
//! the last. An [`Operator`] solves it by two recursions, on a [`Strip`] of lines at a time, and the ranks
//! pass each other only the values that those start from. The line of the mean over the other axes does not
//! decay, and is left to [`MeanLine`].

mod mean;
mod operator;
mod poisson;
mod strip;
mod sweep;

pub use mean::{Ends, MeanLine};
pub use operator::{Operator, Sums};
pub use poisson::Poisson;
pub use strip::{Strip, Strips, Wide};
pub use sweep::{Join, sweep};
