//! One solid: its state, where its points lie in a step, its stress, and how it moves on.

use std::f64::consts::PI;
use std::rc::Rc;

use glam::{DMat3, DVec3};

use super::basis::Basis;
use super::kernel::VARIANCE;
use super::law::{Law, cofactor, outer};
use super::outline::{Outline, Plate};
use crate::balance::Balance;
use crate::bodies::{Moments, Pose, Wrench};
use crate::case::Fluid;
use crate::grid::{Blend, Grid, Levels, Stepping};

/// Every rank that holds the body has all of this, with the same bits.
pub struct Solid {
    pub basis: Rc<Basis>,
    pub law: Law,
    /// y, in the body's frame.
    pub shape: Levels<Vec<DVec3>>,
    /// The greatest distance of a point from the centre.
    pub extent: f64,
    /// ∫W/G
    pub strain_energy: f64,

    /// As last placed: the pose, q, and for each point x − R and F.
    pub pose: Pose,
    placed: Vec<DVec3>,
    pub offsets: Vec<DVec3>,
    pub deformations: Vec<DMat3>,
    pub outline: Outline,
    pub moments: Moments,
    pub(super) bounds: [DVec3; 2],

    /// The force of its neighbours on each plate.
    pub pushes: Vec<DVec3>,
    /// The coefficients of those beyond their net load, and of ∂W/∂F less that.
    contact: Vec<DVec3>,
    load: Vec<DVec3>,
    /// T times the volume, for each point.
    pub(super) stresses: Vec<DMat3>,
    /// The greatest [`Law::stiffness`].
    stiffness: f64,
    /// q̇: first the part that the flow does not give, then all but the rotation.
    rate: Vec<DVec3>,
    /// The rate at which the step has paid for ∫W.
    work: f64,
}

impl Solid {
    /// In its undeformed shape.
    pub fn new(basis: Rc<Basis>, law: Law) -> Self {
        let (lattice, zeros) = (&basis.lattice, vec![DVec3::ZERO; basis.rest.len()]);
        let (points, plates) = (lattice.places.len(), lattice.skin.len());
        let mut outline = Outline::default();
        outline.plates.resize(plates, Plate::default());
        Self {
            law,
            shape: Levels::steady(basis.rest.clone()),
            extent: basis.shape.bounding_radius(),
            strain_energy: 0.0,
            pose: Pose::default(),
            placed: zeros.clone(),
            offsets: vec![DVec3::ZERO; points],
            deformations: vec![DMat3::IDENTITY; points],
            outline,
            moments: Moments::default(),
            bounds: [DVec3::ZERO; 2],
            pushes: vec![DVec3::ZERO; plates],
            contact: zeros.clone(),
            load: zeros.clone(),
            stresses: vec![DMat3::ZERO; points],
            stiffness: 0.0,
            rate: zeros,
            work: 0.0,
            basis,
        }
    }

    /// Puts the points where a pose and a blend of the two levels have them.
    pub fn place(&mut self, pose: Pose, blend: Blend) {
        let Self { basis, law, shape, placed, offsets, deformations, outline, .. } = self;
        for (q, (now, old)) in placed.iter_mut().zip(shape.now.iter().zip(&shape.old)) {
            *q = pose.orientation * (now + blend.0 * (now - old));
        }
        let (mut sums, mut bounds) = ([0.0; Moments::SUMS], [DVec3::ZERO; 2]);
        basis.evaluate(
            placed,
            #[inline(always)]
            |point, offset, gradient| {
                (offsets[point], deformations[point]) = (offset, law.deformation(gradient));
                let terms = Moments::integrands(basis.lattice.volumes[point], offset.to_array());
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
                let DMat3 { x_axis, y_axis, z_axis } = gradient.abs();
                let parted = (x_axis + y_axis + z_axis) * (0.25 * basis.lattice.spacing);
                bounds = [bounds[0].min(offset - parted), bounds[1].max(offset + parted)];
            },
        );
        for (plate, skin) in outline.plates.iter_mut().zip(&basis.lattice.skin) {
            let deformation = deformations[skin.point];
            let (normal, area) = (cofactor(deformation) * skin.area).normalize_and_length();
            *plate = Plate { place: offsets[skin.point] + deformation * skin.lift, normal, area };
        }
        outline.enclose(basis.lattice.spacing);
        (self.pose, self.bounds) = (pose, bounds);
        self.moments = Moments::from_sums(self.law.dimensions, sums);
    }

    /// Takes the pushes. Returns their net load, and adds the coefficients of the rest.
    pub fn collect_pushes(&mut self, coefficients: &mut [DVec3]) -> Wrench {
        let Self { basis, pushes, offsets, outline, moments, .. } = self;
        if pushes.iter().all(|&push| push == DVec3::ZERO) {
            return Wrench::ZERO;
        }
        let each = outline.plates.iter().zip(&*pushes);
        let net =
            each.fold(Wrench::ZERO, |net, (plate, &push)| net + Wrench::at(plate.place, push));
        let (spread, mut skin) =
            (moments.density(net), basis.lattice.skin.iter().zip(&*pushes).peekable());
        basis.project(coefficients, |point| {
            let density = spread.linear + spread.angular.cross(offsets[point]);
            let (push, lift) = (skin.next_if(|each| each.0.point == point))
                .map_or((DVec3::ZERO, DVec3::ZERO), |(skin, &push)| (push, skin.lift));
            (push - density * basis.lattice.volumes[point], outer(push, lift))
        });
        pushes.fill(DVec3::ZERO);
        net
    }

    /// Finds the stress that the fluid feels, given s₂ and the coefficients of all pushes beyond their net load.
    pub fn stress(&mut self, grid: &Grid, viscosity: f64, scaling: f64, contact: &[DVec3]) {
        let Self { basis, law, deformations, load, stresses, .. } = self;
        let (volumes, mut stiffness) = (&basis.lattice.volumes, 0.0_f64);
        self.contact.copy_from_slice(&contact[..load.len()]);
        load.iter_mut().zip(contact).for_each(|(load, contact)| *load = -contact);
        basis.project(
            load,
            #[inline(always)]
            |point| {
                stiffness = stiffness.max(law.stiffness(deformations[point]));
                (DVec3::ZERO, law.stress(deformations[point]) * (scaling * volumes[point]))
            },
        );
        basis.evaluate(
            load,
            #[inline(always)]
            |point, _, stress| {
                stresses[point] = stress * deformations[point].transpose() * volumes[point];
            },
        );
        self.stiffness = stiffness;
        self.find_own_rate(grid, viscosity);
    }

    /// The two parts of q̇ that the flow does not give.
    ///
    /// Where 0 < χ < 1 the fluid is sheared by the share 1 − χ of the solid's traction, and the points
    /// must not follow that. What the projection leaves of J − 1 decays as fast as a strain does.
    fn find_own_rate(&mut self, grid: &Grid, viscosity: f64) {
        let Self { basis, law, deformations, stresses, outline, rate, .. } = self;
        let (lattice, recovery) =
            (&basis.lattice, law.modulus / (viscosity * law.dimensions as f64));
        let mut skin = lattice.skin.iter().zip(&outline.plates).peekable();
        rate.fill(DVec3::ZERO);
        basis.project(
            rate,
            #[inline(always)]
            |point| {
                let (deformation, volume) = (deformations[point], lattice.volumes[point]);
                let swelling = deformation.determinant() - 1.0;
                let mut rate = cofactor(deformation) * (-recovery * swelling * volume);
                if let Some((_, &Plate { normal, area, .. })) =
                    skin.next_if(|each| each.0.point == point)
                {
                    let traction =
                        (stresses[point] * normal).reject_from_normalized(normal) / volume;
                    let across = deformation.transpose() * normal;
                    // ∫χ(1 − χ) across the surface, as for a Gaussian of the same variance.
                    let mixed = (VARIANCE / PI).sqrt() * (normal * grid.spacing).length();
                    rate -= outer(traction * (mixed * area / viscosity), across);
                }
                (DVec3::ZERO, rate)
            },
        );
    }

    /// Completes q̇ with the whole of the flow's rate, and takes the body's spin out of it. Returns the spin, and
    /// the dissipation in the ramp with the power of the pushes.
    pub fn respond(&mut self, flow_rate: &[DVec3]) -> (DVec3, Balance) {
        let Self { basis, pose, placed, load, contact, rate, work, .. } = self;
        let product =
            |a: &[DVec3], b: &[DVec3]| a.iter().zip(b).map(|(a, &b)| a.dot(b)).sum::<f64>();
        let dissipation = -product(load, rate);
        rate.iter_mut().zip(flow_rate).for_each(|(rate, flow)| *rate += flow);
        let power = product(contact, rate);
        *work = product(load, rate) + power;
        // The body's frame turns with the material: the mean of F stays symmetric in it.
        let rest = || basis.rest.iter().map(|&rest| pose.orientation * rest);
        let arms =
            rest().zip(&*placed).map(|(rest, &q)| DMat3::IDENTITY * rest.dot(q) - outer(q, rest));
        let turning: DVec3 = rest().zip(&*rate).map(|(rest, &rate)| rest.cross(rate)).sum();
        let spin = arms.sum::<DMat3>().inverse() * turning;
        rate.iter_mut().zip(&*placed).for_each(|(rate, &q)| *rate -= spin.cross(q));
        (spin, Balance::new(dissipation, power))
    }

    /// Ends the step. Returns by how much ∫W has risen beyond what was paid for.
    ///
    /// The stress was that of ȳ. At y\* it would have taken at most (G/η)(y\* − ȳ) from the rate, and
    /// taking just that keeps any stiffness stable at second order, with no further flow solve.
    ///
    /// But a flow with inertia answers late, and a body that relaxes within a step would then ring up. The
    /// share θ of its damping acts on y\* − yⁿ, which is like a compliance θ(1 + θ)τ/η.
    pub fn advance(&mut self, stepping: &Stepping, fluid: &Fluid) -> f64 {
        let (relaxation, step) = (self.stiffness / fluid.viscosity, stepping.step);
        let delay = fluid.density * self.extent.powi(2) / (fluid.viscosity * step);
        let theta = (1.0 - 1.0 / (relaxation * step)).max(0.0) * delay / (1.0 + delay);
        let share = 1.0 / (1.0 + (1.0 + theta) * relaxation / stepping.rate);
        let (to_body, Levels { now, old }) = (self.pose.orientation.conjugate(), &mut self.shape);
        for ((&now, old), &rate) in now.iter().zip(old).zip(&self.rate) {
            let [base, forecast] =
                [stepping.base, stepping.forecast].map(|blend| now + blend.0 * (now - *old));
            let solved =
                forecast.lerp(now, theta).lerp(base + to_body * rate / stepping.rate, share);
            *old = now.lerp(solved, stepping.reach);
        }
        self.shape.swap();
        let before = self.strain_energy;
        self.restore_volume();
        self.law.modulus * (self.strain_energy - before) - stepping.step * self.work
    }

    /// Scales the present shape to the undeformed volume, and measures it.
    fn restore_volume(&mut self) {
        let (lattice, law) = (&self.basis.lattice, Law { modulus: 1.0, ..self.law });
        let (mut volume, mut energy, mut square) = (0.0, 0.0, 0.0_f64);
        self.basis.evaluate(
            &self.shape.now,
            #[inline(always)]
            |point, offset, gradient| {
                let deformation = law.deformation(gradient);
                volume += lattice.volumes[point] * deformation.determinant();
                energy += lattice.volumes[point] * law.energy(deformation);
                square = square.max(offset.length_squared());
            },
        );
        let scale = (self.basis.shape.volume() / volume).powf(1.0 / law.dimensions as f64);
        self.shape.now.iter_mut().for_each(|y| *y *= scale);
        self.extent = scale * square.sqrt() + lattice.spacing;
        self.strain_energy = scale * scale * energy;
    }
}
