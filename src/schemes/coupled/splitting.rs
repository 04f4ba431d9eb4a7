//! The flow of a sweep by a viscous solve with the guess of the pressure, and a projection.

use decomposition::Field;

use super::flow::{FlowStage, Guess, repulsion_condition};
use crate::balance::Balance;
use crate::case::Setup;
use crate::fluid::{Condition, Fluid, NoSlipProjection};
use crate::grid::{Lent, Spectrum};
use crate::schemes::equation::Equation;
use crate::schemes::momentum::{Momentum, ScaledForce};
use crate::schemes::sav::Sav;
use crate::schemes::step::{ConstraintReport, StepError};
use crate::schemes::timer::Stage;

pub struct Splitting {
    momentum: Momentum,
    no_slip: Option<NoSlipProjection>,
    /// During a step in which anything is repelled: the spectra of −Σ spread(Gᵢ), and the equation of q₂\*.
    repulsion: Option<(Lent<[Spectrum]>, Condition)>,
}

impl Splitting {
    /// Collective.
    pub fn new(fluid: &Fluid, setup: &Setup) -> Self {
        Self {
            // GMRES takes differences of these solves, so they must be finer than its own.
            momentum: Momentum::new(&fluid.grid, setup, 1e-2 * setup.time.tolerance),
            no_slip: NoSlipProjection::new(&fluid.grid, fluid.viscosity),
            repulsion: None,
        }
    }

    /// Takes the divergence out of the velocity, and adds the pressure that does so to the guess.
    fn correct_pressure(
        &mut self,
        fluid: &Fluid,
        shift: f64,
        Guess { velocity, pressure, .. }: &mut Guess,
    ) {
        let grid = &*fluid.grid;
        if let Some(projection) = &mut self.no_slip {
            return projection.apply(grid, shift, (velocity, pressure));
        }
        let projection = fluid.projection(velocity);
        projection.apply(&grid.cells, velocity);
        let inertial = grid.view(&projection.potential) * shift;
        grid.cells.add(pressure, inertial + projection.divergence() * -fluid.viscosity);
    }
}

impl FlowStage for Splitting {
    fn begin(&mut self, equation: &mut Equation, _: &mut Guess, sav: &Sav) {
        self.momentum.prepare(equation, &|_| None);
        let (grid, forecast) = (&equation.fluid.grid, equation.forecast);
        self.repulsion = repulsion_condition(equation, sav).map(|condition| {
            let mut force = grid.lend_zeros(grid.dimensions);
            equation.phases.spread(&|id| forecast.repulsion_load(id, 1.0), &mut force);
            (grid.forward_vector(force), condition)
        });
    }

    fn iterates_pressure(&self) -> bool {
        true
    }

    fn known_force(&mut self, equation: &mut Equation, guess: &mut Guess) -> Lent<[Field]> {
        equation.fluid.grid.fill_scalar(&mut guess.pressure);
        let mut force = equation.fluid.known_momentum(&equation.step.stepping, &guess.pressure);
        equation.add_given_forces(&mut force);
        force
    }

    fn solve(
        &mut self,
        equation: &mut Equation,
        force: Lent<[Field]>,
        guess: &mut Guess,
    ) -> Result<(), StepError> {
        let (fluid, timer) = (equation.fluid, equation.step.timer);
        let scaled = self
            .repulsion
            .as_ref()
            .map(|(spectra, condition)| ScaledForce { spectra, condition: *condition });
        let solved = self.momentum.solve(
            equation,
            fluid.grid.forward_vector(force),
            scaled,
            &|_| None,
            &mut (),
        )?;
        if scaled.is_some() {
            guess.repulsion = solved.amplitude;
        }
        guess.velocity = fluid.grid.inverse_vector(solved.velocity);
        fluid.fill(&mut guess.velocity);
        timer.charge(Stage::Momentum);

        self.correct_pressure(fluid, equation.shift(), guess);
        timer.charge(Stage::Projection);
        Ok(())
    }

    fn finish(
        &mut self,
        equation: &mut Equation,
        Guess { velocity, pressure, .. }: &mut Guess,
    ) -> (Balance, ConstraintReport) {
        let fluid = equation.fluid;
        self.repulsion = None;
        fluid.fill(velocity);
        fluid.grid.fill_scalar(pressure);
        let mut balance = Balance::of_dissipation(self.momentum.viscous_dissipation());
        balance += self.momentum.balance(equation, velocity);
        balance += fluid.walls.balance(&fluid.grid, fluid.viscosity, velocity, pressure);
        (balance, ConstraintReport::default())
    }
}
