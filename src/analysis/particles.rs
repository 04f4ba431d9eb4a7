//! What each particle is doing.

use bytemuck::{Pod, Zeroable};
use decomposition::Field;
use glam::{DMat3, DVec3};

use super::instant::Instant;
use crate::bodies::{Body, Pose, Twist, Wrench};
use crate::case::Method;
use crate::fluid::Fluid;
use crate::forces::Advection;
use crate::grid::{Lent, tensor};

/// One particle in a state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct ParticleReport {
    pub tag: u64,
    pub bounding_radius: f64,
    pub pose: Pose,
    /// V and Ω, without the swimming velocity.
    pub velocity: Twist,
    /// p
    pub swim: DVec3,
    /// ∫φ
    pub mass: f64,
    /// ∫φ²(3 − 2φ)
    pub volume: f64,
    /// The force and torque of the fluid on the particle, as balanced by what else acts on it.
    pub hydrodynamic_load: Wrench,
    /// (L − B)/(L + B) of the ellipsoid with the second moments of the particle.
    pub deformation: f64,
    /// Its traceless part in the bulk stress, times the volume of the box.
    pub stresslet: DMat3,
}

impl ParticleReport {
    /// The form in which it travels between ranks.
    pub fn numbers(&self) -> &[f64] {
        bytemuck::cast_slice(std::slice::from_ref(self))
    }

    pub fn from_numbers(numbers: &[f64]) -> Self {
        bytemuck::cast_slice(numbers)[0]
    }
}

impl<P: Fn(&Fluid) -> Lent<Field>> Instant<'_, P> {
    /// Those that this rank owns.
    pub fn particles(&mut self) -> Vec<ParticleReport> {
        let ((forecast, _), grid) = (self.present(true), &*self.fluid.grid);
        let behind = if self.setup.time.method == Method::CrankNicolson { 0.5 } else { 0.0 };
        let mut motions: Vec<_> =
            (0..self.bodies.all.len()).map(|id| self.bodies.motion(id, behind)).collect();
        let mut sizes: Vec<_> =
            self.bodies.all.iter().map(|body| [body.mass, body.volume[0]]).collect();
        if !self.phases.is_empty() {
            self.phases.average(&|_| true, &self.fluid.present(), &mut motions);
            self.phases
                .sizes()
                .enumerate()
                .filter(|(id, _)| self.setup.has_phase(*id))
                .for_each(|(id, size)| sizes[id] = size);
        }
        let mut moments = self.phases.moments.clone();
        self.rigid.moments(&forecast.poses, &mut moments);
        for (id, own, volume) in self.solids.shapes() {
            (moments[id], sizes[id][1]) = (own, volume);
        }
        let mut stresslets = self.stresslet_shares();
        forecast.holdings.sum(&mut stresslets, &mut []);

        let report = |(id, body): (usize, &Body)| ParticleReport {
            tag: self.setup.tags[id] as u64,
            bounding_radius: self.setup.particles[id].shape.bounding_radius(),
            pose: body.pose,
            velocity: motions[id],
            swim: body.swim,
            mass: sizes[id][0],
            volume: sizes[id][1],
            hydrodynamic_load: forecast.gradients[id]
                - (body.reaction + body.contact + self.forces.load(id)),
            deformation: moments[id].deformation(grid.dimensions),
            stresslet: tensor::assemble(grid.dimensions, &stresslets[id]),
        };
        let mut reports: Vec<_> = self.bodies.all.iter().enumerate().map(report).collect();
        if self.rigid.has_merged() {
            let mut loads: Vec<_> = reports.iter().map(|report| report.hydrodynamic_load).collect();
            self.correct_loads(&mut loads);
            reports
                .iter_mut()
                .zip(loads)
                .for_each(|(report, load)| report.hydrodynamic_load = load);
        }
        let owned = reports.into_iter().enumerate().filter(|each| forecast.holdings.owns(each.0));
        owned.map(|each| each.1).collect()
    }

    /// Puts in the loads on obstacles that are parts of a larger solid.
    fn correct_loads(&mut self, loads: &mut [Wrench]) {
        let (fluid, grid) = (self.fluid, &*self.fluid.grid);
        let mut exerted = if self.setup.fluid.inertia {
            let velocity = fluid.present();
            Advection::new(fluid, &velocity, &velocity).force
        } else {
            grid.lend_zeros(grid.dimensions)
        };
        let mut given = grid.lend_zeros(grid.dimensions);
        self.forces.add_density(grid, self.time, &mut given);
        self.rigid.correct_loads(fluid, &(self.pressure)(fluid), [&mut given, &mut exerted], loads);
    }
}
