//! The scalar auxiliary variables (SAV) that make the energy quadratic, and their relaxation.

use crate::case::{Formulation, Method, Scheme, Setup};
use crate::grid::{Archive, Blend, Levels, Stepping};

/// The part of a step's dissipation that may be spent on the relaxation.
const BUDGET: f64 = 0.5;

/// s₂, r and q₂.
#[derive(Clone, Copy, Debug)]
pub struct Sav {
    /// s₂, which scales every explicit coupling. Its exact value is 1.
    pub scaling: Levels<f64>,
    /// r = √(∫g + E₀)
    pub bulk: Levels<f64>,
    /// q₂ = √(U + E₀)
    pub repulsion: Levels<f64>,
    /// E₀
    pub scale: f64,
    /// Whether each step pulls them back to their exact values.
    pub relaxes: bool,
    method: Method,
    /// Of r² and of s₂² in the modified energy. The paper's leaves s₂ out, and its coupled scheme has no r.
    weights: [f64; 2],
}

/// Their values at the level x\*.
#[derive(Clone, Copy, Debug, Default)]
pub struct Scalars {
    pub scaling: f64,
    pub bulk: f64,
    /// √(∫g(φ̄) + E₀), which r\* stands for.
    pub bulk_root: f64,
    pub repulsion: f64,
}

impl Scalars {
    /// ξ − 1, with ξ = r\* over its exact value.
    pub fn excess(&self) -> f64 {
        self.bulk / self.bulk_root - 1.0
    }
}

impl Sav {
    pub fn new(setup: &Setup) -> Self {
        let (scale, one) = (setup.model.energy_scale, Levels::steady(1.0));
        let weights = match (setup.model.formulation, setup.time.scheme) {
            (Formulation::Paper, Scheme::Coupled) => [0.0, 0.0],
            (Formulation::Refined, Scheme::Decoupled) => [1.0, 0.5 * scale],
            _ => [1.0, 0.0],
        };
        let can_drift = setup.has_phases()
            || setup.has_solids()
            || setup.fluid.inertia
            || setup.repulsion.is_some();
        let (relaxes, method) =
            (setup.model.formulation == Formulation::Refined && can_drift, setup.time.method);
        Self { scaling: one, bulk: one, repulsion: one, scale, relaxes, method, weights }
    }

    /// Sets the exact values, without a history, given ∫g and √(U + E₀).
    pub fn restart(&mut self, bulk_energy: f64, repulsion_root: f64) {
        self.scaling = Levels::steady(1.0);
        self.bulk = Levels::steady((bulk_energy + self.scale).sqrt());
        self.repulsion = Levels::steady(repulsion_root);
    }

    /// What they add to the modified energy.
    pub fn energy(&self) -> f64 {
        let square = |levels| Blend::energy_mean(self.method, |blend| blend.scalar(levels).powi(2));
        square(self.repulsion) - self.scale
            + self.weights[0] * (square(self.bulk) - self.scale)
            + self.weights[1] * (square(self.scaling) - 1.0)
    }

    /// Ends their step.
    pub fn advance(&mut self, stepping: &Stepping, solved: &Scalars) {
        stepping.advance(&mut self.scaling, solved.scaling);
        stepping.advance(&mut self.bulk, solved.bulk);
        stepping.advance(&mut self.repulsion, solved.repulsion);
    }

    /// Takes an energy from s₂, as far as it has any.
    pub fn pay(&mut self, energy: f64) {
        if energy == 0.0 || self.weights[1] == 0.0 {
            return;
        }
        // For a change x of s₂, its square rises by slope × x + curvature × x².
        let mean =
            |of: &dyn Fn(Blend) -> f64| self.weights[1] * Blend::energy_mean(self.method, of);
        let slope = mean(&|blend| 2.0 * (1.0 + blend.0) * blend.scalar(self.scaling));
        let curvature = mean(&|blend| (1.0 + blend.0).powi(2));
        let root = (slope * slope - 4.0 * curvature * energy).max(0.0).sqrt();
        self.scaling.now += (root - slope) / (2.0 * curvature);
    }

    /// Moves them towards their exact values, as far as a part of the `dissipated` energy pays for.
    /// Returns what was spent.
    pub fn relax(&mut self, solved: &Scalars, repulsion_root: f64, dissipated: f64) -> f64 {
        if !self.relaxes {
            return 0.0;
        }
        let (drifted, budget) = (*self, BUDGET * dissipated.max(0.0));
        let moved = |fraction: f64| {
            let mut moved = drifted;
            moved.scaling.now += fraction * (1.0 - drifted.scaling.now);
            moved.bulk.now += fraction * (solved.bulk_root - solved.bulk);
            moved.repulsion.now += fraction * (repulsion_root - solved.repulsion);
            moved
        };
        let cost = |fraction: f64| moved(fraction).energy() - drifted.energy();
        // The cost is convex and 0 at 0, so a fraction of the way costs at most that fraction.
        let fraction = if cost(1.0) > budget { budget / cost(1.0) } else { 1.0 };
        *self = moved(fraction);
        cost(fraction).clamp(0.0, budget)
    }

    pub fn archive(&mut self, archive: &mut dyn Archive) {
        let Self { scaling, bulk, repulsion, .. } = self;
        for (name, levels) in [("coupling", scaling), ("bulk", bulk), ("repulsion", repulsion)] {
            archive.number(&format!("auxiliary/{name}/now"), &mut levels.now);
            archive.number(&format!("auxiliary/{name}/old"), &mut levels.old);
        }
    }
}

#[test]
fn relaxation_stays_within_its_budget() {
    let one = Levels::steady(1.0);
    let scaling = Levels { now: 0.8, old: 1.0 };
    let drifted = Sav {
        scaling,
        bulk: one,
        repulsion: one,
        scale: 1.0,
        relaxes: true,
        method: Method::CrankNicolson,
        weights: [1.0, 0.5],
    };
    let solved = Scalars { scaling: 0.8, bulk: 1.0, bulk_root: 1.0, repulsion: 1.0 };
    for (dissipated, reached) in [(1.0, 1.0), (0.18, 0.9), (-1.0, 0.8)] {
        let mut sav = drifted;
        let spent = sav.relax(&solved, 1.0, dissipated);
        assert!((sav.scaling.now - reached).abs() < 1e-15);
        assert!((sav.energy() - drifted.energy() - spent).abs() < 1e-15);
        assert!(spent <= BUDGET * f64::max(dissipated, 0.0));
    }
}
