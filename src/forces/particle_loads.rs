//! The constant force and torque on each particle.

use decomposition::Field;

use super::term::Force;
use crate::bodies::{Twist, Wrench};
use crate::case::{Particle, Setup};
use crate::grid::Grid;

pub struct ParticleLoads(Vec<Wrench>);

impl ParticleLoads {
    pub fn of(setup: &Setup) -> Option<Box<dyn Force>> {
        let load = |each: &Particle| Wrench { linear: each.force, angular: each.torque };
        let loads: Vec<_> = setup.particles.iter().map(load).collect();
        loads.iter().any(|&load| load != Wrench::ZERO).then(|| Box::new(Self(loads)) as _)
    }
}

impl Force for ParticleLoads {
    fn load(&self, id: usize) -> Wrench {
        self.0[id]
    }

    fn power(&self, grid: &Grid, _: f64, _: &[Field], motions: &[Twist]) -> f64 {
        grid.share(self.0.iter().zip(motions).map(|(load, &motion)| load.dot(motion)).sum())
    }
}
