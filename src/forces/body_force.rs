//! A uniform force per volume, or an imposed pressure gradient.

use decomposition::Field;
use glam::DVec3;

use super::term::Force;
use crate::bodies::Twist;
use crate::case::Setup;
use crate::grid::Grid;

pub struct BodyForce(DVec3);

impl BodyForce {
    pub fn of(setup: &Setup) -> Option<Box<dyn Force>> {
        let density = setup.fluid.body_force + setup.counterweight();
        (density != DVec3::ZERO).then(|| Box::new(Self(density)) as _)
    }

    fn axes(&self, grid: &Grid) -> impl Iterator<Item = usize> {
        grid.axes().filter(|&axis| self.0[axis] != 0.0)
    }
}

impl Force for BodyForce {
    fn add_density(&self, grid: &Grid, _: f64, force: &mut [Field]) {
        self.axes(grid).for_each(|axis| grid.cells.add(&mut force[axis], self.0[axis]));
    }

    fn power(&self, grid: &Grid, _: f64, velocity: &[Field], _: &[Twist]) -> f64 {
        let flux =
            |axis: usize| grid.over_inner_faces(&grid.cells, axis, grid.view(&velocity[axis]));
        self.axes(grid).map(|axis| self.0[axis] * flux(axis)).sum()
    }
}
