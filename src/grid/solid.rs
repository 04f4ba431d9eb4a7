//! The solid fraction χ: how the grid sees a surface in the refined formulation.

/// The φ at which χ starts to rise, and its rise in φ. The start puts the ramp's mean position, and
/// with it the no-slip surface, at φ = ½.
pub const RAMP: (f64, f64) = (0.243, 0.5);

/// √χ, where χ rises smoothly from 0 to 1 across the surface φ = ½, over about two cells.
#[inline(always)]
pub fn root_solid_fraction(phase: f64) -> f64 {
    let t = (phase - RAMP.0) * (1.0 / RAMP.1);
    let t = if t > 0.0 { t } else { 0.0 };
    let t = if t < 1.0 { t } else { 1.0 };
    t * (1.5 - 0.5 * t * t)
}
