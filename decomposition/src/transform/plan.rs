//! The tables that turn one complex FFT into the real transform of a basis.
//!
//! A line x of n values is reordered into v. For the periodic bases v = x; for the others the
//! even samples go up and the odd ones come back down (Makhoul's ordering). With V the DFT of v,
//! the two modes of each k in 0 < k < n/2 are the real and imaginary parts of conj(ρₖVₖ), where
//! ρₖ = √(2/n) exp(−iπsk/n), and s is 1 for `Fourier`, 0 for `FourierFaces` and ½ otherwise.
//!
//! If n is even, V comes from the FFT Z of the m = n/2 points v₂ₜ + i v₂ₜ₊₁. Let
//! ψ = π/2 − 2πk/n, B = (1 + exp(iψ))/2 and τ = tan(ψ/2). Then
//!
//! ```text
//! conj(Vₖ) = conj(B) (Zₘ₋ₖ + iτ conj(Zₖ)),    conj(Vₘ₋ₖ) = B (Zₖ − iτ conj(Zₘ₋ₖ)).
//! ```
//!
//! If n is odd, V is the FFT of v itself. The sine bases are reduced to `Cosine`: `Sine` by
//! changing the sign of the odd samples, which reverses the modes, and `SineFaces` by taking
//! differences, which multiplies each mode by 2 sin(angle).

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use rustfft::num_complex::Complex64;

use super::fft::Fft;
use crate::Basis;
use crate::cache::LINE;

/// A real 2 × 2 matrix, by rows.
pub type Matrix = [[f64; 2]; 2];

/// How one point becomes two modes, and back.
#[derive(Clone, Copy)]
pub struct Weights {
    pub forward: Matrix,
    pub inverse: Matrix,
}

/// A point whose modes depend on no other.
pub struct Single {
    pub point: usize,
    pub weights: Weights,
}

/// Points k and m − k, which are mixed with τ before they are weighted.
pub struct Pair {
    pub tangent: f64,
    pub weights: [Weights; 2],
}

/// The transform of lines of one length in one basis.
pub struct Plan {
    pub basis: Basis,
    pub fft: Fft,
    /// The entry of a batch at which each sample lies.
    pub sample_entries: Vec<usize>,
    /// The entry at which the mode of each slot lies.
    pub mode_entries: Vec<usize>,
    /// Point 0 comes first.
    pub singles: Vec<Single>,
    /// For k = 1, 2, …
    pub pairs: Vec<Pair>,
    /// (2 sin(angle))² by slot, padded so that a vector can be read from any slot.
    pub eigenvalues: Vec<f64>,
    /// The same by entry.
    pub entry_eigenvalues: Vec<f64>,
}

/// The matrix that multiplies by a complex number.
fn rotation(by: Complex64) -> Matrix {
    [[by.re, -by.im], [by.im, by.re]]
}

impl Plan {
    pub fn new(basis: Basis, count: usize) -> Self {
        let even = count.is_multiple_of(2);
        let fft = Fft::new(if even { count / 2 } else { count });
        let sample_entry = |sample: usize| {
            let index = match basis {
                Basis::Fourier | Basis::FourierFaces => sample,
                _ if sample.is_multiple_of(2) => sample / 2,
                _ => count - 1 - sample / 2,
            };
            match even {
                true => 2 * fft.place(index / 2) + index % 2,
                false => 2 * fft.place(index),
            }
        };
        let mut plan = Self {
            basis,
            sample_entries: (0..count).map(sample_entry).collect(),
            mode_entries: (0..count).map(|slot| mode_entry(basis, count, slot)).collect(),
            singles: Vec::new(),
            pairs: Vec::new(),
            eigenvalues: vec![1.0; count + LINE],
            entry_eigenvalues: vec![1.0; 2 * fft.points],
            fft,
        };
        for slot in 0..count {
            let eigenvalue = (2.0 * basis.mode(count, slot).angle.sin()).powi(2);
            plan.eigenvalues[slot] = eigenvalue;
            plan.entry_eigenvalues[plan.mode_entries[slot]] = eigenvalue;
        }
        match even {
            true => plan.weigh_even(),
            false => plan.weigh_odd(),
        }
        plan
    }

    /// Puts each periodic cosine in the slot of its sine, and the sine in its own.
    pub fn swap_partners(&mut self) {
        let unpaired = 2 - self.count() % 2;
        self.mode_entries[unpaired..].chunks_exact_mut(2).for_each(<[usize]>::reverse);
    }

    /// Puts the modes of some slots in that order.
    pub fn reorder(&mut self, slots: &[usize]) {
        self.mode_entries = slots.iter().map(|&slot| self.mode_entries[slot]).collect();
    }

    /// The values in a line.
    pub fn count(&self) -> usize {
        self.sample_entries.len()
    }

    /// Whether the samples are changed on their way to the FFT.
    pub fn is_sine(&self) -> bool {
        matches!(self.basis, Basis::Sine | Basis::SineFaces)
    }

    /// Whether the samples may lie outside the work area.
    pub fn takes_sample_rows(&self) -> bool {
        self.is_sine() || (self.fills_entries() && self.fft.takes_rows())
    }

    /// Whether every entry of a batch is a sample, and a mode.
    pub fn fills_entries(&self) -> bool {
        self.count() == 2 * self.fft.points
    }

    fn weigh_even(&mut self) {
        let (count, points) = (self.count() as f64, self.fft.points);
        let norm = count.sqrt().recip();
        self.add_single(0, [[norm, norm], [norm, -norm]]);
        if points.is_multiple_of(2) {
            self.add_single(points / 2, rotation(self.phase(points / 2)));
        }
        for k in 1..points.div_ceil(2) {
            let psi = FRAC_PI_2 - TAU * k as f64 / count;
            let b = (1.0 + Complex64::cis(psi)) / 2.0;
            let weigh = |k: usize, b| self.weights(k, rotation(self.phase(k) * b));
            self.pairs.push(Pair {
                tangent: (psi / 2.0).tan(),
                weights: [weigh(k, b.conj()), weigh(points - k, b)],
            });
        }
    }

    fn weigh_odd(&mut self) {
        let norm = (self.count() as f64).sqrt().recip();
        self.add_single(0, [[norm, 0.0], [0.0, 0.0]]);
        for k in 1..=self.count() / 2 {
            let conjugating = rotation(self.phase(k)).map(|[re, im]| [re, -im]);
            self.add_single(k, conjugating);
        }
    }

    /// conj(ρₖ)
    fn phase(&self, k: usize) -> Complex64 {
        let shift = match self.basis {
            Basis::Fourier => 1.0,
            Basis::FourierFaces => 0.0,
            _ => 0.5,
        };
        let count = self.count() as f64;
        Complex64::from_polar((2.0 / count).sqrt(), PI * shift * k as f64 / count)
    }

    fn add_single(&mut self, point: usize, matrix: Matrix) {
        let weights = self.weights(point, matrix);
        self.singles.push(Single { point, weights });
    }

    /// The whole transform is orthogonal, so the inverse takes the transpose. Only the factor
    /// that undoes the differences of `SineFaces` is inverted.
    fn weights(&self, point: usize, matrix: Matrix) -> Weights {
        let gain = [0, 1].map(|part| match self.basis {
            Basis::SineFaces => self.entry_eigenvalues[2 * point + part].sqrt(),
            _ => 1.0,
        });
        let loss = gain.map(|gain| if gain == 0.0 { 0.0 } else { gain.recip() });
        Weights {
            forward: [0, 1].map(|row| matrix[row].map(|weight| weight * loss[row])),
            inverse: [0, 1].map(|row| [0, 1].map(|column| matrix[column][row] * gain[column])),
        }
    }
}

/// Point k holds the two modes made from Vₖ, and point 0 those made from V₀ and, for even n, Vₙ/₂.
fn mode_entry(basis: Basis, count: usize, slot: usize) -> usize {
    let cosine = match basis {
        Basis::Fourier | Basis::FourierFaces if slot == 0 => return 0,
        Basis::Fourier | Basis::FourierFaces => return slot + count % 2,
        Basis::Sine => (count - slot) % count,
        Basis::Cosine | Basis::SineFaces => slot,
    };
    match (2 * cosine).cmp(&count) {
        std::cmp::Ordering::Less => 2 * cosine,
        std::cmp::Ordering::Equal => 1,
        std::cmp::Ordering::Greater => 2 * (count - cosine) + 1,
    }
}
