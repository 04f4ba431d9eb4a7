//! The warm start: the total stress τ = 2ηD(v) + T near the bodies, carried along with them.
//!
//! τ is smooth across a surface, so it can be interpolated to where a body has moved. A poor guess only
//! costs iterations.

use decomposition::Field;

use super::sketch::{Sample, axes_of, site_of};
use super::slip::SlipField;
use crate::grid::lanes::{Chunk, Lanes, along, each};
use crate::grid::{Archive, Grid, tensor};

/// The share of its last change by which τ, and the load of each row, is expected to change again.
pub const MOMENTUM: f64 = 0.8;

/// The modes of τ in the last step, and of the change that is expected in the next. Only cells near a body mean anything.
pub struct History {
    pub last: Vec<Field>,
    pub trend: Vec<Field>,
}

impl History {
    /// Without bodies it has no fields.
    pub fn new(grid: &Grid, has_bodies: bool) -> Self {
        let modes = if has_bodies { tensor::modes(grid.dimensions).len() } else { 0 };
        Self { last: grid.fields(modes), trend: grid.fields(modes) }
    }

    /// Collective.
    pub fn fill_halos(&mut self, grid: &Grid) {
        grid.pencils.exchange_halos(self.last.iter_mut().chain(&mut self.trend));
    }

    /// Adds σ = w(τ − 2ηDₛ) of one body, as it was drawn in the last step, to its modes.
    pub fn add_stress(
        &self,
        grid: &Grid,
        viscosity: f64,
        samples: &[Sample],
        slip: Option<&SlipField>,
        modes: &mut [Field],
    ) {
        match grid.dimensions {
            2 => self.add_modes::<2>(grid, viscosity, samples, slip, modes),
            _ => self.add_modes::<5>(grid, viscosity, samples, slip, modes),
        }
    }

    fn add_modes<const MODES: usize>(
        &self,
        grid: &Grid,
        viscosity: f64,
        samples: &[Sample],
        slip: Option<&SlipField>,
        modes: &mut [Field],
    ) {
        for Sample { index, offset, root, .. } in samples {
            let (chunk, x) = (grid.cells.chunk(*index), Lanes::STEPS * grid.spacing.x + offset.x);
            let strain =
                slip.map_or([Lanes::ZERO; MODES], |slip| slip.strain(x, offset.y, offset.z));
            for (mode, sum) in modes.iter_mut().enumerate() {
                let (root, total) =
                    (root[site_of::<MODES>(mode)], chunk.get(&self.last[mode], [0; 3]));
                chunk.add(
                    sum,
                    [0; 3],
                    (root * (total - strain[mode] * (2.0 * viscosity))).within(root),
                );
            }
        }
    }

    pub fn archive(&mut self, archive: &mut dyn Archive) {
        for (level, modes) in [("now", &mut self.last), ("trend", &mut self.trend)] {
            for (mode, field) in modes.iter_mut().enumerate() {
                archive.field(&format!("rigid/stress_{mode}/{level}"), field);
            }
        }
    }
}

/// Interpolation to the points from which each cell of a chunk has come.
pub struct Shift {
    /// Along each axis, the side that the body comes from, and how far to that side the points lie.
    side: [isize; 3],
    reach: [Lanes; 3],
}

impl Shift {
    /// `moved` is in cells. More than one counts as one.
    #[inline(always)]
    pub fn new(side: [isize; 3], moved: [Lanes; 3]) -> Self {
        Self {
            side,
            reach: each(
                #[inline(always)]
                |axis| moved[axis].clamp(1.0) * -side[axis] as f64,
            ),
        }
    }

    /// From the cell and one neighbour per axis. Needs halos.
    #[inline(always)]
    pub fn linear<const MODES: usize>(
        &self,
        chunk: Chunk,
        fields: &[&[f64]; MODES],
    ) -> [Lanes; MODES] {
        let mut sums = [Lanes::ZERO; MODES];
        let mut here = Lanes::splat(1.0);
        for axis in 0..axes_of(MODES) {
            add_term(&mut sums, chunk, fields, along(axis, self.side[axis]), self.reach[axis]);
            here -= self.reach[axis];
        }
        add_term(&mut sums, chunk, fields, [0; 3], here);
        sums
    }

    /// From the cell, both neighbours along each axis, and one diagonal per plane. Needs halos.
    #[inline(always)]
    pub fn quadratic<const MODES: usize>(
        &self,
        chunk: Chunk,
        fields: &[&[f64]; MODES],
    ) -> [Lanes; MODES] {
        let (Self { side, reach }, mut sums) = (self, [Lanes::ZERO; MODES]);
        let (mut here, mut near) = (Lanes::splat(1.0), [Lanes::ZERO; 3]);
        for a in 0..axes_of(MODES) {
            let far = reach[a] * (reach[a] - 1.0) * 0.5;
            add_term(&mut sums, chunk, fields, along(a, -side[a]), far);
            near[a] += far + reach[a];
            here -= reach[a] * reach[a];
            for b in 0..a {
                let (mut corner, mixed) = (along(a, side[a]), reach[a] * reach[b]);
                corner[b] = side[b];
                add_term(&mut sums, chunk, fields, corner, mixed);
                near[a] -= mixed;
                near[b] -= mixed;
                here += mixed;
            }
        }
        for a in 0..axes_of(MODES) {
            add_term(&mut sums, chunk, fields, along(a, side[a]), near[a]);
        }
        add_term(&mut sums, chunk, fields, [0; 3], here);
        sums
    }
}

#[inline(always)]
fn add_term<const MODES: usize>(
    sums: &mut [Lanes; MODES],
    chunk: Chunk,
    fields: &[&[f64]; MODES],
    offset: [isize; 3],
    weight: Lanes,
) {
    for mode in 0..MODES {
        sums[mode] += chunk.get(fields[mode], offset) * weight;
    }
}
