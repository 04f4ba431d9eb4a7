//! The flow of a sweep beside the constraint solve.
//!
//! GMRES needs an affine map, and the constraint solve stops at a loose tolerance. So the two take
//! turns: the sweeps keep the rigid bodies' stress and all loads as they are, and the constraint solve
//! keeps the couplings. The step ends when that solve has nothing left to do.

use decomposition::Field;

use super::flow::{FlowStage, Guess, repulsion_condition};
use crate::balance::Balance;
use crate::case::Setup;
use crate::fluid::{Condition, Fluid};
use crate::grid::Lent;
use crate::rigid::{Scaled, Solved};
use crate::schemes::constrained::{Constrained, add_constraint_force};
use crate::schemes::equation::Equation;
use crate::schemes::sav::Sav;
use crate::schemes::step::{ConstraintReport, StepError};
use crate::schemes::timer::Stage;

pub struct Frozen {
    solver: Constrained,
    repulsion: Option<Condition>,
    /// During a step: its last constraint solve, and that solve's source if the report needs it.
    last: Option<(Solved, Option<Lent<[Field]>>)>,
    flow_solves: usize,
}

impl Frozen {
    pub fn new(fluid: &Fluid, setup: &Setup) -> Self {
        Self { solver: Constrained::new(fluid, setup), repulsion: None, last: None, flow_solves: 0 }
    }
}

impl FlowStage for Frozen {
    /// Each guess is the lift of the next solve, so the first must meet the boundaries.
    fn begin(&mut self, equation: &mut Equation, guess: &mut Guess, sav: &Sav) {
        self.solver.prepare(equation);
        (self.repulsion, self.last, self.flow_solves) =
            (repulsion_condition(equation, sav), None, 0);
        guess.velocity = equation.fluid.present();
        equation.fluid.project(&mut guess.velocity);
    }

    fn iterates_pressure(&self) -> bool {
        false
    }

    fn known_force(&mut self, equation: &mut Equation, _: &mut Guess) -> Lent<[Field]> {
        equation.source(None)
    }

    fn solve(
        &mut self,
        equation: &mut Equation,
        mut force: Lent<[Field]>,
        guess: &mut Guess,
    ) -> Result<(), StepError> {
        add_constraint_force(equation, &mut force);
        guess.velocity = self
            .solver
            .map
            .solve(equation.fluid, equation.shift(), force, Some(&guess.velocity))
            .velocity;
        equation.step.timer.charge(Stage::Momentum);
        Ok(())
    }

    fn has_frozen_constraints(&self) -> bool {
        true
    }

    fn constrain(
        &mut self,
        equation: &mut Equation,
        force: Lent<[Field]>,
        guess: &mut Guess,
    ) -> Result<bool, StepError> {
        let (grid, forecast, before) = (&equation.fluid.grid, equation.forecast, self.last.take());
        before.iter().for_each(|(solved, _)| equation.rigid.forget(&solved.flow.velocity));
        let loads = |id: usize| forecast.repulsion_load(id, 1.0);
        let scaled = self.repulsion.map(|condition| Scaled {
            field: None,
            loads: &loads,
            condition,
            guess: guess.repulsion,
        });
        let source =
            (equation.step.report && self.solver.is_inexact()).then(|| grid.lend_copies(&*force));
        let solved = self.solver.solve(equation, force, Some(&guess.velocity), scaled)?;
        guess.velocity = grid.lend_copies(&*solved.flow.velocity);
        if scaled.is_some() {
            guess.repulsion = solved.amplitudes[0];
        }
        self.flow_solves += solved.convergence.iterations + 1;
        let has_changed = before.is_none() || solved.convergence.iterations > 0;
        self.last = Some((solved, source));
        equation.step.timer.charge(Stage::Momentum);
        Ok(has_changed)
    }

    fn finish(
        &mut self,
        equation: &mut Equation,
        guess: &mut Guess,
    ) -> (Balance, ConstraintReport) {
        let (solved, source) = self.last.take().expect("a constraint solve came last");
        if self.repulsion.is_some() {
            guess.repulsion = solved.amplitudes[1];
        }
        guess.pressure = solved.flow.pressure.at_cells(&equation.fluid.grid);
        let (balance, report) = self.solver.accept(equation, &solved, source);
        (balance, ConstraintReport { flow_solves: self.flow_solves, ..report })
    }
}
