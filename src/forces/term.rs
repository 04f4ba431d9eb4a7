//! What a given force has to tell the step.

use decomposition::Field;

use crate::bodies::{Bodies, Twist, Wrench};
use crate::grid::Grid;

/// A force that is known before the flow is: a density in the fluid, loads on particles, or both.
pub trait Force {
    /// Takes up the bodies that this rank holds after a migration.
    fn hold(&mut self, _bodies: &Bodies) {}

    /// Adds the force per volume on the faces, at a time.
    fn add_density(&self, _grid: &Grid, _time: f64, _force: &mut [Field]) {}

    /// The force and torque on a particle.
    fn load(&self, _id: usize) -> Wrench {
        Wrench::ZERO
    }

    /// This rank's share of the power on a velocity, in which the particles have these motions.
    fn power(&self, grid: &Grid, time: f64, velocity: &[Field], motions: &[Twist]) -> f64;
}
