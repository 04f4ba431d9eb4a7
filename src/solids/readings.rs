//! What the solids tell the start and the output. No step needs it.

use glam::DMat3;

use super::contact::{Facing, Scene, Search};
use super::ensemble::{Solids, each, each_mut};
use super::law::{contract, outer};
use super::solid::Solid;
use crate::bodies::{Body, Moments, Twist, WallLoads};
use crate::case::Contact;
use crate::fluid::Fluid;
use crate::grid::{Blend, Levels, tensor};

impl Solid {
    /// The elastic stress at a point, times its undeformed volume.
    fn elastic_stress(&self, point: usize) -> DMat3 {
        let deformation = self.deformations[point];
        self.law.stress(deformation) * deformation.transpose() * self.basis.lattice.volumes[point]
    }

    fn volume(&self) -> f64 {
        let each = self.deformations.iter().zip(&self.basis.lattice.volumes);
        each.map(|(&deformation, volume)| deformation.determinant() * volume).sum()
    }
}

impl Solids {
    /// Gives each body its volume, which is also its mass.
    pub fn measure(&self, bodies: &mut [Body]) {
        for (id, solid) in each(&self.all) {
            let (body, volume) = (&mut bodies[id], solid.basis.shape.volume());
            (body.mass, body.start_volume, body.volume) = (volume, volume, [volume; 2]);
        }
    }

    /// Puts them where they are now. The readings below are of that state.
    pub fn place(&mut self, bodies: &[Body]) {
        each_mut(&mut self.all).for_each(|(id, solid)| solid.place(bodies[id].pose, Blend(0.0)));
    }

    /// Gives their bodies the motions that the present velocity has. Collective.
    pub fn take_motions(&mut self, fluid: &Fluid, bodies: &mut [Body]) {
        if !self.exist {
            return;
        }
        let mut motions = vec![Twist::ZERO; self.all.len()];
        self.place(bodies);
        self.average(&fluid.present(), &mut motions);
        each(&self.all).for_each(|(id, _)| bodies[id].motion = Levels::steady(motions[id]));
    }

    fn owned(&self) -> impl Iterator<Item = (usize, &Solid)> {
        each(&self.all).filter(|each| self.holdings.owns(each.0))
    }

    /// This rank's share of ∫W.
    pub fn energy(&self) -> f64 {
        self.owned().map(|(_, solid)| solid.law.modulus * solid.strain_energy).sum()
    }

    /// Each id, with the solid's moments and its volume.
    pub fn shapes(&self) -> impl Iterator<Item = (usize, Moments, f64)> {
        each(&self.all).map(|(id, solid)| (id, solid.moments, solid.volume()))
    }

    /// Adds this rank's share of the modes of their stresslets, by id. Each includes the dipole of its
    /// contacts across the gap, and a body that a solid presses on gets the dipole within itself.
    pub fn add_stresslets(&mut self, bodies: &[Body], shares: &mut [[f64; 5]]) {
        let modes = tensor::modes(self.grid.dimensions);
        let mut add = |id: usize, stress: DMat3| {
            let each = shares[id].iter_mut().zip(modes);
            each.for_each(|(share, mode)| *share += contract(mode.matrix, stress));
        };
        for (id, solid) in self.owned() {
            add(id, (0..solid.offsets.len()).map(|point| solid.elastic_stress(point)).sum());
        }
        let share = self.holdings.share(1.0);
        self.search_among(bodies, |search, scene| {
            search.repel(scene, &mut |approach, force| {
                let across = approach.normal * approach.gap;
                add(approach.id, outer(-share * force, across));
                if let Facing::Body(other, arm) = approach.facing {
                    add(other, outer(-share * force, arm - across));
                }
            });
        });
    }

    fn search_among(&mut self, bodies: &[Body], run: impl FnOnce(&mut Search, Scene)) {
        if self.exist {
            let Self { setup, holdings, all, search, .. } = self;
            let poses: Vec<_> = bodies.iter().map(|body| body.pose).collect();
            run(search, Scene { setup, holdings, poses: &poses, solids: all });
        }
    }

    /// Calls `visit(index, φ)` for this rank's cells around a body, if it is a solid.
    pub fn for_phase(&self, id: usize, visit: impl FnMut(usize, f64)) {
        if let Some(Some(solid)) = self.all.get(id) {
            let (window, width) =
                (&mut *self.window.borrow_mut(), self.setup.model.profile_width());
            solid.for_profile((&self.grid, window), width, visit);
        }
    }

    /// The same for χ times an entry of its traceless elastic stress.
    pub fn for_stress(
        &self,
        id: usize,
        (row, column): (usize, usize),
        visit: impl FnMut(usize, f64),
    ) {
        let Some(Some(solid)) = self.all.get(id) else { return };
        let modes = tensor::modes(self.grid.dimensions).iter();
        let entry: DMat3 = modes.map(|mode| mode.matrix * mode.matrix.col(column)[row]).sum();
        let window = &mut *self.window.borrow_mut();
        solid.exchange((&self.grid, window), &[], &mut [], |point, share, kernel, values| {
            kernel.add_scalar(share * contract(entry, solid.elastic_stress(point)), &mut values[0]);
        });
        window.for_densities(&self.grid, 0, visit);
    }

    /// The least distance from a solid to another surface, capped at a few cells. Collective.
    pub fn least_gap(&mut self, bodies: &[Body]) -> f64 {
        let reach = Contact::RANGE_CELLS * self.grid.cell_size();
        let mut least = [reach];
        self.search_among(bodies, |search, scene| {
            search.run(scene, reach, &mut |approach| least[0] = least[0].min(approach.gap));
            scene.holdings.post().world().min(&mut least);
        });
        least[0]
    }

    /// This rank's share of what the stress of the last step put on the walls.
    pub fn wall_loads(&self) -> WallLoads {
        let (grid, mut loads) = (&*self.grid, WallLoads::default());
        if self.exist && !grid.is_periodic() {
            let mut force = grid.lend_zeros(grid.dimensions);
            self.add_force(&mut force);
            for (axis, end) in grid.closed_axes().flat_map(|axis| [(axis, 0), (axis, 1)]) {
                loads.on(axis, end)[axis] = grid.force_on_end(&force, axis, end);
            }
        }
        loads
    }
}
