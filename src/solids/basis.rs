//! The polynomials Nₖ of a shape. Each has the mean 0, and ∫∇Nₖ·∇Nₗ = δₖₗ.

use glam::{DMat3, DVec3};

use super::lattice::Lattice;
use crate::geometry::Shape;
use crate::grid::lanes::Lanes;
use crate::linalg::with_vectors;

/// The cells that a polynomial gets for each of its zeros along an axis. The grid smooths over three.
const CELLS_PER_DEGREE: f64 = 3.0;

/// The least degree along an axis: a body needs 2 to bend.
const LEAST_DEGREE: f64 = 2.0;

/// The most polynomials. That is the degree 10 for a disk, and 5 for a sphere.
const MOST_MODES: usize = 65;

/// A polynomial is left out if the earlier ones miss less than this share of its gradient.
const INDEPENDENCE: f64 = 1e-6;

pub struct Basis {
    pub shape: Shape,
    pub lattice: Lattice,
    /// The coefficients of the undeformed shape.
    pub rest: Vec<DVec3>,
    /// Nₖ and ∇Nₖ, point by point.
    table: Vec<Lanes>,
}

impl Basis {
    /// `spacing` holds the shortest and the longest edge of a cell.
    pub fn new(shape: &Shape, spacing: [f64; 2]) -> Self {
        let lattice = Lattice::new(shape, spacing[0]);
        let reach = lattice.places.iter().fold(DVec3::ZERO, |reach, place| reach.max(place.abs()));
        let reach = reach + 0.25 * lattice.spacing;
        let mut modes: Vec<Vec<Lanes>> = Vec::new();
        for degrees in degrees(shape.dimensions(), 2.0 * reach / (CELLS_PER_DEGREE * spacing[1])) {
            let mode = lattice.places.iter().map(|&place| chebyshev(degrees, place, reach));
            modes.extend(orthonormal(mode.collect(), &modes, &lattice.volumes));
        }
        let table =
            (0..lattice.places.len()).flat_map(|point| modes.iter().map(move |mode| mode[point]));
        let (table, mut rest) = (table.collect(), vec![DVec3::ZERO; modes.len()]);
        let mut basis = Self { shape: shape.clone(), lattice, rest: rest.clone(), table };
        let volumes = &basis.lattice.volumes;
        basis.project(&mut rest, |point| (DVec3::ZERO, DMat3::IDENTITY * volumes[point]));
        basis.rest = rest;
        basis
    }

    /// Calls `visit(point, Σ qₖNₖ, its gradient)` for each point. In 2D the gradient's third column is 0.
    #[inline(always)]
    pub fn evaluate(&self, coefficients: &[DVec3], mut visit: impl FnMut(usize, DVec3, DMat3)) {
        with_vectors(
            #[inline(always)]
            || {
                for (point, modes) in self.table.chunks_exact(self.rest.len()).enumerate() {
                    let [mut x, mut y, mut z] = [Lanes::ZERO; 3];
                    for (&mode, q) in modes.iter().zip(coefficients) {
                        (x, y, z) = (x + mode * q.x, y + mode * q.y, z + mode * q.z);
                    }
                    let column = |lane: usize| DVec3::new(x.0[lane], y.0[lane], z.0[lane]);
                    visit(point, column(0), DMat3::from_cols(column(1), column(2), column(3)));
                }
            },
        );
    }

    /// The adjoint: adds Σ (vector Nₖ + matrix ∇Nₖ) over the points, for what `term` gives at each.
    #[inline(always)]
    pub fn project(&self, sums: &mut [DVec3], mut term: impl FnMut(usize) -> (DVec3, DMat3)) {
        let mut lanes = [[Lanes::ZERO; 3]; MOST_MODES];
        with_vectors(
            #[inline(always)]
            || {
                for (point, modes) in self.table.chunks_exact(self.rest.len()).enumerate() {
                    let (vector, DMat3 { x_axis, y_axis, z_axis }) = term(point);
                    let row = |a: usize| Lanes([vector[a], x_axis[a], y_axis[a], z_axis[a]]);
                    let (x, y, z) = (row(0), row(1), row(2));
                    for (&mode, sum) in modes.iter().zip(&mut lanes) {
                        *sum = [sum[0] + mode * x, sum[1] + mode * y, sum[2] + mode * z];
                    }
                }
            },
        );
        for (sum, lanes) in sums.iter_mut().zip(&lanes[..self.rest.len()]) {
            *sum += DVec3::from_array(lanes.map(Lanes::sum));
        }
    }
}

/// The degrees along the axes of each polynomial, lowest first, given the greatest that the grid resolves.
fn degrees(dimensions: usize, mut resolved: DVec3) -> Vec<[usize; 3]> {
    loop {
        // The odd offset keeps round sizes away from the cuts.
        let most = (resolved + 0.43).floor().clamp(DVec3::splat(LEAST_DEGREE), DVec3::splat(20.0));
        let [x, y, z] = most.to_array().map(|most| most as usize);
        let layers = if dimensions == 2 { 0 } else { z };
        let all =
            (0..=layers).flat_map(|k| (0..=y).flat_map(move |j| (0..=x).map(move |i| [i, j, k])));
        let mut kept: Vec<_> = all
            .skip(1)
            .filter(|[i, j, k]| i * y * z + x * j * z + x * y * k <= x * y * z)
            .collect();
        if kept.len() <= MOST_MODES {
            kept.sort_by_key(|degrees| degrees.iter().sum::<usize>());
            return kept;
        }
        resolved *= 0.95;
    }
}

/// A product of Chebyshev polynomials over a box, and its gradient.
fn chebyshev(degrees: [usize; 3], place: DVec3, reach: DVec3) -> Lanes {
    let [[x, dx], [y, dy], [z, dz]] = [0, 1, 2].map(|axis| {
        let (degree, angle) = (degrees[axis] as f64, (place[axis] / reach[axis]).acos());
        [(degree * angle).cos(), degree * (degree * angle).sin() / (angle.sin() * reach[axis])]
    });
    Lanes([x * y * z, dx * y * z, x * dy * z, x * y * dz])
}

/// What a polynomial adds to the earlier ones, by Gram–Schmidt.
fn orthonormal(
    mut mode: Vec<Lanes>,
    earlier: &[Vec<Lanes>],
    volumes: &[f64],
) -> Option<Vec<Lanes>> {
    let product = |a: &[Lanes], b: &[Lanes]| -> f64 {
        let terms = a.iter().zip(b).zip(volumes);
        terms.map(|((&a, &b), volume)| volume * (a * b).0[1..].iter().sum::<f64>()).sum()
    };
    let whole = product(&mode, &mode).sqrt();
    // The second round takes out the round-off of the first.
    for other in earlier.iter().chain(earlier) {
        let overlap = product(&mode, other);
        mode.iter_mut().zip(other).for_each(|(value, &other)| *value -= other * overlap);
    }
    let norm = product(&mode, &mode).sqrt();
    let integral: f64 = mode.iter().zip(volumes).map(|(value, volume)| value.0[0] * volume).sum();
    let mean = Lanes([integral / volumes.iter().sum::<f64>(), 0.0, 0.0, 0.0]);
    (norm > INDEPENDENCE * whole).then(|| mode.iter().map(|&value| (value - mean) / norm).collect())
}
