//! The solver: the parts, a scheme, and the order of a step.

use std::rc::Rc;

use decomposition::{Field, Pencils, Post, World};
use glam::DVec3;

use super::clock::Clock;
use super::coupled::Coupled;
use super::decoupled::Decoupled;
use super::pace::{growth, next_clock};
use super::sav::Sav;
use super::scheme::{Parts, Scheme, Solution};
use super::step::{ConstraintReport, Step, StepError, StepReport};
use super::timer::{Stage, Timer};
use crate::analysis::{Diagnostics, Instant, ParticleReport, Quantity, Stresses};
use crate::bodies::{Bodies, Forecast, Journey, Response, WallLoads};
use crate::case::pace::Pace;
use crate::case::{self, Checked, Formulation, Method, Setup, Tagged};
use crate::fluid::Fluid;
use crate::forces::Forces;
use crate::grid::{Archive, Grid, Lent, Levels, Stepping};
use crate::phase::Phases;
use crate::rigid::Rigid;
use crate::solids::Solids;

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
        let unpaid = parts.solids.advance(&step.stepping)
            + (parts.phases.surface_energy() - surface_before + length * solution.balance.released);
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

    /// A case at step 0. Collective.
    pub fn new(world: &World, setup: &Setup) -> Result<Self, String> {
        let mut solver = Self::holding(world, setup, |post| starting_here(setup, post))?;
        let Parts { bodies, phases, solids, .. } = &mut solver.parts;
        solids.measure(&mut bodies.all);
        phases.draw(&mut bodies.all);
        solver.migrate(Journey::Anywhere);
        let Parts { fluid, bodies, rigid, .. } = &mut solver.parts;
        rigid.survey();
        rigid.measure(&mut bodies.all);
        fluid.tabulate(&setup.fluid.start_velocity);
        solver.restart_history();
        let Parts { fluid, rigid, .. } = &mut solver.parts;
        rigid.launch(fluid, &solver.forecast);
        solver.take_rigid_motions();
        solver.migrate(Journey::LastMove);
        solver.parts.bodies.extrapolate(&Stepping::PRESENT, &mut solver.forecast);
        let step = Step::new(
            &solver.clock,
            solver.stepping(solver.clock.time_step),
            [false; 2],
            &solver.timer,
        );
        let Parts { bodies, phases, .. } = &mut solver.parts;
        phases.prepare_surfaces(&step.stepping, 1.0, &bodies.all, &solver.forecast);
        solver.scheme.start(&mut solver.parts, &step, &solver.forecast);
        Ok(solver)
    }

    /// A solver with every field 0, for a checkpoint to fill. Each rank holds a slice of the roaming
    /// particles, wherever they are. [`Solver::resume`] must follow. Collective.
    pub fn blank(world: &World, setup: &Setup) -> Result<Self, String> {
        Self::holding(world, setup, |_| setup.roster.members(world.slice(setup.count())))
    }

    fn holding(
        world: &World,
        setup: &Setup,
        roaming: impl FnOnce(&Post) -> Checked<Vec<Tagged>>,
    ) -> Result<Self, String> {
        let grid =
            Rc::new(Grid::of_domain(world, &setup.domain).map_err(|error| error.to_string())?);
        let post = Post::new(&grid.pencils);
        let roaming = world.agree(roaming(&post).map_err(|fault| fault.to_string()))?;
        let setup = Rc::new(setup.holding(roaming.into_iter()));
        let bodies = Bodies::new(&setup, post);
        let (forecast, response) = (bodies.forecast(), Response::new(bodies.all.len()));
        let parts = Parts {
            fluid: Fluid::new(&grid, &setup),
            rigid: Rigid::new(&grid, &bodies),
            phases: Phases::new(&grid, &bodies),
            solids: Solids::new(&grid, &bodies),
            forces: Forces::new(&bodies),
            bodies,
            sav: Sav::new(&setup),
        };
        Ok(Self {
            clock: Clock::default().restarted(setup.time.step),
            pace: setup.time.is_adaptive.then(|| Pace::new(&setup)),
            scheme: match setup.time.scheme {
                case::Scheme::Decoupled => Box::new(Decoupled::new(&parts.fluid, &setup)),
                case::Scheme::Coupled => Box::new(Coupled::new(&parts.fluid, &setup)),
            },
            parts,
            // Crank–Nicolson never damps a sudden start in Stokes flow. One backward Euler step does.
            first_method: match setup.model.formulation {
                Formulation::Paper => setup.time.method,
                Formulation::Refined => Method::Bdf2,
            },
            forecast,
            response,
            timer: Timer::new(),
        })
    }

    /// Fits the velocity to the boundaries, forgets the older time level, and sets the auxiliary
    /// variables to their exact values.
    fn restart_history(&mut self) {
        let Self { parts, forecast, .. } = self;
        let setup = Rc::clone(&parts.bodies.setup);
        self.clock =
            self.clock.restarted(self.pace.as_ref().map_or(setup.time.step, |pace| pace.first));
        parts.fluid.constrain(&setup.domain);
        parts.fluid.restart_history();
        parts.bodies.restart_history();
        parts.solids.restart_history();
        parts
            .phases
            .supports
            .held()
            .for_each(|particle| particle.levels().for_each(Levels::restart));
        parts.bodies.extrapolate(&Stepping::PRESENT, forecast);
        let present = parts.extrapolate_phases(&Stepping::PRESENT, forecast);
        parts.sav.restart(parts.phases.bulk_energy(&present), forecast.repulsion_root);
        drop(present);
        self.scheme.restart_history(parts, self.clock.time_step, forecast);
    }

    /// Gives the rigid bodies and the solids the motions that the present velocity has.
    fn take_rigid_motions(&mut self) {
        let Parts { fluid, bodies, rigid, solids, .. } = &mut self.parts;
        solids.take_motions(fluid, &mut bodies.all);
        bodies.extrapolate(&Stepping::PRESENT, &mut self.forecast);
        rigid.take_motions(fluid, &self.forecast, self.clock.time(), &mut bodies.all);
    }

    /// Names all state that is a number or lives on the fluid's grid, for a checkpoint to store or fill.
    pub fn archive(&mut self, archive: &mut dyn Archive) {
        archive.number("clock/time_step", &mut self.clock.time_step);
        archive.number("clock/first_time", &mut self.clock.first_time);
        if archive.holds("clock/pace") {
            archive.number("clock/pace", &mut self.clock.pace);
            archive.number("clock/offset", &mut self.clock.offset);
        }
        self.parts.sav.archive(archive);
        self.parts.fluid.archive(archive);
        self.parts.phases.archive(archive);
        self.parts.rigid.archive(archive);
        self.parts.solids.archive(archive);
        self.scheme.archive(&mut self.parts, archive);
    }

    /// The rest of the state: the count of steps, the bodies, and the particles in windows.
    pub fn lists(&mut self) -> (&mut Clock, &mut Bodies, &mut Phases) {
        (&mut self.clock, &mut self.parts.bodies, &mut self.parts.phases)
    }

    /// Takes up a state that was filled from a run of the case `previous`.
    /// Without the motions of its rigid bodies, those of the velocity stand in.
    pub fn resume(&mut self, previous: &Setup, has_motions: bool) {
        let Parts { fluid, bodies, phases, forces, .. } = &mut self.parts;
        fluid.fill_halos();
        phases.supports.held().for_each(|particle| particle.fill_halos());
        let slice = bodies.holdings.post().world().slice(previous.count());
        bodies.resume(previous, slice, self.clock.time());
        *forces = Forces::new(bodies);
        self.migrate(Journey::Anywhere);
        let Parts { bodies, rigid, .. } = &mut self.parts;
        rigid.survey();
        if (previous.model.profile_width() / bodies.setup.model.profile_width() - 1.0).abs() > 1e-9
        {
            rigid.measure(&mut bodies.all);
        }
        if !has_motions {
            self.take_rigid_motions();
        }
        if !self.setup().shares_history_with(previous) {
            self.restart_history();
        }
        self.migrate(Journey::LastMove);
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

    pub fn diagnostics(&mut self) -> Diagnostics {
        let Parts { fluid, sav, .. } = &self.parts;
        let auxiliary =
            self.scheme.energy(fluid, self.clock.time_step) + fluid.grid.share(sav.energy());
        let s2 = self.scaling();
        self.instant().diagnostics(auxiliary, s2)
    }

    pub fn stresses(&mut self) -> Stresses {
        self.instant().stresses()
    }

    /// Those that this rank owns.
    pub fn particles(&mut self) -> Vec<ParticleReport> {
        self.instant().particles()
    }

    /// All of them in the order of their tags, on every rank.
    pub fn all_particles(&mut self) -> Vec<ParticleReport> {
        let own = bytemuck::cast_slice(&self.particles()).to_vec();
        let mut all: Vec<ParticleReport> =
            bytemuck::cast_slice(&self.pencils().world().gather_everywhere(own)).to_vec();
        all.sort_unstable_by_key(|report| report.tag);
        all
    }

    /// A quantity at the centres of this rank's cells.
    pub fn sample(&mut self, quantity: Quantity) -> Lent<Field> {
        self.instant().sample(quantity)
    }

    fn instant(&mut self) -> Instant<'_, impl Fn(&Fluid) -> Lent<Field>> {
        let (Parts { fluid, bodies, rigid, phases, solids, forces, .. }, scheme) =
            (&mut self.parts, &self.scheme);
        let pressure = move |fluid: &Fluid| scheme.pressure(fluid);
        solids.place(&bodies.all);
        Instant {
            setup: &self.forecast.setup,
            time: self.clock.time(),
            fluid,
            bodies,
            rigid,
            phases,
            solids,
            forces,
            pressure,
        }
    }
}

/// The roaming particles that this rank starts with.
fn starting_here(setup: &Setup, post: &Post) -> Checked<Vec<Tagged>> {
    let (spacing, world) = (setup.domain.spacing(), post.world());
    let corners = post.own_box().map(|corner| DVec3::from_array(corner) * spacing);
    let owns = |center: DVec3| post.rank_at((center / spacing).into()) == world.rank();
    setup.roster.starting(corners, owns, world.slice(setup.count()))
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
/// the energy that solids and surfaces have stored beyond their work.
fn advance_auxiliary(
    parts: &mut Parts,
    step: &Step,
    forecast: &Forecast,
    solution: &Solution,
    unpaid: f64,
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
        let [dissipation, power, of_residual, unpaid] =
            parts.fluid.grid.total([balance.dissipation, balance.power, constraint.power, unpaid]);
        sav.pay(unpaid);
        report.s2_drift = sav.scaling.now - 1.0;
        report.constraint.power = of_residual;
        let spent = sav.relax(scalars, forecast.repulsion_root, length * dissipation);
        report.dissipation = dissipation - spent / length;
        report.power = power + scalars.repulsion * forecast.swimming_rate;
    }
    report
}
