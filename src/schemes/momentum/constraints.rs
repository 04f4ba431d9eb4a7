//! The implicit loads on rigid modes: drag, and the mounts of the paper's obstacles.
//!
//! A constrained mode carries the Lagrange multiplier x that satisfies V + x/α = −p. A mount has α = ∞.

use glam::DVec3;

use crate::balance::Balance;
use crate::bodies::Twist;
use crate::case::Setup;
use crate::case::speed::resistance;

/// One rigid mode of one particle.
#[derive(Clone, Copy, Debug)]
pub struct Constraint {
    pub id: usize,
    /// The index into a [`Twist`].
    pub mode: usize,
    /// 1/α
    pub compliance: f64,
    /// Roughly the load per speed that the mode meets, to precondition an iteration.
    pub resistance: f64,
}

impl Constraint {
    /// −p for a translation, 0 for a rotation, given every particle's p.
    pub fn target(&self, swim: &[DVec3]) -> f64 {
        Twist::linear(-swim[self.id])[self.mode]
    }

    /// The dissipation αV² of a drag, and the power −αpV of swimming against it. A mount does no work.
    pub fn balance(&self, swim: &[DVec3], motions: &[Twist]) -> Balance {
        let speed = motions[self.id][self.mode];
        let drag = if self.compliance > 0.0 { speed / self.compliance } else { 0.0 };
        Balance::new(drag * speed, drag * self.target(swim))
    }
}

/// Every constrained mode, by particle.
pub fn constraints(setup: &Setup) -> Vec<Constraint> {
    let dimensions = setup.domain.dimensions;
    let mut constraints = Vec::new();
    for (id, particle) in setup.phase_ids().map(|id| (id, &setup.particles[id])) {
        let fluid = resistance(&setup.domain, &setup.fluid, particle);
        if particle.fixed || particle.drag > 0.0 {
            let compliance = if particle.fixed { 0.0 } else { 1.0 / particle.drag };
            let resistance = 1.0 / (compliance + 1.0 / fluid);
            constraints.extend((0..dimensions).map(|mode| Constraint {
                id,
                mode,
                compliance,
                resistance,
            }));
        }
        if particle.fixed {
            let resistance = fluid * particle.shape.bounding_radius().powi(2);
            let turns = if dimensions == 2 { 5..6 } else { 3..6 };
            constraints.extend(turns.map(|mode| Constraint {
                id,
                mode,
                compliance: 0.0,
                resistance,
            }));
        }
    }
    constraints
}
