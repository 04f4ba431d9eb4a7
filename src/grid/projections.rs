//! Inner products and combinations of several spectra under one diagonal operator, in one pass each.

use super::block::{Block, Kernel, prefetch, vectorized};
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

/// A spectrum, which may stand for itself times a number and a multiplier along one axis.
#[derive(Clone, Copy, Default)]
pub struct Scaled<'a> {
    pub values: &'a [f64],
    pub multiplier: Option<(f64, usize, &'a Line)>,
}

const SEGMENT: usize = 64;
const ONES: [f64; SEGMENT] = [1.0; SEGMENT];

/// A piece of a row of modes.
#[derive(Clone, Copy)]
struct Segment {
    start: usize,
    len: usize,
    mode: [usize; 3],
}

impl Segment {
    #[inline(always)]
    fn prefetch(self, spectrum: &[f64]) {
        for line in 0..SEGMENT / Block::LANES {
            prefetch(spectrum.as_ptr(), self.start + line * Block::LANES);
        }
    }
}

impl<'a> Scaled<'a> {
    /// The value at one mode.
    pub fn at(&self, index: usize, mode: [usize; 3]) -> f64 {
        self.values[index]
            * self.multiplier.map_or(1.0, |(number, axis, line)| number * line.values()[mode[axis]])
    }

    /// The values of a segment, as a number times the products of two slices.
    #[inline(always)]
    fn factors(&self, segment: Segment) -> (f64, &'a [f64], &'a [f64]) {
        let (number, along) = match self.multiplier {
            None => (1.0, ONES.as_slice()),
            Some((number, 0, line)) => (number, &line.values()[segment.mode[0]..]),
            Some((number, axis, line)) => {
                (number * line.values()[segment.mode[axis]], ONES.as_slice())
            }
        };
        segment.prefetch(self.values);
        (number, &self.values[segment.start..][..segment.len], &along[..segment.len])
    }
}

impl Symbol<'_> {
    /// The inverse of the operator at an eigenvalue.
    #[inline(always)]
    pub fn inverse(&self, eigenvalue: f64) -> f64 {
        1.0 / (self.shift
            + self.scale * if eigenvalue > self.floor { eigenvalue } else { self.floor })
    }

    /// The eigenvalue of one mode.
    pub fn eigenvalue(&self, [i, j, k]: [usize; 3]) -> f64 {
        let [x, y, z] = self.eigenvalues.each_ref().map(Line::values);
        x[i] + (y[j] + z[k])
    }

    /// Calls `add(i, j, (sᵢ, inverse sⱼ))` for j ≤ i, with the block's share of each product.
    pub fn gram(
        &self,
        spectra: &[Scaled],
        scratch: &mut Vec<f64>,
        mut add: impl FnMut(usize, usize, f64),
    ) {
        let pairs = (0..spectra.len()).flat_map(|i| (0..=i).map(move |j| (i, j)));
        scratch.clear();
        scratch.resize(spectra.len() * SEGMENT + pairs.clone().count() * Block::LANES, 0.0);
        vectorized(scratch, Gram { symbol: *self, spectra });
        for ((i, j), partial) in pairs.zip(scratch[spectra.len() * SEGMENT..].chunks(Block::LANES))
        {
            add(i, j, partial.iter().sum::<f64>() * self.block.cell_volume);
        }
    }

    /// u ← inverse (u + Σ weightᵢ sᵢ). Returns the block's share of (u, −Δu).
    pub fn solve(&self, u: &mut [f64], spectra: &[Scaled], weights: &[f64]) -> f64 {
        vectorized(u, Solve { symbol: *self, spectra, weights }) * self.block.cell_volume
    }

    /// Calls `visit(segment, eigenvalues along x, the rest of the eigenvalue)` for each piece of each row.
    #[inline(always)]
    fn for_segments(&self, mut visit: impl FnMut(Segment, &[f64], f64)) {
        let [x, y, z] = self.eigenvalues.each_ref().map(Line::values);
        for ([j, k], row) in self.block.rows() {
            for (piece, along) in x[..row.len()].chunks(SEGMENT).enumerate() {
                let i = piece * SEGMENT;
                visit(
                    Segment { start: row.start + i, len: along.len(), mode: [i, j, k] },
                    along,
                    y[j] + z[k],
                );
            }
        }
    }
}

struct Gram<'a> {
    symbol: Symbol<'a>,
    spectra: &'a [Scaled<'a>],
}

impl Kernel for Gram<'_> {
    type Output = ();

    /// `scratch` holds a segment of each spectrum, then a vector of partial sums for each pair.
    #[inline(always)]
    fn run(self, scratch: &mut [f64]) {
        let (copies, partial) = scratch.split_at_mut(self.spectra.len() * SEGMENT);
        let (copies, partial) =
            (copies.as_chunks_mut::<SEGMENT>().0, partial.as_chunks_mut::<{ Block::LANES }>().0);
        self.symbol.for_segments(
            #[inline(always)]
            |segment, along, across| {
                let mut inverse = [0.0; SEGMENT];
                for (inverse, along) in inverse.iter_mut().zip(along) {
                    *inverse = self.symbol.inverse(along + across);
                }
                for (copy, spectrum) in copies.iter_mut().zip(self.spectra) {
                    let (number, values, factors) = spectrum.factors(segment);
                    for ((copy, value), factor) in copy.iter_mut().zip(values).zip(factors) {
                        *copy = number * factor * value;
                    }
                }
                let mut pairs = partial.iter_mut();
                for (i, left) in copies.iter().enumerate() {
                    let mut weighted = inverse;
                    weighted.iter_mut().zip(left).for_each(|(weight, left)| *weight *= left);
                    for (right, sums) in copies[..=i].iter().zip(&mut pairs) {
                        let mut lanes = *sums;
                        for first in (0..SEGMENT).step_by(Block::LANES) {
                            lanes = std::array::from_fn(|lane| {
                                lanes[lane] + weighted[first + lane] * right[first + lane]
                            });
                        }
                        *sums = lanes;
                    }
                }
            },
        );
    }
}

struct Solve<'a> {
    symbol: Symbol<'a>,
    spectra: &'a [Scaled<'a>],
    weights: &'a [f64],
}

impl Kernel for Solve<'_> {
    type Output = f64;

    #[inline(always)]
    fn run(self, u: &mut [f64]) -> f64 {
        let mut partial = [0.0; SEGMENT];
        self.symbol.for_segments(
            #[inline(always)]
            |segment, along, across| {
                segment.prefetch(u);
                let u = &mut u[segment.start..][..segment.len];
                for (spectrum, weight) in self.spectra.iter().zip(self.weights) {
                    let (number, values, factors) = spectrum.factors(segment);
                    for ((u, value), factor) in u.iter_mut().zip(values).zip(factors) {
                        *u += weight * number * factor * value;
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
