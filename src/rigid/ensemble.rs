//! All rigid bodies, as the rest of the step sees them. Every method is collective.

use std::rc::Rc;

use decomposition::Field;
use glam::{DMat3, DVec3};

use super::cover::{Cover, Drawing, SUMS};
use super::film::Film;
use super::film_drift::add_film_drag;
use super::history::History;
use super::inertia::Inertia;
use super::jitter::Jitter;
use super::last_loads::LastLoads;
use super::lubrication::Surfaces;
use super::masses::{KnownLoads, add_mass_rows, settle_motions};
use super::members::Members;
use super::merged::Merged;
use super::mounts::{add_own_rows, mobility, mounted};
use super::preconditioner::InertialPreconditioner;
use super::problem::{Others, Problem, Scaled, Solved};
use super::profile;
use super::rows::{Kind, Rows};
use super::scenery::Scenery;
use super::sketch::Sketcher;
use super::slip::{Slips, add_towing_stress};
use super::smoothing::smooth_motions;
use super::system::Unknowns;
use crate::balance::Balance;
use crate::bodies::{
    Bodies, Forecast, Pose, Response, Twist, Wrench, mass_stepping, placed, propulsion,
};
use crate::case::{Particle, Setup};
use crate::fluid::Fluid;
use crate::grid::{Grid, Stepping, tensor};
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
    film: Option<Film>,
    pub(super) history: History,
    /// By id. None until the history holds a step.
    pub(super) drawn: Option<Vec<Drawn>>,
    /// This rank's share of the modes of each stresslet.
    pub(super) stresslets: Vec<[f64; 5]>,
    /// The load of the overlap energy of soft neighbours.
    overlap_loads: Vec<Wrench>,
    /// By id, if any particle has a mass of its own.
    mass_loads: Option<Vec<KnownLoads>>,
    /// By id, if there are films in a warm fluid: their load on the last motions, as they were then.
    pub(super) film_drag: Option<Vec<Wrench>>,
    pub(super) merged: Merged,
    /// By id, if any obstacles are merged.
    pub(super) last_loads: Vec<LastLoads>,
    scenery: Scenery,
    has_squirmers: bool,
    has_drag: bool,
    /// This rank's share of the force that held the mean flow in the last step.
    pub(super) holding_force: DVec3,
    sums: Vec<[f64; SUMS]>,
    /// The ids, as they were last drawn.
    order: Vec<usize>,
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

    /// Draws the bodies where they are expected, lists their rows, and guesses all unknowns. `step` is
    /// its number, `time` that of the level x\*, and `shift` is ρc.
    pub fn prepare(
        &mut self,
        forecast: &Forecast,
        stepping: &Stepping,
        step: u64,
        [time, shift]: [f64; 2],
    ) {
        let (setup, Unknowns { rows, members, .. }) = (&*self.setup, &mut self.unknowns);
        for (id, particle) in setup.particles.iter().enumerate() {
            members.known_loads[id] = forecast.pushes[id] + self.overlap_loads[id];
            members.mobility[id] = mobility(setup, id, shift);
            members.motions[id] = forecast.motions[id] + propulsion(particle, forecast.swim[id]);
        }
        rows.all.clear();
        rows.jitter.iter_mut().for_each(|jitter| jitter.begin(setup, step, stepping.step));
        let is_buried = |id: usize| self.merged.buried.binary_search(&setup.tags[id]).is_ok();
        members
            .kept()
            .filter(|&id| {
                id < setup.particles.len() && !is_buried(id) && !self.scenery.is_in_pieces(id)
            })
            .for_each(|id| add_own_rows(setup, id, forecast.swim[id], time, members, rows));
        self.scenery.add_rows(setup, shift, members, rows);
        if let Some(all) = &mut self.mass_loads {
            all.clear();
            for id in 0..setup.particles.len() {
                all.push(add_mass_rows(
                    forecast,
                    id,
                    [time, mass_stepping(setup, stepping).rate],
                    members,
                    rows,
                ));
                members.known_loads[id] += all[id].weight + all[id].inertial;
            }
        }
        let surfaces = Surfaces {
            setup,
            placed: &|id| placed(setup, id, forecast.poses[id]),
            slip: &|id| self.slips.of(id, (forecast.poses[id], forecast.swim[id])),
            members,
            step: stepping.step,
        };
        forecast.gaps.iter().for_each(|gap| surfaces.add_rows(gap, self.film.as_ref(), rows));
        if let Some(before) = self.film_drag.as_ref().filter(|_| stepping.has_history()) {
            let (factor, loads) =
                (0.5 / stepping.ratio(), &mut members.known_loads[..before.len()]);
            loads.iter_mut().zip(before).for_each(|(load, &before)| *load += before * -factor);
            add_film_drag(&members.holdings, &rows.all, &forecast.motions, factor, loads);
        }
        members.jumps.fill(Wrench::ZERO);
        rows.add_loads(
            |row| if row.kind == Kind::Drag { row.jump } else { 0.0 },
            &mut members.jumps,
        );
        if self.has_drag {
            members.holdings.combine(&mut members.jumps, &mut []);
        }
        self.draw(forecast);
    }

    pub(super) fn draw(&mut self, forecast: &Forecast) {
        let Self {
            setup, grid, unknowns: Unknowns { cover, members, ids, has_bodies, .. }, ..
        } = self;
        if !*has_bodies {
            return;
        }
        // The stress of the last noise would be a worse guess than none.
        let drawn = self.drawn.as_ref().filter(|_| !setup.is_noisy());
        if setup.is_noisy() {
            self.history.clear();
        }
        cover.clear();
        self.sums.fill([0.0; SUMS]);
        self.order.clear();
        self.order.extend(setup.rigid_ids());
        self.order.sort_unstable_by_key(|&id| (place_in_memory(setup, forecast.poses[id]), id));
        for &id in &self.order {
            let (now, before) =
                ((forecast.poses[id], forecast.swim[id]), drawn.map(|drawn| drawn[id]));
            let (body, slip) = (placed(setup, id, now.0), self.slips.of(id, now));
            let samples = self
                .scenery
                .drawing(setup.tags[id])
                .unwrap_or_else(|| self.sketcher.draw(&body, setup.particles[id].is_sharp()));
            if samples.is_empty() {
                continue;
            }
            let before = before.filter(|_| !setup.particles[id].looks_fixed());
            let mut moved = before.map_or(Twist::ZERO, |(pose, _)| now.0.since(pose));
            let mut steered = None;
            // The stress of a sphere belongs to the flow around it and to its heading, not to its turning.
            if let Some(radius) = body.shape.sphere_radius() {
                moved.angular = DVec3::ZERO;
                let (viscosity, jump) = (setup.fluid.viscosity, members.jumps[id].linear);
                let earlier = before.and_then(|before| self.slips.of(id, before));
                for (slip, factor) in [(slip, viscosity), (earlier, -viscosity)] {
                    if let Some(slip) = slip {
                        steered =
                            Some(slip.add_lone_stress(grid, factor, steered.unwrap_or_default()));
                    }
                }
                if jump != DVec3::ZERO {
                    steered =
                        Some(add_towing_stress(grid, radius, jump, steered.unwrap_or_default()));
                }
            }
            let drawing = Drawing {
                id,
                samples,
                moved,
                slip: slip.map(|slip| slip.on_grid(grid)),
                steered,
                is_merged: self.merged.held_twice.binary_search(&setup.tags[id]).is_ok(),
            };
            self.sums[id] = cover.draw(&drawing, &self.history);
        }
        for (id, samples) in self.scenery.pieces() {
            let drawing = Drawing {
                id,
                samples,
                moved: Twist::ZERO,
                slip: None,
                steered: None,
                is_merged: true,
            };
            self.sums[id] = cover.draw(&drawing, &self.history);
        }
        cover.share_out();
        members.holdings.sum(&mut self.sums, &mut []);
        for &id in ids.iter() {
            let (weights, own) = self.sums[id].as_chunks::<6>().0.split_at(3);
            members.inertia[id] =
                Inertia::new(grid.dimensions, [weights[0], weights[1], weights[2]]);
            members.own_motions[id] = members.inertia[id].motion(own[0].into());
        }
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

    fn has_noisy_gaps(&self) -> bool {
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

    /// Accepts the last solve, whose velocity has halos. Returns this rank's share of the balance of
    /// the stress and the rows, and of the work that their residual does.
    pub fn commit(
        &mut self,
        velocity: &[Field],
        forecast: &Forecast,
        time: f64,
        response: &mut Response,
    ) -> (Balance, f64) {
        // Noise has no trend.
        let (setup, grid) = (&*self.setup, &*self.grid);
        let has_history = self.drawn.is_some() && !setup.is_noisy();
        let Unknowns { cover, rows, members, has_bodies, .. } = &mut self.unknowns;
        let holdings = &Rc::clone(&members.holdings);
        let (mut balance, mut residual) = (Balance::default(), 0.0);
        self.stresslets.fill([0.0; 5]);
        self.scenery.hand_over(rows);
        if *has_bodies {
            let uses = [has_history, !setup.is_noisy()];
            let work = cover.store(velocity, &mut self.history, uses, &mut self.stresslets);
            (balance, residual) = (
                Balance {
                    dissipation: work.dissipation,
                    power: if self.has_squirmers || setup.is_noisy() {
                        -work.squirming
                    } else {
                        0.0
                    },
                },
                -work.residual,
            );
        }
        if holdings.share(1.0) > 0.0 {
            let kept = || members.kept().filter(|&id| id < setup.particles.len());
            let (of_rows, of_residuals) = rows.balance();
            (balance, residual) = (balance + of_rows, residual + of_residuals);
            // A load on a squirmer also works on the mean of uₛ.
            let power = |id: usize| {
                members.known_loads[id].dot(members.motions[id])
                    + members.loads[id].dot(members.own_motions[id])
            };
            balance.power += kept().map(power).sum::<f64>();
            let mut add = |id: usize, dipole: DMat3| {
                for (sum, mode) in
                    self.stresslets[id].iter_mut().zip(tensor::modes(grid.dimensions))
                {
                    *sum += (0..3)
                        .map(|column| mode.matrix.col(column).dot(dipole.col(column)))
                        .sum::<f64>();
                }
            };
            // A load acts on the surface, but the fluid gets it spread over the body.
            rows.for_dipoles(&mut add);
            kept()
                .filter(|&id| setup.is_rigid(id))
                .for_each(|id| add(id, -members.inertia[id].first_moment(members.loads[id])));
        }
        if self.merged.exists {
            LastLoads::take(&mut self.last_loads, members, rows);
        }
        rows.report(response);
        if let Some(all) = &self.mass_loads {
            for (id, known) in all.iter().enumerate().filter(|each| holdings.keeps(each.0)) {
                response.reactions[id] += known.weight + known.inertial;
                // That work goes into the kinetic energy.
                balance.power -= holdings.share(known.inertial.dot(members.motions[id]));
            }
            settle_motions(setup, &rows.all, members);
        }
        holdings.combine(&mut response.contacts, &mut []);
        if holdings.is_divided() {
            // Only its owner will take a share along.
            holdings.sum(&mut self.stresslets, &mut []);
            let shares = self.stresslets.iter_mut().enumerate();
            shares.filter(|share| !holdings.owns(share.0)).for_each(|share| *share.1 = [0.0; 5]);
            holdings.sum(&mut response.reactions, &mut []);
        }
        for (id, particle) in setup.particles.iter().enumerate() {
            let motion = members.motions[id] - propulsion(particle, forecast.swim[id]);
            response.motions[id] = mounted(particle, motion, time);
        }
        if self.film_drag.is_some() {
            let swimming = |id: usize| propulsion(&setup.particles[id], forecast.swim[id]);
            smooth_motions(setup, &rows.all, members, &swimming, &mut response.motions);
        }
        if let Some(all) = &mut self.film_drag {
            all.fill(Wrench::ZERO);
            add_film_drag(holdings, &rows.all, &response.motions, 1.0, all);
        }
        rows.remember(
            has_history,
            2.0 * (members.total as f64).powf(2.0 / grid.dimensions as f64).max(1.0),
        );
        let drawn = self.drawn.get_or_insert_default();
        drawn.clear();
        drawn.extend(forecast.poses.iter().copied().zip(forecast.swim.iter().copied()));
        (balance, residual)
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

/// The bundle of rows that a body is in. Bodies that are drawn in this order share pages of memory, and
/// lines of the cache.
fn place_in_memory(setup: &Setup, pose: Pose) -> [i64; 2] {
    const ROWS: f64 = 8.0;
    let bundle = pose.center.rem_euclid(setup.domain.size) / (ROWS * setup.domain.cell_size());
    // The odd offset keeps round places away from the cuts, where round-off would decide the order.
    [bundle.z, bundle.y].map(|place| (place + std::f64::consts::FRAC_1_PI) as i64)
}

/// The default width of the profile, in cells. The ramp's dissipation is scaled to a layer as thick as the body.
const WIDTH_IN_CELLS: f64 = 1.81;
