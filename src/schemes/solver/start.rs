//! How a solver comes to its state: from a case at step 0, or from a checkpoint.

use std::rc::Rc;

use decomposition::{Post, World};
use glam::DVec3;

use super::Solver;
use crate::bodies::{Bodies, Journey, Response};
use crate::case::pace::Pace;
use crate::case::{self, Checked, Formulation, Method, Setup, Tagged};
use crate::fluid::Fluid;
use crate::forces::Forces;
use crate::grid::{Archive, Grid, Levels, Stepping};
use crate::phase::Phases;
use crate::rigid::Rigid;
use crate::schemes::clock::Clock;
use crate::schemes::coupled::Coupled;
use crate::schemes::decoupled::Decoupled;
use crate::schemes::sav::Sav;
use crate::schemes::scheme::Parts;
use crate::schemes::step::Step;
use crate::schemes::timer::Timer;
use crate::solids::Solids;

impl Solver {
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
}

/// The roaming particles that this rank starts with.
fn starting_here(setup: &Setup, post: &Post) -> Checked<Vec<Tagged>> {
    let (spacing, world) = (setup.domain.spacing(), post.world());
    let corners = post.own_box().map(|corner| DVec3::from_array(corner) * spacing);
    let owns = |center: DVec3| post.rank_at((center / spacing).into()) == world.rank();
    setup.roster.starting(corners, owns, world.slice(setup.count()))
}
