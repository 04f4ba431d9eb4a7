//! The warm start: the total stress τ = 2ηD(v) + T near the bodies, carried along with them.
//!
//! τ is smooth across a surface, so it can be interpolated to where a body has moved. A poor guess only
//! costs iterations.

use decomposition::{Field, Pencils, Revision};

use super::sketch::{Sample, site_of};
use super::slip::SlipField;
use crate::grid::lanes::{Chunk, Lanes, along};
use crate::grid::{Archive, Grid, tensor};

/// The share of its last change by which τ, and the load of each row, is expected to change again.
pub const MOMENTUM: f64 = 0.8;

/// The modes of τ in the last step, and of the change that is expected in the next. Only cells near a body mean anything.
/// Their halos are current, except with noise, which has no warm start.
pub struct History {
    pub last: Vec<Field>,
    pub trend: Vec<Field>,
    /// The chunks that a step writes.
    pub revision: Revision,
}

impl History {
    /// Without bodies it has no fields.
    pub fn new(grid: &Grid, has_bodies: bool) -> Self {
        let modes = if has_bodies { tensor::modes(grid.dimensions).len() } else { 0 };
        Self {
            last: grid.fields(modes),
            trend: grid.fields(modes),
            revision: Revision::new(&grid.pencils),
        }
    }

    pub fn clear(&mut self) {
        self.last.iter_mut().chain(&mut self.trend).for_each(|field| field.fill(0.0));
    }

    /// Calls a method of the revision for all fields. Collective.
    pub fn revise(&mut self, grid: &Grid, method: fn(&mut Revision, &Pencils, &mut [&mut [f64]])) {
        let count = 2 * self.last.len();
        let mut fields = self.last.iter_mut().chain(&mut self.trend).map(|field| &mut **field);
        let mut fields: [_; 10] = std::array::from_fn(|_| fields.next().unwrap_or_default());
        method(&mut self.revision, &grid.pencils, &mut fields[..count]);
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
        for sample in samples {
            let stress = self.stress::<MODES>(grid, viscosity, sample, slip);
            for (sum, stress) in modes.iter_mut().zip(stress) {
                grid.cells.chunk(sample.index).add(sum, [0; 3], stress);
            }
        }
    }

    /// That σ in one chunk.
    pub fn stress<const MODES: usize>(
        &self,
        grid: &Grid,
        viscosity: f64,
        Sample { index, offset, root, .. }: &Sample,
        slip: Option<&SlipField>,
    ) -> [Lanes; MODES] {
        let (chunk, x) = (grid.cells.chunk(*index), Lanes::STEPS * grid.spacing.x + offset.x);
        let strain = slip.map_or([Lanes::ZERO; MODES], |slip| slip.strain(x, offset.y, offset.z));
        std::array::from_fn(|mode| {
            let (root, total) = (root[site_of::<MODES>(mode)], chunk.get(&self.last[mode], [0; 3]));
            (root * (total - strain[mode] * (2.0 * viscosity))).within(root)
        })
    }

    /// Collective.
    pub fn archive(&mut self, grid: &Grid, archive: &mut dyn Archive) {
        for (level, modes) in [("now", &mut self.last), ("trend", &mut self.trend)] {
            for (mode, field) in modes.iter_mut().enumerate() {
                archive.field(&format!("rigid/stress_{mode}/{level}"), field);
                grid.pencils.exchange_halos([field]);
            }
        }
    }
}

/// Interpolation to the points from which each cell of a chunk has come.
///
/// Neither kind may amplify any wave. A stress that balances itself inside a body moves no fluid, so the
/// solve would never take it out.
pub struct Shift {
    own: Lanes,
    upwind: [[Lanes; 2]; 3],
    parabolas: [[Lanes; 3]; 3],
}

impl Shift {
    /// `moved` is in cells. More than one counts as one.
    #[inline(always)]
    pub fn new(moved: [Lanes; 3]) -> Self {
        let ([x, y, z], one) =
            ([moved[0].clamp(1.0), moved[1].clamp(1.0), moved[2].clamp(1.0)], Lanes::splat(1.0));
        let sum = x.max(-x) + y.max(-y) + z.max(-z);
        let scale = one / sum.max(one);
        Self {
            own: one - sum * scale,
            upwind: [upwind(x * scale), upwind(y * scale), upwind(z * scale)],
            parabolas: [parabolic(x), parabolic(y), parabolic(z)],
        }
    }

    /// From the cell and its upwind neighbour along each axis. Needs halos.
    #[inline(always)]
    pub fn linear(&self, axes: usize, chunk: Chunk, field: &[f64]) -> Lanes {
        let mut value = chunk.get(field, [0; 3]) * self.own;
        for (axis, [behind, ahead]) in self.upwind.into_iter().enumerate().take(axes) {
            value += chunk.get(field, along(axis, -1)) * behind
                + chunk.get(field, along(axis, 1)) * ahead;
        }
        value
    }

    /// By a parabola along each axis in turn. Needs halos.
    #[inline(always)]
    pub fn quadratic(&self, axes: usize, chunk: Chunk, field: &[f64]) -> Lanes {
        let [x, y, z] = &self.parabolas;
        // A macro, since closures that nest this deep are not unrolled.
        macro_rules! weighted {
            ($weights:ident, $offset:ident => $value:expr) => {{
                let behind = {
                    let $offset = -1;
                    $value
                };
                let here = {
                    let $offset = 0;
                    $value
                };
                let ahead = {
                    let $offset = 1;
                    $value
                };
                behind * $weights[0] + here * $weights[1] + ahead * $weights[2]
            }};
        }
        match axes {
            2 => weighted!(y, j => weighted!(x, i => chunk.get(field, [i, j, 0]))),
            _ => {
                weighted!(z, k => weighted!(y, j => weighted!(x, i => chunk.get(field, [i, j, k]))))
            }
        }
    }
}

/// The weights of the cell behind and of the one ahead.
#[inline(always)]
fn upwind(by: Lanes) -> [Lanes; 2] {
    [by.max(Lanes::ZERO), (-by).max(Lanes::ZERO)]
}

/// The weights of the cell behind, the cell itself and the one ahead.
#[inline(always)]
fn parabolic(by: Lanes) -> [Lanes; 3] {
    [by * (by + 1.0) * 0.5, -(by * by) + 1.0, by * (by - 1.0) * 0.5]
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
        let shift = Shift::new(moved.map(Lanes::splat));
        for shifted in [shift.linear(3, chunk, &wave), shift.quadratic(3, chunk, &wave)] {
            assert!(shifted.0.iter().all(|value| value.abs() <= 1.0 + 1e-14), "{shifted:?}");
        }
    }
}
