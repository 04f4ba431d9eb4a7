//! Where the bodies are expected at the level x\* of a step, and how they repel each other there.

use glam::DVec3;

use super::body::Pose;
use super::gaps::Gap;
use super::spatial::{Twist, Wrench};

/// The explicit values of one step. Lists have one entry per particle, and are the same on every rank.
pub struct Forecast {
    /// R̄
    pub poses: Vec<Pose>,
    /// V̄ and Ω̄ of the rigid bodies.
    pub motions: Vec<Twist>,
    /// p, less what contact and the repulsion take from it.
    pub swim: Vec<DVec3>,
    /// The part that contact takes.
    pub stall: Vec<DVec3>,
    /// The load with which stalled gliders press on their neighbours.
    pub pushes: Vec<Wrench>,
    /// Where rigid surfaces are close.
    pub gaps: Vec<Gap>,
    /// ∂U/∂R and ∂U/∂(rotation).
    pub gradients: Vec<Wrench>,
    /// U
    pub repulsion_energy: f64,
    /// √(U + E₀), which q₂ stands for.
    pub repulsion_root: f64,
}

impl Forecast {
    pub fn new(count: usize) -> Self {
        Self {
            poses: vec![Pose::default(); count],
            motions: vec![Twist::ZERO; count],
            swim: vec![DVec3::ZERO; count],
            stall: vec![DVec3::ZERO; count],
            pushes: vec![Wrench::ZERO; count],
            gaps: Vec::new(),
            gradients: vec![Wrench::ZERO; count],
            repulsion_energy: 0.0,
            repulsion_root: 1.0,
        }
    }

    pub fn is_repelled(&self, id: usize) -> bool {
        self.gradients[id] != Wrench::ZERO
    }

    /// The repulsion's load −q₂Gᵢ, with G = ∇U/√(U + E₀).
    pub fn repulsion_load(&self, id: usize, root: f64) -> Wrench {
        self.gradients[id] * (-root / self.repulsion_root)
    }

    /// Gᵢ·motion: twice the rate at which a motion raises q₂.
    pub fn repulsion_rate(&self, id: usize, motion: Twist) -> f64 {
        self.gradients[id].dot(motion) / self.repulsion_root
    }

    /// ΣGᵢ·pᵢ. Times q₂, it is the power of swimming against the repulsion.
    pub fn swimming_rate(&self) -> f64 {
        let rates = self.swim.iter().enumerate();
        rates.map(|(id, &swim)| self.repulsion_rate(id, Twist::linear(swim))).sum()
    }
}
