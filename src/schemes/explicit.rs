//! The explicit terms of the decoupled scheme: the force f, and what they leave for s₂, r and q₂.

use super::Solver;
use super::momentum::{inertial_power, set_inertial_force};
use super::solver::rows;
use crate::fluid::Condition;
use crate::particles::{Carrier, Exchange, Law, Local, PhaseProducts, Timing};

/// A number that is `.0 + s₂ × .1`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Affine(f64, f64);

impl Affine {
    pub fn at(self, coupling: f64) -> f64 {
        self.0 + coupling * self.1
    }
}

/// What the explicit terms leave for the scalar equations.
pub(super) struct Couplings {
    /// The equation of s₂, as a condition on (f, ṽ).
    pub condition: Condition,
    pub exact_bulk: f64,
    /// ξ − 1, with r\* = ξ√(∫g(φ̄) + E₀).
    pub excess: Affine,
    /// q₂\*
    pub repulsion: Affine,
    /// This rank's share of the kinetic energy that advection brings in through open ends.
    pub influx: f64,
}

/// This rank's share of the integrals over all particles.
#[derive(Default)]
struct Integrals {
    /// ∫g(φ̄)
    bulk: f64,
    /// Σ(a, μ̄) − Σ(rate, σ\*)
    work: Affine,
    /// ΣG·V̄
    approach: f64,
    products: PhaseProducts,
}

impl Solver {
    /// Sets `force` to f = ∇·Σwσ − Σφ̄∇μ̄ − Σ spread(q̄₂G) − ρ(v̄·∇)v̄, and prepares each particle's update.
    /// Spoils `motions`.
    pub(super) fn explicit_force(&mut self, timing: Timing) -> Couplings {
        let Self { grid, setup, forecast, force, .. } = self;
        let mut influx = 0.0;
        if setup.fluid.inertia {
            set_inertial_force(
                grid,
                setup.fluid.density,
                &forecast.fields,
                &forecast.fields,
                force,
            );
            influx = inertial_power(grid, &self.walls, force, &forecast.fields);
        }
        self.trade_idle_fields();
        let integrals = self.add_particle_forces(timing);
        self.trade_idle_fields();
        self.couplings(integrals, influx)
    }

    /// Where spectra are kept, `solved` and the pressure are idle here, and serve as scratch.
    fn trade_idle_fields(&mut self) {
        if self.state.spectra.is_some() {
            self.supports.trade_scratch(self.solved.iter_mut().chain([&mut self.state.pressure]));
        }
    }

    fn add_particle_forces(&mut self, timing: Timing) -> Integrals {
        let Self { setup, state, forecast, force, motions, .. } = self;
        let (stepping, spectra) = (&forecast.stepping, &mut state.spectra);
        let repulsion = stepping.forecast.scalar(state.auxiliary.repulsion);
        let (momenta, mut total) = (rows(&mut self.sums, state.bodies.len()), Integrals::default());
        let Integrals { bulk, work, approach, products } = &mut total;
        let exchange = Exchange { halos: true, replace: !setup.fluid.inertia };
        let fields = (forecast.fields.as_slice(), force.as_mut_slice());
        self.supports.visit_groups(
            &mut state.particles,
            &|_, _| true,
            fields,
            exchange,
            &mut |mut group| {
                let (cells, needed) =
                    (&group.grid.cells, |id, law: &Law| forecast.needs_motion(id, law));
                group.average(&needed, &forecast.inertia, momenta, motions);
                if group.grid.world().is_root() {
                    *approach +=
                        forecast.repulsion_rate(group.ids.clone().map(|id| (id, motions[id])));
                }
                // An isotropic stress is carried tile by tile, while it is in cache.
                let transport = |local: &mut Local, isotropic: bool| {
                    let (mean, swim) = (motions[local.id].linear, forecast.swim[local.id]);
                    if local.law.isotropic == isotropic {
                        local.transport_stress(
                            stepping,
                            Carrier { flow: local.input, mean, swim },
                            timing,
                        );
                    }
                };
                group.each(cells, &mut |mut local| transport(&mut local, false));
                group.add_forces(
                    &mut |mut local| {
                        let [energy, advected] =
                            local.explicit_phase(forecast.pressures[local.id], spectra.is_none());
                        transport(&mut local, true);
                        let [first, second] = local.add_stress(stepping, local.input, timing);
                        *bulk += energy;
                        *work = Affine(work.0 + advected - first, work.1 - second);
                    },
                    &mut |mut local| {
                        let id = local.id;
                        if local.law.has_potential() && spectra.is_none() {
                            products.slope_known += local.known_part(stepping, forecast.swim[id]);
                        }
                        local.spread(&forecast.inertia[id], forecast.repulsion_load(id, repulsion));
                    },
                );
                group.each(cells, &mut |mut local| match spectra {
                    _ if !local.law.has_potential() => {}
                    Some(spectra) => {
                        let (spectrum, swim) =
                            (&mut spectra.phases[local.id], forecast.swim[local.id]);
                        local.products_from_spectrum(stepping, spectrum, swim, products);
                    }
                    None => local.products_from_fields(stepping, products),
                });
            },
        );
        total
    }

    /// Sums the integrals over the ranks, and solves for r\* and q₂\* in terms of s₂.
    fn couplings(&self, integrals: Integrals, influx: f64) -> Couplings {
        let Integrals { bulk, work, approach, products } = integrals;
        let (forecast, auxiliary) = (&self.forecast, self.state.auxiliary);
        let (stepping, scale) = (&forecast.stepping, self.setup.model.energy_scale);
        let [bulk, slope_known, slope_advection, slope_slope, work_known, work_coupled, approach] =
            self.grid.total([
                bulk,
                products.slope_known,
                products.slope_advection,
                products.slope_slope,
                influx + work.0 + products.advection_known,
                work.1 - products.advection_advection,
                approach,
            ]);

        // r* − r° = (g′, φ* − φ°)/2n, with n = √(∫g + E₀) and r* = ξn.
        let exact_bulk = (bulk + forecast.volume_energy + scale).sqrt();
        let divisor = 2.0 * exact_bulk * exact_bulk + slope_slope;
        let lag = 2.0 * exact_bulk * (stepping.base.scalar(auxiliary.bulk) - exact_bulk);
        let excess = Affine((lag + slope_known) / divisor, -slope_advection / divisor);
        // c(q₂* − q₂°) = ½ΣG·(sV̄ + p)
        let half_step = 0.5 / stepping.rate;
        let repulsion = Affine(
            stepping.base.scalar(auxiliary.repulsion) + half_step * forecast.swimming_rate(),
            half_step * approach,
        );
        // (a, μ*) holds the term (ξ − 1)c(a, 𝒜⁻¹g′).
        let per_excess = stepping.rate * slope_advection;
        let work = Affine(
            work_known + per_excess * excess.0 - approach * repulsion.0,
            work_coupled + per_excess * excess.1 - approach * repulsion.1,
        );
        // E₀c(s* − s°) = work − (f, ṽ)
        let inertia = scale * stepping.rate;
        let condition = Condition {
            compliance: inertia - work.1,
            target: inertia * stepping.base.scalar(auxiliary.coupling) + work.0,
        };
        Couplings { condition, exact_bulk, excess, repulsion, influx }
    }
}
