//! Ends the step of the auxiliary variables, and in the refined model pulls them back to their exact values.

use super::solver::Solution;
use super::{Auxiliary, Solver, StepReport};
use crate::case::{Method, Scheme};
use crate::grid::{Blend, Levels};

/// The part of a step's dissipation that may be spent on the auxiliary variables.
const BUDGET: f64 = 0.5;

/// The blends whose mean square is a method's measure of |x|²: xⁿ alone, or for BDF2 also 2xⁿ − xⁿ⁻¹.
pub fn energy_blends(method: Method) -> &'static [Blend] {
    match method {
        Method::CrankNicolson => &[Blend(0.0)],
        Method::Bdf2 => &[Blend(0.0), Blend(1.0)],
    }
}

impl Solver {
    /// What the auxiliary variables add to the modified energy. The paper's leaves s₂ out.
    pub(super) fn auxiliary_energy(&self, auxiliary: &Auxiliary) -> f64 {
        let (blends, scale) =
            (energy_blends(self.setup.time.method), self.setup.model.energy_scale);
        let square = |levels: Levels<f64>| {
            blends.iter().map(|blend| blend.scalar(levels).powi(2)).sum::<f64>()
                / blends.len() as f64
        };
        let mut energy = square(auxiliary.repulsion) - scale;
        if self.state.bulk_root.is_none() {
            energy += square(auxiliary.bulk) - scale;
        }
        if self.is_refined() && self.setup.time.scheme == Scheme::Decoupled {
            energy += 0.5 * scale * (square(auxiliary.coupling) - 1.0);
        }
        energy
    }

    pub(super) fn advance_auxiliary(&mut self, solution: &Solution, measure: bool) -> StepReport {
        let (stepping, auxiliary) = (&self.forecast.stepping, &mut self.state.auxiliary);
        stepping.advance(&mut auxiliary.coupling, solution.coupling);
        stepping.advance(&mut auxiliary.bulk, solution.bulk);
        stepping.advance(&mut auxiliary.repulsion, solution.repulsion);
        let mut report = StepReport {
            s2_drift: auxiliary.coupling.now - 1.0,
            iterations: solution.iterations,
            residual: solution.residual,
            ..StepReport::default()
        };
        if measure {
            [report.dissipation, report.power] =
                self.grid.total([solution.dissipation, solution.power]);
            report.power += solution.repulsion * self.forecast.swimming_rate();
        }
        if self.is_refined() {
            let step = self.state.clock.time_step;
            report.dissipation -=
                self.relax(solution, BUDGET * step * report.dissipation.max(0.0)) / step;
        }
        report
    }

    /// Moves s₂, r and q₂ towards their exact values, as far as a budget of energy pays for. Returns what was spent.
    fn relax(&mut self, solution: &Solution, budget: f64) -> f64 {
        let drifted = self.state.auxiliary;
        let moved = |fraction: f64| {
            let mut moved = drifted;
            moved.coupling.now += fraction * (1.0 - drifted.coupling.now);
            moved.bulk.now += fraction * (solution.exact_bulk - solution.bulk);
            moved.repulsion.now += fraction * (self.forecast.exact_repulsion - solution.repulsion);
            moved
        };
        let cost = |fraction: f64| {
            self.auxiliary_energy(&moved(fraction)) - self.auxiliary_energy(&drifted)
        };
        // The cost is convex and 0 at 0, so a fraction of the way costs at most that fraction.
        let fraction = if cost(1.0) > budget { budget / cost(1.0) } else { 1.0 };
        let (relaxed, spent) = (moved(fraction), cost(fraction).clamp(0.0, budget));
        self.state.auxiliary = relaxed;
        spent
    }
}
