//! The solver: the parts, a scheme, and the order of a step.

mod readings;
mod start;

use decomposition::Pencils;
use glam::DVec3;

use super::clock::Clock;
use super::pace::{growth, next_clock};
use super::scheme::{Parts, Scheme, Solution};
use super::step::{ConstraintReport, Step, StepError, StepReport};
use super::timer::{Stage, Timer};
use crate::bodies::{Bodies, Forecast, Journey, Response, WallLoads};
use crate::case::pace::Pace;
use crate::case::{Method, Setup};
use crate::forces::Forces;
use crate::grid::Stepping;

/// A case in motion. Methods that take `&mut self` are collective.
pub struct Solver {
    clock: Clock,
    /// None if the case gives the step.
    pace: Option<Pace>,
    parts: Parts,
    scheme: Box<dyn Scheme>,
    /// The method of a step without a history.
    first_method: Method,
    forecast: Forecast,
    response: Response,
    timer: Timer,
}

impl Solver {
    /// Takes one step. `measure` gets the clock after it, and may ask for its dissipation and power.
    /// That never changes the state.
    pub fn step(&mut self, measure: impl FnOnce(&Clock) -> bool) -> Result<StepReport, StepError> {
        let next = match &self.pace {
            Some(pace) => next_clock(&self.clock, pace, &self.parts)?,
            None => self.clock.ticked(self.setup().time.step),
        };
        let (length, measure) = (next.time_step, measure(&next));
        // Relaxation is paid for with dissipation, so it always needs that.
        let wanted = [measure || self.parts.sav.relaxes, measure];
        let step = Step::new(&self.clock, self.stepping(length), wanted, &self.timer);
        let Self { parts, forecast, response, .. } = self;
        step.timer.start();

        if parts.rigid.is_cold() && self.clock.step > 0 && parts.fluid.density > 0.0 {
            parts.bodies.extrapolate(&Stepping::PRESENT, forecast);
            parts.rigid.fit_to_mounts(&mut parts.fluid, forecast, self.clock.time());
        }
        parts.bodies.extrapolate(&step.stepping, forecast);
        parts.solids.prepare(&step.stepping, parts.sav.scaling.now, forecast);
        parts.phases.prepare_surfaces(
            &step.stepping,
            parts.sav.scaling.now,
            &parts.bodies.all,
            forecast,
        );
        let surface_before = parts.phases.surface_energy();
        parts.fluid.begin_step(&step.stepping);
        response
            .reactions
            .iter_mut()
            .zip(&parts.bodies.all)
            .for_each(|(guess, body)| *guess = body.reaction);
        let solution = self.scheme.advance(parts, &step, forecast, response)?;
        parts.bodies.advance(step.number, &step.stepping, forecast, response);
        let of_surfaces =
            parts.phases.surface_energy() - surface_before + length * solution.balance.released;
        let unpaid = [parts.solids.advance(&step.stepping), of_surfaces];
        parts.phases.follow(&mut parts.bodies.all, step.number);
        let mut report = advance_auxiliary(parts, &step, forecast, &solution, unpaid);
        if measure {
            report.on_walls = wall_loads(parts, forecast);
        }

        self.clock = next;
        parts.bodies.steer(self.clock.step, length, self.clock.time());
        self.migrate(Journey::LastMove);
        self.timer.charge(Stage::Particles);
        Ok(report)
    }

    /// Gives each rank the bodies that it now owns, and ghosts of those near it.
    fn migrate(&mut self, journey: Journey) {
        let Parts { bodies, rigid, phases, solids, forces, .. } = &mut self.parts;
        if bodies.holdings.is_divided() {
            let longest = if self.pace.is_some() {
                self.clock.pace * growth()
            } else {
                bodies.setup.time.step
            };
            solids.survey();
            bodies.migrate(journey, longest, &mut [rigid, phases, solids]);
            forces.hold(bodies);
            self.forecast.hold(&bodies.setup);
            self.response.hold(bodies.all.len());
        }
    }

    fn stepping(&self, length: f64) -> Stepping {
        let previous = self.clock.previous_step();
        let method = if previous.is_some() { self.setup().time.method } else { self.first_method };
        Stepping::new(method, length, previous)
    }

    /// Gives some particles a new p, by id. Their holders must agree, here and in the next two.
    pub fn set_swims(&mut self, swims: &[(usize, DVec3)]) {
        self.parts.bodies.set_swims(swims);
        self.migrate(Journey::LastMove);
    }

    pub fn set_tumble_rates(&mut self, rates: &[(usize, f64)]) {
        self.parts.bodies.set_tumble_rates(rates, self.clock.time());
    }

    pub fn set_forces(&mut self, forces: &[(usize, DVec3)]) {
        self.parts.bodies.set_forces(forces);
        self.parts.forces = Forces::new(&self.parts.bodies);
    }

    pub fn setup(&self) -> &Setup {
        &self.parts.bodies.setup
    }

    pub fn pencils(&self) -> &Pencils {
        &self.parts.fluid.grid.pencils
    }

    pub fn clock(&self) -> Clock {
        self.clock
    }

    /// Until the case's end time. If the step adapts, any number but 0 is an estimate.
    pub fn steps_left(&self) -> u64 {
        self.clock.steps_left(&self.setup().time)
    }

    /// s₂
    pub fn scaling(&self) -> f64 {
        self.parts.sav.scaling.now
    }

    pub fn bodies(&self) -> &Bodies {
        &self.parts.bodies
    }

    /// The seconds that this rank has spent in each stage of the step.
    pub fn phase_seconds(&self) -> impl Iterator<Item = (&'static str, f64)> + use<> {
        self.timer.seconds()
    }
}

/// The force per area of the particles on the walls, in the step just solved.
fn wall_loads(parts: &Parts, forecast: &Forecast) -> WallLoads {
    let mut loads = forecast.on_walls;
    loads.numbers().iter_mut().for_each(|kept| *kept = forecast.holdings.share(*kept));
    loads = loads + parts.rigid.wall_loads() + parts.solids.wall_loads();
    if !parts.fluid.grid.is_periodic() {
        parts.fluid.grid.world().sum(loads.numbers());
    }
    loads.per_area(&forecast.setup.domain)
}

/// Ends the step of s₂, r and q₂, and sums its balance over the ranks. `unpaid` is this rank's share of
/// the energy that the solids, and that the surfaces of drops have stored beyond their work.
fn advance_auxiliary(
    parts: &mut Parts,
    step: &Step,
    forecast: &Forecast,
    solution: &Solution,
    unpaid: [f64; 2],
) -> StepReport {
    let (Solution { scalars, balance, convergence, constraint }, sav) = (solution, &mut parts.sav);
    sav.advance(&step.stepping, scalars);
    let mut report = StepReport {
        s2_drift: sav.scaling.now - 1.0,
        iterations: convergence.iterations,
        residual: convergence.residual,
        constraint: ConstraintReport { power: 0.0, ..*constraint },
        ..StepReport::default()
    };
    if step.measure {
        let length = step.stepping.step;
        let shares = [balance.dissipation, balance.power, constraint.power, unpaid[0], unpaid[1]];
        let [dissipation, power, of_residual, of_solids, of_surfaces] =
            parts.fluid.grid.total(shares);
        // What the surfaces lose without work, the diffusion of their profiles has dissipated.
        let dissipation = dissipation - of_surfaces.min(0.0) / length;
        sav.pay(of_solids + of_surfaces.max(0.0));
        report.s2_drift = sav.scaling.now - 1.0;
        report.constraint.power = of_residual;
        let spent = sav.relax(scalars, forecast.repulsion_root, length * dissipation);
        report.dissipation = dissipation - spent / length;
        report.power = power + scalars.repulsion * forecast.swimming_rate;
    }
    report
}
