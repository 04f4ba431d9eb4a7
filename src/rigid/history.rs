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
///
/// Neither kind may amplify any wave. A stress that balances itself inside a body moves no fluid, so the
/// solve would never take it out.
pub struct Shift([Lanes; 3]);

impl Shift {
    /// `moved` is in cells. More than one counts as one.
    #[inline(always)]
    pub fn new(moved: [Lanes; 3]) -> Self {
        Self(each(
            #[inline(always)]
            |axis| moved[axis].clamp(1.0),
        ))
    }

    /// From the cell and its upwind neighbour along each axis. Needs halos.
    #[inline(always)]
    pub fn linear<const MODES: usize>(
        &self,
        chunk: Chunk,
        fields: &[&[f64]; MODES],
    ) -> [Lanes; MODES] {
        let (Self([x, y, z]), one) = (self, Lanes::splat(1.0));
        let sum = x.max(-*x) + y.max(-*y) + z.max(-*z);
        let (scale, mut sums) = (one / sum.max(one), [Lanes::ZERO; MODES]);
        add_term(&mut sums, chunk, fields, [0; 3], one - sum * scale);
        for axis in 0..axes_of(MODES) {
            let by = self.0[axis] * scale;
            add_term(&mut sums, chunk, fields, along(axis, -1), by.max(Lanes::ZERO));
            add_term(&mut sums, chunk, fields, along(axis, 1), (-by).max(Lanes::ZERO));
        }
        sums
    }

    /// By a parabola along each axis in turn. Needs halos.
    #[inline(always)]
    pub fn quadratic<const MODES: usize>(
        &self,
        chunk: Chunk,
        fields: &[&[f64]; MODES],
    ) -> [Lanes; MODES] {
        let [x, y, z] = [parabolic(self.0[0]), parabolic(self.0[1]), parabolic(self.0[2])];
        let mut sums = [Lanes::ZERO; MODES];
        for k in if MODES == 2 { 0..1 } else { -1..2 } {
            for j in -1..2 {
                let weight = y[(j + 1) as usize] * z[(k + 1) as usize];
                for i in -1..2 {
                    add_term(&mut sums, chunk, fields, [i, j, k], x[(i + 1) as usize] * weight);
                }
            }
        }
        sums
    }
}

/// The weights of the cell behind, the cell itself and the one ahead.
#[inline(always)]
fn parabolic(by: Lanes) -> [Lanes; 3] {
    [by * (by + 1.0) * 0.5, -(by * by) + 1.0, by * (by - 1.0) * 0.5]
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

#[test]
fn no_shift_amplifies_the_shortest_waves() {
    let grid = Grid::solo(&crate::case::samples::setup(&[8; 3], &["periodic"; 3], ""));
    let chunk = grid.cells.chunk(grid.pencils.layout().index([4; 3]));
    let moves = [[0.25; 3], [0.5, -0.2, 0.1], [-0.9, 0.9, 0.7]];
    for (moved, axes) in moves.into_iter().flat_map(|moved| (1..8).map(move |axes| (moved, axes))) {
        let mut wave = grid.field();
        grid.tabulate(&mut wave, |cell| {
            let turns: usize = (0..3).map(|axis| cell[axis] * (axes >> axis & 1)).sum();
            if turns.is_multiple_of(2) { 1.0 } else { -1.0 }
        });
        grid.fill_scalar(&mut wave);
        let (shift, fields) = (Shift::new(moved.map(Lanes::splat)), [&*wave; 5]);
        for shifted in [shift.linear(chunk, &fields), shift.quadratic(chunk, &fields)] {
            assert!(shifted[0].0.iter().all(|value| value.abs() <= 1.0 + 1e-14), "{shifted:?}");
        }
    }
}
