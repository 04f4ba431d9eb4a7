//! The particles, as the constraint solve sees them.

use std::rc::Rc;

use decomposition::Holdings;

use super::inertia::Inertia;
use crate::bodies::{Twist, Wrench};
use crate::linalg::refill;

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
    /// Without any so far.
    pub fn new(holdings: &Rc<Holdings>) -> Self {
        Self {
            holdings: Rc::clone(holdings),
            total: 0,
            tags: Vec::new(),
            inertia: Vec::new(),
            weights: Vec::new(),
            mobility: Vec::new(),
            own_motions: Vec::new(),
            known_loads: Vec::new(),
            jumps: Vec::new(),
            motions: Vec::new(),
            loads: Vec::new(),
            trial_motions: Vec::new(),
            trial_loads: Vec::new(),
            momenta: Vec::new(),
            sizes: Vec::new(),
        }
    }

    /// Forgets its members, and makes room for those with some tags, out of a total.
    pub fn hold(&mut self, tags: impl Iterator<Item = u32>, total: usize) {
        self.total = total;
        self.tags.clear();
        self.tags.extend(tags);
        let count = self.tags.len();
        refill([&mut self.inertia], count, Inertia::default());
        refill([&mut self.weights, &mut self.mobility, &mut self.sizes], count, [0.0; 2]);
        refill([&mut self.momenta], count, [0.0; 6]);
        let motions = [&mut self.own_motions, &mut self.motions, &mut self.trial_motions];
        refill(motions, count, Twist::ZERO);
        let loads =
            [&mut self.known_loads, &mut self.jumps, &mut self.loads, &mut self.trial_loads];
        refill(loads, count, Wrench::ZERO);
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
