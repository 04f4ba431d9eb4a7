//! The phase equation of [`super::equation`] in spectral space, where 𝒜 is a number for each mode.

use decomposition::Field;

use super::law::Law;
use super::particle::Particle;
use crate::grid::{Lent, Stepping};

/// The integrals with which the decoupled scheme finds ξ and s₂, summed over particles. Below, xy
/// stands for (x, 𝒜⁻¹y) and λ for −Δ.
#[derive(Clone, Copy, Debug, Default)]
pub struct PhaseProducts {
    /// (g′, φ̄ − φ°) + g′ known
    pub slope_known: f64,
    /// g′a
    pub slope_advection: f64,
    /// M g′λg′
    pub slope_slope: f64,
    /// (a, μ̄) + κ aλ known
    pub advection_known: f64,
    /// κ aλa
    pub advection_advection: f64,
}

impl PhaseProducts {
    /// Adds the integrals of [`Law::product_rule`].
    pub fn add(&mut self, law: &Law, stepping: &Stepping, sums: [f64; 5]) {
        self.slope_known += sums[0];
        self.slope_advection += sums[1];
        self.slope_slope += law.mobility * sums[2];
        self.advection_known += law.stiffness(stepping) * sums[3];
        self.advection_advection += law.stiffness(stepping) * sums[4];
    }
}

impl Law {
    /// The spectrum of δ as a function of those of a, the known part and g′, and of the eigenvalue.
    pub fn change_rule(
        &self,
        stepping: &Stepping,
        excess: f64,
        scaling: f64,
    ) -> impl Fn(f64, (f64, f64, f64)) -> f64 + use<> {
        let (inverse, diffusion) = (self.phase_inverse(stepping), excess * self.mobility);
        move |a, (known, g, eigenvalue)| {
            (known - scaling * a - diffusion * eigenvalue * g) * inverse(eigenvalue)
        }
    }

    /// The integrands of [`PhaseProducts`] as a function of the spectra of g′, a, the known part and
    /// φ̄ − φ°, and of the eigenvalue.
    pub fn product_rule(
        &self,
        stepping: &Stepping,
    ) -> impl Fn([f64; 4], f64) -> [f64; 5] + Copy + use<> {
        let inverse = self.phase_inverse(stepping);
        #[inline(always)]
        move |[g, a, known, lead], eigenvalue| {
            let (over_g, over_a) = (g * inverse(eigenvalue), a * inverse(eigenvalue) * eigenvalue);
            [
                over_g * known + g * lead,
                over_g * a,
                over_g * eigenvalue * g,
                over_a * known,
                over_a * a,
            ]
        }
    }

    /// 1/𝒜 as a function of the eigenvalue of −Δ.
    pub fn phase_inverse(&self, stepping: &Stepping) -> impl Fn(f64) -> f64 + Copy + use<> {
        let (rate, fourth_order) = (stepping.rate, self.mobility * self.stiffness(stepping));
        move |eigenvalue| 1.0 / (rate + fourth_order * eigenvalue * eigenvalue)
    }
}

impl Particle {
    /// Turns 𝒜δ into δ, with halos. Collective.
    pub fn solve_change(&self, stepping: &Stepping, source: Lent<Field>) -> Lent<Field> {
        let (grid, inverse) = (&*self.grid, self.law.phase_inverse(stepping));
        let mut spectrum = grid.forward_scalar(source);
        grid.modes.update(&mut spectrum, grid.scalar.eigenvalue(), move |source, eigenvalue| {
            source * inverse(eigenvalue)
        });
        let mut change = grid.inverse_scalar(spectrum);
        grid.fill_scalar(&mut change);
        change
    }
}
