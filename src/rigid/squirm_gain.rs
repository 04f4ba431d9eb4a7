//! How much the ramp of χ changes a squirmer's two modes, so that its slip can make up for it.
//!
//! Around a lone disk or sphere each mode is a radial problem. With v = (R Y, T ∇Y) for a harmonic Y,
//! and the traction (N Y, S ∇Y), Stokes' equations are four ordinary ones. They are integrated across
//! the ramp, from the rigid core to the known flow outside. Lengths are in radii. Nothing is fitted.

use glam::{DMat4, DVec4};

use crate::grid::solid::{RAMP_REACH, rigid_root};

const SLICES: usize = 64;

/// The swimming speed and the stresslet of the diffuse body over those of the sharp one. `width` is
/// that of the profile over the radius.
pub fn gains(dimensions: usize, width: f64) -> [f64; 2] {
    let width = width.min(0.5 / RAMP_REACH);
    [1, 2].map(|order| Mode { d: dimensions as f64, order, width }.gain())
}

struct Mode {
    d: f64,
    order: i32,
    width: f64,
}

impl Mode {
    /// Minus the eigenvalue of Y on the unit sphere.
    fn eigenvalue(&self) -> f64 {
        f64::from(self.order) * (f64::from(self.order) + self.d - 2.0)
    }

    fn solid_fraction(&self, r: f64) -> f64 {
        rigid_root((1.0 - r) / self.width).powi(2)
    }

    /// R, T and S of uₛ.
    fn slip(&self, r: f64) -> [f64; 3] {
        let (n, d) = (f64::from(self.order), self.d);
        let scale = 0.5 * (d + n - 2.0) * r.powi(self.order - 1);
        let radial = scale * (1.0 - r * r);
        let [low, high] =
            [n + d - 2.0, (n + d) * r * r].map(|term| scale * term / self.eigenvalue());
        [radial, low - high, ((n - 2.0) * low - n * high + radial) / r]
    }

    /// The slope of (R, T, N, S), where R and T are those of v less the core's. `source` scales uₛ.
    fn slope(&self, r: f64, state: DVec4, source: f64) -> DVec4 {
        let ([radial, tangential, normal, shear], slip) =
            (state.to_array(), self.slip(r).map(|part| source * part));
        let (d, l, fluidity) = (self.d, self.eigenvalue(), 1.0 - self.solid_fraction(r));
        let stiff = |own: f64, slip: f64| if fluidity > 0.0 { own / fluidity + slip } else { slip };
        let (outward, along) = (stiff(radial, slip[0]), stiff(tangential, slip[1]));
        let stretch = (l * along - (d - 1.0) * outward) / r;
        DVec4::new(
            l * tangential - (d - 1.0) * radial,
            tangential - radial + r * fluidity * (shear - slip[2]),
            l * shear - 2.0 * d * stretch,
            2.0 * stretch - d * shear - normal - 2.0 * (outward + (d - 2.0 - l) * along) / r,
        ) / r
    }

    /// The state at the outer end of the ramp, and the first mode's velocity in it, averaged with χ.
    fn cross(&self, mut state: DVec4, source: f64) -> (DVec4, f64) {
        let (core, d) = (1.0 - RAMP_REACH * self.width, self.d);
        let slice = 2.0 * (1.0 - core) / SLICES as f64;
        let (mut momentum, mut volume) = (0.0, core.powf(d) / d);
        for r in (0..SLICES).map(|index| core + (index as f64 + 0.5) * slice) {
            let middle = state + self.slope(r - 0.5 * slice, state, source) * (0.5 * slice);
            state += self.slope(r, middle, source) * slice;
            let weight = self.solid_fraction(r) * r.powf(d - 1.0) * slice;
            momentum += weight * (middle.x + (d - 1.0) * middle.y) / d;
            volume += weight;
        }
        (state, momentum / volume)
    }

    fn gain(&self) -> f64 {
        let (d, r) = (self.d, 1.0 + RAMP_REACH * self.width);
        let k = f64::from(self.order) + d - 2.0;
        let potential = DVec4::new(-k, 1.0, 2.0 * k * (k + 1.0) / r, -2.0 * (k + 1.0) / r);
        // The distant stream that a sharp body meets, or its stresslet.
        let sharp = match self.order {
            1 => DVec4::new(1.0, 1.0, 0.0, 0.0) * ((1.0 - d) / d),
            _ => DVec4::new(1.0, 0.0, -2.0 * d / r, 1.0 / r) * (-0.5 * d * r.powf(1.0 - d)),
        };
        let [pulled, sheared, driven] = [(DVec4::Z, 0.0), (DVec4::W, 0.0), (DVec4::ZERO, 1.0)]
            .map(|(start, source)| self.cross(start, source));
        let [radial, tangential, _] = self.slip(r);
        let parts = DMat4::from_cols(-pulled.0, -sheared.0, potential, sharp).inverse()
            * (driven.0 + DVec4::new(radial, tangential, 0.0, 0.0));
        let lag = parts.x * pulled.1 + parts.y * sheared.1 + driven.1;
        parts.w + if self.order == 1 { lag * d / (d - 1.0) } else { 0.0 }
    }
}

#[test]
fn a_thin_ramp_gives_the_sharp_squirmer() {
    for dimensions in [2, 3] {
        let [thin, thick] = [1e-3, 0.3].map(|width| gains(dimensions, width));
        for mode in 0..2 {
            assert!((thin[mode] - 1.0).abs() < 1e-4, "{thin:?}");
            assert!((thick[mode] - 1.0).abs() < 0.1, "{thick:?}");
        }
    }
}
