//! What the rigid bodies tell the start and the output. No step needs it.

use decomposition::Field;

use super::cover::Vector;
use super::ensemble::Rigid;
use super::profile;
use super::rows::wall_tag;
use super::surface::{add_exerted, surface_loads};
use crate::bodies::{Body, Moments, Pose, Twist, WallLoads, Wrench, placed};
use crate::fluid::Fluid;
use crate::geometry::Placed;
use crate::grid::Grid;

impl Rigid {
    /// Gives each body the mass and the volume of its profile. Collective.
    pub fn measure(&self, bodies: &mut [Body]) {
        for (id, [mass, volume]) in self.integrals(|id| bodies[id].pose, profile::size) {
            (bodies[id].mass, bodies[id].start_volume, bodies[id].volume) =
                (mass, volume, [volume; 2]);
        }
    }

    /// Sets the moments of the bodies' χ at some poses, by id. Collective.
    pub fn moments(&self, poses: &[Pose], moments: &mut [Moments]) {
        for (id, sums) in self.integrals(|id| poses[id], profile::moments) {
            moments[id] = Moments::from_sums(self.grid.dimensions, sums);
        }
    }

    /// Each body's id, with the sums of a `share` of its integrals for the width of the profile.
    fn integrals<const N: usize>(
        &self,
        pose: impl Fn(usize) -> Pose,
        share: fn(&Grid, &Placed, f64) -> [f64; N],
    ) -> Vec<(usize, [f64; N])> {
        let (setup, mut sums) = (&*self.setup, vec![[0.0; N]; self.setup.particles.len()]);
        for id in setup.rigid_ids() {
            sums[id] = share(&self.grid, &placed(setup, id, pose(id)), setup.model.profile_width());
        }
        self.unknowns.members.holdings.sum(&mut sums, &mut []);
        setup.rigid_ids().map(|id| (id, sums[id])).collect()
    }

    /// Calls `visit(index, φ)` for this rank's cells of a body at a pose.
    pub fn for_phase(&self, id: usize, pose: Pose, mut visit: impl FnMut(usize, f64)) {
        let width = self.setup.model.profile_width();
        profile::for_phase(&self.grid, &placed(&self.setup, id, pose), width, |index, _, phase| {
            visit(index, phase)
        });
    }

    /// Adds the modes of a body's σ in the last step.
    pub fn add_stress(&mut self, id: usize, modes: &mut [Field]) {
        let Some(drawn) = self.drawn.as_ref().map(|drawn| drawn[id]) else { return };
        let slip = self.slips.of(id, drawn).map(|slip| slip.on_grid(&self.grid));
        let samples = self
            .sketcher
            .draw(&placed(&self.setup, id, drawn.0), self.setup.particles[id].is_sharp());
        self.history.add_stress(
            &self.grid,
            self.setup.fluid.viscosity,
            samples,
            slip.as_ref(),
            modes,
        );
    }

    /// This rank's share of the modes of the last step's stresslets, by id.
    pub fn stresslets(&self) -> &[[f64; 5]] {
        &self.stresslets[..self.setup.particles.len()]
    }

    /// This rank's share of what the stress and the rows of the last solve put on the walls.
    pub fn wall_loads(&self) -> WallLoads {
        let (grid, unknowns, mut loads) = (&*self.grid, &self.unknowns, WallLoads::default());
        if grid.is_periodic() || !unknowns.has_bodies {
            return loads;
        }
        let mut force = grid.lend_zeros(grid.dimensions);
        unknowns.cover.spread(Vector::Stress, &|_| Twist::ZERO, &mut force);
        for (axis, end) in grid.closed_axes().flat_map(|axis| [(axis, 0), (axis, 1)]) {
            let load = loads.on(axis, end);
            load[axis] = grid.force_on_end(&force, axis, end);
            let rows = unknowns.rows.all.iter().filter(|row| row.key[1] == wall_tag(axis, end));
            rows.for_each(|row| *load -= row.net() * unknowns.members.holdings.share(row.load));
        }
        loads
    }

    /// Whether any obstacle is part of a larger solid.
    pub fn has_merged(&self) -> bool {
        self.merged.exists
    }

    /// Gives those obstacles the loads on their surfaces in place of those on their mounts. `given` is the
    /// force per volume that acts everywhere, and `exerted` that of the fluid's inertia. Collective.
    pub fn correct_loads(
        &mut self,
        fluid: &Fluid,
        pressure: &Field,
        [given, exerted]: [&mut [Field]; 2],
        loads: &mut [Wrench],
    ) {
        let (setup, grid, members) = (&*self.setup, &*self.grid, &self.unknowns.members);
        if setup.domain.mean_flow.is_some() {
            let holding = grid.total(self.holding_force.to_array());
            given
                .iter_mut()
                .zip(holding)
                .for_each(|(given, force)| grid.cells.add(given, force / grid.volume()));
        }
        exerted.iter_mut().for_each(|component| grid.pencils.clear_halos(component));
        for id in setup.rigid_ids().filter(|&id| !setup.particles[id].is_pinned()) {
            let Some(drawn) = self.drawn.as_ref().map(|drawn| drawn[id]) else { break };
            let slip = self.slips.of(id, drawn).map(|slip| slip.on_grid(grid));
            let (samples, load) = (
                self.sketcher.draw(&placed(setup, id, drawn.0), setup.particles[id].is_sharp()),
                self.last_loads[id].density,
            );
            add_exerted(fluid, &self.history, samples, slip.as_ref(), load, exerted);
        }
        grid.pencils.fold_halos(exerted.iter_mut());
        grid.fill_vanishing(exerted);
        let pose = |id: usize| {
            self.drawn
                .as_ref()
                .map_or(setup.particles[id].placed(), |drawn| placed(setup, id, drawn[id].0))
        };
        let ids: Vec<_> = self.merged.all.iter().filter_map(|&tag| setup.id_of(tag)).collect();
        let obstacles: Vec<_> = ids.iter().map(|&id| pose(id)).collect();
        let mut found = vec![Wrench::ZERO; members.loads.len()];
        let on_surfaces = surface_loads(setup, &obstacles, fluid, pressure, [given, exerted]);
        ids.iter().zip(on_surfaces).for_each(|(&id, load)| found[id] += load);
        members.holdings.sum(&mut found, &mut []);
        for id in ids {
            found[id] += self.last_loads[id].films;
            let is_alone = self.merged.alone.binary_search(&setup.tags[id]).is_ok();
            loads[id] =
                if is_alone { Wrench { linear: loads[id].linear, ..found[id] } } else { found[id] };
        }
    }
}
