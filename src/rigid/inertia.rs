//! V and Ω of a velocity: the rigid motion nearest to it, in the weight χ on the faces.

use glam::{DMat3, DVec3};

use crate::bodies::{Twist, Wrench};

/// For each component, the integrals of its weight times 1, u, w, uu, ww and uw, where u and w are
/// the offsets along the next two axes in turn.
pub type Sums = [[f64; 6]; 3];

/// The mass matrix of the rigid modes. Each component has faces of its own, and so its own mass and centroid.
#[derive(Clone, Copy, Debug, Default)]
pub struct Inertia {
    /// 1/mass, or 0 along a flat axis.
    lightness: DVec3,
    /// Column a is the mean of r × eₐ.
    levers: DMat3,
    /// The inverse of the moment of inertia.
    inverse: DMat3,
    /// ∫χ rrᵀ
    spread: DMat3,
}

impl Inertia {
    pub fn new(dimensions: usize, sums: Sums) -> Self {
        let mut this = Self {
            lightness: DVec3::ZERO,
            levers: DMat3::ZERO,
            inverse: DMat3::ZERO,
            spread: DMat3::ZERO,
        };
        let mut moment = DMat3::ZERO;
        for (a, [mass, u, w, uu, ww, uw]) in
            sums.into_iter().enumerate().filter(|(_, sums)| sums[0] > 0.0)
        {
            let (b, c) = ((a + 1) % 3, (a + 2) % 3);
            // r × eₐ = w e_b − u e_c
            this.lightness[a] = 1.0 / mass;
            *this.levers.col_mut(a) = (DVec3::AXES[b] * w - DVec3::AXES[c] * u) / mass;
            moment.col_mut(b)[b] += ww - w * w / mass;
            moment.col_mut(c)[c] += uu - u * u / mass;
            moment.col_mut(b)[c] -= uw - u * w / mass;
            moment.col_mut(c)[b] -= uw - u * w / mass;
            (this.spread.col_mut(b)[b], this.spread.col_mut(b)[c], this.spread.col_mut(c)[b]) =
                (uu, uw, uw);
            if dimensions == 2 && c != 2 {
                this.spread.col_mut(c)[c] = ww;
            }
        }
        let trace = moment.x_axis.x + moment.y_axis.y + moment.z_axis.z;
        this.inverse = match dimensions {
            // A body within one cell has no moment of inertia on the grid.
            _ if trace <= 1e-9 * sums.iter().map(|sums| sums[3] + sums[4]).sum::<f64>() => {
                DMat3::ZERO
            }
            2 => DMat3::from_diagonal(DVec3::Z / moment.z_axis.z),
            _ => (moment / trace + DMat3::IDENTITY * 1e-14).inverse() / trace,
        };
        this
    }

    /// V and Ω of the rigid motion with the given momenta.
    pub fn motion(&self, momenta: Twist) -> Twist {
        let angular = self.inverse * (momenta.angular - self.levers * momenta.linear);
        Twist {
            linear: self.lightness * momenta.linear - self.levers.transpose() * angular,
            angular,
        }
    }

    /// The adjoint: a load is spread as χ(linear + angular × r).
    pub fn density(&self, load: Wrench) -> Twist {
        self.motion(load)
    }

    /// ∫ r ⊗ f of a spread load.
    pub fn first_moment(&self, load: Wrench) -> DMat3 {
        let angular = self.density(load).angular;
        DMat3::from_cols(
            angular.cross(self.spread.x_axis),
            angular.cross(self.spread.y_axis),
            angular.cross(self.spread.z_axis),
        )
    }
}
