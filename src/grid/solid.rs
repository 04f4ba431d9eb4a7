//! The solid fraction χ: how the grid sees a surface in the refined formulation.

use crate::case::scales::PROFILE_REACH;

/// The φ at which χ starts to rise, and its rise in φ. The start puts the ramp's mean position, and
/// with it the no-slip surface, at φ = ½.
const RAMP: (f64, f64) = (0.243, 0.5);

/// √χ, where χ rises smoothly from 0 to 1 across the surface φ = ½, over about two cells.
#[inline(always)]
pub fn root_solid_fraction(phase: f64) -> f64 {
    let t = (phase - RAMP.0) * (1.0 / RAMP.1);
    let t = if t > 0.0 { t } else { 0.0 };
    let t = if t < 1.0 { t } else { 1.0 };
    t * (1.5 - 0.5 * t * t)
}

/// tanh by Lambert's continued fraction, within 1e-6 up to 3. Unlike `f64::tanh` it vectorises.
#[inline(always)]
fn lambert_tanh(x: f64) -> f64 {
    let square = x * x;
    x * (135135.0 + square * (17325.0 + square * (378.0 + square)))
        / (135135.0 + square * (62370.0 + square * (3150.0 + square * 28.0)))
}

/// A rigid particle's φ at a depth in profile widths: ½(1 + tanh), stretched by 0.5% so that it ends.
#[inline(always)]
pub fn rigid_phase(widths: f64) -> f64 {
    if widths <= -PROFILE_REACH {
        return 0.0;
    }
    0.5 + 0.5 * lambert_tanh(widths.min(PROFILE_REACH)) / lambert_tanh(PROFILE_REACH)
}

/// The depth, in profile widths, beyond which χ is 0 or 1.
pub const RAMP_REACH: f64 = 0.57;

/// √χ of a rigid body at a depth in profile widths. Within the ramp a short series gives tanh to 2e-4.
#[inline(always)]
pub fn rigid_root(widths: f64) -> f64 {
    let x = if widths > -RAMP_REACH { widths } else { -RAMP_REACH };
    let x = if x < RAMP_REACH { x } else { RAMP_REACH };
    let square = x * x;
    let half_tanh =
        x * (0.5 + square * (-1.0 / 6.0 + square * (1.0 / 15.0 - square * (17.0 / 630.0))));
    root_solid_fraction(0.5 + half_tanh)
}

#[test]
fn the_ramp_ends_within_its_reach_and_is_centred_on_the_surface() {
    assert_eq!([rigid_root(-RAMP_REACH), rigid_root(RAMP_REACH)], [0.0, 1.0]);
    let filled: f64 =
        (-1000..1000).map(|i| rigid_root((f64::from(i) + 0.5) / 1000.0).powi(2) / 1000.0).sum();
    assert!((filled - 1.0).abs() < 2e-3, "{filled}");
}
