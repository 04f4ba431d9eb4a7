//! The short cut as a pair of solves.

use decomposition::Field;

use super::flow::{FlowSpectra, Passes};
use super::phase::PhaseSpectra;
use crate::balance::Balance;
use crate::case::{Formulation, Method, Setup};
use crate::fluid::Fluid;
use crate::grid::{Archive, Grid, Lent, Levels, Spectral, Spectrum};
use crate::phase::Phases;
use crate::schemes::decoupled::pressure_correction::pressure_energy;
use crate::schemes::decoupled::solves::{Explicit, Flow, FlowSolver, PhaseSolver, Solves};
use crate::schemes::equation::Equation;
use crate::schemes::momentum::{Momentum, ScaledForce};
use crate::schemes::step::StepError;
use crate::schemes::timer::Stage;

pub struct ShortCut {
    momentum: Momentum,
    method: Method,
    flow: FlowSpectra,
    phases: PhaseSpectra,
}

impl ShortCut {
    /// None unless the case can take it. Collective.
    pub fn new(grid: &Grid, setup: &Setup) -> Option<Self> {
        let suits = setup.model.formulation == Formulation::Paper
            && grid.is_periodic()
            && setup.has_few_constraints();
        suits.then(|| Self {
            momentum: Momentum::new(grid, setup, setup.time.tolerance),
            method: setup.time.method,
            flow: FlowSpectra::new(grid, setup.time.method),
            phases: PhaseSpectra::new(grid, setup.particles.len()),
        })
    }
}

impl Solves for ShortCut {
    fn phase(&mut self) -> &mut dyn PhaseSolver {
        &mut self.phases
    }
    fn flow(&self) -> &dyn FlowSolver {
        self
    }
    fn flow_mut(&mut self) -> &mut dyn FlowSolver {
        self
    }
}

impl FlowSolver for ShortCut {
    fn solve(&mut self, mut equation: Equation, explicit: Explicit) -> Result<Flow, StepError> {
        let (step, grid, phases) = (equation.step, &*equation.fluid.grid, &self.phases);
        let known = |id: usize| phases.forecast(id);
        self.momentum.prepare(&mut equation, &known);
        let force = explicit.force.map(|force| grid.forward_vector(force));
        let scaled =
            force.as_deref().map(|spectra| ScaledForce { spectra, condition: explicit.condition });
        let driven = !equation.forces.is_empty();
        let source = if driven {
            let mut given = grid.lend_zeros(grid.dimensions);
            equation.add_given_forces(&mut given);
            grid.forward_vector(given)
        } else {
            grid.lend_many(grid.dimensions)
        };
        // Whatever looks at ṽ itself costs three transforms, and puts off the projection.
        let observes = step.measure || equation.phases.any_turning();
        let mut passes =
            Passes::new(equation.fluid, &mut self.flow, step.stepping, driven, !observes);
        let mut solved = self.momentum.solve(&mut equation, source, scaled, &known, &mut passes)?;
        drop(force);
        let mut balance = Balance::of_dissipation(self.momentum.viscous_dissipation());
        if observes {
            let velocity = grid.inverse_vector(grid.lend_copies(&*solved.velocity));
            balance += self.momentum.balance(&mut equation, &velocity);
            grid.waves.tiles.iter().for_each(|tile| passes.project(tile, &mut solved.velocity));
        }
        let mut velocity = grid.inverse_vector(solved.velocity);
        grid.pencils.exchange_halos(velocity.iter_mut());
        step.timer.charge(Stage::Momentum);
        Ok(Flow {
            velocity,
            scaling: solved.amplitude,
            balance,
            convergence: solved.convergence,
            constraint: Default::default(),
        })
    }

    fn pressure(&self, fluid: &Fluid) -> Lent<Field> {
        let grid = &fluid.grid;
        let mut pressure = grid.inverse_scalar(grid.lend_copy(&self.flow.pressure));
        grid.fill_scalar(&mut pressure);
        pressure
    }

    fn restart(&mut self, fluid: &Fluid, phases: &mut Phases, pressure: Lent<Field>, _: f64) {
        let grid = &*fluid.grid;
        let transform = |spectrum: &mut Spectrum, field: &Field, bases: &Spectral| {
            std::mem::swap(spectrum, &mut grid.forward(grid.lend_copies([field]), [bases])[0]);
        };
        transform(&mut self.flow.pressure, &pressure, &grid.scalar);
        for (axis, levels) in fluid.velocity().iter().enumerate() {
            transform(&mut self.flow.velocity[axis], &levels.now, &grid.vector[axis]);
            if let Some(old) = self.flow.old_velocity.get_mut(axis) {
                transform(old, &levels.old, &grid.vector[axis]);
            }
        }
        for particle in phases.supports.held() {
            let Levels { now, old } = &mut self.phases.levels[particle.id];
            transform(now, &particle.phase.now, &grid.scalar);
            transform(old, &particle.phase.old, &grid.scalar);
        }
    }

    fn energy(&self, fluid: &Fluid, step: f64) -> f64 {
        pressure_energy(fluid, self.method, step, &self.pressure(fluid))
    }

    /// The spectra are stored too, since only they give the same bits again.
    fn archive(&mut self, fluid: &Fluid, phases: &mut Phases, archive: &mut dyn Archive) {
        let mut pressure = self.pressure(fluid);
        archive.field("fluid/pressure", &mut pressure);
        if !archive.holds("spectra/pressure") {
            return self.restart(fluid, phases, pressure, 0.0);
        }
        drop(pressure);
        archive.spectrum("spectra/pressure", &mut self.flow.pressure);
        for (level, spectra) in
            [("now", &mut self.flow.velocity), ("old", &mut self.flow.old_velocity)]
        {
            for (axis, spectrum) in ["x", "y", "z"].into_iter().zip(spectra) {
                // Crank–Nicolson stores no older level. A change of method starts the history again.
                let name = format!("spectra/velocity_{axis}/{level}");
                if archive.holds(&name) {
                    archive.spectrum(&name, spectrum);
                }
            }
        }
        for (id, Levels { now, old }) in self.phases.levels.iter_mut().enumerate() {
            archive.spectrum(&format!("spectra/phase_{id}/now"), now);
            archive.spectrum(&format!("spectra/phase_{id}/old"), old);
        }
    }
}
