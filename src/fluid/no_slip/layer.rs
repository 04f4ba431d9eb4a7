//! The two layers of cells beside the walls of one axis, as the spectrum of a scalar sees them.
//!
//! The sum of the two layers holds only the even cosines along that axis, and their difference only
//! the odd ones. So values on the layers are two planes of modes, one for each parity.

use crate::grid::Grid;
use crate::linalg::{add, dot};

/// Joins rows of this rank's modes to values on the layers. [`Self::gather`] is the adjoint of [`Self::spread`].
pub struct WallLayer {
    pub axis: usize,
    /// For each parity: the size of each of this rank's cosines on the layers, or 0 if it has the other.
    weights: [Vec<f64>; 2],
    /// This rank's modes in a plane, with 1 along the axis.
    plane: [usize; 3],
}

impl WallLayer {
    pub fn new(grid: &Grid, axis: usize) -> Self {
        let (first, count) = (grid.pencils.spectral_layout().start[axis], grid.count(axis) as f64);
        let modes = grid.pencils.modes(axis, grid.scalar.bases[axis]);
        let weights = [0, 1].map(|parity| {
            let weights = modes.iter().zip(first..).map(|(mode, wavenumber)| match wavenumber {
                _ if wavenumber % 2 != parity => 0.0,
                0 => (2.0 / count).sqrt(),
                _ => 2.0 * mode.angle.cos() / count.sqrt(),
            });
            weights.collect()
        });
        let mut plane = grid.modes.cells;
        plane[axis] = 1;
        Self { axis, weights, plane }
    }

    /// The count of values on the layers.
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

    /// Where the values of a row of modes start.
    fn start(&self, parity: usize, [j, k]: [usize; 2]) -> usize {
        let [x, y, z] = self.plane;
        x * (j.min(y - 1) + y * (k.min(z - 1) + z * parity))
    }

    /// Adds a row of the spectrum of a field that has these values on the layers, and is 0 elsewhere.
    #[inline(always)]
    pub fn spread(&self, values: &[f64], place: [usize; 2], row: &mut [f64]) {
        for (parity, weights) in self.weights.iter().enumerate() {
            let values = &values[self.start(parity, place)..];
            match self.axis {
                0 => add(row, values[0], weights),
                axis => add(row, weights[place[axis - 1]], values),
            }
        }
    }

    /// Adds what a row of a spectrum gives to the values of its field on the layers.
    #[inline(always)]
    pub fn gather(&self, row: &[f64], place: [usize; 2], values: &mut [f64]) {
        for (parity, weights) in self.weights.iter().enumerate() {
            let values = &mut values[self.start(parity, place)..];
            match self.axis {
                0 => values[0] += dot(row, &weights[..row.len()]),
                axis => add(values, weights[place[axis - 1]], row),
            }
        }
    }
}
