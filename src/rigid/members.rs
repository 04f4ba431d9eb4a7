//! The particles, as the constraint solve sees them.

use super::inertia::Inertia;
use crate::bodies::{Twist, Wrench};

/// What the solve knows of each particle, and its vectors with an entry for each, by id.
pub struct Members {
    pub inertia: Vec<Inertia>,
    /// V and Ω of each squirmer's uₛ.
    pub own_motions: Vec<Twist>,
    /// The factors of the two sizes of `Cover::advance`: slender bodies bend, and ramps are thin.
    pub weights: Vec<[f64; 2]>,
    /// Roughly the speed per force, and the spin per torque.
    pub mobility: Vec<[f64; 2]>,
    /// The loads that come from neighbours and are no unknowns.
    pub known_loads: Vec<Wrench>,
    /// By how much each drag is expected to differ from the last step's, as at a tumble.
    pub jumps: Vec<Wrench>,
    /// The motions in the fluid, and all loads, of the present guess.
    pub motions: Vec<Twist>,
    pub loads: Vec<Wrench>,
    /// The same of the search direction.
    pub trial_motions: Vec<Twist>,
    pub trial_loads: Vec<Wrench>,
    /// For allreduces.
    pub sums: Vec<f64>,
}

impl Members {
    pub fn new(count: usize) -> Self {
        let zeros = vec![Twist::ZERO; count];
        Self {
            inertia: vec![Inertia::default(); count],
            weights: vec![[0.0; 2]; count],
            mobility: vec![[0.0; 2]; count],
            own_motions: zeros.clone(),
            known_loads: zeros.clone(),
            jumps: zeros.clone(),
            motions: zeros.clone(),
            loads: zeros.clone(),
            trial_motions: zeros.clone(),
            trial_loads: zeros,
            sums: Vec::new(),
        }
    }
}
