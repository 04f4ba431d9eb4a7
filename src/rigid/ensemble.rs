//! All rigid bodies, as the rest of the step sees them. Every method is collective.

use std::rc::Rc;

use decomposition::Field;
use glam::DVec3;

use super::cover::{Cover, SUMS};
use super::film::Film;
use super::history::History;
use super::jitter::Jitter;
use super::last_loads::LastLoads;
use super::masses::KnownLoads;
use super::members::Members;
use super::merged::Merged;
use super::preconditioner::InertialPreconditioner;
use super::problem::{Others, Problem, Scaled, Solved};
use super::profile;
use super::rows::Rows;
use super::scenery::Scenery;
use super::sketch::Sketcher;
use super::slip::Slips;
use super::system::Unknowns;
use crate::bodies::{Bodies, Pose, Twist, Wrench, placed};
use crate::case::{Particle, Setup};
use crate::fluid::Fluid;
use crate::grid::Grid;
use crate::linalg::{Failure, refill};

/// A solve without a warm start goes at least this far, since the next steps build on it.
const COLD_TOLERANCE: f64 = 5e-3;

/// With noise, a solve goes to this share of the tolerance if there are narrow gaps. The slowest part of its
/// error lies in those.
const NOISY_SHARE: f64 = 0.25;

/// A body's residual counts by its aspect ratio, up to this.
const MOST_SLENDER: f64 = 10.0;

/// The pose and the swimming velocity of each body when it was last drawn.
pub(super) type Drawn = (Pose, DVec3);

pub struct Rigid {
    pub(super) setup: Rc<Setup>,
    pub(super) grid: Rc<Grid>,
    pub(super) unknowns: Unknowns,
    pub(super) sketcher: Sketcher,
    pub(super) slips: Slips,
    pub(super) film: Option<Film>,
    pub(super) history: History,
    /// By id. None until the history holds a step.
    pub(super) drawn: Option<Vec<Drawn>>,
    /// This rank's share of the modes of each stresslet.
    pub(super) stresslets: Vec<[f64; 5]>,
    /// The load of the overlap energy of soft neighbours.
    pub(super) overlap_loads: Vec<Wrench>,
    /// By id, if any particle has a mass of its own.
    pub(super) mass_loads: Option<Vec<KnownLoads>>,
    /// By id, if there are films in a warm fluid: their load on the last motions, as they were then.
    pub(super) film_drag: Option<Vec<Wrench>>,
    pub(super) merged: Merged,
    /// By id, if any obstacles are merged.
    pub(super) last_loads: Vec<LastLoads>,
    pub(super) scenery: Scenery,
    pub(super) has_squirmers: bool,
    pub(super) has_drag: bool,
    /// This rank's share of the force that held the mean flow in the last step.
    pub(super) holding_force: DVec3,
    pub(super) sums: Vec<[f64; SUMS]>,
    /// The ids, as they were last drawn.
    pub(super) order: Vec<usize>,
}

impl Rigid {
    /// [`Rigid::survey`] must follow, once the bodies are on the ranks that they lie on.
    pub fn new(grid: &Rc<Grid>, bodies: &Bodies) -> Self {
        let setup = &bodies.setup;
        let widths = setup.model.ramp_widths().map(|width| width / grid.cell_size());
        let has_bodies = setup.has_rigid();
        let is_lubricated = has_bodies && setup.contact.is_some_and(|contact| contact.lubrication);
        let mut rigid = Self {
            unknowns: Unknowns {
                cover: Cover::new(grid, setup.fluid.viscosity, has_bodies),
                rows: Rows::new(Jitter::new(setup)),
                members: Members::new(&bodies.holdings),
                preconditioner: InertialPreconditioner::new(setup),
                ids: Vec::new(),
                has_bodies,
                has_light: setup
                    .specimens()
                    .filter_map(|each| each.mass)
                    .any(|mass| mass.excess < 0.0 || mass.offset != DVec3::ZERO),
            },
            sketcher: Sketcher::new(grid, &setup.model),
            slips: Slips::new(setup),
            film: is_lubricated.then(|| Film::new(grid.dimensions, widths)),
            history: History::new(grid, has_bodies),
            drawn: None,
            stresslets: Vec::new(),
            overlap_loads: Vec::new(),
            mass_loads: setup.has_masses().then(Vec::new),
            film_drag: (is_lubricated && setup.is_noisy()).then(Vec::new),
            merged: Merged::default(),
            last_loads: Vec::new(),
            scenery: Scenery::default(),
            has_squirmers: setup.specimens().any(Particle::is_squirmer),
            has_drag: setup.rigid_specimens().any(|each| each.drag > 0.0),
            holding_force: DVec3::ZERO,
            sums: Vec::new(),
            order: Vec::new(),
            setup: Rc::clone(setup),
            grid: Rc::clone(grid),
        };
        rigid.hold(setup);
        rigid
    }

    /// Draws the obstacles, and finds those that make one solid.
    pub fn survey(&mut self) {
        self.scenery = Scenery::new(&self.grid, &self.setup, &mut self.sketcher);
        self.merged = Merged::new(&self.setup, &self.unknowns.members.holdings);
        self.hold(&Rc::clone(&self.setup));
    }

    /// Makes room for the particles that this rank holds. Not collective.
    pub(super) fn hold(&mut self, setup: &Rc<Setup>) {
        let (Unknowns { members, ids, .. }, pieces) =
            (&mut self.unknowns, self.scenery.pieces().count());
        let (total, count) = (setup.count() + pieces, setup.particles.len() + pieces);
        let tags = setup.tags.iter().copied().chain(setup.count()..total).map(|tag| tag as u32);
        members.hold(tags, total);
        for id in setup.rigid_ids() {
            let (shape, radius) =
                (&setup.particles[id].shape, setup.particles[id].shape.smallest_semi_axis());
            members.weights[id] = [
                (shape.bounding_radius() / radius).min(MOST_SLENDER).powi(2),
                radius / setup.model.profile_width() * WIDTH_IN_CELLS,
            ];
        }
        self.scenery.first = setup.particles.len();
        ids.clear();
        ids.extend(setup.rigid_ids().chain(self.scenery.first..count));
        self.stresslets.resize(count, [0.0; 5]);
        self.last_loads.resize(if self.merged.exists { count } else { 0 }, LastLoads::default());
        self.film_drag.iter_mut().for_each(|all| all.resize(setup.particles.len(), Wrench::ZERO));
        refill([&mut self.overlap_loads], count, Wrench::ZERO);
        self.sums.resize(count, [0.0; SUMS]);
        (self.setup, self.slips.setup) = (Rc::clone(setup), Rc::clone(setup));
    }

    /// Those of the rigid bodies that this rank holds.
    pub fn ids(&self) -> &[usize] {
        let ids = &self.unknowns.ids;
        &ids[..ids.partition_point(|&id| id < self.setup.particles.len())]
    }

    /// Sets 1 − √(1 − χ) where that is not 0, at the site of each mode of the strain. Not collective.
    pub fn shade(&self, modes: &mut [Field]) {
        self.unknowns.cover.shade(modes);
    }

    /// Lets the bodies' ramps follow a random strain in the next solve. Not collective.
    pub fn take_strain(&mut self, strain: &[Field]) {
        self.unknowns.cover.prescribe(strain);
    }

    /// Solves for the stress, the loads and the flow. [`Rigid::forget`] must come between two solves of one step.
    pub fn solve(&mut self, problem: Problem) -> Result<Solved, Failure> {
        let Problem { fluid, flow, shift, source, lift, loads, scaled, others, mut limits } =
            problem;
        if self.has_noisy_gaps() {
            limits.tolerance *= NOISY_SHARE;
        }
        let (tolerance, count) = (limits.tolerance, self.setup.particles.len());
        if self.drawn.is_none() {
            limits.tolerance = tolerance.min(COLD_TOLERANCE);
        }
        // The pieces of obstacles follow the particles, and bear no known loads.
        let loads = &|id| if id < count { loads(id) } else { Wrench::ZERO };
        let of_scaled =
            |id| scaled.filter(|_| id < count).map_or(Wrench::ZERO, |each| (each.loads)(id));
        let scaled = scaled.map(|scaled| Scaled { loads: &of_scaled, ..scaled });
        let problem = Problem { fluid, flow, shift, source, lift, loads, scaled, others, limits };
        let solved = self.unknowns.solve(problem, tolerance)?;
        self.holding_force = solved.flow.holding_force;
        Ok(solved)
    }

    pub(super) fn has_noisy_gaps(&self) -> bool {
        let Unknowns { rows, members, .. } = &self.unknowns;
        let of_gaps = || rows.all.iter().filter(|row| row.is_of_gap()).count() as f64;
        self.setup.is_noisy() && members.holdings.total([of_gaps()])[0] > 0.0
    }

    /// Takes the velocity of the last solve, with halos, out of the residual.
    pub fn forget(&mut self, velocity: &[Field]) {
        self.unknowns.forget(velocity);
    }

    /// Adds the force of the stress and of all loads, as last solved.
    pub fn add_force(&self, fluid: &Fluid, others: &mut dyn Others, force: &mut [Field]) {
        self.unknowns.add_force(fluid, others, force);
    }

    /// V and Ω in the fluid of the last solve. A squirmer's V includes its swimming.
    pub fn motions(&self) -> &[Twist] {
        &self.unknowns.members.motions[..self.setup.particles.len()]
    }

    /// Whether the next solve has no warm start.
    pub fn is_cold(&self) -> bool {
        self.drawn.is_none() && self.unknowns.has_bodies
    }

    /// V and Ω of a velocity with halos, for the bodies as last drawn.
    pub(super) fn motions_of(&self, velocity: &[Field]) -> Vec<Twist> {
        let Unknowns { cover, members, .. } = &self.unknowns;
        let mut momenta = vec![[0.0; 6]; members.inertia.len()];
        cover.observe(velocity, false, &mut momenta);
        members.holdings.sum(&mut momenta, &mut []);
        members
            .inertia
            .iter()
            .zip(momenta)
            .map(|(inertia, momenta)| inertia.motion(momenta.into()))
            .collect()
    }

    /// Adds each body's φ² to the overlap field of the soft particles, if there is one, and takes note
    /// of their loads on it. Returns the rigid bodies' half of that energy.
    pub fn add_overlap(&mut self, poses: &[Pose], overlap: &mut [Field]) -> f64 {
        let (Some(field), true) = (overlap.first_mut(), self.unknowns.has_bodies) else {
            return 0.0;
        };
        let (setup, grid, width, strength) = (
            &*self.setup,
            &*self.grid,
            self.setup.model.profile_width(),
            self.setup.model.overlap_energy,
        );
        grid.fill_scalar(field);
        let (holdings, mut whole) = (&self.unknowns.members.holdings, [0.0]);
        self.overlap_loads.fill(Wrench::ZERO);
        for id in setup.rigid_ids() {
            let (integral, gradient) =
                profile::overlap(grid, &placed(setup, id, poses[id]), width, field);
            self.overlap_loads[id] =
                gradient * if setup.particles[id].fixed { 0.0 } else { -strength };
            whole[0] += integral;
        }
        holdings.sum(&mut self.overlap_loads, &mut whole);
        for id in setup.rigid_ids() {
            profile::for_phase(grid, &placed(setup, id, poses[id]), width, |index, _, phase| {
                field[index] += phase * phase
            });
        }
        0.5 * strength * whole[0]
    }
}

/// The default width of the profile, in cells. The ramp's dissipation is scaled to a layer as thick as the body.
const WIDTH_IN_CELLS: f64 = 1.81;
