//! Differences and means as they act on the spectrum of a fully periodic field.
//!
//! Cells and faces share the modes cos(kx) and sin(kx), which lie side by side. A mean multiplies
//! each by cos θ, and a difference swaps the two and multiplies by ±2 sin θ/h, with θ = kh/2.

use decomposition::{Basis, Mode, Pencils};
use glam::DVec3;

use super::expr::{Expr, Line, Node, Term, lines, map};

/// The multipliers of each axis.
pub struct Waves {
    /// 2 sin θ/h for a cosine, minus that for a sine, else 0.
    swap: [Line; 3],
    /// 2 sin θ/h for the one mode of even counts that has no partner, else 0.
    unpaired: [Line; 3],
    /// cos θ
    pub mean: [Line; 3],
    zero: [Line; 3],
}

impl Waves {
    pub fn new(pencils: &Pencils, spacing: DVec3) -> Self {
        let table = |value: &dyn Fn(&Mode, f64) -> f64| {
            [0, 1, 2].map(|axis| {
                let modes = pencils.modes(axis, Basis::Fourier);
                Line::new(modes.len(), |index| {
                    modes
                        .get(index as usize)
                        .map_or(0.0, |mode| value(mode, 2.0 * mode.angle.sin() / spacing[axis]))
                })
            })
        };
        Self {
            swap: table(&|mode, slope| mode.partner as f64 * slope),
            unpaired: table(&|mode, slope| if mode.partner == 0 { slope } else { 0.0 }),
            mean: table(&|mode, _| mode.angle.cos()),
            zero: table(&|_, _| 0.0),
        }
    }

    fn along<'a>(&'a self, table: &'a [Line; 3], axis: usize) -> Expr<impl Term> {
        let line = |other: usize| if other == axis { &table[other] } else { &self.zero[other] };
        map(lines([0, 1, 2].map(line)), |[x, y, z]| x + (y + z))
    }

    fn slope<N: Term>(&self, q: Expr<N>, axis: usize, unpaired: impl Term) -> Expr<impl Term> {
        let point =
            (self.along(&self.swap, axis), q.shifted(axis, 1), q.shifted(axis, -1), unpaired);
        map(point, |(swap, above, below, unpaired)| {
            let paired = swap * if swap > 0.0 { above } else { below };
            if swap == 0.0 { unpaired } else { paired }
        })
    }

    /// The spectrum of [`super::Grid::low_slope`].
    pub fn low_slope<N: Term>(&self, q: Expr<N>, axis: usize) -> Expr<impl Term> {
        self.slope(q, axis, q * self.along(&self.unpaired, axis))
    }

    /// The spectrum of [`super::Grid::high_slope`].
    pub fn high_slope<N: Term>(&self, q: Expr<N>, axis: usize) -> Expr<impl Term> {
        self.slope(q, axis, -q * self.along(&self.unpaired, axis))
    }

    /// The spectrum of the difference of the face means: the central difference.
    pub fn central_slope<N: Term>(&self, q: Expr<N>, axis: usize) -> Expr<impl Term> {
        self.slope(q, axis, 0.0) * self.along(&self.mean, axis)
    }
}
