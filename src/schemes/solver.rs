//! The solver, and the order of its step.

use std::rc::Rc;

use decomposition::{Field, Pencils};

use super::coupled::Iteration;
use super::forecast::{Forecast, Purpose};
use super::momentum::Momentum;
use super::timer::{Stage, Timer};
use super::{State, StepError, StepReport};
use crate::case::{Formulation, Method, Scheme, Setup};
use crate::fluid::Walls;
use crate::grid::{Grid, Line, Stepping};
use crate::particles::{Contacts, Event, Screw, Supports, steer};

/// A case in motion. Methods that take `&mut self` are collective.
pub struct Solver {
    pub(super) setup: Setup,
    pub(super) grid: Rc<Grid>,
    pub(super) state: State,
    pub(super) supports: Supports,
    pub(super) contacts: Contacts,
    pub(super) walls: Walls,
    pub(super) forecast: Forecast,
    pub(super) momentum: Momentum,
    pub(super) iteration: Iteration,
    /// The known part of the momentum equation, then the velocity that solves it.
    pub(super) solved: Vec<Field>,
    /// V and Ω of that velocity, where they are needed.
    pub(super) motions: Vec<Screw>,
    /// The explicit force f. Scratch once the momentum equation is solved.
    pub(super) force: Vec<Field>,
    /// A few numbers per particle, for one allreduce.
    pub(super) sums: Vec<f64>,
    pub(super) rims: [Line; 3],
    pub(super) events: Vec<Event>,
    pub(super) timer: Timer,
    /// Whether only the spectrum of the pressure is up to date.
    pub(super) stale_pressure: bool,
}

/// The scalars that a scheme has found at the level x\*. The fields are in the solver.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Solution {
    /// s₂\*
    pub coupling: f64,
    /// r\*
    pub bulk: f64,
    /// √(∫g(φ̄) + E₀), which r\* stands for.
    pub exact_bulk: f64,
    /// q₂\*
    pub repulsion: f64,
    /// This rank's share of the dissipation that is known so far.
    pub dissipation: f64,
    /// This rank's share of the power that is known so far.
    pub power: f64,
    pub iterations: usize,
    pub residual: f64,
}

impl Solver {
    /// Takes one step. `measure` asks for its dissipation and power, and never changes the state.
    pub fn step(&mut self, measure: bool) -> Result<StepReport, StepError> {
        // The refined model spends dissipation on its auxiliary variables, so it always measures.
        let measure = measure || self.is_refined();
        let stepping = self.stepping();
        self.timer.start();
        self.events.clear();

        self.extrapolate(stepping, Purpose::Step);
        if let Some(outflow) = &self.state.outflow {
            self.walls.prepare_outflow(&self.grid, &self.state.velocity, &outflow.now, &stepping);
        }
        self.timer.charge(Stage::Forecast);

        let mut solution = match self.setup.time.scheme {
            Scheme::Decoupled => self.solve_decoupled(measure)?,
            Scheme::Coupled => self.solve_coupled()?,
        };

        self.advance_fields(&mut solution, measure);
        self.advance_bodies();
        let report = self.advance_auxiliary(&solution, measure);
        self.advance_velocity();
        let State { clock, bodies, .. } = &mut self.state;
        clock.step += 1;
        steer(&self.setup, &mut self.contacts, bodies, clock.step, clock.time(), &mut self.events);
        self.timer.charge(Stage::Particles);
        Ok(report)
    }

    pub(super) fn stepping(&self) -> Stepping {
        let clock = &self.state.clock;
        let has_history = clock.step > clock.first_step;
        // Crank–Nicolson never damps a sudden start in Stokes flow. One backward Euler step does.
        let method =
            if self.is_refined() && !has_history { Method::Bdf2 } else { self.setup.time.method };
        Stepping::new(method, clock.time_step, has_history)
    }

    /// Whether a step may overwrite the older time level as soon as it has its forecast, which
    /// spares passes over memory. It must not need that level, nor be able to give up halfway.
    pub(super) fn spends_history(&self) -> bool {
        let time = &self.setup.time;
        !self.is_refined()
            && (time.scheme, time.method) == (Scheme::Decoupled, Method::CrankNicolson)
            && self.momentum.is_direct()
    }

    /// Brings up to date what steps leave behind: the pressure, and a deferred stress.
    pub(super) fn catch_up(&mut self) {
        self.refresh_pressure();
        self.supports
            .visit(&mut self.state.particles, &[], &mut [], |mut local| local.settle_stress());
    }

    pub(super) fn is_refined(&self) -> bool {
        self.setup.model.formulation == Formulation::Refined
    }

    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    pub fn pencils(&self) -> &Pencils {
        &self.grid.pencils
    }

    /// The pressure and the stress in it may lag behind; [`Solver::state_mut`] has them up to date.
    pub fn state(&self) -> &State {
        &self.state
    }

    /// For a checkpoint to store, or a restart to fill. [`Solver::resume`] must follow any change.
    pub fn state_mut(&mut self) -> &mut State {
        self.catch_up();
        &mut self.state
    }

    /// The tumbles and bounces of the last step.
    pub fn events(&self) -> &[Event] {
        &self.events
    }

    /// The seconds that this rank has spent in each stage of the step.
    pub fn phase_seconds(&self) -> impl Iterator<Item = (&'static str, f64)> + use<> {
        self.timer.seconds()
    }
}

/// `count` zeroed rows of N numbers in a buffer, to be summed over the ranks.
pub(super) fn rows<const N: usize>(buffer: &mut Vec<f64>, count: usize) -> &mut [[f64; N]] {
    buffer.clear();
    buffer.resize(N * count, 0.0);
    buffer.as_chunks_mut().0
}
