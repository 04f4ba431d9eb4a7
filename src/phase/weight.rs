//! A particle's weight β: averaging a velocity into V and Ω, and its adjoint, spreading a force and a torque.

use decomposition::Field;
use glam::DVec3;

use super::particle::Particle;
use crate::bodies::{Moments, Twist, Wrench};
use crate::grid::{Block, Expr, IsFlat, Site, Term, backward_mean, map};

impl Particle {
    /// The integrals of [`Moments::from_sums`].
    pub fn weigh(&self) -> [f64; Moments::SUMS] {
        let weight = self.grid.view(self.weight()) * self.frame.site_mask(Site::Center);
        self.grid.cells.integrals((weight, self.frame.offsets()), |(weight, offset)| {
            Moments::integrands(weight, offset)
        })
    }

    /// ∫βv and ∫β(x − R)×v. Needs no halos on v.
    pub fn momenta(&self, velocity: &[Field]) -> Twist {
        let grid = &*self.grid;
        let fluxes = [0, 1, 2].map(|axis| {
            backward_mean(grid.view(self.weight()), axis)
                * grid.view(&velocity[axis % grid.dimensions])
        });
        Twist::from(grid.cells.integrals(
            (fluxes, self.frame.face_masks(), self.frame.offsets(), IsFlat),
            #[inline(always)]
            move |(flux, open, [x, y, z], flat)| {
                let (p, q) = (flux[0] * open[0], flux[1] * open[1]);
                let r = if flat { 0.0 } else { flux[2] * open[2] };
                [p, q, r, y * r - z * q, z * p - x * r, x * q - y * p]
            },
        ))
    }

    /// Adds β at cell centres to a field.
    pub fn add_weight(&self, field: &mut Field) {
        self.grid.cells.add(field, self.grid.view(self.weight()));
    }

    /// Adds the force density whose power on any velocity is load · (V, Ω).
    pub fn spread(&self, cells: &Block, moments: &Moments, load: Wrench, force: &mut [Field]) {
        let Twist { linear, angular } = moments.density(load);
        for axis in self.grid.axes() {
            let (uniform, slope) = (linear[axis], DVec3::AXES[axis].cross(angular));
            if uniform != 0.0 || slope != DVec3::ZERO {
                let density = map(self.frame.offsets(), move |[x, y, z]| {
                    slope.x * x + (uniform + slope.y * y + slope.z * z)
                });
                cells.add(&mut force[axis], self.face_weight(axis) * density);
            }
        }
    }

    /// β on the faces of an axis.
    fn face_weight(&self, axis: usize) -> Expr<impl Term> {
        backward_mean(self.grid.view(self.weight()), axis) * self.frame.face_mask(axis)
    }
}
