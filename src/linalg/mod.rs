//! Linear solvers that know no grid and no physics.

mod chebyshev;
mod conjugate_gradients;
mod dense;
mod eigen;
mod exact_sum;
mod gmres;
mod limits;
mod slices;
mod vectors;

pub use chebyshev::chebyshev_weights;
pub use conjugate_gradients::{SymmetricSystem, conjugate_gradients};
pub use dense::DenseSystem;
pub use eigen::eigenpairs;
pub use exact_sum::ExactSum;
pub use gmres::{AffineMap, Gmres};
pub use limits::{Convergence, Failure, Limits};
pub use slices::{add, dot, refill};
pub use vectors::{Kernel, prefetch, vectorized, with_vectors};
