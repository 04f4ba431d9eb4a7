//! The coefficients of a particle's phase equation. The formulations differ here, not in the step.

use crate::case::{Formulation, Particle, Setup};
use crate::grid::Stepping;

/// What moves φ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    /// The flow, with Cahn–Hilliard diffusion.
    Flow,
    /// Nothing: an obstacle.
    Frozen,
}

/// What a particle's velocity and centre are averaged with, and its loads spread with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Weight {
    /// φ, as in the paper.
    Phase,
    /// χ(φ), and for the centre φ²(3 − 2φ), on which a stirred tail of φ cannot pull.
    SolidFraction,
}

/// H = φ²(3 − 2φ), by which a drop with a tension of its own is carried and pulled.
#[inline(always)]
pub(super) fn filling(phase: f64) -> f64 {
    let phase = phase.clamp(0.0, 1.0);
    phase * phase * (3.0 - 2.0 * phase)
}

/// How overlap is penalised. The overlap field lives on the fluid's grid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Overlap {
    None,
    /// Λ Πφᵢ², as in the paper. The field is the product, and `share` is 1/N.
    Product {
        strength: f64,
        share: f64,
    },
    /// Λ Σφᵢ²φⱼ² over pairs. The field is Σφᵢ².
    Pairs {
        strength: f64,
    },
}

impl Overlap {
    pub fn of(setup: &Setup) -> Self {
        let (strength, count) = (setup.model.overlap_energy, setup.count());
        match setup.model.formulation {
            _ if strength == 0.0 || count < 2 || !setup.has_phases() => Self::None,
            Formulation::Paper => Self::Product { strength, share: 1.0 / count as f64 },
            Formulation::Refined => Self::Pairs { strength },
        }
    }

    /// The value of the overlap field without any particle, if there is such a field.
    pub fn empty(self) -> Option<f64> {
        match self {
            Self::None => None,
            Self::Product { .. } => Some(1.0),
            Self::Pairs { .. } => Some(0.0),
        }
    }
}

/// The coefficients of one particle.
#[derive(Clone, Copy, Debug)]
pub struct Law {
    pub motion: Motion,
    pub weight: Weight,
    /// T: what a drop's tension has beyond that of its profile.
    pub tension: f64,
    /// γ₁
    pub gradient: f64,
    /// γ₂
    pub well: f64,
    /// K
    pub volume_stiffness: f64,
    /// M
    pub mobility: f64,
    /// S
    pub stabilizer: f64,
    pub overlap: Overlap,
}

impl Law {
    pub fn new(setup: &Setup, particle: &Particle) -> Self {
        let model = &setup.model;
        let paper = model.formulation == Formulation::Paper;
        // A drop's tension may be less than the profile's. That then keeps its width, and recovers as fast.
        let own = particle.material.tension();
        let scale = own.map_or(1.0, |tension| (tension / model.tension()).min(1.0));
        Self {
            motion: if particle.fixed { Motion::Frozen } else { Motion::Flow },
            weight: if paper { Weight::Phase } else { Weight::SolidFraction },
            tension: own.map_or(0.0, |tension| (tension - model.tension()).max(0.0)),
            gradient: scale * model.gradient_energy,
            well: scale * model.well_height,
            volume_stiffness: scale * model.volume_stiffness,
            mobility: model.mobility / scale,
            stabilizer: scale * setup.time.stabilizer,
            overlap: Overlap::of(setup),
        }
    }

    /// Whether φ has a chemical potential that acts on the flow or moves φ.
    pub fn has_potential(&self) -> bool {
        self.motion == Motion::Flow
    }

    /// κ = γ₁ + kS
    pub fn stiffness(&self, stepping: &Stepping) -> f64 {
        self.gradient + stepping.reach * self.stabilizer
    }

    /// K/2 · V⁰(V/V⁰ − 1)² and its derivative by V.
    pub fn volume_penalty(&self, volume: f64, start: f64) -> (f64, f64) {
        let strain = volume / start - 1.0;
        (0.5 * self.volume_stiffness * start * strain * strain, self.volume_stiffness * strain)
    }
}
