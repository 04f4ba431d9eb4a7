//! The surface tension T of a drop. Its force is Tκ∇H, with the curvature κ of the levels of φ.
//!
//! H = φ²(3 − 2φ) rises from 0 to 1, so the energy T∫|∇H| is T times the mean area of those levels, however the
//! flow has stretched the profile. The flow carries H alone, and the rest of φ moves with the drop as a whole.
//! So the surface takes its speed from the same thin layer on which its force acts, and not from the tails of φ.

use decomposition::Field;
use glam::DVec3;

use super::ensemble::Phases;
use super::group::Inputs;
use super::law::filling;
use super::particle::Particle;
use crate::bodies::{Body, Forecast};
use crate::grid::{Blend, IsFlat, Lent, Near, Site, Stepping, backward_mean, map, tensor};

/// Within this of 0 or 1, φ tells nothing of the distance from the surface. H has 0.06% of its rise there.
const TAIL: f64 = 0.01;

/// It has the levels of φ, and is linear across the profile, so that differences give its direction well.
#[inline(always)]
fn depth(phase: f64) -> f64 {
    match phase {
        ..TAIL => (TAIL / (1.0 - TAIL)).ln(),
        _ if phase > 1.0 - TAIL => -(TAIL / (1.0 - TAIL)).ln(),
        _ => (phase / (1.0 - phase)).ln(),
    }
}

/// The gradient at the corner of a cell that lies toward `side`, which is ±1 along each axis of the grid.
#[inline(always)]
fn corner_slope(field: Near, side: [isize; 3], spacing: DVec3) -> DVec3 {
    let [i, j, k] = side;
    let [[here, x], [y, xy]] = square(field, [i, j, 0]);
    let [[z, xz], [yz, xyz]] = square(field, [i, j, k]);
    let rises = DVec3::new(
        ((x - here) + (xy - y)) + ((xz - z) + (xyz - yz)),
        ((y - here) + (xy - x)) + ((yz - z) + (xyz - xz)),
        ((z - here) + (xz - x)) + ((yz - y) + (xyz - xy)),
    );
    rises * toward(side, 0.25 / spacing)
}

/// The four values of one layer around a corner.
#[inline(always)]
fn square(field: Near, [i, j, k]: [isize; 3]) -> [[f64; 2]; 2] {
    [[field.at([0, 0, k]), field.at([i, 0, k])], [field.at([0, j, k]), field.at([i, j, k])]]
}

/// The sum of −n/h outward over the four corners of a cell that lie toward `k` along z.
#[inline(always)]
fn inflow(depth: Near, k: isize, spacing: DVec3) -> f64 {
    let mut sum = 0.0;
    for side in [[-1, -1, k], [1, 1, k], [1, -1, k], [-1, 1, k]] {
        let slope = corner_slope(depth, side, spacing);
        sum -= slope.dot(toward(side, spacing.recip())) / length(slope);
    }
    sum
}

#[inline(always)]
fn toward([i, j, k]: [isize; 3], lengths: DVec3) -> DVec3 {
    DVec3::new(i as f64, j as f64, k as f64) * lengths
}

/// Never 0.
#[inline(always)]
fn length(slope: DVec3) -> f64 {
    (slope.length_squared() + f64::MIN_POSITIVE).sqrt()
}

impl Particle {
    /// A function of a blend of the two levels of φ, with halos.
    fn of_phase(&self, blend: Blend, function: impl Fn(f64) -> f64 + Copy) -> Lent<Field> {
        let (all, mut field) = (&self.grid.padded, self.grid.lend::<Field>());
        all.set(&mut field, map(blend.field(all, &self.phase), function));
        field
    }

    /// This rank's share of T∫∇H∇H/|∇H| for φⁿ, row by row.
    fn surface_dyad(&self) -> [f64; 9] {
        if self.law.tension == 0.0 {
            return [0.0; 9];
        }
        let (grid, filling) = (&*self.grid, self.of_phase(Blend(0.0), filling));
        let (tension, spacing) =
            (self.frame.site_mask(Site::Center) * self.law.tension, grid.spacing);
        let [xx, yy, zz, xy, xz, yz] = grid.cells.integrals(
            (grid.cells.around(&filling), tension, IsFlat),
            #[inline(always)]
            move |(filling, tension, flat)| {
                let slope = corner_slope(filling, [-1, -1, if flat { 0 } else { -1 }], spacing);
                let pull = slope * (tension / length(slope));
                let DVec3 { x, y, z } = slope;
                [pull.x * x, pull.y * y, pull.z * z, pull.x * y, pull.x * z, pull.y * z]
            },
        );
        [xx, xy, xz, xy, yy, yz, xz, yz, zz]
    }

    /// Adds this rank's share of the modes of the surface's stresslet.
    pub(super) fn add_surface_stresslet(&self, sums: &mut [f64; 5]) {
        let dyad = self.surface_dyad();
        for (sum, mode) in sums.iter_mut().zip(tensor::modes(self.grid.dimensions)) {
            *sum -= mode.matrix.to_cols_array().iter().zip(dyad).map(|(a, b)| a * b).sum::<f64>();
        }
    }

    /// κ = −∇·n at the cell centres, with halos. Collective on the particle's grid.
    fn curvature(&self, blend: Blend) -> Lent<Field> {
        let (grid, depth) = (&*self.grid, self.of_phase(blend, depth));
        let (spacing, mut curvature) = (grid.spacing, grid.lend::<Field>());
        grid.cells.update(
            &mut curvature,
            (grid.cells.around(&depth), IsFlat),
            #[inline(always)]
            move |_, (depth, flat)| match flat {
                true => 0.5 * inflow(depth, 0, spacing),
                false => 0.25 * (inflow(depth, -1, spacing) + inflow(depth, 1, spacing)),
            },
        );
        grid.fill_scalar(&mut curvature);
        curvature
    }

    /// Adds `scaling` × Tκ∇H, for a blend of the two levels. Collective on the particle's grid.
    fn add_surface_force(&self, blend: Blend, scaling: f64, force: &mut [Field]) {
        let (grid, curvature) = (&*self.grid, self.curvature(blend));
        let filling = self.of_phase(blend, filling);
        for axis in grid.axes() {
            let density = backward_mean(grid.view(&curvature), axis)
                * grid.backward_difference(grid.view(&filling), axis, scaling * self.law.tension);
            grid.cells.add(&mut force[axis], density * self.frame.face_mask(axis));
        }
    }
}

impl Phases {
    /// Finds the speed of each drop and the force of all surfaces, which s₂ scales. Collective.
    pub fn prepare_surfaces(
        &mut self,
        stepping: &Stepping,
        scaling: f64,
        bodies: &[Body],
        forecast: &Forecast,
    ) {
        let Self { supports, surface_force, .. } = self;
        if surface_force.is_empty() {
            return;
        }
        surface_force.iter_mut().for_each(|field| field.fill(0.0));
        supports.center(|id| forecast.poses[id].center);
        supports.visit(&|_| true, Inputs::default(), surface_force, &mut |particle, _, force| {
            if particle.law.tension > 0.0 {
                let (id, rate) = (particle.id, stepping.ratio() / stepping.step);
                particle.drift = match stepping.has_history() {
                    true => bodies[id].last_move.linear * rate - forecast.swim[id],
                    false => DVec3::ZERO,
                };
                particle.add_surface_force(stepping.forecast, scaling, force);
            }
        });
    }

    pub fn add_surface_force(&self, force: &mut [Field]) {
        let cells = &self.supports.grid.cells;
        for (sum, own) in force.iter_mut().zip(&self.surface_force) {
            cells.add(sum, cells.view(own));
        }
    }

    /// This rank's share of the power of that force.
    pub fn surface_power(&self, velocity: &[Field]) -> f64 {
        match self.surface_force.as_slice() {
            [] => 0.0,
            force => self.supports.grid.inner_product(force, velocity),
        }
    }

    /// This rank's share of the energy of all surfaces.
    pub fn surface_energy(&mut self) -> f64 {
        let dyads = self.supports.held().map(|particle| particle.surface_dyad());
        dyads.map(|dyad| dyad[0] + dyad[4] + dyad[8]).sum()
    }
}
