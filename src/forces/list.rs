//! The list of given forces. Both schemes, the start and the output take them from here.

use decomposition::Field;

use super::body_force::BodyForce;
use super::particle_loads::ParticleLoads;
use super::term::Force;
use crate::bodies::{Bodies, Twist, Wrench};
use crate::grid::Grid;

/// The sum of the forces that a case has.
pub struct Forces(Vec<Box<dyn Force>>);

impl Forces {
    pub fn new(bodies: &Bodies) -> Self {
        let terms = [BodyForce::of(&bodies.setup), ParticleLoads::of(bodies)];
        Self(terms.into_iter().flatten().collect())
    }

    /// Takes up the bodies that this rank holds after a migration.
    pub fn hold(&mut self, bodies: &Bodies) {
        self.0.iter_mut().for_each(|term| term.hold(bodies));
    }

    /// The same on every rank.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn add_density(&self, grid: &Grid, time: f64, force: &mut [Field]) {
        self.0.iter().for_each(|term| term.add_density(grid, time, force));
    }

    pub fn load(&self, id: usize) -> Wrench {
        self.0.iter().fold(Wrench::ZERO, |sum, term| sum + term.load(id))
    }

    /// This rank's share.
    pub fn power(&self, grid: &Grid, time: f64, velocity: &[Field], motions: &[Twist]) -> f64 {
        self.0.iter().map(|term| term.power(grid, time, velocity, motions)).sum()
    }
}
