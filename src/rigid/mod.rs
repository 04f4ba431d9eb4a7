//! Exactly rigid bodies, from one constraint solve per step.
//!
//! The extra stress T = wσ, with w = √χ, is the Lagrange multiplier of
//!
//! ```text
//! w(D(v) − Dₛ) = (1 − χ)σ/2η
//! ```
//!
//! where Dₛ is the strain that a squirmer prescribes inside itself. Drag, mounts, masses, lubrication and contact
//! are further rows of the same symmetric system. No body owns a field: `cover` lists the cells that
//! they cover on this rank, `rows` the other conditions, and `system` solves for both.

mod amplitude;
mod commit;
mod cover;
mod ensemble;
mod film;
mod film_drift;
mod history;
mod inertia;
mod jitter;
mod last_loads;
mod lubrication;
mod luggage;
mod masses;
mod mean_flow;
mod members;
mod merged;
mod mounts;
mod preconditioner;
mod prepare;
mod problem;
mod profile;
mod readings;
mod residual;
mod rows;
mod scenery;
mod sketch;
mod slip;
mod smoothing;
mod squirm_gain;
mod start;
mod surface;
mod system;

pub use ensemble::Rigid;
pub use problem::{Others, Problem, Scaled, Solved};
