//! The moments of the weight with which a particle's velocity is averaged and its load is spread.

use glam::{DMat3, DVec3};

use super::spatial::{Twist, Wrench};

/// The moments of a particle's weight β(φ̄) up to the second.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moments {
    /// ∫β
    mass: f64,
    /// The centroid of β, from the particle's centre.
    centroid: DVec3,
    /// ∫β xxᵀ about the centroid.
    spread: DMat3,
    /// The inverse of the moment of inertia; 0 for a particle whose rotation is not followed.
    inverse: DMat3,
}

impl Moments {
    /// The integrals of β times 1, x, y, z, xx, yy, zz, xy, xz and yz.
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

    /// ∫β
    pub fn mass(&self) -> f64 {
        self.mass
    }

    /// V and Ω of the rigid motion with the given momenta.
    pub fn motion(&self, momenta: Twist) -> Twist {
        Twist {
            linear: momenta.linear / self.mass,
            angular: self.inverse * (momenta.angular - self.centroid.cross(momenta.linear)),
        }
    }

    /// The adjoint of [`Moments::motion`]: a load is spread as β(linear + angular × (x − R)).
    pub fn density(&self, load: Wrench) -> Twist {
        let angular = self.inverse * load.angular;
        Twist { linear: load.linear / self.mass - angular.cross(self.centroid), angular }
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
