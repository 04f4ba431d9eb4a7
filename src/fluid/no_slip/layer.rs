//! The two layers of cells beside the walls of one axis, as the spectrum of a scalar sees them.
//!
//! The sum of the two layers holds only the even cosines along that axis, and their difference only
//! the odd ones. So values on the layers are two planes of modes, one for each parity.

use std::ops::Range;

use crate::grid::Grid;
use crate::grid::lanes::WIDTH;
use crate::linalg::{add, dot};

/// Joins rows of this rank's modes to values on the layers. [`Self::gather`] is the adjoint of [`Self::spread`].
pub struct WallLayer {
    pub axis: usize,
    /// For each parity: the size of each of this rank's cosines on the layers, or 0 if it has the other.
    weights: [Vec<f64>; 2],
    /// The sum of the two, and the parity of the first cosine.
    merged: Vec<[f64; WIDTH]>,
    parity: usize,
    /// This rank's modes in a plane, with 1 along the axis. Rows are padded to whole chunks.
    plane: [usize; 3],
}

impl WallLayer {
    pub fn new(grid: &Grid, axis: usize) -> Self {
        let (first, count) = (grid.pencils.spectral_layout().start[axis], grid.count(axis) as f64);
        let modes = grid.pencils.modes(axis, grid.scalar.bases[axis]);
        let weights: [Vec<f64>; 2] = [0, 1].map(|parity| {
            let weights = modes.iter().zip(first..).map(|(mode, wavenumber)| match wavenumber {
                _ if wavenumber % 2 != parity => 0.0,
                0 => (2.0 / count).sqrt(),
                _ => 2.0 * mode.angle.cos() / count.sqrt(),
            });
            weights.collect()
        });
        let mut plane = grid.modes.cells;
        plane[0] = plane[0].next_multiple_of(WIDTH);
        plane[axis] = 1;
        let merged: Vec<_> = weights[0].iter().zip(&weights[1]).map(|(a, b)| a + b).collect();
        Self { axis, merged: in_chunks(&merged), parity: first % 2, weights, plane }
    }

    /// The count of values on the layers.
    #[inline(always)]
    pub fn size(&self) -> usize {
        2 * self.plane.iter().product::<usize>()
    }

    /// From one value to that of the next mode along an axis.
    pub fn stride(&self, along: usize) -> usize {
        self.plane[..along].iter().product()
    }

    /// The mode of each value, with 0 along the axis.
    pub fn modes(&self) -> impl Iterator<Item = [usize; 3]> + use<> {
        let [x, y, z] = self.plane;
        (0..self.size()).map(move |index| [index % x, index / x % y, index / (x * y) % z])
    }

    /// For the walls of x: the weight of each mode of a row.
    #[inline(always)]
    pub fn along_row(&self) -> &[[f64; WIDTH]] {
        &self.merged
    }

    /// For the walls of x: the values that the first mode of a row meets, and the second.
    #[inline(always)]
    pub fn ends(&self, place: [usize; 2]) -> [usize; 2] {
        [self.start(self.parity, place), self.start(1 - self.parity, place)]
    }

    /// For the walls of y or z: the weight of a row of modes, and the values that it meets.
    #[inline(always)]
    pub fn side(&self, place: [usize; 2]) -> (f64, Range<usize>) {
        let mode = place[self.axis - 1];
        let parity = (self.parity + mode) % 2;
        let start = self.start(parity, place);
        (self.weights[parity][mode], start..start + self.plane[0])
    }

    /// Where the values of a row of modes start.
    #[inline(always)]
    fn start(&self, parity: usize, [j, k]: [usize; 2]) -> usize {
        let [x, y, z] = self.plane;
        x * (j.min(y - 1) + y * (k.min(z - 1) + z * parity))
    }

    /// Adds a row of the spectrum of a field that has these values on the layers, and is 0 elsewhere.
    #[inline(always)]
    pub fn spread(&self, values: &[f64], place: [usize; 2], row: &mut [f64]) {
        if self.axis > 0 {
            let (weight, range) = self.side(place);
            return add(row, weight, &values[range]);
        }
        for (parity, weights) in self.weights.iter().enumerate() {
            add(row, values[self.start(parity, place)], weights);
        }
    }

    /// Adds what a row of a spectrum gives to the values of its field on the layers.
    #[inline(always)]
    pub fn gather(&self, row: &[f64], place: [usize; 2], values: &mut [f64]) {
        if self.axis > 0 {
            let (weight, range) = self.side(place);
            return add(&mut values[range], weight, row);
        }
        for (parity, weights) in self.weights.iter().enumerate() {
            values[self.start(parity, place)] += dot(row, &weights[..row.len()]);
        }
    }
}

/// Some values, padded with zeros.
pub fn in_chunks(values: &[f64]) -> Vec<[f64; WIDTH]> {
    let chunk = |chunk: &[f64]| std::array::from_fn(|i| *chunk.get(i).unwrap_or(&0.0));
    values.chunks(WIDTH).map(chunk).collect()
}
