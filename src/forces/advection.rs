//! The advection of momentum, −ρ(u·∇)v, in a skew-symmetric form.

use decomposition::Field;

use crate::fluid::Fluid;
use crate::grid::{Lent, backward_mean};

/// The force of one velocity that another carries.
pub struct Advection {
    pub force: Lent<[Field]>,
    /// This rank's share of its power on v, which is 0 unless energy passes through open ends.
    pub power: f64,
}

impl Advection {
    /// Needs halos on both velocities.
    pub fn new(fluid: &Fluid, carrier: &[Field], carried: &[Field]) -> Self {
        let grid = &fluid.grid;
        let mut force = grid.lend_many::<Field>(grid.dimensions);
        for tile in grid.cells.tiles() {
            for (axis, force) in force.iter_mut().enumerate() {
                let speed = |along: usize| backward_mean(grid.view(&carrier[along]), axis);
                tile.set(force, grid.advection(speed, grid.view(&carried[axis])) * -fluid.density);
            }
        }
        let power = if fluid.walls.is_open() { grid.inner_product(&force, carried) } else { 0.0 };
        Self { force, power }
    }
}
