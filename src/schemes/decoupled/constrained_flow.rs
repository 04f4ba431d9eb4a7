//! The flow by the constraint solve: velocity and pressure at once, with s₂ as one of its rows.

use decomposition::Field;

use super::solves::{Explicit, Flow, FlowSolver};
use crate::bodies::Wrench;
use crate::case::Setup;
use crate::fluid::{Fluid, Pressure};
use crate::grid::{Archive, Lent, tensor};
use crate::noise::RandomStrain;
use crate::phase::Phases;
use crate::rigid::Scaled;
use crate::schemes::constrained::Constrained;
use crate::schemes::equation::Equation;
use crate::schemes::step::StepError;
use crate::schemes::timer::Stage;

pub struct ConstrainedFlow {
    solver: Constrained,
    pressure: Pressure,
    noise: Option<RandomStrain>,
}

impl ConstrainedFlow {
    pub fn new(fluid: &Fluid, setup: &Setup) -> Self {
        Self {
            solver: Constrained::new(fluid, setup),
            pressure: Pressure::zero(&fluid.grid),
            noise: RandomStrain::new(&fluid.grid, setup),
        }
    }

    /// −2η∇·Z of this step's random strain, which the rigid bodies get too.
    fn thermal_force(&self, equation: &mut Equation) -> Option<Lent<[Field]>> {
        let (grid, step) = (&*equation.fluid.grid, equation.step);
        let strain = self
            .noise
            .as_ref()?
            .draw(grid, step.number, &step.stepping, |modes| equation.rigid.shade(modes));
        equation.rigid.take_strain(&strain);
        let mut force = grid.lend_zeros(grid.dimensions);
        tensor::add_divergence(grid, &grid.cells, &strain, &mut force);
        force
            .iter_mut()
            .flat_map(|field| field.iter_mut())
            .for_each(|value| *value *= -2.0 * equation.fluid.viscosity);
        Some(force)
    }
}

impl FlowSolver for ConstrainedFlow {
    fn solve(&mut self, mut equation: Equation, explicit: Explicit) -> Result<Flow, StepError> {
        let (fluid, step, forecast) = (equation.fluid, equation.step, equation.forecast);
        self.solver.prepare(&mut equation);
        let thermal = self.thermal_force(&mut equation);
        step.timer.charge(Stage::Forces);

        let Explicit { force, condition, scaling, repulsion } = explicit;
        let field = force.as_deref();
        // On any other particle the repulsion is a part of the explicit force.
        let loads = |id: usize| {
            if forecast.setup.is_rigid(id) {
                forecast.repulsion_load(id, repulsion)
            } else {
                Wrench::ZERO
            }
        };
        let scaled = Scaled { field, loads: &loads, condition, guess: scaling };
        let source = |equation: &Equation, scaling| {
            let mut source = equation.source(field.map(|field| (scaling, field)));
            for (sum, force) in source.iter_mut().zip(thermal.as_deref().unwrap_or_default()) {
                fluid.grid.cells.add(sum, fluid.grid.view(force));
            }
            source
        };
        let (known, lift) = (source(&equation, scaling), self.solver.lift(fluid, &step.stepping));
        let mut solved = self.solver.solve(&mut equation, known, lift.as_deref(), Some(scaled))?;
        step.timer.charge(Stage::Momentum);

        let audited = (step.report && self.solver.is_inexact())
            .then(|| source(&equation, solved.amplitudes[0]));
        let (mut balance, constraint) = self.solver.accept(&mut equation, &solved, audited);
        if let Some((noise, force)) = self.noise.as_mut().zip(thermal) {
            balance.power += fluid.grid.inner_product(&force, &solved.flow.velocity);
            noise.advance(|modes| equation.rigid.shade(modes));
        }
        std::mem::swap(&mut self.pressure, &mut solved.flow.pressure);
        let mut velocity = solved.flow.velocity;
        fluid.extend(&fluid.grid.padded, &step.stepping, &mut velocity);
        Ok(Flow {
            velocity,
            scaling: solved.amplitudes[1],
            balance,
            convergence: solved.convergence,
            constraint,
        })
    }

    fn pressure(&self, fluid: &Fluid) -> Lent<Field> {
        self.pressure.at_cells(&fluid.grid)
    }

    fn restart(&mut self, _: &Fluid, _: &mut Phases, pressure: Lent<Field>, _: f64) {
        self.pressure = Pressure::Cells(pressure);
    }

    fn energy(&self, _: &Fluid, _: f64) -> f64 {
        0.0
    }

    fn archive(&mut self, fluid: &Fluid, _: &mut Phases, archive: &mut dyn Archive) {
        self.noise.iter_mut().for_each(|noise| noise.archive(archive));
        let mut pressure = self.pressure(fluid);
        archive.field("fluid/pressure", &mut pressure);
        self.pressure = Pressure::Cells(pressure);
    }
}
