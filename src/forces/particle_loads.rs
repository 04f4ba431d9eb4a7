//! The given force and torque on each particle.

use decomposition::Field;

use super::term::Force;
use crate::bodies::{Bodies, Twist, Wrench};
use crate::grid::Grid;

pub struct ParticleLoads(Vec<Wrench>);

impl ParticleLoads {
    pub fn of(bodies: &Bodies) -> Option<Box<dyn Force>> {
        let loads: Vec<_> = bodies.loads().collect();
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
