//! The flow that friction on the walls drives, for four modes of a row at a time.

use super::layer::{WallLayer, in_chunks};
use crate::grid::Grid;
use crate::grid::lanes::{Lanes, WIDTH, each};

/// This rank's modes, in chunks along x.
pub struct Modes {
    /// kₓ, and 1 for each mode that is not padding.
    along: Vec<[[f64; WIDTH]; 2]>,
    /// kₜ along y and z.
    across: [Vec<f64>; 2],
    /// ρc and η
    pub fluid: (f64, f64),
}

/// What a friction g drives in one chunk.
pub struct Response {
    pub wavenumbers: [Lanes; 3],
    /// 1/ℬ
    pub over_operator: Lanes,
    /// Q
    pub pressure: Lanes,
    /// W
    pub flow: [Lanes; 3],
}

impl Modes {
    pub fn new(grid: &Grid, viscosity: f64) -> Self {
        let [x, y, z] = (grid.scalar.eigenvalues.each_ref())
            .map(|line| line.values().iter().map(|each| each.sqrt()).collect::<Vec<_>>());
        let count = grid.modes.cells[0];
        let along = in_chunks(&x[..count]).into_iter().zip(in_chunks(&vec![1.0; count]));
        Self {
            along: along.map(Into::into).collect(),
            across: [y, z],
            fluid: (f64::NAN, viscosity),
        }
    }

    /// kₜ, then 1/λ and 1/ℬ. Both are 0 for the mean, which is held.
    #[inline(always)]
    pub fn at(&self, chunk: usize, [j, k]: [usize; 2]) -> ([Lanes; 3], [Lanes; 2]) {
        let ([x, inside], y, z) =
            (self.along[chunk].map(Lanes), self.across[0][j], self.across[1][k]);
        let eigenvalue = x * x + (y * y + z * z);
        let operator = eigenvalue * self.fluid.1 + self.fluid.0;
        let over_both = (inside / (eigenvalue * operator)).within(eigenvalue);
        ([x, Lanes::splat(y), Lanes::splat(z)], [over_both * operator, over_both * eigenvalue])
    }

    #[inline(always)]
    pub fn respond(&self, chunk: usize, place: [usize; 2], g: [Lanes; 3]) -> Response {
        let (k, [over_eigenvalue, over_operator]) = self.at(chunk, place);
        let pressure = (k[0] * g[0] + k[1] * g[1] + k[2] * g[2]) * over_eigenvalue;
        let flow = each(
            #[inline(always)]
            |axis| (g[axis] - k[axis] * pressure) * over_operator,
        );
        Response { wavenumbers: k, over_operator, pressure, flow }
    }
}

/// Values along a row, in chunks.
type Along = [[f64; WIDTH]];

/// A friction on all walls, as one row of modes sees it. Walls that are not there have no weight, since
/// a loop with branches would not be vectorised.
pub struct Spread<'a> {
    /// On the walls of x: the weights along the row, and the values of both tangents.
    ends: (&'a Along, [Lanes; 2]),
    /// On those of y and z: one weight, and the values along the row.
    sides: [(f64, [&'a Along; 2]); 2],
}

impl<'a> Spread<'a> {
    /// No friction, given a row of zeros.
    #[inline(always)]
    pub fn new(zeros: &'a Along) -> Self {
        Self { ends: (zeros, [Lanes::ZERO; 2]), sides: [(0.0, [zeros; 2]); 2] }
    }

    #[inline(always)]
    pub fn add(&mut self, layer: &'a WallLayer, values: &'a [f64], place: [usize; 2]) {
        let (first, second) = values.split_at(layer.size());
        if layer.axis == 0 {
            let [even, odd] = layer.ends(place);
            let alternating = |values: &[f64]| Lanes([even, odd, even, odd].map(|at| values[at]));
            self.ends = (layer.along_row(), [alternating(first), alternating(second)]);
        } else {
            let (weight, row) = layer.side(place);
            self.sides[layer.axis - 1] =
                (weight, [first[row.clone()].as_chunks().0, second[row].as_chunks().0]);
        }
    }

    /// g
    #[inline(always)]
    pub fn at(&self, chunk: usize) -> [Lanes; 3] {
        let ((x, [xy, xz]), [(y, [yx, yz]), (z, [zx, zy])]) = (self.ends, self.sides);
        let [x, yx, yz, zx, zy] = [x[chunk], yx[chunk], yz[chunk], zx[chunk], zy[chunk]].map(Lanes);
        [yx * y + zx * z, xy * x + zy * z, xz * x + yz * y]
    }
}

/// The adjoint of [`Spread`]: what one row of modes adds to a flow on all walls.
pub struct Gather<'a> {
    ends: &'a Along,
    sides: [(f64, [&'a mut Along; 2]); 2],
    /// The flow on the walls of x, and where in it the sums of this row belong.
    target: Option<(&'a mut [f64], [usize; 2])>,
}

impl<'a> Gather<'a> {
    /// No walls, given a row of zeros and four to spare.
    #[inline(always)]
    pub fn new(zeros: &'a Along, [a, b, c, d]: &'a mut [Vec<[f64; WIDTH]>; 4]) -> Self {
        Self { ends: zeros, sides: [(0.0, [a, b]), (0.0, [c, d])], target: None }
    }

    #[inline(always)]
    pub fn add(&mut self, layer: &'a WallLayer, values: &'a mut [f64], place: [usize; 2]) {
        if layer.axis == 0 {
            (self.ends, self.target) = (layer.along_row(), Some((values, layer.ends(place))));
        } else {
            let ((first, second), (weight, row)) =
                (values.split_at_mut(layer.size()), layer.side(place));
            let rows = [first[row.clone()].as_chunks_mut().0, second[row].as_chunks_mut().0];
            self.sides[layer.axis - 1] = (weight, rows);
        }
    }

    /// Adds the whole row, given each chunk of it.
    #[inline(always)]
    pub fn take(self, flow: impl Fn(usize) -> [Lanes; 3]) {
        let (x, [(y, [yx, yz]), (z, [zx, zy])]) = (self.ends, self.sides);
        let (count, mut sums) = (x.len(), [Lanes::ZERO; 2]);
        let (yx, yz, zx, zy) =
            (&mut yx[..count], &mut yz[..count], &mut zx[..count], &mut zy[..count]);
        for at in 0..count {
            let [u, v, w] = flow(at);
            sums = [sums[0] + v * Lanes(x[at]), sums[1] + w * Lanes(x[at])];
            let [a, b, c, d] = [yx[at], yz[at], zx[at], zy[at]].map(Lanes);
            [yx[at], yz[at], zx[at], zy[at]] =
                [(a + u * y).0, (b + w * y).0, (c + u * z).0, (d + v * z).0];
        }
        let Some((values, [even, odd])) = self.target else { return };
        for (first, sums) in
            [0, values.len() / 2].into_iter().zip([sums[0].halves(), sums[1].halves()])
        {
            values[first + even] += sums[0];
            values[first + odd] += sums[1];
        }
    }
}
