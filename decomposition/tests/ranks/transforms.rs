//! Each direction of each transform against a naive sum. A round trip alone would hide errors
//! that cancel, and a value that a transpose misplaced.

use std::f64::consts::{FRAC_PI_2, PI};

use decomposition::Basis::{self, Cosine, Fourier, FourierFaces, Sine, SineFaces};
use decomposition::{Field, Layout, Mode, Pencils, World};

use crate::grids::{cells, describe, dirty_field, noise, positions};

const BASES: [Basis; 5] = [Fourier, FourierFaces, Cosine, Sine, SineFaces];

/// For values of order 1. The naive sums lose about n ε in the arguments of their sines.
const TOLERANCE: f64 = 1e-12;

/// The function of a mode, scaled to unit length; zero for the dummy mode of `SineFaces`.
fn function(basis: Basis, mode: Mode, count: usize) -> Vec<f64> {
    let sample = |j: usize| {
        let on_faces = matches!(basis, FourierFaces | SineFaces);
        let phase = 2.0 * mode.angle * (j as f64 + if on_faces { 0.0 } else { 0.5 });
        match basis {
            Fourier | FourierFaces if mode.angle == FRAC_PI_2 => (PI * j as f64).cos(),
            Fourier | FourierFaces if mode.partner < 0 => phase.sin(),
            Fourier | FourierFaces | Cosine => phase.cos(),
            Sine | SineFaces => phase.sin(),
        }
    };
    let norm = (0..count).map(|j| sample(j).powi(2)).sum::<f64>().sqrt();
    (0..count).map(|j| sample(j) / norm.max(1e-300)).collect()
}

/// The transform of a whole grid, by matrices.
struct Naive {
    cells: [usize; 3],
    modes: [Vec<Mode>; 3],
    functions: [Vec<Vec<f64>>; 3],
}

impl Naive {
    fn new(pencils: &Pencils, mut bases: [Basis; 3]) -> Self {
        let (cells, dimensions) = (pencils.cells(), pencils.dimensions());
        bases[dimensions..].fill(Cosine);
        let whole = solo(&World::solo(), &cells[..dimensions]);
        let modes = [0, 1, 2].map(|axis| whole.modes(axis, bases[axis]));
        let functions = [0, 1, 2].map(|axis| {
            let function = |&mode| function(bases[axis], mode, cells[axis]);
            modes[axis].iter().map(function).collect()
        });
        Self { cells, modes, functions }
    }

    fn index(&self, [i, j, k]: [usize; 3]) -> usize {
        (k * self.cells[1] + j) * self.cells[0] + i
    }

    fn apply(&self, mut values: Vec<f64>, inverse: bool) -> Vec<f64> {
        for (axis, matrix) in self.functions.iter().enumerate() {
            let sum = |mut position: [usize; 3]| {
                let to = position[axis];
                let term = |from: usize| {
                    position[axis] = from;
                    let (row, column) = if inverse { (from, to) } else { (to, from) };
                    matrix[row][column] * values[self.index(position)]
                };
                (0..self.cells[axis]).map(term).sum()
            };
            values = positions(self.cells).map(sum).collect();
        }
        values
    }

    fn noise(&self, seed: usize) -> Vec<f64> {
        positions(self.cells).map(|at| noise(seed, at)).collect()
    }

    fn compare(&self, field: &Field, layout: &Layout, expected: &[f64], name: &str) {
        for (index, position) in cells(layout) {
            let (found, expected) = (field[index], expected[self.index(position)]);
            let close = (found - expected).abs() < TOLERANCE * expected.abs().max(1.0);
            assert!(close, "{name}: {found} at {position:?}, not {expected}");
        }
    }
}

fn solo(world: &World, cells: &[usize]) -> Pencils {
    Pencils::new(world, cells, &vec![true; cells.len()], None).unwrap()
}

/// Noise in the cells. Entries that `SineFaces` must ignore are NaN, like the ghosts.
fn input(pencils: &Pencils, layout: &Layout, seed: usize, bases: [Basis; 3]) -> Field {
    dirty_field(pencils, layout, |at| {
        let ignored = |axis: usize| bases[axis] == SineFaces && at[axis] == 0;
        match (0..pencils.dimensions()).any(ignored) {
            true => f64::NAN,
            false => noise(seed, at),
        }
    })
}

/// Transforms `count` fields in one call. Five of them put every basis on every axis.
pub fn by_value(pencils: &Pencils, count: usize) {
    let mix = pencils.cells()[1] + pencils.ranks()[0];
    let choose = |seed: usize| [0, 1, 2].map(|axis| BASES[(seed + axis * mix) % 5]);
    let bases: Vec<_> = (0..count).map(choose).collect();
    let naive: Vec<_> = bases.iter().map(|&b| Naive::new(pencils, b)).collect();
    let (physical, spectral) = (pencils.layout(), pencils.spectral_layout());

    for (inverse, from, to) in [(false, physical, spectral), (true, spectral, physical)] {
        let field = |seed| input(pencils, from, seed, bases[seed]);
        let mut fields: Vec<_> = (0..count).map(field).collect();
        match inverse {
            false => pencils.forward(fields.iter_mut().zip(bases.clone())),
            true => pencils.inverse(fields.iter_mut().zip(bases.clone())),
        }
        for (seed, (field, naive)) in fields.iter().zip(&naive).enumerate() {
            let name = format!("{} {:?} inverse={inverse}", describe(pencils), bases[seed]);
            naive.compare(field, to, &naive.apply(naive.noise(seed), inverse), &name);
        }
    }
    for (&bases, naive) in bases.iter().zip(&naive).take(5) {
        local_modes(pencils, bases, naive);
        solve(pencils, bases, naive);
    }
}

fn local_modes(pencils: &Pencils, bases: [Basis; 3], naive: &Naive) {
    let Layout { start, cells, .. } = *pencils.spectral_layout();
    for (axis, basis) in bases.into_iter().enumerate() {
        let modes = pencils.modes(axis, basis);
        assert_eq!(modes, naive.modes[axis][start[axis]..][..cells[axis]]);
        for (slot, mode) in modes.iter().enumerate() {
            let partner = modes[slot.wrapping_add_signed(mode.partner)];
            assert_eq!((partner.angle, -partner.partner), (mode.angle, mode.partner));
        }
    }
}

fn solve(pencils: &Pencils, bases: [Basis; 3], naive: &Naive) {
    // The spacings keep the smallest eigenvalue, and so the solution, of order 1.
    let spacing = [0, 1, 2].map(|axis| (1.0 + axis as f64) / naive.cells[axis] as f64);
    for (shift, scale) in [(0.0, -1.0), (1.5, 0.25)] {
        let mut field = input(pencils, pencils.layout(), 7, bases);
        pencils.solve(&mut field, bases, spacing, shift, scale);
        let mut modes = naive.apply(naive.noise(7), false);
        for (value, at) in modes.iter_mut().zip(positions(naive.cells)) {
            let root = |axis: usize| 2.0 * naive.modes[axis][at[axis]].angle.sin() / spacing[axis];
            let divisor = shift + scale * (0..3).map(|axis| root(axis).powi(2)).sum::<f64>();
            *value = if divisor == 0.0 { 0.0 } else { *value / divisor };
        }
        let name = format!("{} {bases:?} shift={shift}", describe(pencils));
        naive.compare(&field, pencils.layout(), &naive.apply(modes, true), &name);
    }
}

/// Every radix in every place, and the lengths left to `rustfft`, along each kind of axis.
pub fn every_length(world: &World) {
    for count in (1..=66).chain([96, 98, 100, 127, 128, 135, 192, 210, 256]) {
        for cells in [&[count, 11][..], &[9, count], &[3, 2, count]] {
            by_value(&solo(world, cells), 5);
        }
    }
}

/// The mean from cells to faces is the multiplier cos(angle), slot by slot.
pub fn faces_share_modes_with_cells(world: &World) {
    for count in [12, 13] {
        let pencils = solo(world, &[count, 1]);
        let layout = pencils.layout();
        let cell = |i: usize| noise(1, [i % count, 0, 0]);
        let mut centres = dirty_field(&pencils, layout, |[i, ..]| cell(i));
        let mean = |[i, ..]: [usize; 3]| (cell(i + count - 1) + cell(i)) / 2.0;
        let mut faces = dirty_field(&pencils, layout, mean);
        pencils.forward([(&mut centres, [Fourier; 3]), (&mut faces, [FourierFaces; 3])]);
        for (mode, (index, _)) in pencils.modes(0, Fourier).iter().zip(cells(layout)) {
            assert!((faces[index] - mode.angle.cos() * centres[index]).abs() < TOLERANCE);
        }
    }
}

/// Ranks get the very bits that one rank gets, since no line is mixed with another.
pub fn same_bits_as_alone(pencils: &Pencils) {
    let whole = solo(&World::solo(), &pencils.cells()[..pencils.dimensions()]);
    let [part, all] = [pencils, &whole].map(|pencils| {
        let bases = [Fourier, SineFaces, Cosine];
        let mut field = input(pencils, pencils.layout(), 3, bases);
        pencils.solve(&mut field, bases, [0.3; 3], 1.0, 1.0);
        field
    });
    for (index, position) in cells(pencils.layout()) {
        let alone = all[whole.layout().index(position.map(|at| at as isize))];
        assert_eq!(part[index], alone, "{}", describe(pencils));
    }
}
