//! The particles that share a grid: all that live on the whole domain, or the one in a window.

use decomposition::Field;

use super::particle::Particle;
use crate::grid::{Block, Grid, Lent, tensor};

/// The fluid's fields that a kernel reads. Any of them may be empty.
#[derive(Clone, Copy, Default)]
pub struct Inputs<'a> {
    pub velocity: &'a [Field],
    /// The velocity that carries the stress, where that is another.
    pub carrier: &'a [Field],
    /// A field that all particles have added to, such as their overlap.
    pub shared: &'a [Field],
}

/// Particles on one grid, with the fluid's fields as that grid sees them.
pub struct Group<'a> {
    pub grid: &'a Grid,
    pub particles: &'a mut [Option<Particle>],
    pub inputs: Inputs<'a>,
    /// What is added to these is spread to fields of the fluid.
    pub output: &'a mut [Field],
    /// Whether the output still holds old values, which the kernel is to replace.
    pub(super) stale_output: bool,
}

impl Group<'_> {
    /// Σwσ, with halos. `add` adds one particle's on a tile. Going tile by tile, what the particles
    /// share is read from memory once. Collective on this grid.
    pub fn sum_stress(
        &mut self,
        mut add: impl FnMut(&mut Particle, &Block, &mut [Field]),
    ) -> Lent<[Field]> {
        let mut sum = self.grid.lend_many::<Field>(tensor::modes(self.grid.dimensions).len());
        for tile in self.grid.cells.tiles() {
            sum.iter_mut().for_each(|mode| tile.set(mode, 0.0));
            self.particles.iter_mut().flatten().for_each(|particle| add(particle, &tile, &mut sum));
        }
        self.grid.fill_vanishing(&mut sum);
        sum
    }

    /// Adds the divergence of a stress to the output, and lets each particle add its own force, tile by tile.
    pub fn add_forces(
        &mut self,
        stress: &[Field],
        mut add: impl FnMut(&Particle, &Block, &mut [Field]),
    ) {
        for tile in self.grid.cells.tiles() {
            self.output
                .iter_mut()
                .filter(|_| self.stale_output)
                .for_each(|force| tile.set(force, 0.0));
            tensor::add_divergence(self.grid, &tile, stress, self.output);
            self.particles.iter().flatten().for_each(|particle| add(particle, &tile, self.output));
        }
    }
}
