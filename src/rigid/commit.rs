//! What comes after the constraint solve of a step: motions, loads, stresslets and the next warm start.

use std::rc::Rc;

use decomposition::Field;
use glam::DMat3;

use super::ensemble::Rigid;
use super::film_drift::add_film_drag;
use super::last_loads::LastLoads;
use super::masses::settle_motions;
use super::mounts::mounted;
use super::smoothing::smooth_motions;
use super::system::Unknowns;
use crate::balance::Balance;
use crate::bodies::{Forecast, Response, Wrench, propulsion};
use crate::grid::tensor;

impl Rigid {
    /// Accepts the last solve, whose velocity has halos. Returns this rank's share of the balance of
    /// the stress and the rows, and of the work that their residual does.
    pub fn commit(
        &mut self,
        velocity: &[Field],
        forecast: &Forecast,
        time: f64,
        response: &mut Response,
    ) -> (Balance, f64) {
        let needs_smoothing = self.film_drag.is_some() && self.has_noisy_gaps();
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
            let power = if self.has_squirmers || setup.is_noisy() { -work.squirming } else { 0.0 };
            (balance, residual) = (Balance::new(work.dissipation, power), -work.residual);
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
        if needs_smoothing {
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
}
