//! A particle's rigid modes: averaging a velocity into V and Ω, and its adjoint, spreading a force and a torque.

use decomposition::Field;
use glam::{DMat3, DVec3};

use super::{Local, Screw};
use crate::grid::{Expr, Grid, IsFlat, Site, Term, backward_mean, map};

/// The moments of a particle's weight β(φ̄) up to the second.
#[derive(Clone, Copy, Debug, Default)]
pub struct Inertia {
    /// ∫β
    mass: f64,
    /// The centroid of β, from the particle's centre.
    centroid: DVec3,
    /// ∫β xxᵀ about the centroid.
    spread: DMat3,
    /// The inverse of the moment of inertia; 0 for a particle whose rotation is not followed.
    inverse: DMat3,
}

impl Inertia {
    /// How many integrals [`Local::weigh`] gives.
    pub const SUMS: usize = 10;

    /// A particle that only translates.
    pub fn of_point(mass: f64) -> Self {
        Self { mass, centroid: DVec3::ZERO, spread: DMat3::ZERO, inverse: DMat3::ZERO }
    }

    pub fn from_sums(dimensions: usize, sums: [f64; Self::SUMS]) -> Self {
        let [mass, x, y, z, xx, yy, zz, xy, xz, yz] = sums;
        let centroid = DVec3::new(x, y, z) / mass;
        let second = DMat3::from_cols_array(&[xx, xy, xz, xy, yy, yz, xz, yz, zz]);
        let spread = second - DMat3::from_cols(centroid * x, centroid * y, centroid * z);
        let trace = spread.x_axis.x + spread.y_axis.y + spread.z_axis.z;
        let inverse = match dimensions {
            // A particle within one cell has no moment of inertia on the grid.
            _ if trace <= 1e-9 * (xx + yy + zz) => DMat3::ZERO,
            2 => DMat3::from_diagonal(DVec3::Z / trace),
            _ => (DMat3::IDENTITY * (1.0 + 1e-14) - spread / trace).inverse() / trace,
        };
        Self { mass, centroid, spread, inverse }
    }

    /// V and Ω of the rigid motion with the given momenta.
    pub fn motion(&self, momenta: Screw) -> Screw {
        Screw {
            linear: momenta.linear / self.mass,
            angular: self.inverse * (momenta.angular - self.centroid.cross(momenta.linear)),
        }
    }

    /// (L − B)/(L + B), from the longest and shortest axes of the ellipsoid with these moments.
    pub fn deformation(&self, dimensions: usize) -> f64 {
        let diagonal = DVec3::from_array([0, 1, 2].map(|axis| self.spread.col(axis)[axis]));
        let mean = diagonal.element_sum() / dimensions as f64;
        let within = DVec3::new(1.0, 1.0, (dimensions - 2) as f64);
        let deviator = self.spread / mean - DMat3::from_diagonal(within);
        let norm = deviator.to_cols_array().iter().map(|entry| entry * entry).sum::<f64>();
        let (high, low) = if dimensions == 2 || norm == 0.0 {
            ((norm / 2.0).sqrt(), -(norm / 2.0).sqrt())
        } else {
            // The trigonometric roots of the characteristic cubic.
            let radius = (norm / 6.0).sqrt();
            let angle = ((deviator / radius).determinant() / 2.0).clamp(-1.0, 1.0).acos() / 3.0;
            (2.0 * radius * angle.cos(), 2.0 * radius * (angle + std::f64::consts::TAU / 3.0).cos())
        };
        let (long, short) = ((1.0 + high).sqrt(), (1.0 + low).max(0.0).sqrt());
        (long - short) / (long + short)
    }
}

impl<'a> Local<'a> {
    /// The integrals of [`Inertia::from_sums`].
    pub fn weigh(&self) -> [f64; Inertia::SUMS] {
        let weight = map(self.grid.view(&self.fields.forecast), self.law.body_weight())
            * self.frame.site_mask(Site::Center);
        self.cells.integrals((weight, self.frame.offsets()), |(w, [x, y, z])| {
            [
                w,
                w * x,
                w * y,
                w * z,
                w * x * x,
                w * y * y,
                w * z * z,
                w * x * y,
                w * x * z,
                w * y * z,
            ]
        })
    }

    /// ∫βv and ∫β(x − R)×v. Needs no halos on v.
    pub fn momenta(&self, velocity: &[Field]) -> Screw {
        let (grid, weight) = (self.grid, self.law.body_weight());
        let point = (
            grid.cells.around(&self.fields.forecast),
            [0, 1, 2].map(|axis| grid.view(&velocity[axis % grid.dimensions])),
            self.frame.face_masks(),
            self.frame.offsets(),
            IsFlat,
        );
        Screw::from(grid.cells.integrals(
            point,
            #[inline(always)]
            move |(phase, v, open, [x, y, z], flat)| {
                let here = weight(phase.here());
                let flux = |a: usize, below: f64| (here + below) * 0.5 * open[a] * v[a];
                let p = flux(0, weight(phase.along(0, -1)));
                let q = flux(1, weight(phase.along(1, -1)));
                let r = if flat { 0.0 } else { flux(2, weight(phase.along(2, -1))) };
                [p, q, r, y * r - z * q, z * p - x * r, x * q - y * p]
            },
        ))
    }

    /// Adds β/m at cell centres to the output. In a periodic box its face means are what
    /// [`Local::spread`] gives for a unit force.
    pub fn spread_weight(&mut self, inertia: &Inertia) {
        let weight = map(self.grid.view(&self.fields.forecast), self.law.body_weight());
        self.cells.add(&mut self.output[0], weight * (1.0 / inertia.mass));
    }

    /// Adds to the output the force density whose power on any velocity is load · (V, Ω).
    pub fn spread(&mut self, inertia: &Inertia, load: Screw) {
        let turn = inertia.inverse * load.angular;
        let push = load.linear / inertia.mass - turn.cross(inertia.centroid);
        for axis in self.grid.axes() {
            let (uniform, slope) = (push[axis], DVec3::AXES[axis].cross(turn));
            if uniform != 0.0 || slope != DVec3::ZERO {
                let density = map(self.frame.offsets(), move |[x, y, z]| {
                    slope.x * x + (uniform + slope.y * y + slope.z * z)
                });
                let weight =
                    face_weight(self.grid, self.frame, self.law, &self.fields.forecast, axis);
                self.cells.add(&mut self.output[axis], weight * density);
            }
        }
    }
}

/// β on the faces of an axis.
fn face_weight<'a>(
    grid: &Grid,
    frame: &'a super::frame::Frame,
    law: &super::Law,
    phase: &'a Field,
    axis: usize,
) -> Expr<impl Term + use<'a>> {
    backward_mean(map(grid.view(phase), law.body_weight()), axis) * frame.face_mask(axis)
}
