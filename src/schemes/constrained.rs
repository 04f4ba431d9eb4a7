//! The flow of a step from the constraint solve, which both schemes share in the refined formulation.

use decomposition::Field;

use super::equation::Equation;
use super::step::{ConstraintReport, StepError};
use crate::balance::Balance;
use crate::bodies::{Twist, Wrench};
use crate::case::Setup;
use crate::fluid::{FlowMap, Fluid, StokesFlow};
use crate::grid::{Blend, Lent, Stepping};
use crate::linalg::Limits;
use crate::phase::Phases;
use crate::rigid::{Others, Problem, Scaled, Solved};
use crate::solids::Solids;

/// The particles that are not rigid.
struct Soft<'a>(&'a mut Phases, &'a mut Solids);

impl Others for Soft<'_> {
    fn spread(&mut self, loads: &[Wrench], force: &mut [Field]) {
        self.0.spread(&|id| loads[id], force);
        self.1.spread(loads, force);
    }

    fn average(&mut self, velocity: &[Field], motions: &mut [Twist]) {
        self.0.average(&|_| true, velocity, motions);
        self.1.average(velocity, motions);
    }
}

/// Adds the force of the rigid bodies' stress and of all loads, as last solved. Collective.
pub fn add_constraint_force(equation: &mut Equation, force: &mut [Field]) {
    equation.rigid.add_force(equation.fluid, &mut Soft(equation.phases, equation.solids), force);
}

/// Every method is collective.
pub struct Constrained {
    pub map: FlowMap,
    limits: Limits,
}

impl Constrained {
    pub fn new(fluid: &Fluid, setup: &Setup) -> Self {
        let limits = Limits {
            tolerance: setup.time.constraint_tolerance,
            max_iterations: setup.time.max_iterations,
        };
        Self { map: FlowMap::new(fluid, setup), limits }
    }

    /// Draws the rigid bodies, and guesses their stress and loads.
    pub fn prepare(&mut self, equation: &mut Equation) {
        let (step, shift) = (equation.step, equation.shift());
        // A noisy flow is new in each step.
        let is_warm_start = step.stepping.has_history() && !equation.rigid.is_cold();
        self.map.prepare(is_warm_start && !equation.forecast.setup.is_noisy());
        equation.rigid.prepare(equation.forecast, &step.stepping, step.number, [step.time, shift]);
    }

    /// The lift that suits a step's boundaries, if one is needed.
    ///
    /// It is the velocity that the last step solved for. With Crank–Nicolson vⁿ swings about that, and
    /// the error of the walls' friction would feed the swing.
    pub fn lift(&self, fluid: &Fluid, stepping: &Stepping) -> Option<Lent<[Field]>> {
        self.map.is_lifted().then(|| {
            let mut lift = fluid.blended(Blend(1.0 / stepping.reach - 1.0));
            if fluid.walls.is_open() {
                fluid.project(&mut lift);
            }
            lift
        })
    }

    /// Solves for the flow of a source, which holds every known force per volume.
    pub fn solve(
        &mut self,
        equation: &mut Equation,
        source: Lent<[Field]>,
        lift: Option<&[Field]>,
        scaled: Option<Scaled>,
    ) -> Result<Solved, StepError> {
        let shift = equation.shift();
        let Equation { step, fluid, forces, phases, rigid, solids, .. } = equation;
        let problem = Problem {
            fluid,
            flow: &mut self.map,
            shift,
            source,
            lift,
            loads: &|id| forces.load(id),
            scaled,
            others: &mut Soft(phases, solids),
            limits: self.limits,
        };
        rigid.solve(problem).map_err(|failure| step.error("constraint", failure))
    }

    /// Whether the momentum equation holds only to a tolerance, so that its residual does work too.
    pub fn is_inexact(&self) -> bool {
        self.map.is_lifted() || self.map.anchored() != glam::DVec3::ZERO
    }

    /// Accepts a solve. If the report is wanted and the solve [is inexact](Self::is_inexact), `source`
    /// must be that of the solve, with the scaled force at its final amplitude.
    pub fn accept(
        &self,
        equation: &mut Equation,
        solved: &Solved,
        source: Option<Lent<[Field]>>,
    ) -> (Balance, ConstraintReport) {
        let (fluid, step, grid) = (equation.fluid, equation.step, &*equation.fluid.grid);
        let (velocity, [used, exact]) = (&*solved.flow.velocity, solved.amplitudes);
        let mut report = ConstraintReport {
            flow_solves: solved.convergence.iterations + 1,
            residual: solved.convergence.residual,
            power: grid.share((used - exact) * solved.scaled_power),
        };
        let pressure = (step.measure && (source.is_some() || fluid.walls.is_open()))
            .then(|| solved.flow.pressure.at_cells(grid));
        if let Some((source, pressure)) = source.zip(pressure.as_ref()) {
            report.power += self.momentum_residual_power(equation, source, &solved.flow, pressure);
        }
        let (mut balance, residual_power) =
            equation.rigid.commit(velocity, equation.forecast, step.time, equation.response);
        report.power += residual_power;
        balance += equation.solids.respond(velocity, equation.response);
        // Only a NaN in the flow keeps this from being 0.
        balance.dissipation += 0.0 * solved.flow.gross;
        if step.measure {
            balance.dissipation +=
                solved.flow.dissipation.unwrap_or_else(|| fluid.viscous_dissipation(velocity));
            balance += equation.given_balance(velocity, equation.rigid.motions())
                + Balance::of_power(self.map.holding_power(&solved.flow));
            balance += fluid.walls.balance(
                grid,
                fluid.viscosity,
                velocity,
                pressure.as_ref().map_or(&[], |pressure| pressure),
            );
        }
        (balance, report)
    }

    /// This rank's share of (ρcv − ηΔv + ∇p − all forces, v).
    fn momentum_residual_power(
        &self,
        equation: &mut Equation,
        mut force: Lent<[Field]>,
        flow: &StokesFlow,
        pressure: &Field,
    ) -> f64 {
        let (fluid, grid) = (equation.fluid, &equation.fluid.grid);
        add_constraint_force(equation, &mut force);
        fluid.add_resistance(equation.shift(), &flow.velocity, 1.0, &mut force);
        for (axis, force) in force.iter_mut().enumerate() {
            grid.cells.add(force, grid.backward_difference(grid.view(pressure), axis, -1.0));
        }
        -grid.inner_product(&force, &flow.velocity) - self.map.holding_power(flow)
    }
}
