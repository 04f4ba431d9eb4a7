//! The terms that carry and turn a particle's stress. Both are skew-symmetric on the grid, and do no work.

use decomposition::Field;
use glam::DVec3;

use super::{Local, Timing};
use crate::grid::{Blend, Levels, Stepping, constant};

/// How σ is carried.
#[derive(Clone, Copy)]
pub struct Carrier<'a> {
    /// v̄, with halos.
    pub flow: &'a [Field],
    /// V̄
    pub mean: DVec3,
    /// p
    pub swim: DVec3,
}

impl Local<'_> {
    /// Leaves Wσ − σW − u·∇σ in the increments, for σ̄ or, if implicit, for the current σ\*. Collective,
    /// unless the stress is explicit and isotropic; then a tile will do.
    pub fn transport_stress(&mut self, stepping: &Stepping, carrier: Carrier, timing: Timing) {
        if self.fields.increment.is_empty() {
            return;
        }
        let (grid, modes, fields) = (self.grid, self.law.stress_modes, &mut *self.fields);
        if timing == Timing::Implicit {
            grid.fill_vanishing(&mut fields.iterate);
        }
        let stress = |block, mode: usize| match (fields.iterate.get(mode), &fields.stress[mode]) {
            (Some(iterate), _) => Blend(0.0).fields(block, iterate, iterate),
            (None, Levels { now, old }) => stepping.forecast.fields(block, now, old),
        };
        if self.law.isotropic {
            let speed = |axis| constant(-(carrier.mean + carrier.swim)[axis]);
            for (mode, increment) in fields.increment.iter_mut().enumerate() {
                self.cells.set(increment, grid.advection(speed, stress(&grid.cells, mode)));
            }
            return;
        }
        let (carried, rest) = self.scratch.split_at_mut(modes.len());
        for (mode, carried) in carried.iter_mut().enumerate() {
            grid.padded.set(carried, stress(&grid.padded, mode));
        }

        // Rotation mixes modes of different sites, so it is done at cell centres and averaged back.
        let (turned, vorticity) = rest.split_at_mut(modes.len());
        for axis in if grid.dimensions == 2 { 2..3 } else { 0..3 } {
            grid.cells.set(
                &mut vorticity[axis],
                grid.vorticity(|component| &carrier.flow[component], axis),
            );
        }
        for (mode, turned) in modes.iter().zip(&mut *turned) {
            turned.fill(0.0);
            for &(axis, other, factor) in &mode.rotation {
                grid.cells.add(
                    turned,
                    modes[other].site.centered(grid.view(&carried[other]))
                        * grid.view(&vorticity[axis])
                        * (0.5 * factor),
                );
            }
        }
        grid.fill_vanishing(turned);
        for (index, mode) in modes.iter().enumerate() {
            let speed =
                |axis: usize| mode.site.mean(grid.view(&carrier.flow[axis])) + carrier.swim[axis];
            let rate = mode.site.mean(grid.view(&turned[index]))
                - grid.advection(speed, grid.view(&carried[index]));
            grid.cells.set(&mut fields.increment[index], rate);
        }
    }
}
