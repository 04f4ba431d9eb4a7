//! Neo-Hookean and elastic particles, whose stress and outline both follow from their undeformed shape.
//!
//! The material point X lies at x = R + Q Σ yₖNₖ(X), for a pose (R, Q) and polynomials Nₖ whose gradients
//! are orthonormal over the shape. The few vectors yₖ are all the state, so nothing can fade. With
//! F = ∂x/∂X, qₖ = Qyₖ, and Π the projection onto those gradients:
//!
//! ```text
//! Ḟ = Π(∇v F),    T = Π(∂W/∂F) Fᵀ,    force on the fluid = ∇·(χT)
//! ```
//!
//! The two are adjoint, so the work of the fluid is the change of the stored energy ∫W.

mod basis;
mod contact;
mod ensemble;
mod exchange;
mod kernel;
mod lattice;
mod law;
mod luggage;
mod outline;
mod profile;
mod readings;
mod solid;
#[cfg(test)]
mod tests;
mod window;

pub use ensemble::Solids;
