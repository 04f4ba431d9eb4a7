//! Inner products and combinations of several spectra under one diagonal operator, in one pass each.

use super::block::{Block, Kernel, vectorized};
use super::expr::Line;

/// The operator shift + scale × max(λ, floor), with λ the eigenvalues of −Δ.
#[derive(Clone, Copy)]
pub struct Symbol<'a> {
    pub block: Block,
    pub eigenvalues: &'a [Line; 3],
    pub shift: f64,
    pub scale: f64,
    pub floor: f64,
}

const SEGMENT: usize = 64;

impl Symbol<'_> {
    /// The inverse of the operator at an eigenvalue.
    #[inline(always)]
    pub fn inverse(&self, eigenvalue: f64) -> f64 {
        1.0 / (self.shift
            + self.scale
                * if eigenvalue > self.floor {
                    eigenvalue
                } else {
                    self.floor
                })
    }

    /// Calls `add(i, j, (sᵢ, inverse sⱼ))` for j ≤ i, with this rank's share of each product.
    pub fn gram(
        &self,
        spectra: &[&[f64]],
        scratch: &mut Vec<f64>,
        mut add: impl FnMut(usize, usize, f64),
    ) {
        let pairs = (0..spectra.len()).flat_map(|i| (0..=i).map(move |j| (i, j)));
        scratch.clear();
        scratch.resize(pairs.clone().count() * SEGMENT, 0.0);
        vectorized(
            scratch,
            Gram {
                symbol: *self,
                spectra,
            },
        );
        for ((i, j), partial) in pairs.zip(scratch.chunks(SEGMENT)) {
            add(i, j, partial.iter().sum::<f64>() * self.block.cell_volume);
        }
    }

    /// u ← inverse (u + Σ weightᵢ sᵢ). Returns this rank's share of (u, −Δu).
    pub fn solve(&self, u: &mut [f64], spectra: &[&[f64]], weights: &[f64]) -> f64 {
        vectorized(
            u,
            Solve {
                symbol: *self,
                spectra,
                weights,
            },
        ) * self.block.cell_volume
    }

    /// Calls `visit(first index, eigenvalues along x, the rest of the eigenvalue)` for each piece of each row.
    #[inline(always)]
    fn for_segments(&self, mut visit: impl FnMut(usize, &[f64], f64)) {
        let [x, y, z] = self.eigenvalues.each_ref().map(Line::values);
        for ([j, k], row) in self.block.rows() {
            for (piece, along) in x[..row.len()].chunks(SEGMENT).enumerate() {
                visit(row.start + piece * SEGMENT, along, y[j] + z[k]);
            }
        }
    }
}

struct Gram<'a> {
    symbol: Symbol<'a>,
    spectra: &'a [&'a [f64]],
}

impl Kernel for Gram<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self, partial: &mut [f64]) {
        let mut inverse = [0.0; SEGMENT];
        self.symbol.for_segments(
            #[inline(always)]
            |start, along, across| {
                for (inverse, along) in inverse.iter_mut().zip(along) {
                    *inverse = self.symbol.inverse(along + across);
                }
                let piece = start..start + along.len();
                let mut pairs = partial.chunks_exact_mut(SEGMENT);
                for (i, left) in self.spectra.iter().enumerate() {
                    for (right, sums) in self.spectra[..=i].iter().zip(&mut pairs) {
                        let products = left[piece.clone()]
                            .iter()
                            .zip(&right[piece.clone()])
                            .zip(&inverse);
                        for (sum, ((left, right), inverse)) in sums.iter_mut().zip(products) {
                            *sum += left * right * inverse;
                        }
                    }
                }
            },
        );
    }
}

struct Solve<'a> {
    symbol: Symbol<'a>,
    spectra: &'a [&'a [f64]],
    weights: &'a [f64],
}

impl Kernel for Solve<'_> {
    type Output = f64;

    #[inline(always)]
    fn run(self, u: &mut [f64]) -> f64 {
        let mut partial = [0.0; SEGMENT];
        self.symbol.for_segments(
            #[inline(always)]
            |start, along, across| {
                let u = &mut u[start..start + along.len()];
                for (spectrum, weight) in self.spectra.iter().zip(self.weights) {
                    for (u, value) in u.iter_mut().zip(&spectrum[start..]) {
                        *u += weight * value;
                    }
                }
                for ((u, along), sum) in u.iter_mut().zip(along).zip(&mut partial) {
                    *u *= self.symbol.inverse(along + across);
                    *sum += (along + across) * *u * *u;
                }
            },
        );
        partial.iter().sum()
    }
}
