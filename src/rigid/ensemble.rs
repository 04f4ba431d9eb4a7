//! All rigid bodies, as the rest of the step sees them. Every method is collective.

use std::rc::Rc;

use decomposition::Field;
use glam::{DMat3, DQuat, DVec3};

use super::cover::{Cover, Drawing, SUMS, Vector};
use super::film::Film;
use super::history::History;
use super::inertia::Inertia;
use super::lubrication::Surfaces;
use super::members::Members;
use super::merged::Merged;
use super::mounts::{add_own_rows, mobility, mounted};
use super::preconditioner::InertialPreconditioner;
use super::problem::{Others, Problem, Scaled, Solved};
use super::profile;
use super::rows::{Kind, Row, Rows};
use super::scenery::Scenery;
use super::sketch::Sketcher;
use super::slip::{Slips, add_towing_stress};
use super::surface::{add_exerted, surface_loads};
use super::system::Unknowns;
use crate::balance::Balance;
use crate::bodies::{Body, Forecast, Moments, Pose, Response, Twist, Wrench, placed};
use crate::case::Setup;
use crate::fluid::Fluid;
use crate::grid::{Archive, Grid, Levels, Stepping, tensor};
use crate::linalg::{Failure, Limits};

/// A solve without a warm start goes at least this far, since the next steps build on it.
const COLD_TOLERANCE: f64 = 5e-3;

/// A body's residual counts by its aspect ratio, up to this.
const MOST_SLENDER: f64 = 10.0;

/// The pose and the swimming velocity of each body when it was last drawn.
type Drawn = (Pose, DVec3);

pub struct Rigid {
    setup: Rc<Setup>,
    grid: Rc<Grid>,
    unknowns: Unknowns,
    sketcher: Sketcher,
    slips: Slips,
    film: Option<Film>,
    history: History,
    /// By id. Empty until the history holds a step.
    drawn: Vec<Drawn>,
    /// This rank's share of the modes of each stresslet.
    stresslets: Vec<[f64; 5]>,
    /// The load of the overlap energy of soft neighbours.
    overlap_loads: Vec<Wrench>,
    merged: Merged,
    scenery: Scenery,
    /// This rank's share of the force that held the mean flow in the last step.
    holding_force: DVec3,
    sums: Vec<[f64; SUMS]>,
    /// The ids, as they were last drawn.
    order: Vec<usize>,
}

impl Rigid {
    pub fn new(grid: &Rc<Grid>, setup: &Rc<Setup>) -> Self {
        let mut ids: Vec<_> = setup.rigid_ids().collect();
        let (width, has_bodies) = (setup.model.profile_width(), !ids.is_empty());
        let scenery = Scenery::new(grid, setup);
        let count = setup.particles.len() + scenery.pieces().count();
        let mut members = Members::new(count);
        for &id in &ids {
            let (shape, radius) =
                (&setup.particles[id].shape, setup.particles[id].shape.smallest_semi_axis());
            members.weights[id] = [
                (shape.bounding_radius() / radius).min(MOST_SLENDER).powi(2),
                radius / width * WIDTH_IN_CELLS,
            ];
        }
        ids.extend(scenery.pieces().map(|piece| piece.0));
        let is_lubricated = has_bodies && setup.contact.is_some_and(|contact| contact.lubrication);
        Self {
            unknowns: Unknowns {
                cover: Cover::new(grid, setup.fluid.viscosity, has_bodies),
                rows: Rows::default(),
                members,
                preconditioner: InertialPreconditioner::new(setup),
                ids,
            },
            sketcher: Sketcher::new(grid, width),
            slips: Slips::new(setup),
            film: is_lubricated.then(|| Film::new(grid.dimensions, width / grid.cell_size())),
            history: History::new(grid, has_bodies),
            drawn: Vec::new(),
            stresslets: vec![[0.0; 5]; count],
            overlap_loads: vec![Wrench::ZERO; count],
            merged: Merged::new(setup),
            scenery,
            holding_force: DVec3::ZERO,
            sums: vec![[0.0; SUMS]; count],
            order: Vec::new(),
            setup: Rc::clone(setup),
            grid: Rc::clone(grid),
        }
    }

    pub fn ids(&self) -> &[usize] {
        let ids = &self.unknowns.ids;
        &ids[..ids.partition_point(|&id| id < self.setup.particles.len())]
    }

    /// Draws the bodies where they are expected, lists their rows, and guesses all unknowns. `time` is
    /// that of the level x\*, and `shift` is ρc.
    pub fn prepare(&mut self, forecast: &Forecast, stepping: &Stepping, time: f64, shift: f64) {
        let (setup, Unknowns { rows, members, .. }) = (&*self.setup, &mut self.unknowns);
        for (id, particle) in setup.particles.iter().enumerate() {
            members.known_loads[id] = forecast.pushes[id] + self.overlap_loads[id];
            members.mobility[id] = mobility(setup, id, shift);
            members.motions[id] = forecast.motions[id]
                + Twist::linear(if particle.is_squirmer() {
                    forecast.swim[id]
                } else {
                    DVec3::ZERO
                });
        }
        rows.all.clear();
        (0..setup.particles.len())
            .filter(|&id| {
                self.merged.buried.binary_search(&id).is_err() && !self.scenery.is_in_pieces(id)
            })
            .for_each(|id| add_own_rows(setup, id, forecast.swim[id], time, members, rows));
        self.scenery.add_rows(setup, shift, members, rows);
        let surfaces = Surfaces {
            setup,
            placed: &|id| placed(setup, id, forecast.poses[id]),
            slip: &|id| self.slips.of(id, (forecast.poses[id], forecast.swim[id])),
            mobility: &|id| members.mobility[id],
            motions: &members.motions,
            step: stepping.step,
        };
        forecast.gaps.iter().for_each(|gap| surfaces.add_rows(gap, self.film.as_ref(), rows));
        members.jumps.fill(Wrench::ZERO);
        rows.add_loads(
            |row| if row.kind == Kind::Drag { row.jump } else { 0.0 },
            &mut members.jumps,
        );
        self.draw(forecast);
    }

    fn draw(&mut self, forecast: &Forecast) {
        let Self { setup, grid, unknowns: Unknowns { cover, members, ids, .. }, .. } = self;
        if ids.is_empty() {
            return;
        }
        self.history.fill_halos(grid);
        cover.clear();
        self.order.clear();
        self.order.extend(setup.rigid_ids());
        self.order.sort_unstable_by_key(|&id| (place_in_memory(setup, forecast.poses[id]), id));
        for &id in &self.order {
            let (now, before) =
                ((forecast.poses[id], forecast.swim[id]), self.drawn.get(id).copied());
            let (body, slip) = (placed(setup, id, now.0), self.slips.of(id, now));
            let samples = self.scenery.drawing(id).unwrap_or_else(|| self.sketcher.draw(&body));
            self.sums[id] = [0.0; SUMS];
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
                is_merged: self.merged.held_twice.binary_search(&id).is_ok(),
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
        grid.world().sum(self.sums.as_flattened_mut());
        for &id in ids.iter() {
            let (weights, own) = self.sums[id].as_chunks::<6>().0.split_at(3);
            members.inertia[id] =
                Inertia::new(grid.dimensions, [weights[0], weights[1], weights[2]]);
            members.own_motions[id] = members.inertia[id].motion(own[0].into());
        }
    }

    /// Solves for the stress, the loads and the flow. [`Rigid::forget`] must come between two solves of one step.
    pub fn solve(&mut self, problem: Problem) -> Result<Solved, Failure> {
        let Problem { fluid, flow, shift, source, lift, loads, scaled, others, mut limits } =
            problem;
        let (tolerance, count) = (limits.tolerance, self.setup.particles.len());
        if self.drawn.is_empty() {
            limits = Limits { tolerance: tolerance.min(COLD_TOLERANCE), ..limits };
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
        let (setup, grid, has_history) = (&*self.setup, &*self.grid, !self.drawn.is_empty());
        let Unknowns { cover, rows, members, ids, .. } = &mut self.unknowns;
        let (mut balance, mut residual) = (Balance::default(), 0.0);
        self.stresslets.fill([0.0; 5]);
        self.scenery.hand_over(rows);
        if !ids.is_empty() {
            let work = cover.store(velocity, &mut self.history, has_history, &mut self.stresslets);
            let squirms = setup.particles.iter().any(|particle| particle.is_squirmer());
            (balance, residual) = (
                Balance {
                    dissipation: work.dissipation,
                    power: if squirms { -work.squirming } else { 0.0 },
                },
                -work.residual,
            );
        }
        if grid.world().is_root() {
            let (of_rows, of_residuals) = rows.balance();
            (balance, residual) = (balance + of_rows, residual + of_residuals);
            // A load on a squirmer also works on the mean of uₛ.
            let power = |id: usize| {
                members.known_loads[id].dot(members.motions[id])
                    + members.loads[id].dot(members.own_motions[id])
            };
            balance.power += (0..setup.particles.len()).map(power).sum::<f64>();
            let mut subtract = |id: usize, dipole: DMat3| {
                for (sum, mode) in
                    self.stresslets[id].iter_mut().zip(tensor::modes(grid.dimensions))
                {
                    *sum -= (0..3)
                        .map(|column| mode.matrix.col(column).dot(dipole.col(column)))
                        .sum::<f64>();
                }
            };
            rows.for_dipoles(&mut subtract);
            ids.iter()
                .for_each(|&id| subtract(id, members.inertia[id].first_moment(members.loads[id])));
        }
        rows.report(response);
        for (id, particle) in setup.particles.iter().enumerate() {
            let Twist { linear, angular } = members.motions[id];
            let linear = if particle.is_squirmer() { linear - forecast.swim[id] } else { linear };
            response.motions[id] = mounted(particle, Twist { linear, angular }, time);
        }
        rows.remember(
            has_history,
            2.0 * (members.motions.len() as f64).powf(2.0 / grid.dimensions as f64).max(1.0),
        );
        self.drawn.clear();
        self.drawn.extend(forecast.poses.iter().copied().zip(forecast.swim.iter().copied()));
        (balance, residual)
    }

    /// Gives each body the mass and the volume of its profile.
    pub fn measure(&self, bodies: &mut [Body]) {
        let size = |&id: &usize| {
            profile::size(
                &self.grid,
                &placed(&self.setup, id, bodies[id].pose),
                self.setup.model.profile_width(),
            )
        };
        let mut sizes: Vec<_> = self.ids().iter().map(size).collect();
        self.grid.world().sum(sizes.as_flattened_mut());
        for (&id, [mass, volume]) in self.ids().iter().zip(sizes) {
            (bodies[id].mass, bodies[id].start_volume, bodies[id].volume) =
                (mass, volume, [volume; 2]);
        }
    }

    /// Gives each body the motion of the fluid's present velocity, where its motion is not prescribed.
    pub fn take_motions(
        &mut self,
        fluid: &Fluid,
        forecast: &Forecast,
        time: f64,
        bodies: &mut [Body],
    ) {
        if self.ids().is_empty() {
            return;
        }
        self.draw(forecast);
        let motions = self.motions_of(&fluid.present());
        for &id in self.ids() {
            bodies[id].motion =
                Levels::steady(mounted(&self.setup.particles[id], motions[id], time));
        }
    }

    /// Whether the next solve has no warm start.
    pub fn is_cold(&self) -> bool {
        self.drawn.is_empty() && !self.ids().is_empty()
    }

    /// Fits a velocity that this solve has not made to the mounts. Format 1 weighted the faces in another
    /// way, and with inertia the first step would make up the difference by a blow.
    pub fn fit_to_mounts(&mut self, fluid: &mut Fluid, forecast: &Forecast, time: f64) {
        // The projection leaves half or more of each correction.
        const PASSES: usize = 10;
        self.draw(forecast);
        for _ in 0..PASSES {
            let motions = self.motions_of(&fluid.present());
            let miss = |id: usize| {
                let particle = self.setup.particles.get(id);
                particle.map_or(Twist::ZERO, |each| mounted(each, motions[id], time) - motions[id])
            };
            let mut change = self.grid.lend_zeros(self.grid.dimensions);
            self.unknowns.cover.spread(Vector::Direction, &miss, &mut change);
            self.grid.pencils.fold_halos(change.iter_mut());
            fluid.shift(change);
        }
    }

    /// V and Ω of a velocity with halos, for the bodies as last drawn.
    fn motions_of(&self, velocity: &[Field]) -> Vec<Twist> {
        let Unknowns { cover, members, .. } = &self.unknowns;
        let mut momenta = vec![[0.0; 6]; members.inertia.len()];
        cover.observe(velocity, false, &mut momenta);
        self.grid.world().sum(momenta.as_flattened_mut());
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
        let (Some(field), false) = (overlap.first_mut(), self.ids().is_empty()) else { return 0.0 };
        let (setup, grid, width, strength) = (
            &*self.setup,
            &*self.grid,
            self.setup.model.profile_width(),
            self.setup.model.overlap_energy,
        );
        grid.fill_scalar(field);
        for id in setup.rigid_ids() {
            let (integral, gradient) =
                profile::overlap(grid, &placed(setup, id, poses[id]), width, field);
            self.sums[id][..6].copy_from_slice(&<[f64; 6]>::from(gradient));
            self.sums[id][6] = integral;
        }
        grid.world().sum(self.sums.as_flattened_mut());
        let mut energy = 0.0;
        for id in setup.rigid_ids() {
            let sums = std::mem::take(&mut self.sums[id]);
            energy += 0.5 * strength * sums[6];
            self.overlap_loads[id] = Wrench::from(sums.as_chunks().0[0])
                * if setup.particles[id].fixed { 0.0 } else { -strength };
            profile::for_phase(grid, &placed(setup, id, poses[id]), width, |index, _, phase| {
                field[index] += phase * phase
            });
        }
        energy
    }

    /// Calls `visit(index, φ)` for this rank's cells of a body at a pose.
    pub fn for_phase(&self, id: usize, pose: Pose, mut visit: impl FnMut(usize, f64)) {
        let width = self.setup.model.profile_width();
        profile::for_phase(&self.grid, &placed(&self.setup, id, pose), width, |index, _, phase| {
            visit(index, phase)
        });
    }

    /// The modes of a body's σ in the last step, with 0 in the ghosts.
    pub fn stress(&mut self, id: usize, modes: &mut [Field]) {
        modes.iter_mut().for_each(|mode| mode.fill(0.0));
        let Some(&drawn) = self.drawn.get(id) else { return };
        let slip = self.slips.of(id, drawn).map(|slip| slip.on_grid(&self.grid));
        let samples = self.sketcher.draw(&placed(&self.setup, id, drawn.0));
        self.history.add_stress(
            &self.grid,
            self.setup.fluid.viscosity,
            samples,
            slip.as_ref(),
            modes,
        );
    }

    /// Sets the moments of the bodies' χ at some poses, by id.
    pub fn moments(&self, poses: &[Pose], moments: &mut [Moments]) {
        let sums = |&id: &usize| {
            profile::moments(
                &self.grid,
                &placed(&self.setup, id, poses[id]),
                self.setup.model.profile_width(),
            )
        };
        let mut sums: Vec<_> = self.ids().iter().map(sums).collect();
        self.grid.world().sum(sums.as_flattened_mut());
        self.ids()
            .iter()
            .zip(sums)
            .for_each(|(&id, sums)| moments[id] = Moments::from_sums(self.grid.dimensions, sums));
    }

    /// This rank's share of the modes of the last step's stresslets, by id.
    pub fn stresslets(&self) -> &[[f64; 5]] {
        &self.stresslets[..self.setup.particles.len()]
    }

    /// Whether any obstacle is part of a larger solid.
    pub fn has_merged(&self) -> bool {
        !self.merged.all.is_empty()
    }

    /// Gives those obstacles the loads on their surfaces in place of those on their mounts. `given` is the
    /// force per volume that acts everywhere, and `exerted` that of the fluid's inertia.
    pub fn correct_loads(
        &mut self,
        fluid: &Fluid,
        pressure: &Field,
        [given, exerted]: [&mut [Field]; 2],
        loads: &mut [Wrench],
    ) {
        let (setup, grid, Unknowns { members, rows, .. }) =
            (&*self.setup, &*self.grid, &self.unknowns);
        if setup.domain.mean_flow.is_some() {
            let holding = grid.total(self.holding_force.to_array());
            given
                .iter_mut()
                .zip(holding)
                .for_each(|(given, force)| grid.cells.add(given, force / grid.volume()));
        }
        exerted.iter_mut().for_each(|component| grid.pencils.clear_halos(component));
        for id in setup.rigid_ids().filter(|&id| !setup.particles[id].is_pinned()) {
            let Some(&drawn) = self.drawn.get(id) else { break };
            let slip = self.slips.of(id, drawn).map(|slip| slip.on_grid(grid));
            let (samples, load) = (
                self.sketcher.draw(&placed(setup, id, drawn.0)),
                members.inertia[id].density(members.loads[id]),
            );
            add_exerted(fluid, &self.history, samples, slip.as_ref(), load, exerted);
        }
        grid.pencils.fold_halos(exerted.iter_mut());
        grid.fill_vanishing(exerted);
        let pose = |id: usize| {
            self.drawn
                .get(id)
                .map_or(setup.particles[id].placed(), |drawn| placed(setup, id, drawn.0))
        };
        let obstacles: Vec<_> = self.merged.all.iter().map(|&id| pose(id)).collect();
        let mut films = vec![Wrench::ZERO; members.loads.len()];
        rows.add_loads(Row::in_film, &mut films);
        for (&id, load) in self.merged.all.iter().zip(surface_loads(
            setup,
            &obstacles,
            fluid,
            pressure,
            [given, exerted],
        )) {
            let (load, is_alone) = (load + films[id], self.merged.alone.binary_search(&id).is_ok());
            loads[id] = if is_alone { Wrench { linear: loads[id].linear, ..load } } else { load };
        }
    }

    /// Names the warm start. A checkpoint that has none gives a cold one.
    pub fn archive(&mut self, archive: &mut dyn Archive) {
        if !self.setup.is_constrained() || !archive.holds("rigid") {
            return;
        }
        self.history.archive(archive);
        self.unknowns.rows.archive(archive);
        let row = |&(Pose { center, orientation }, swim): &Drawn| {
            center.to_array().into_iter().chain(orientation.to_array()).chain(swim.to_array())
        };
        let mut drawn: Vec<f64> = self.drawn.iter().flat_map(row).collect();
        archive.table("rigid/drawn", 10, &mut drawn);
        let entry = |row: &[f64]| {
            (
                Pose { center: DVec3::from_slice(row), orientation: DQuat::from_slice(&row[3..]) },
                DVec3::from_slice(&row[7..]),
            )
        };
        self.drawn = drawn.chunks_exact(10).map(entry).collect();

        let mut stresslets = self.stresslets().as_flattened().to_vec();
        self.grid.world().sum(&mut stresslets);
        archive.table("rigid/stresslet", 5, &mut stresslets);
        for (share, whole) in self.stresslets.as_flattened_mut().iter_mut().zip(stresslets) {
            *share = self.grid.share(whole);
        }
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
