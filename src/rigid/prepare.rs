//! What comes before the constraint solve of a step: its rows, and the cover of the bodies.

use glam::DVec3;

use super::cover::{Drawing, SUMS};
use super::ensemble::Rigid;
use super::film_drift::add_film_drag;
use super::inertia::Inertia;
use super::lubrication::Surfaces;
use super::masses::add_mass_rows;
use super::mounts::{add_own_rows, mobility};
use super::rows::Kind;
use super::slip::add_towing_stress;
use super::system::Unknowns;
use crate::bodies::{Forecast, Pose, Twist, Wrench, mass_stepping, placed, propulsion};
use crate::case::Setup;
use crate::grid::Stepping;

impl Rigid {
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
}

/// The bundle of rows that a body is in. Bodies that are drawn in this order share pages of memory, and
/// lines of the cache.
fn place_in_memory(setup: &Setup, pose: Pose) -> [i64; 2] {
    const ROWS: f64 = 8.0;
    let bundle = pose.center.rem_euclid(setup.domain.size) / (ROWS * setup.domain.cell_size());
    // The odd offset keeps round places away from the cuts, where round-off would decide the order.
    [bundle.z, bundle.y].map(|place| (place + std::f64::consts::FRAC_1_PI) as i64)
}
