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

    /// What is integrated, at an offset from the centre.
    #[inline(always)]
    pub fn integrands(w: f64, [x, y, z]: [f64; 3]) -> [f64; Self::SUMS] {
        [w, w * x, w * y, w * z, w * x * x, w * y * y, w * z * z, w * x * y, w * x * z, w * y * z]
    }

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
        // An obstacle may barely reach into the box.
        if self.mass == 0.0 || mean <= 0.0 {
            return 0.0;
        }
        let within = DVec3::new(1.0, 1.0, (dimensions - 2) as f64);
        let deviator = self.spread / mean - DMat3::from_diagonal(within);
        let norm = deviator.to_cols_array().iter().map(|entry| entry * entry).sum::<f64>();
        let (high, low) = if dimensions == 2 || norm == 0.0 {
            ((norm / 2.0).sqrt(), -(norm / 2.0).sqrt())
        } else {
            extreme_eigenvalues(deviator, norm)
        };
        let (long, short) = ((1.0 + high).sqrt(), (1.0 + low).max(0.0).sqrt());
        (long - short) / (long + short)
    }
}

/// Of a traceless symmetric matrix, given the sum of its squares. The characteristic cubic gives only
/// the eigenvalue that lies apart to full precision. The other two come from what is left without it.
fn extreme_eigenvalues(matrix: DMat3, norm: f64) -> (f64, f64) {
    let radius = (norm / 6.0).sqrt();
    let (matrix, half) = (matrix / radius, (matrix / radius).determinant() / 2.0);
    let apart = (2.0 * (half.abs().min(1.0).acos() / 3.0).cos()).copysign(half);
    let DMat3 { x_axis, y_axis, z_axis } = matrix - DMat3::IDENTITY * apart;
    let normals = [x_axis.cross(y_axis), y_axis.cross(z_axis), z_axis.cross(x_axis)];
    let axis = normals[DVec3::from_array(normals.map(DVec3::length_squared)).max_position()]
        .normalize_or_zero();
    let along = DMat3::from_cols(axis * axis.x, axis * axis.y, axis * axis.z);
    let rest = matrix + (DMat3::IDENTITY - along * 3.0) * (0.5 * apart);
    let split = (0.5 * rest.to_cols_array().iter().map(|entry| entry * entry).sum::<f64>()).sqrt();
    (radius * apart.max(split - 0.5 * apart), radius * apart.min(-split - 0.5 * apart))
}
