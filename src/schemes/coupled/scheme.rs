//! The coupled scheme: one linear system for v\*, p, φ\* and σ\*, with no s₂.

use decomposition::Field;

use super::sweep::{Converged, Solvers, Sweep, SweepError};
use crate::bodies::Forecast;
use crate::case::Setup;
use crate::fluid::Fluid;
use crate::grid::{Archive, Grid, Lent, Stepping};
use crate::linalg::{Gmres, Limits};
use crate::schemes::equation::{Equation, Response};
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
    pub fn new(grid: &Grid, setup: &Setup) -> Self {
        Self {
            solvers: Solvers::new(grid, setup),
            gmres: Gmres::default(),
            limits: Limits {
                tolerance: setup.time.tolerance,
                max_iterations: setup.time.max_iterations,
            },
            pressure: grid.field(),
        }
    }
}

impl Scheme for Coupled {
    fn advance(
        &mut self,
        parts: &mut Parts,
        step: &Step,
        forecast: &Forecast,
        response: &mut Response,
    ) -> Result<Solution, StepError> {
        let Parts { fluid, bodies, phases, forces, sav } = parts;
        let ahead = phases.extrapolate_for_step(&step.stepping, &bodies.all, forecast);
        step.timer.charge(Stage::Forecast);

        let (pressure, equation) =
            (self.pressure(fluid), Equation { step, fluid, forces, forecast, phases, response });
        let mut sweep = Sweep::new(&mut self.solvers, equation, sav, &ahead, pressure);
        step.timer.charge(Stage::Forces);

        sweep.pack(&mut self.gmres.point);
        let convergence =
            self.gmres.solve(fluid.grid.world(), &mut sweep, self.limits).map_err(|error| {
                match error {
                    SweepError::Iteration(failure) => step.error("coupled", failure),
                    SweepError::Inner(error) => error,
                }
            })?;
        step.timer.charge(Stage::Krylov);

        let Converged { velocity, mut pressure, scalars, balance } = sweep.finish();
        std::mem::swap(&mut self.pressure, &mut pressure);
        fluid.advance(velocity);
        Ok(Solution { scalars, balance, convergence })
    }

    fn restart_history(&mut self, parts: &mut Parts, _: f64, forecast: &Forecast) {
        let present =
            parts.phases.extrapolate(&Stepping::PRESENT, &parts.bodies.all, forecast, &|_| false);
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
