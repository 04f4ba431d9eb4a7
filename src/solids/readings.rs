//! What the solids tell the start and the output. No step needs it.

use glam::DMat3;

use super::contact::Scene;
use super::ensemble::{Solids, each, each_mut};
use super::law::contract;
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

    /// Adds this rank's share of the modes of their stresslets, by id.
    pub fn add_stresslets(&self, shares: &mut [[f64; 5]]) {
        for (id, solid) in self.owned() {
            let whole: DMat3 =
                (0..solid.offsets.len()).map(|point| solid.elastic_stress(point)).sum();
            for (share, mode) in shares[id].iter_mut().zip(tensor::modes(self.grid.dimensions)) {
                *share += contract(mode.matrix, whole);
            }
        }
    }

    /// Calls `visit(index, χ)` for this rank's cells around a body, if it is a solid.
    pub fn for_phase(&self, id: usize, visit: impl FnMut(usize, f64)) {
        self.for_density(id, |solid, point| solid.basis.lattice.volumes[point], visit);
    }

    /// The same for χ times an entry of its traceless elastic stress.
    pub fn for_stress(
        &self,
        id: usize,
        (row, column): (usize, usize),
        visit: impl FnMut(usize, f64),
    ) {
        let modes = tensor::modes(self.grid.dimensions).iter();
        let entry: DMat3 = modes.map(|mode| mode.matrix * mode.matrix.col(column)[row]).sum();
        self.for_density(id, |solid, point| contract(entry, solid.elastic_stress(point)), visit);
    }

    fn for_density(
        &self,
        id: usize,
        amount: impl Fn(&Solid, usize) -> f64,
        visit: impl FnMut(usize, f64),
    ) {
        if let Some(Some(solid)) = self.all.get(id) {
            let window = &mut *self.window.borrow_mut();
            solid.exchange((&self.grid, window), &[], &mut [], |point, kernel, values| {
                kernel.add_scalar(amount(solid, point), &mut values[0]);
            });
            window.for_densities(&self.grid, 0, visit);
        }
    }

    /// The least distance from a solid to another surface, capped at a few cells. Collective.
    pub fn least_gap(&mut self, bodies: &[Body]) -> f64 {
        let reach = Contact::RANGE_CELLS * self.grid.cell_size();
        let mut least = [reach];
        if self.exist {
            let poses: Vec<_> = bodies.iter().map(|body| body.pose).collect();
            let scene = Scene {
                setup: &self.setup,
                holdings: &self.holdings,
                poses: &poses,
                solids: &self.all,
            };
            self.search.run(scene, reach, &mut |approach| least[0] = least[0].min(approach.gap));
            self.grid.world().min(&mut least);
        }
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
