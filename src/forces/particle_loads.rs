//! The given force and torque on each particle.

use std::rc::Rc;

use decomposition::{Field, Holdings};

use super::term::Force;
use crate::bodies::{Bodies, Twist, Wrench};
use crate::grid::Grid;

pub struct ParticleLoads {
    loads: Vec<Wrench>,
    holdings: Rc<Holdings>,
}

impl ParticleLoads {
    pub fn of(bodies: &Bodies) -> Option<Box<dyn Force>> {
        let loads: Vec<_> = bodies.loads().collect();
        // Another rank may have some.
        let is_needed =
            bodies.holdings.is_divided() || loads.iter().any(|&load| load != Wrench::ZERO);
        is_needed.then(|| Box::new(Self { loads, holdings: Rc::clone(&bodies.holdings) }) as _)
    }
}

impl Force for ParticleLoads {
    fn hold(&mut self, bodies: &Bodies) {
        self.loads.clear();
        self.loads.extend(bodies.loads());
    }

    fn load(&self, id: usize) -> Wrench {
        self.loads[id]
    }

    fn power(&self, _: &Grid, _: f64, _: &[Field], motions: &[Twist]) -> f64 {
        let kept = (0..self.loads.len()).filter(|&id| self.holdings.keeps(id));
        self.holdings.share(kept.map(|id| self.loads[id].dot(motions[id])).sum())
    }
}
