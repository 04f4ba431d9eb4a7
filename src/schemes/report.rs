//! What the solver tells about a step and about its state.

use glam::DVec3;

use crate::particles::{Pose, Screw};

/// The step just taken.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct StepReport {
    /// Known only if the step was measured.
    pub dissipation: f64,
    /// Known only if the step was measured.
    pub power: f64,
    /// s₂ − 1 as the step left it, before the refined formulation pulled it back.
    pub s2_drift: f64,
    /// Of the coupled solve, or else of the matrix-free drag solve; 0 if every solve was direct.
    pub iterations: usize,
    /// Relative, of the same solve.
    pub residual: f64,
}

/// The energies of a state.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Diagnostics {
    /// E
    pub energy: f64,
    /// Ê
    pub modified_energy: f64,
    pub kinetic_energy: f64,
    pub elastic_energy: f64,
    pub repulsion_energy: f64,
    pub s2: f64,
    /// The greatest |∇·v|.
    pub divergence: f64,
    /// The velocity averaged over the box.
    pub mean_velocity: DVec3,
    /// The least distance between two surfaces, or a surface and a wall, capped at a few cells.
    pub least_gap: f64,
}

/// One particle in a state.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ParticleReport {
    pub pose: Pose,
    /// V and Ω, without the swimming velocity.
    pub velocity: Screw,
    /// p
    pub swim: DVec3,
    /// ∫φ
    pub mass: f64,
    /// ∫φ²(3 − 2φ)
    pub volume: f64,
    /// The force and torque of the fluid on the particle, as balanced by what else acts on it.
    pub hydrodynamic_load: Screw,
    /// (L − B)/(L + B) of the ellipsoid with the second moments of the particle.
    pub deformation: f64,
}

/// Why a step was not taken. Every rank gets the same error, and the state stays as it was.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum StepError {
    #[error(
        "the {solve} solve did not converge in step {step}: the residual is {residual:.1e} after \
         {iterations} iterations. Shorten time.step, or raise time.max_iterations or time.tolerance"
    )]
    NotConverged { solve: &'static str, step: u64, iterations: usize, residual: f64 },
    #[error("step {step} gave a NaN or an infinite value. Shorten time.step, and check the forces")]
    NotFinite { step: u64 },
}
