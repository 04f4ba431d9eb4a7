//! The short cut of the paper's decoupled scheme in a fully periodic box, unless its drag needs
//! an iteration.
//!
//! There differences and face means are multipliers, so φ, v and p keep their spectra from step to
//! step, and the drag and the projection need no transform. A step takes 3N + 2d: μ̄, ∇·(φ̄v̄) and
//! f go forward, φ and v come back.

mod flow;
mod phase;
mod short_cut;

pub use short_cut::ShortCut;
