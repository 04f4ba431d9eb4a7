//! Where the bodies are expected at the level x\* of a step, and how they repel each other there.

use std::rc::Rc;

use decomposition::Holdings;
use glam::DVec3;

use super::body::Pose;
use super::gaps::Gap;
use super::spatial::{Twist, Wrench};
use super::wall_loads::WallLoads;
use crate::case::Setup;
use crate::linalg::refill;

/// The explicit values of one step. Lists are by id, and all ranks that hold a body agree on it.
pub struct Forecast {
    /// Which bodies this rank holds.
    pub setup: Rc<Setup>,
    pub holdings: Rc<Holdings>,
    /// R̄
    pub poses: Vec<Pose>,
    /// V̄ and Ω̄ of the rigid bodies.
    pub motions: Vec<Twist>,
    /// V° and Ω° of those with a mass of their own.
    pub bases: Vec<Twist>,
    /// p, less what contact and the repulsion take from it.
    pub swim: Vec<DVec3>,
    /// The part that contact takes.
    pub stall: Vec<DVec3>,
    /// The load with which stalled gliders press on their neighbours.
    pub pushes: Vec<Wrench>,
    /// Those and the repulsion on the walls, from the bodies that this rank keeps.
    pub on_walls: WallLoads,
    /// Where rigid surfaces are close, as far as this rank keeps them.
    pub gaps: Vec<Gap>,
    /// ∂U/∂R and ∂U/∂(rotation).
    pub gradients: Vec<Wrench>,
    /// U
    pub repulsion_energy: f64,
    /// √(U + E₀), which q₂ stands for.
    pub repulsion_root: f64,
    /// ΣGᵢ·pᵢ. Times q₂, it is the power of swimming against the repulsion.
    pub swimming_rate: f64,
    /// Whether any body of the case is repelled.
    pub has_repulsion: bool,
}

impl Forecast {
    pub fn new(setup: &Rc<Setup>, holdings: &Rc<Holdings>) -> Self {
        let mut forecast = Self {
            setup: Rc::clone(setup),
            holdings: Rc::clone(holdings),
            poses: Vec::new(),
            motions: Vec::new(),
            bases: Vec::new(),
            swim: Vec::new(),
            stall: Vec::new(),
            pushes: Vec::new(),
            on_walls: WallLoads::default(),
            gaps: Vec::new(),
            gradients: Vec::new(),
            repulsion_energy: 0.0,
            repulsion_root: 1.0,
            swimming_rate: 0.0,
            has_repulsion: false,
        };
        forecast.hold(setup);
        forecast
    }

    /// Forgets its bodies, and makes room for the particles that this rank now holds.
    pub fn hold(&mut self, setup: &Rc<Setup>) {
        let count = setup.particles.len();
        self.setup = Rc::clone(setup);
        self.gaps.clear();
        refill([&mut self.poses], count, Pose::default());
        refill([&mut self.swim, &mut self.stall], count, DVec3::ZERO);
        let twists = [&mut self.motions, &mut self.bases, &mut self.pushes, &mut self.gradients];
        refill(twists, count, Twist::ZERO);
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

    /// ΣGᵢ·motion over the bodies that this rank keeps.
    pub fn kept_rate(&self, motion: impl Fn(usize) -> Twist) -> f64 {
        let kept = (0..self.poses.len()).filter(|&id| self.holdings.keeps(id));
        kept.map(|id| self.repulsion_rate(id, motion(id))).sum()
    }

    /// Finds the swimming rate, and whether there is any repulsion. Collective.
    pub(super) fn total_repulsion(&mut self) {
        let is_repelled = (0..self.poses.len()).any(|id| self.is_repelled(id));
        let kept = [self.kept_rate(|id| Twist::linear(self.swim[id])), f64::from(is_repelled)];
        let [rate, repelled] = self.holdings.total(kept);
        (self.swimming_rate, self.has_repulsion) = (rate, repelled > 0.0);
    }
}
