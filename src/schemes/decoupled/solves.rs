//! The two solves of a decoupled step. A case picks their implementations once.

use decomposition::Field;
use glam::DVec3;

use crate::balance::Balance;
use crate::fluid::{Condition, Fluid};
use crate::grid::{Archive, Grid, Lent, Stepping};
use crate::linalg::Convergence;
use crate::phase::{ExplicitTerms, Particle, PhaseProducts, Phases};
use crate::schemes::equation::Equation;
use crate::schemes::sav::Scalars;
use crate::schemes::step::{ConstraintReport, StepError};

/// Solves each particle's phase equation, in two stages. Both are collective on the particle's grid.
pub trait PhaseSolver {
    /// Room for the terms that [`Self::prepare`] needs.
    fn lend_terms(&self, grid: &Grid) -> ExplicitTerms;

    /// Does all that comes before ξ and s₂ are known, and adds the products from which they follow.
    fn prepare(
        &mut self,
        particle: &Particle,
        terms: ExplicitTerms,
        stepping: &Stepping,
        swim: DVec3,
        products: &mut PhaseProducts,
    );

    /// φⁿ⁺¹, without halos.
    fn finish(
        &mut self,
        particle: &Particle,
        stepping: &Stepping,
        scalars: &Scalars,
    ) -> Lent<Field>;

    /// Gives back the memory of what was prepared and will not be finished.
    fn abandon(&mut self);
}

/// The explicit force f, and the equation of its scaling s₂.
pub struct Explicit {
    /// None if f is 0.
    pub force: Option<Lent<[Field]>>,
    pub condition: Condition,
    /// s₂°, which is a good guess of s₂\*.
    pub scaling: f64,
    /// q̄₂. The repulsion on rigid bodies is a part of f too, but comes as loads.
    pub repulsion: f64,
}

pub struct Flow {
    /// vⁿ⁺¹, whose halos have been exchanged.
    pub velocity: Lent<[Field]>,
    /// s₂\*
    pub scaling: f64,
    /// This rank's share. Complete only if the step is measured, but never finite if the flow is not.
    pub balance: Balance,
    pub convergence: Convergence,
    pub constraint: ConstraintReport,
}

/// Solves for the velocity, and owns the pressure. Every method is collective.
pub trait FlowSolver {
    fn solve(&mut self, equation: Equation, explicit: Explicit) -> Result<Flow, StepError>;

    /// pⁿ, with halos.
    fn pressure(&self, fluid: &Fluid) -> Lent<Field>;

    /// Starts from a pressure with halos, and from parts without a history, for steps of a length.
    fn restart(&mut self, fluid: &Fluid, phases: &mut Phases, pressure: Lent<Field>, step: f64);

    /// This rank's share of the modified energy that the pressure holds.
    fn energy(&self, fluid: &Fluid, step: f64) -> f64;

    fn archive(&mut self, fluid: &Fluid, phases: &mut Phases, archive: &mut dyn Archive);
}

/// A solver of each kind. One object may be both.
pub trait Solves {
    fn phase(&mut self) -> &mut dyn PhaseSolver;
    fn flow(&self) -> &dyn FlowSolver;
    fn flow_mut(&mut self) -> &mut dyn FlowSolver;
}

impl<P: PhaseSolver, F: FlowSolver> Solves for (P, F) {
    fn phase(&mut self) -> &mut dyn PhaseSolver {
        &mut self.0
    }
    fn flow(&self) -> &dyn FlowSolver {
        &self.1
    }
    fn flow_mut(&mut self) -> &mut dyn FlowSolver {
        &mut self.1
    }
}
