//! The particles, as the constraint solve sees them.

use std::rc::Rc;

use decomposition::Holdings;

use super::inertia::Inertia;
use crate::bodies::{Twist, Wrench};

/// What the solve knows of each particle, and its vectors with an entry for each, by id. The pieces of
/// obstacles follow the particles. All ranks that hold a member agree on its motions and its loads.
pub struct Members {
    pub holdings: Rc<Holdings>,
    /// How many there are on all ranks together.
    pub total: usize,
    pub tags: Vec<u32>,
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
    /// This rank's share of the momenta of a flow, and of the square of the residual and the dissipation.
    pub momenta: Vec<[f64; 6]>,
    pub sizes: Vec<[f64; 2]>,
}

impl Members {
    pub fn new(holdings: &Rc<Holdings>, tags: Vec<u32>, total: usize) -> Self {
        let count = tags.len();
        let zeros = vec![Twist::ZERO; count];
        Self {
            holdings: Rc::clone(holdings),
            total,
            tags,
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
            momenta: vec![[0.0; 6]; count],
            sizes: vec![[0.0; 2]; count],
        }
    }

    /// Roughly the rate that a unit of a load gives a member.
    pub fn mobility_along(&self, id: usize, load: Wrench) -> f64 {
        let [linear, angular] = self.mobility[id];
        linear * load.linear.length_squared() + angular * load.angular.length_squared()
    }

    /// The ids of those that this rank keeps.
    pub fn kept(&self) -> impl Iterator<Item = usize> {
        (0..self.tags.len()).filter(|&id| self.holdings.keeps(id))
    }
}
