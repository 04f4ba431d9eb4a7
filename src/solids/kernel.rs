//! How a material point meets the grid: by the quadratic B-spline, at the sites of each quantity.
//!
//! The spline smooths the grid's own differences, so a linear flow is read exactly, and the force of
//! a uniform stress is ∇·(χT), with χ the smoothed shape.

use glam::{DMat3, DVec3};

use crate::grid::lanes::Lanes;

/// The spline's variance, in square cells.
pub const VARIANCE: f64 = 0.25;

/// The cells to either side of a point within which the spline meets a site.
pub const REACH: f64 = 1.5;

/// Weights for consecutive values along one axis.
#[derive(Clone, Copy)]
struct Taps {
    first: usize,
    count: usize,
    weights: [f64; 4],
}

impl Taps {
    /// Along z in 2D.
    const FLAT: Self = Self { first: 0, count: 1, weights: [1.0, 0.0, 0.0, 0.0] };

    /// For sites at the whole numbers.
    #[inline(always)]
    fn spline(place: f64) -> Self {
        let nearest = (place + 0.5) as usize;
        let t = place - nearest as f64;
        let weights = [0.5 * (0.5 - t) * (0.5 - t), 0.75 - t * t, 0.5 * (0.5 + t) * (0.5 + t), 0.0];
        Self { first: nearest - 1, count: 3, weights }
    }

    /// The same mean of the differences of values, of which the first lies `back` before the first site.
    #[inline(always)]
    fn differences(self, back: usize, per_cell: f64) -> Self {
        let [a, b, c, _] = self.weights;
        let weights = (Lanes([-a, a - b, b - c, c]) * per_cell).0;
        Self { first: self.first - back, count: 4, weights }
    }
}

/// One point's weights in a block of cells.
pub struct Kernel {
    centers: [Taps; 3],
    faces: [Taps; 3],
    stride: [usize; 3],
    per_cell: DVec3,
    dimensions: usize,
}

impl Kernel {
    /// `place` is in cells from the block's corner, and at least three from its sides.
    #[inline(always)]
    pub fn new(place: DVec3, dimensions: usize, stride: [usize; 3], per_cell: DVec3) -> Self {
        let [centers, faces] = [[Taps::FLAT; 3]; 2];
        let mut kernel = Self { centers, faces, stride, per_cell, dimensions };
        for axis in 0..dimensions {
            kernel.centers[axis] = Taps::spline(place[axis] - 0.5);
            kernel.faces[axis] = Taps::spline(place[axis]);
        }
        kernel
    }

    /// For the component a of a vector.
    #[inline(always)]
    fn on_faces(&self, a: usize) -> [Taps; 3] {
        let mut taps = self.centers;
        taps[a] = self.faces[a];
        taps
    }

    /// For its derivative along b, which lies at the centres or on the edges.
    #[inline(always)]
    fn of_slope(&self, a: usize, b: usize) -> [Taps; 3] {
        let mut taps = self.on_faces(a);
        taps[b] = match a == b {
            true => self.centers[b].differences(0, self.per_cell[b]),
            false => self.faces[b].differences(1, self.per_cell[b]),
        };
        taps
    }

    #[inline(always)]
    fn for_rows(&self, [x, y, z]: [Taps; 3], mut visit: impl FnMut(usize, f64)) {
        for k in 0..z.count {
            let plane = x.first + (z.first + k) * self.stride[2];
            for j in 0..y.count {
                visit(plane + (y.first + j) * self.stride[1], y.weights[j] * z.weights[k]);
            }
        }
    }

    #[inline(always)]
    fn read(&self, taps: [Taps; 3], values: &[f64]) -> f64 {
        let mut sum = Lanes::ZERO;
        self.for_rows(
            taps,
            #[inline(always)]
            |at, weight| sum += Lanes(*values[at..].first_chunk().expect("it fits")) * weight,
        );
        (sum * Lanes(taps[0].weights)).sum()
    }

    #[inline(always)]
    fn add(&self, taps: [Taps; 3], amount: f64, values: &mut [f64]) {
        let along = Lanes(taps[0].weights) * amount;
        self.for_rows(
            taps,
            #[inline(always)]
            |at, weight| {
                let row = values[at..].first_chunk_mut().expect("it fits");
                *row = (Lanes(*row) + along * weight).0;
            },
        );
    }

    /// v at the point.
    #[inline(always)]
    pub fn velocity(&self, values: &[Vec<f64>; 3]) -> DVec3 {
        let mut velocity = DVec3::ZERO;
        for a in 0..self.dimensions {
            velocity[a] = self.read(self.on_faces(a), &values[a]);
        }
        velocity
    }

    /// The adjoint of [`Kernel::velocity`].
    #[inline(always)]
    pub fn add_force(&self, force: DVec3, values: &mut [Vec<f64>; 3]) {
        for a in 0..self.dimensions {
            self.add(self.on_faces(a), force[a], &mut values[a]);
        }
    }

    /// ∇v at the point, with a column for each derivative.
    #[inline(always)]
    pub fn gradient(&self, values: &[Vec<f64>; 3]) -> DMat3 {
        let mut columns = [[0.0; 3]; 3];
        for (a, values) in values.iter().enumerate().take(self.dimensions) {
            for (b, column) in columns.iter_mut().enumerate().take(self.dimensions) {
                column[a] = self.read(self.of_slope(a, b), values);
            }
        }
        DMat3::from_cols_array_2d(&columns)
    }

    /// Adds the divergence of a stress at the point: minus the adjoint of [`Kernel::gradient`].
    #[inline(always)]
    pub fn add_divergence(&self, stress: DMat3, values: &mut [Vec<f64>; 3]) {
        let columns = stress.to_cols_array_2d();
        for (a, values) in values.iter_mut().enumerate().take(self.dimensions) {
            for (b, column) in columns.iter().enumerate().take(self.dimensions) {
                self.add(self.of_slope(a, b), -column[a], values);
            }
        }
    }

    /// Shares an amount out among the cell centres.
    pub fn add_scalar(&self, amount: f64, values: &mut [f64]) {
        self.add(self.centers, amount, values);
    }
}
