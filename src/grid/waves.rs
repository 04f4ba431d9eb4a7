//! Differences and means as they act on spectra.
//!
//! Along a periodic axis, cells and faces share the modes cos(kx) and sin(kx), which lie side by side. A mean multiplies
//! each by cos θ, and a difference swaps the two and multiplies by ±2 sin θ/h, with θ = kh/2.
//! Between walls without friction, a difference takes a cosine to the sine in its slot, and back.

use decomposition::{Basis, Mode, Pencils};
use glam::DVec3;

use super::block::Block;
use super::expr::{Expr, IsFlat, Node, Term, map};
use super::views::{Around, Line, Near, lines};

/// The multipliers of each axis.
pub struct Waves {
    /// 2 sin θ/h for a cosine, minus that for a sine, else 0.
    swap: [Line; 3],
    /// The multiplier of the gradient for a mode that has no partner, else 0.
    unpaired: [Line; 3],
    /// cos θ, along periodic axes.
    pub mean: [Line; 3],
    /// Tiles of this rank's modes that never part a cosine from its sine.
    pub tiles: Vec<Block>,
}

impl Waves {
    pub fn new(pencils: &Pencils, modes: &Block, spacing: DVec3) -> Self {
        let periodic = pencils.periodic();
        let basis = |axis: usize| if periodic[axis] { Basis::Fourier } else { Basis::Cosine };
        let table = |value: &dyn Fn(&Mode, f64) -> f64| {
            [0, 1, 2].map(|axis| {
                let (modes, sign) =
                    (pencils.modes(axis, basis(axis)), if periodic[axis] { 2.0 } else { -2.0 });
                Line::new(modes.len(), |index| {
                    modes
                        .get(index as usize)
                        .map_or(0.0, |mode| value(mode, sign * mode.angle.sin() / spacing[axis]))
                })
            })
        };
        let sines = [1, 2].map(|axis| pencils.modes(axis, basis(axis)));
        let paired = |tile: Block| {
            modes.part([0, 1].map(|across| {
                let is_sine =
                    |at| sines[across].get(at).is_some_and(|mode: &Mode| mode.partner < 0);
                let cut = |at: usize| at + usize::from(at > 0 && is_sine(at));
                cut(tile.first[across])..cut(tile.first[across] + tile.cells[across + 1])
            }))
        };
        Self {
            tiles: modes.tiles().map(paired).filter(|tile| !tile.cells.contains(&0)).collect(),
            swap: table(&|mode, slope| mode.partner as f64 * slope),
            unpaired: table(&|mode, slope| if mode.partner == 0 { slope } else { 0.0 }),
            mean: table(&|mode, _| mode.angle.cos()),
        }
    }

    /// How the divergence takes a component's mode along its axis: from which offset, and with which sign.
    pub fn pairing(&self, axis: usize, slot: usize) -> (isize, f64) {
        match (self.swap[axis].values()[slot], self.unpaired[axis].values()[slot]) {
            (0.0, unpaired) => (0, if unpaired > 0.0 { -1.0 } else { 1.0 }),
            (swap, _) => (swap.signum() as isize, swap.signum()),
        }
    }

    fn lines(&self) -> impl Node<Value = ([f64; 3], [f64; 3])> {
        (lines(self.swap.each_ref()), lines(self.unpaired.each_ref()))
    }

    /// The spectra of the backward difference along each axis.
    pub fn gradient(&self, q: Around) -> impl Node<Value = [f64; 3]> {
        map(
            (q, self.lines()),
            #[inline(always)]
            |(q, (swap, unpaired))| {
                let slope = |a: usize| swapped(q, a, swap[a]) + unpaired[a] * q.here();
                [slope(0), slope(1), slope(2)]
            },
        )
    }

    /// The spectrum of the divergence.
    pub fn divergence(&self, u: [Around; 3]) -> Expr<impl Term> {
        map(
            (u, self.lines(), IsFlat),
            #[inline(always)]
            |(u, (swap, unpaired), flat)| {
                let slope = |a: usize| swapped(u[a], a, swap[a]) - unpaired[a] * u[a].here();
                slope(0) + slope(1) + if flat { 0.0 } else { slope(2) }
            },
        )
    }

    /// The spectrum of u·∇q for a uniform u, by the differences of face means: central differences.
    pub fn advection(&self, u: DVec3, q: Around) -> Expr<impl Term> {
        let u = u.to_array();
        map(
            (q, lines(self.swap.each_ref()), lines(self.mean.each_ref()), IsFlat),
            #[inline(always)]
            move |(q, swap, mean, flat)| {
                let term = |a: usize| swapped(q, a, swap[a]) * (mean[a] * u[a]);
                term(0) + term(1) + if flat { 0.0 } else { term(2) }
            },
        )
    }
}

/// `swap` times the partner of a mode along an axis, or 0 if it has none.
#[inline(always)]
fn swapped(q: Near, axis: usize, swap: f64) -> f64 {
    let (above, below) = (q.along(axis, 1), q.along(axis, -1));
    let paired = swap * if swap > 0.0 { above } else { below };
    if swap == 0.0 { 0.0 } else { paired }
}
