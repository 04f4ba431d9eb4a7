//! The coupled scheme: one linear system for v\*, p, φ\* and σ\*, with no s₂.

use decomposition::{Field, World};

use super::sweep::{Converged, Solvers, Sweep, SweepError};
use crate::bodies::{Forecast, Response};
use crate::case::Setup;
use crate::fluid::Fluid;
use crate::grid::{Archive, Lent, Stepping};
use crate::linalg::{Convergence, Failure, Gmres, Limits};
use crate::schemes::equation::Equation;
use crate::schemes::sav::Scalars;
use crate::schemes::scheme::{Parts, Scheme, Solution};
use crate::schemes::step::{Step, StepError};
use crate::schemes::timer::Stage;

pub struct Coupled {
    solvers: Solvers,
    gmres: Gmres,
    limits: Limits,
    /// With halos. With Crank–Nicolson it belongs to the half step.
    pressure: Field,
}

impl Coupled {
    /// Collective.
    pub fn new(fluid: &Fluid, setup: &Setup) -> Self {
        Self {
            solvers: Solvers::new(fluid, setup),
            gmres: Gmres::default(),
            limits: Limits {
                tolerance: setup.time.tolerance,
                max_iterations: setup.time.max_iterations,
            },
            pressure: fluid.grid.field(),
        }
    }
}

/// GMRES on the sweep, in turn with the solve for what the sweep leaves frozen, until neither has more to do.
fn iterate(
    sweep: &mut Sweep,
    gmres: &mut Gmres,
    limits: Limits,
    world: &World,
) -> Result<Convergence, SweepError> {
    /// One or two turns are usual.
    const MOST_TURNS: usize = 50;
    let mut total = Convergence::default();
    sweep.constrain().map_err(SweepError::Inner)?;
    for _ in 0..MOST_TURNS {
        sweep.pack(&mut gmres.point);
        let Convergence { iterations, residual } = gmres.solve(world, sweep, limits)?;
        total = Convergence { iterations: total.iterations + iterations, residual };
        if !sweep.constrain().map_err(SweepError::Inner)? {
            return Ok(total);
        }
    }
    Err(Failure::NotConverged(total).into())
}

impl Scheme for Coupled {
    fn advance(
        &mut self,
        parts: &mut Parts,
        step: &Step,
        forecast: &Forecast,
        response: &mut Response,
    ) -> Result<Solution, StepError> {
        let ahead = parts.extrapolate_phases(&step.stepping, forecast);
        step.timer.charge(Stage::Forecast);

        let Parts { fluid, rigid, phases, solids, forces, sav, .. } = parts;
        let (pressure, equation) = (
            self.pressure(fluid),
            Equation { step, fluid, forces, forecast, phases, rigid, solids, response },
        );
        let mut sweep = Sweep::new(&mut self.solvers, equation, sav, &ahead, pressure);
        step.timer.charge(Stage::Forces);

        let convergence = iterate(&mut sweep, &mut self.gmres, self.limits, fluid.grid.world())
            .map_err(|error| match error {
                SweepError::Iteration(failure) => step.error("coupled", failure),
                SweepError::Inner(error) => error,
            })?;

        let Converged { velocity, mut pressure, scalars, balance, constraint } = sweep.finish();
        std::mem::swap(&mut self.pressure, &mut pressure);
        fluid.advance(velocity);
        Ok(Solution { scalars, balance, convergence, constraint })
    }

    fn restart_history(&mut self, parts: &mut Parts, _: f64, forecast: &Forecast) {
        let present = parts.extrapolate_phases(&Stepping::PRESENT, forecast);
        self.solvers.bulk.prepare(&mut parts.phases, &present, 0.0, &Scalars::default());
        self.solvers.bulk.restart();
    }

    fn pressure(&self, fluid: &Fluid) -> Lent<Field> {
        fluid.grid.lend_copy(&self.pressure)
    }

    fn energy(&self, fluid: &Fluid, _: f64) -> f64 {
        self.solvers.bulk.energy(&fluid.grid)
    }

    fn archive(&mut self, parts: &mut Parts, archive: &mut dyn Archive) {
        archive.field("fluid/pressure", &mut self.pressure);
        parts.fluid.grid.fill_scalar(&mut self.pressure);
        self.solvers.bulk.archive(archive);
    }
}
