//! Where the bodies are expected at the level x\* of a step, and how they repel each other there.

use glam::DVec3;

use super::body::Pose;
use super::spatial::{Twist, Wrench};

/// The explicit values of one step. Lists have one entry per particle, and are the same on every rank.
pub struct Forecast {
    /// R̄
    pub poses: Vec<Pose>,
    /// p, less what contact takes from it.
    pub swim: Vec<DVec3>,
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
            swim: vec![DVec3::ZERO; count],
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
