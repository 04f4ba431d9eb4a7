//! What each particle is doing.

use glam::DVec3;

use super::instant::Instant;
use crate::bodies::{Body, Pose, Twist, Wrench};

/// One particle in a state.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ParticleReport {
    pub pose: Pose,
    /// V and Ω, without the swimming velocity.
    pub velocity: Twist,
    /// p
    pub swim: DVec3,
    /// ∫φ
    pub mass: f64,
    /// ∫φ²(3 − 2φ)
    pub volume: f64,
    /// The force and torque of the fluid on the particle, as balanced by what else acts on it.
    pub hydrodynamic_load: Wrench,
    /// (L − B)/(L + B) of the ellipsoid with the second moments of the particle.
    pub deformation: f64,
}

impl<P> Instant<'_, P> {
    /// By id, on every rank.
    pub fn particles(&mut self) -> Vec<ParticleReport> {
        let (forecast, _) = self.present(true);
        let mut motions = vec![Twist::ZERO; self.bodies.all.len()];
        self.phases.average(&|_| true, &self.fluid.present(), &mut motions);
        let sizes: Vec<_> = self.phases.sizes().collect();
        let report = |(id, body): (usize, &Body)| ParticleReport {
            pose: body.pose,
            velocity: motions[id],
            swim: body.swim,
            mass: sizes[id][0],
            volume: sizes[id][1],
            hydrodynamic_load: forecast.gradients[id]
                + (body.reaction + self.forces.load(id)) * -1.0,
            deformation: self.phases.moments[id].deformation(self.fluid.grid.dimensions),
        };
        self.bodies.all.iter().enumerate().map(report).collect()
    }
}
