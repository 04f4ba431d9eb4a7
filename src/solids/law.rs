//! The neo-Hookean law: W = G/2 (|F|² − dJ^(2/d)) in d dimensions, with J = det F.
//!
//! At J = 1 its stress is G(FFᵀ − I). It leaves the volume to the fluid.

use glam::{DMat3, DVec3};

/// The law takes no smaller J, so that a point that is turned inside out can recover.
const LEAST_VOLUME: f64 = 0.1;

#[derive(Clone, Copy)]
pub struct NeoHookean {
    /// G
    pub modulus: f64,
    pub dimensions: usize,
}

/// JF⁻ᵀ, which is ∂J/∂F and takes an undeformed area to the deformed one.
#[inline(always)]
pub fn cofactor(DMat3 { x_axis: x, y_axis: y, z_axis: z }: DMat3) -> DMat3 {
    DMat3::from_cols(y.cross(z), z.cross(x), x.cross(y))
}

/// abᵀ
#[inline(always)]
pub fn outer(a: DVec3, b: DVec3) -> DMat3 {
    DMat3::from_cols(a * b.x, a * b.y, a * b.z)
}

/// The sum of the products of the entries.
#[inline(always)]
pub fn contract(a: DMat3, b: DMat3) -> f64 {
    a.x_axis.dot(b.x_axis) + a.y_axis.dot(b.y_axis) + a.z_axis.dot(b.z_axis)
}

impl NeoHookean {
    /// F, from the gradient of the placement. In 2D it leaves z as it is.
    #[inline(always)]
    pub fn deformation(self, gradient: DMat3) -> DMat3 {
        if self.dimensions == 2 { DMat3 { z_axis: DVec3::Z, ..gradient } } else { gradient }
    }

    /// J^(2/d − 1)
    #[inline(always)]
    fn shrinkage(self, deformation: DMat3) -> f64 {
        if self.dimensions == 2 {
            1.0
        } else {
            deformation.determinant().max(LEAST_VOLUME).cbrt().recip()
        }
    }

    /// W
    #[inline(always)]
    pub fn energy(self, deformation: DMat3) -> f64 {
        let dimensions = self.dimensions as f64;
        let square = contract(deformation, deformation) - (3.0 - dimensions);
        let least = dimensions * deformation.determinant() * self.shrinkage(deformation);
        0.5 * self.modulus * (square - least)
    }

    /// ∂W/∂F
    #[inline(always)]
    pub fn stress(self, deformation: DMat3) -> DMat3 {
        (deformation - cofactor(deformation) * self.shrinkage(deformation)) * self.modulus
    }

    /// G times a bound on the square of the greatest stretch. Over η, no strain relaxes faster.
    #[inline(always)]
    pub fn stiffness(self, deformation: DMat3) -> f64 {
        self.modulus * (contract(deformation, deformation) - 2.0).max(1.0)
    }
}
