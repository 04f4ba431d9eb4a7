//! Eliminates r\* and q₂\*, which are affine in s₂, and leaves one equation for s₂.

use crate::bodies::Forecast;
use crate::fluid::Condition;
use crate::grid::{Grid, Stepping};
use crate::phase::PhaseProducts;
use crate::schemes::sav::{Sav, Scalars};

/// A number that is `.0 + s₂ × .1`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Affine(pub f64, pub f64);

impl Affine {
    fn at(self, scaling: f64) -> f64 {
        self.0 + scaling * self.1
    }
}

/// This rank's share of the integrals over all explicit terms.
#[derive(Default)]
pub struct Integrals {
    /// ∫g(φ̄), with the volume penalty.
    pub bulk: f64,
    /// Σ(a, μ̄) − Σ(rate, σ\*)
    pub work: Affine,
    /// The kinetic energy that advection brings in through open ends.
    pub influx: f64,
    /// ΣG·V̄
    pub approach: f64,
    pub products: PhaseProducts,
}

pub struct Elimination {
    /// The equation of s₂, as a condition on (f, ṽ).
    pub condition: Condition,
    /// √(∫g(φ̄) + E₀)
    bulk_root: f64,
    /// ξ − 1
    excess: Affine,
    /// q₂\*
    repulsion: Affine,
}

impl Elimination {
    /// Collective.
    pub fn new(
        grid: &Grid,
        sav: &Sav,
        stepping: &Stepping,
        forecast: &Forecast,
        integrals: &Integrals,
    ) -> Self {
        let Integrals { bulk, work, influx, approach, products } = *integrals;
        let [bulk, slope_known, slope_advection, slope_slope, work_known, work_coupled, approach] =
            grid.total([
                bulk,
                products.slope_known,
                products.slope_advection,
                products.slope_slope,
                influx + work.0 + products.advection_known,
                work.1 - products.advection_advection,
                approach,
            ]);

        // r* − r° = (g′, φ* − φ°)/2n, with n = √(∫g + E₀) and r* = ξn.
        let bulk_root = (bulk + sav.scale).sqrt();
        let divisor = 2.0 * bulk_root * bulk_root + slope_slope;
        let lag = 2.0 * bulk_root * (stepping.base.scalar(sav.bulk) - bulk_root);
        let excess = Affine((lag + slope_known) / divisor, -slope_advection / divisor);
        // c(q₂* − q₂°) = ½ΣG·(sV̄ + p)
        let half_step = 0.5 / stepping.rate;
        let repulsion = Affine(
            stepping.base.scalar(sav.repulsion) + half_step * forecast.swimming_rate,
            half_step * approach,
        );
        // (a, μ*) holds the term (ξ − 1)c(a, 𝒜⁻¹g′).
        let per_excess = stepping.rate * slope_advection;
        let work = Affine(
            work_known + per_excess * excess.0 - approach * repulsion.0,
            work_coupled + per_excess * excess.1 - approach * repulsion.1,
        );
        // E₀c(s* − s°) = work − (f, ṽ)
        let memory = sav.scale * stepping.rate;
        let condition = Condition {
            compliance: memory - work.1,
            target: memory * stepping.base.scalar(sav.scaling) + work.0,
        };
        Self { condition, bulk_root, excess, repulsion }
    }

    /// All three variables, once s₂\* is known.
    pub fn at(&self, scaling: f64) -> Scalars {
        let bulk = (1.0 + self.excess.at(scaling)) * self.bulk_root;
        Scalars { scaling, bulk, bulk_root: self.bulk_root, repulsion: self.repulsion.at(scaling) }
    }
}
