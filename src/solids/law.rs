//! The stored energy W of a solid in d dimensions, with J = det F. Both laws leave the volume to the fluid.
//!
//! - Neo-Hookean: W = G/2 (|F|² − dJ^(2/d)). At J = 1 its stress is G(FFᵀ − I).
//! - Hencky's: W = G|H|², with H the traceless part of ½ ln FFᵀ. Its stress 2GH is the integral of the
//!   paper's law ∘σ = 2GD, where ∘σ is the rate in a frame that turns with the logarithmic spin.

use std::f64::consts::TAU;

use glam::{DMat3, DVec3};

use crate::case::Elasticity;

/// The law takes no smaller J, so that a point that is turned inside out can recover.
const LEAST_VOLUME: f64 = 0.1;

/// Hencky's force in tension peaks a little beyond this |H|, which is a stretch of about 2, and a body
/// would neck. So W/G gains a multiple of the cube of the excess, with which the stress is about
/// the neo-Hookean one at a stretch of 3.
const NECKING_STRAIN: f64 = 1.0;
const STIFFENING: f64 = 4.0;

#[derive(Clone, Copy)]
pub struct Law {
    pub elasticity: Elasticity,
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

/// The logarithm of a positive symmetric matrix, but for a multiple of I: Newton's polynomial through
/// its eigenvalues, which keeps its precision where they meet.
fn logarithm(matrix: DMat3) -> DMat3 {
    let mean = contract(matrix, DMat3::IDENTITY) / 3.0;
    let deviator = matrix / mean - DMat3::IDENTITY;
    let radius = (contract(deviator, deviator) / 6.0).sqrt();
    if radius == 0.0 {
        return DMat3::ZERO;
    }
    let angle = (0.5 * (deviator / radius).determinant()).clamp(-1.0, 1.0).acos() / 3.0;
    let [high, low] = [angle, angle + TAU / 3.0].map(|angle| 2.0 * radius * angle.cos());
    let middle = -high - low;
    let slope = |a: f64, b: f64| {
        let base = (1.0 + b).max(LEAST_VOLUME.powi(4));
        if a > b { ((a - b) / base).ln_1p() / (a - b) } else { base.recip() }
    };
    let (first, less) = (slope(high, middle), |value: f64| deviator - DMat3::IDENTITY * value);
    deviator * first + less(high) * less(middle) * ((first - slope(middle, low)) / (high - low))
}

impl Law {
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

    /// H
    fn strain(self, deformation: DMat3) -> DMat3 {
        let dimensions = self.dimensions as f64;
        let within = DMat3::from_diagonal(DVec3::new(1.0, 1.0, dimensions - 2.0));
        let whole = within * logarithm(deformation * deformation.transpose());
        (whole - within * (contract(whole, within) / dimensions)) * 0.5
    }

    /// W
    #[inline(always)]
    pub fn energy(self, deformation: DMat3) -> f64 {
        let dimensions = self.dimensions as f64;
        self.modulus
            * match self.elasticity {
                Elasticity::NeoHookean => {
                    let square = contract(deformation, deformation) - (3.0 - dimensions);
                    let volume = deformation.determinant();
                    0.5 * (square - dimensions * volume * self.shrinkage(deformation))
                }
                Elasticity::Hencky => {
                    let strain = self.strain(deformation);
                    let square = contract(strain, strain);
                    square + STIFFENING * (square.sqrt() - NECKING_STRAIN).max(0.0).powi(3)
                }
            }
    }

    /// ∂W/∂F
    #[inline(always)]
    pub fn stress(self, deformation: DMat3) -> DMat3 {
        let cofactor = cofactor(deformation);
        self.modulus
            * match self.elasticity {
                Elasticity::NeoHookean => deformation - cofactor * self.shrinkage(deformation),
                Elasticity::Hencky => {
                    let volume = deformation.determinant().max(LEAST_VOLUME);
                    let strain = self.strain(deformation);
                    let size = contract(strain, strain).sqrt().max(NECKING_STRAIN);
                    let slope = 2.0 + 3.0 * STIFFENING * (size - NECKING_STRAIN).powi(2) / size;
                    strain * cofactor * (slope / volume)
                }
            }
    }

    /// G times a bound on the square of the greatest stretch. Over η, no strain relaxes faster.
    #[inline(always)]
    pub fn stiffness(self, deformation: DMat3) -> f64 {
        self.modulus * (contract(deformation, deformation) - 2.0).max(1.0)
    }
}
