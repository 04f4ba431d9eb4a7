//! The state at step 0, or wherever the multistep history starts again.

use std::rc::Rc;

use decomposition::World;

use super::coupled::Iteration;
use super::forecast::{Forecast, Purpose};
use super::momentum::{Momentum, external_load};
use super::solver::rows;
use super::timer::Timer;
use super::{Auxiliary, Clock, Solver, Spectra, State};
use crate::case::scales::window_cells;
use crate::case::{Formulation, Scheme, Setup, Support};
use crate::fluid::{Projection, Walls};
use crate::grid::{Grid, Levels, Stepping};
use crate::particles::{
    Body, Contacts, Extent, Law, Motion, Pose, Screw, Supports, Timing, Window, assign_owners,
    centered_start, schedule_tumble,
};

impl State {
    /// The state of a case, with every field 0 and no particle fields yet.
    fn empty(grid: &Grid, setup: &Setup, is_open: bool) -> Self {
        let levels = || grid.levels();
        let variant = (setup.model.formulation, setup.time.scheme);
        let bodies = setup.particles.iter().enumerate().map(|(id, particle)| {
            let pose = Pose { center: particle.center, orientation: particle.orientation };
            let mut body = Body { pose, swim: particle.swim, ..Body::default() };
            schedule_tumble(setup, id, &mut body, 0.0);
            body
        });
        Self {
            clock: Clock { time_step: setup.time.step, ..Clock::default() },
            auxiliary: Auxiliary::default(),
            velocity: grid.axes().map(|_| levels()).collect(),
            pressure: grid.field(),
            rotational_pressure: (variant == (Formulation::Refined, Scheme::Decoupled))
                .then(|| grid.field()),
            bulk_root: (variant == (Formulation::Paper, Scheme::Coupled)).then(levels),
            outflow: is_open.then(levels),
            spectra: Spectra::new(grid, setup),
            bodies: bodies.collect(),
            windows: Vec::new(),
            particles: Vec::new(),
        }
    }
}

impl Solver {
    /// A case at step 0. Collective.
    pub fn new(world: &World, setup: &Setup) -> Result<Self, decomposition::Error> {
        let grid = Rc::new(Grid::of_domain(world, &setup.domain)?);
        let walls = Walls::new(&grid, &setup.domain);
        let mut solver = Self {
            setup: setup.clone(),
            momentum: Momentum::new(&grid, setup),
            state: State::empty(&grid, setup, walls.is_open()),
            supports: Supports::new(&grid, setup),
            contacts: Contacts::new(setup),
            forecast: Forecast::new(&grid, setup),
            iteration: Iteration::new(&grid, setup),
            solved: grid.fields(grid.dimensions),
            motions: vec![Screw::ZERO; setup.particles.len()],
            force: grid.fields(grid.dimensions),
            sums: Vec::new(),
            rims: Default::default(),
            events: Vec::new(),
            timer: Timer::new(),
            stale_pressure: false,
            walls,
            grid,
        };
        let windows =
            setup.particles.iter().filter(|_| setup.model.support == Support::Window).map(
                |particle| {
                    let cells = window_cells(&setup.domain, particle, setup.model.profile_width());
                    Window {
                        owner: 0,
                        start: centered_start(&setup.domain, cells, particle.center),
                        cells,
                    }
                },
            );
        solver.place_windows(windows.collect(), false);
        solver.draw_particles(&|_, _| true);
        solver.start_velocity();
        solver.restart_history();
        if setup.time.scheme == Scheme::Decoupled {
            solver.start_pressure();
        }
        Ok(solver)
    }

    /// Gives the particles zeroed fields in these windows, or on the whole domain if there are none.
    pub fn place_windows(&mut self, mut windows: Vec<Window>, keep_owners: bool) {
        if !keep_owners {
            assign_owners(
                &self.setup.domain,
                self.grid.world().size(),
                &mut windows,
                &mut Vec::new(),
            );
        }
        self.supports.plan(&windows);
        self.state.windows = windows;
        self.state.particles.clear();
        self.state
            .particles
            .extend((0..self.setup.particles.len()).map(|id| self.supports.allocate(id)));
    }

    /// Draws some particles from their shapes, and takes their mass and volume.
    pub(super) fn draw_particles(&mut self, wanted: &dyn Fn(usize, &Law) -> bool) {
        let Self { setup, state, supports, .. } = self;
        let (sums, width) = (rows(&mut self.sums, state.bodies.len()), setup.model.profile_width());
        supports.center(|id| state.bodies[id].pose.center);
        supports.visit_some(&mut state.particles, wanted, &[], &mut [], &mut |mut local| {
            let (shape, pose) = (&setup.particles[local.id].shape, state.bodies[local.id].pose);
            if local.law.formulation == Formulation::Paper || local.law.motion == Motion::Flow {
                local.draw_diffuse(shape, pose, width);
            } else {
                local.draw_rigid(shape, pose, width);
                local.restore_mass(0.0);
            }
            sums[local.id] = local.extent();
        });
        self.grid.world().sum(sums.as_flattened_mut());
        let drawn = state
            .bodies
            .iter_mut()
            .zip(sums)
            .enumerate()
            .filter(|(id, _)| wanted(*id, &supports.laws[*id]));
        for (_, (body, sums)) in drawn {
            let Extent { mass, volume, .. } = Extent::from_sums(*sums);
            (body.mass, body.start_volume, body.volume) = (mass, volume, [volume; 2]);
        }
        self.settle_profiles();
    }

    /// The velocity of the case's formulas.
    fn start_velocity(&mut self) {
        let grid = &self.grid;
        for (axis, formula) in self.setup.fluid.start_velocity.iter().enumerate() {
            grid.tabulate(&mut self.state.velocity[axis].now, |cell| {
                formula.evaluate(grid.face_position(cell.map(|index| index as isize), axis))
            });
        }
        self.constrain_velocity();
    }

    /// Fits vⁿ to the boundaries and the mean flow, free of divergence. Crank–Nicolson constrains
    /// only the half step, and would swing about them for ever from any other start.
    pub(super) fn constrain_velocity(&mut self) {
        let Self { grid, state, walls, solved, .. } = self;
        let region = self.setup.domain.region();
        for (axis, (solved, velocity)) in solved.iter_mut().zip(&state.velocity).enumerate() {
            solved.copy_from_slice(&velocity.now);
            if let Some(held) = self.setup.domain.mean_flow.filter(|_| region.periodic[axis]) {
                let [flux] = grid.total([grid.cells.integral(grid.view(solved))]);
                grid.cells.add(solved, held[axis] - flux / region.volume());
            }
        }
        if let Some(outflow) = &mut state.outflow {
            walls.follow_outflow(grid, &state.velocity, &mut outflow.now);
            walls.set_outflow(grid, &outflow.now);
        }
        walls.fill(grid, solved);
        Projection::new(grid, solved, &mut self.force[0]).apply(&grid.cells, solved);
        walls.fill(grid, solved);
        solved
            .iter()
            .zip(&mut state.velocity)
            .for_each(|(solved, velocity)| velocity.now.copy_from_slice(solved));
    }

    /// Solves Δp = ∇·(every force at the start).
    fn start_pressure(&mut self) {
        self.extrapolate(self.stepping(), Purpose::Fields);
        self.explicit_force(Timing::Explicit);
        let Self { grid, setup, state, forecast, force, .. } = self;
        self.supports.visit(&mut state.particles, &[], force, |mut local| {
            let drag = Screw::linear(forecast.swim[local.id] * -setup.particles[local.id].drag);
            local.spread(&forecast.inertia[local.id], external_load(setup, local.id) + drag);
        });
        grid.axes().for_each(|axis| grid.cells.add(&mut force[axis], setup.fluid.body_force[axis]));
        grid.fill_vanishing(force);
        for axis in grid.closed_axes() {
            grid.for_plane(axis, 0, true, |at, _| force[axis][at] = 0.0);
        }
        state.pressure.copy_from_slice(Projection::new(grid, force, &mut self.solved[0]).potential);
        self.split_pressure();
        self.derive_spectra();
    }

    /// Counts all of the pressure or none as rotational. The steps do not depend on the split, so
    /// take the one that adds less to the modified energy.
    pub(super) fn split_pressure(&mut self) {
        let mut energy_with = |fraction: f64| {
            let Self { grid, state, .. } = self;
            let part = state.rotational_pressure.as_mut()?;
            grid.cells.set(part, grid.view(&state.pressure) * fraction);
            let energy = self.pressure_energy();
            Some(self.grid.total([energy])[0])
        };
        if energy_with(0.0) < energy_with(1.0) {
            energy_with(0.0);
        }
    }

    /// Forgets the older time level, and sets the auxiliary variables to their exact values.
    pub(super) fn restart_history(&mut self) {
        let state = &mut self.state;
        state.clock = Clock {
            step: state.clock.step,
            time_step: self.setup.time.step,
            first_step: state.clock.step,
            first_time: state.clock.time(),
        };
        let particles = state.particles.iter_mut().flatten().flat_map(|fields| fields.levels());
        state
            .velocity
            .iter_mut()
            .chain(&mut state.outflow)
            .chain(particles)
            .for_each(Levels::restart);
        for body in &mut state.bodies {
            (body.last_move, body.volume[1]) = (Screw::ZERO, body.volume[0]);
        }
        self.extrapolate(Stepping::PRESENT, Purpose::Fields);
        self.state.auxiliary = Auxiliary {
            coupling: Levels::steady(1.0),
            bulk: Levels::steady((self.bulk_energy() + self.setup.model.energy_scale).sqrt()),
            repulsion: Levels::steady(self.forecast.exact_repulsion),
        };
        if let Some(mut root) = self.state.bulk_root.take() {
            self.exact_bulk_root(&mut root.now);
            root.restart();
            self.state.bulk_root = Some(root);
        }
        self.derive_spectra();
    }

    pub(super) fn fill_halos(&mut self) {
        let Self { grid, state, walls, solved, .. } = self;
        grid.fill_scalar(&mut state.pressure);
        // The older level first, so that the walls end with the present outflow.
        for _ in 0..2 {
            state.velocity.iter_mut().chain(&mut state.outflow).for_each(Levels::swap);
            if let Some(outflow) = &mut state.outflow {
                grid.fill_scalar(&mut outflow.now);
                walls.set_outflow(grid, &outflow.now);
            }
            solved
                .iter_mut()
                .zip(&state.velocity)
                .for_each(|(solved, velocity)| solved.copy_from_slice(&velocity.now));
            walls.fill(grid, solved);
            solved
                .iter_mut()
                .zip(&mut state.velocity)
                .for_each(|(solved, velocity)| std::mem::swap(solved, &mut velocity.now));
        }
        self.supports
            .visit(&mut state.particles, &[], &mut [], |local| local.fields.fill_halos(local.grid));
    }
}
