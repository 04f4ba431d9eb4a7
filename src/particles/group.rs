//! The particles that share a grid: all that live on the whole domain, or the one in a window.

use std::ops::Range;

use decomposition::Field;

use super::frame::Frame;
use super::{Inertia, Law, Local, ParticleFields, Screw, tensor};
use crate::grid::{Block, Grid, targets};

/// Particles on one grid, with the fluid's fields as that grid sees them.
pub struct Group<'a> {
    pub grid: &'a Grid,
    pub ids: Range<usize>,
    pub(super) wanted: &'a dyn Fn(usize, &Law) -> bool,
    pub(super) laws: &'a [Law],
    pub(super) frames: &'a [Frame],
    pub(super) particles: &'a mut [Option<ParticleFields>],
    pub(super) input: &'a [Field],
    pub(super) output: &'a mut [Field],
    /// Whether the output still holds old values, which the kernel is to replace.
    pub(super) stale_output: bool,
    pub(super) scratch: &'a mut [Field],
}

impl Group<'_> {
    /// Runs a kernel for each particle, on a block of cells or modes.
    pub fn each(&mut self, cells: &Block, kernel: &mut dyn FnMut(Local)) {
        for id in self.ids.clone().filter(|&id| (self.wanted)(id, &self.laws[id])) {
            let fields = self.particles[id].as_mut().expect("a group has its particles' fields");
            let (law, frame) = (&self.laws[id], &self.frames[id]);
            kernel(Local {
                id,
                is_first: id == self.ids.start,
                law,
                grid: self.grid,
                cells,
                frame,
                fields,
                input: self.input,
                output: self.output,
                scratch: self.scratch,
            });
        }
    }

    /// Sets the output to a number and lets each particle add to it, block by block.
    pub fn fill_output(
        &mut self,
        blocks: impl Iterator<Item = Block>,
        value: f64,
        kernel: &mut dyn FnMut(Local),
    ) {
        for block in blocks {
            self.output.iter_mut().for_each(|field| block.set(field, value));
            self.each(&block, kernel);
        }
    }

    /// Sets `motions` to V and Ω of the input, for the particles of this group that are `wanted`.
    /// `sums` has a row for each particle of the case. Collective on this grid.
    pub fn average(
        &mut self,
        wanted: &dyn Fn(usize, &Law) -> bool,
        inertia: &[Inertia],
        sums: &mut [[f64; 6]],
        motions: &mut [Screw],
    ) {
        if self.ids.clone().any(|id| wanted(id, &self.laws[id])) {
            self.each(&self.grid.cells, &mut |local| {
                if wanted(local.id, local.law) {
                    sums[local.id] = local.momenta(local.input).into();
                }
            });
            self.grid.world().sum(sums[self.ids.clone()].as_flattened_mut());
        }
        self.ids.clone().for_each(|id| motions[id] = inertia[id].motion(sums[id].into()));
    }

    /// Adds ∇·Σwσ − Σφ̄∇μ to the output, in two sweeps with the halos of Σwσ and μ between them.
    ///
    /// `before` must add each particle's stress and leave its μ; `after` may use μ's halos. Each
    /// sweep goes tile by tile, so that what the particles share is read from memory once.
    pub fn add_forces(&mut self, before: &mut dyn FnMut(Local), after: &mut dyn FnMut(Local)) {
        let (grid, stresses) = (self.grid, tensor::modes(self.grid.dimensions).len());
        for tile in grid.cells.tiles() {
            self.each(&tile, before);
            self.scratch[..stresses].iter_mut().for_each(|stress| grid.end_rows(&tile, stress));
        }
        grid.fill_beside_rows(&mut self.scratch[..stresses], |stress| stress);
        self.each(&grid.cells, &mut |mut local| local.fill_potential());
        for tile in grid.cells.tiles() {
            match grid.dimensions {
                2 => self.add_divergence::<2>(&tile),
                _ => self.add_divergence::<3>(&tile),
            }
            self.each(&tile, &mut |mut local| {
                local.add_capillary_force();
                after(local);
            });
        }
    }

    fn add_divergence<const AXES: usize>(&mut self, tile: &Block) {
        let stale = self.stale_output;
        tile.pass(
            targets::<AXES>(&mut *self.output),
            tensor::divergence::<AXES>(self.grid, self.scratch),
            #[inline(always)]
            move |mut force, divergence| {
                for axis in 0..AXES {
                    force[axis] = if stale { 0.0 } else { force[axis] } + divergence[axis];
                }
                (force, [])
            },
        );
    }
}
