//! What each particle is made of. The two formulations and the materials differ here, not in the step.

use super::tensor;
use crate::case::{Formulation, Material, Particle, Setup};
use crate::grid::Stepping;

/// What moves φ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    /// The flow, with Cahn–Hilliard diffusion.
    Flow,
    /// The particle's rigid motion, so that its shape holds exactly.
    Rigid,
    /// Nothing: an obstacle.
    Frozen,
}

/// The law of σ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rheology {
    /// εσₜ = φD, as printed.
    Paper,
    /// ε∘σ = wD − λσ, with ∘σ the Jaumann derivative. See [`Maxwell`].
    Transported(Maxwell),
    /// No stress: the particle is as viscous as the fluid.
    Neutral,
}

/// The weights w(φ) and λ(φ) of the refined stress.
///
/// In steady flow the stress adds the viscosity w²/2λ. With w² = κχ and λ = (1 − κχ)/2η, the
/// fluidity 1/viscosity is (1 − κχ)/η: it goes linearly from the fluid's to the particle's with the
/// solid fraction χ. A shear flow then sees its no-slip surface in the middle of the ramp, at any
/// speed and step, and outside the particle σ decays within a few steps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Maxwell {
    /// κ = 1 − η/(the particle's viscosity); 1 for a solid.
    pub contrast: f64,
    /// 1/2η
    pub fluidity: f64,
    /// Multiplies φ before χ is taken. See [`ELASTIC_SKIN`].
    pub skin: f64,
}

/// The φ at which the solid fraction χ starts to rise, and its rise in φ. The start puts the ramp's
/// mean position, and with it the no-slip surface, at φ = ½.
const RAMP: (f64, f64) = (0.243, 0.5);

/// An elastic particle takes χ at this multiple of φ, which moves the ramp out by about a cell. Its φ
/// moves with the flow, so a surface within the ramp, which is partly fluid, would creep under shear.
const ELASTIC_SKIN: f64 = 2.0;

/// √χ, where χ rises smoothly from 0 to 1 across the surface φ = ½, over about two cells.
#[inline(always)]
pub fn root_solid_fraction(phase: f64) -> f64 {
    let t = (phase - RAMP.0) * (1.0 / RAMP.1);
    let t = if t > 0.0 { t } else { 0.0 };
    let t = if t < 1.0 { t } else { 1.0 };
    t * (1.5 - 0.5 * t * t)
}

/// w, λ, and the part εc/(εc + λ) of σ that a step keeps, as functions of φ.
pub fn maxwell_weights(
    law: &Law,
    maxwell: Maxwell,
    stepping: &Stepping,
) -> impl Fn(f64) -> [f64; 3] + Copy + use<> {
    let (stiffness, inertia, skin) =
        (maxwell.contrast.abs().sqrt(), law.compliance * stepping.rate, maxwell.skin);
    move |phase| {
        let root = root_solid_fraction(phase * skin);
        let relaxation = maxwell.fluidity * (1.0 - maxwell.contrast * root * root);
        [stiffness * root, relaxation, inertia / (inertia + relaxation)]
    }
}

/// How overlap is penalised. `crowd` below is a field on the fluid's grid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Overlap {
    None,
    /// Λ Πφᵢ², as printed. The crowd is the product, and `share` is 1/N.
    Product {
        strength: f64,
        share: f64,
    },
    /// Λ Σφᵢ²φⱼ² over pairs. The crowd is Σφᵢ².
    Pairs {
        strength: f64,
    },
}

impl Overlap {
    pub fn of(setup: &Setup) -> Self {
        let (strength, count) = (setup.model.overlap_energy, setup.particles.len());
        match setup.model.formulation {
            _ if strength == 0.0 || count < 2 => Self::None,
            Formulation::Paper => Self::Product { strength, share: 1.0 / count as f64 },
            Formulation::Refined => Self::Pairs { strength },
        }
    }
}

/// The coefficients of one particle's equations.
#[derive(Clone, Copy, Debug)]
pub struct Law {
    pub formulation: Formulation,
    pub motion: Motion,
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
    pub rheology: Rheology,
    /// ε
    pub compliance: f64,
    /// Whether the step follows the particle's rotation.
    pub turns: bool,
    /// Whether σ only translates. A solid sphere's stress is steady in that frame, however it spins.
    pub isotropic: bool,
    pub stress_modes: &'static [tensor::Mode],
}

impl Law {
    pub fn new(setup: &Setup, particle: &Particle) -> Self {
        let model = &setup.model;
        let paper = model.formulation == Formulation::Paper;
        let diffuse = paper || particle.material.is_soft();
        let motion = match (particle.fixed, diffuse) {
            (true, _) => Motion::Frozen,
            (false, true) => Motion::Flow,
            (false, false) => Motion::Rigid,
        };
        // The surface energy of a rigidly carried profile is a constant, and is left out.
        let surface = |value: f64| {
            if paper || motion == Motion::Flow { value } else { 0.0 }
        };
        let skin =
            if matches!(particle.material, Material::Elastic { .. }) { ELASTIC_SKIN } else { 1.0 };
        let contrast = match particle.material {
            Material::Viscous { viscosity } => 1.0 - setup.fluid.viscosity / viscosity,
            _ => 1.0,
        };
        Self {
            formulation: model.formulation,
            motion,
            gradient: surface(model.gradient_energy),
            well: surface(model.well_height),
            volume_stiffness: surface(model.volume_stiffness),
            mobility: surface(model.mobility),
            stabilizer: surface(setup.time.stabilizer),
            overlap: Overlap::of(setup),
            rheology: match contrast {
                _ if paper => Rheology::Paper,
                0.0 => Rheology::Neutral,
                _ => Rheology::Transported(Maxwell {
                    contrast,
                    fluidity: 0.5 / setup.fluid.viscosity,
                    skin,
                }),
            },
            compliance: match particle.material {
                Material::Elastic { shear_modulus } => 0.5 / shear_modulus,
                _ => model.compliance,
            },
            turns: !paper
                || particle.fixed
                || particle.swim_turns
                || particle.torque != glam::DVec3::ZERO,
            isotropic: particle.fixed || (!diffuse && particle.shape.sphere_radius().is_some()),
            stress_modes: tensor::modes(setup.domain.dimensions),
        }
    }

    /// Whether φ has a chemical potential that acts on the flow or moves φ.
    pub fn has_potential(&self) -> bool {
        match self.motion {
            Motion::Flow => true,
            Motion::Rigid => self.overlap != Overlap::None,
            Motion::Frozen => false,
        }
    }

    /// The weight with which velocities are averaged and forces spread, as a function of φ.
    pub fn body_weight(&self) -> impl Fn(f64) -> f64 + Copy + use<> {
        let printed = self.formulation == Formulation::Paper;

        move |phase| {
            let root = root_solid_fraction(phase);
            if printed { phase } else { root * root }
        }
    }

    /// −1 if σ takes viscosity away from the fluid, else 1.
    pub fn stress_sign(&self) -> f64 {
        match self.rheology {
            Rheology::Transported(maxwell) => maxwell.contrast.signum(),
            _ => 1.0,
        }
    }

    /// K/2 · V⁰(V/V⁰ − 1)² and its derivative by V.
    pub fn volume_penalty(&self, volume: f64, start: f64) -> (f64, f64) {
        let strain = volume / start - 1.0;
        (0.5 * self.volume_stiffness * start * strain * strain, self.volume_stiffness * strain)
    }
}
