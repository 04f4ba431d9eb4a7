//! The warm start: the total stress τ = 2ηD(v) + T near the bodies, carried along with them.
//!
//! τ is smooth across a surface, so it can be interpolated to where a body has moved. A poor guess only
//! costs iterations.

use decomposition::Field;

use super::sketch::{Sample, site_of};
use super::slip::SlipField;
use crate::grid::lanes::{Chunk, Lanes, each};
use crate::grid::{Archive, Grid, tensor};

/// The share of its last change by which τ, and the load of each row, is expected to change again.
pub const MOMENTUM: f64 = 0.8;

/// The modes of τ in the last step, and of τ as expected in the next. Only cells near a body mean anything.
pub struct History {
    pub last: Vec<Field>,
    pub expected: Vec<Field>,
}

impl History {
    /// Without bodies it has no fields.
    pub fn new(grid: &Grid, has_bodies: bool) -> Self {
        let modes = if has_bodies { tensor::modes(grid.dimensions).len() } else { 0 };
        Self { last: grid.fields(modes), expected: grid.fields(modes) }
    }

    /// Collective.
    pub fn fill_halos(&mut self, grid: &Grid) {
        grid.pencils.exchange_halos(self.last.iter_mut().chain(&mut self.expected));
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
        for (level, modes) in [("now", &mut self.last), ("next", &mut self.expected)] {
            for (mode, field) in modes.iter_mut().enumerate() {
                archive.field(&format!("rigid/stress_{mode}/{level}"), field);
            }
        }
    }
}

/// Quadratic interpolation to the points from which each cell of a chunk has come.
pub struct Shift([[Lanes; 3]; 3]);

impl Shift {
    /// `moved` is in cells. More than one counts as one.
    #[inline(always)]
    pub fn new(moved: [Lanes; 3]) -> Self {
        let mut weights = [[Lanes::ZERO; 3]; 3];
        for axis in 0..3 {
            let by = moved[axis].clamp(1.0);
            weights[axis] = [by * (by + 1.0) * 0.5, -(by * by) + 1.0, by * (by - 1.0) * 0.5];
        }
        Self(weights)
    }

    /// Needs halos.
    #[inline(always)]
    pub fn apply<const MODES: usize>(
        &self,
        chunk: Chunk,
        fields: &[&[f64]; MODES],
    ) -> [Lanes; MODES] {
        let [x, y, z] = &self.0;
        each(
            #[inline(always)]
            |mode| {
                let field = fields[mode];
                match MODES {
                    2 => blend(
                        y,
                        #[inline(always)]
                        |j| along_row(x, chunk, field, j, 0),
                    ),
                    _ => blend(
                        z,
                        #[inline(always)]
                        |k| {
                            blend(
                                y,
                                #[inline(always)]
                                |j| along_row(x, chunk, field, j, k),
                            )
                        },
                    ),
                }
            },
        )
    }
}

#[inline(always)]
fn blend(weights: &[Lanes; 3], value: impl Fn(isize) -> Lanes) -> Lanes {
    value(-1) * weights[0] + value(0) * weights[1] + value(1) * weights[2]
}

#[inline(always)]
fn along_row(weights: &[Lanes; 3], chunk: Chunk, field: &[f64], j: isize, k: isize) -> Lanes {
    blend(
        weights,
        #[inline(always)]
        |i| chunk.get(field, [i, j, k]),
    )
}
