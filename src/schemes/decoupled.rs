//! The decoupled scheme. Every coupling is explicit and scaled by one number s₂, whose equation
//! returns to the energy exactly what the explicit terms take from it:
//!
//! ```text
//! E₀c(s* − s°) = −q₂* ΣG·V̄ − (f, ṽ) + Σ(a, μ*) − Σ(rate, σ*)
//! ```
//!
//! Each unknown is affine in s₂, so s₂ is found along with ṽ, from one viscous solve.

use super::momentum::{influx, set_inertial_force};
use super::solver::Solution;
use super::timer::Stage;
use super::{Solver, StepError};
use crate::fluid::{Condition, Projection};

/// A number that is `.0 + s₂ × .1`.
#[derive(Clone, Copy, Debug, Default)]
struct Affine(f64, f64);

impl Affine {
    fn at(self, coupling: f64) -> f64 {
        self.0 + coupling * self.1
    }
}

/// What the explicit terms leave for the scalar equations.
pub(super) struct Couplings {
    exact_bulk: f64,
    /// ξ − 1, with r\* = ξ√(∫g(φ̄) + E₀).
    excess: Affine,
    /// q₂\*
    repulsion: Affine,
    /// The right-hand side of the equation of s₂, without −(f, ṽ).
    work: Affine,
    /// This rank's share of the kinetic energy that advection brings in through open ends.
    influx: f64,
}

impl Solver {
    /// Leaves v\* in `solved`, and updates the pressure.
    pub(super) fn solve_decoupled(&mut self, measure: bool) -> Result<Solution, StepError> {
        let couplings = self.explicit_force();
        self.timer.charge(Stage::Forces);

        let stepping = self.forecast.stepping;
        let inertia = self.setup.model.energy_scale * stepping.rate;
        let condition = Condition {
            compliance: inertia - couplings.work.1,
            target: inertia * stepping.base.scalar(self.state.auxiliary.coupling)
                + couplings.work.0,
        };
        let is_forced = self.setup.fluid.inertia || !self.state.bodies.is_empty();
        self.set_known_momentum(None);
        self.prepare_holds();
        let coupling = self.solve_momentum(is_forced.then_some(condition))?;
        self.average_motions(&|_, law| measure || law.turns, None);
        if !(self.grid.total([self.viscous_dissipation()])[0] + couplings.excess.at(coupling))
            .is_finite()
        {
            return Err(StepError::NotFinite {
                step: self.state.clock.step + 1,
            });
        }
        let [dissipation, power] = if measure {
            self.momentum_balance(&self.state.pressure)
        } else {
            [0.0; 2]
        };
        self.timer.charge(Stage::Momentum);

        let returned = self.project();
        self.timer.charge(Stage::Projection);
        Ok(Solution {
            coupling,
            bulk: (1.0 + couplings.excess.at(coupling)) * couplings.exact_bulk,
            exact_bulk: couplings.exact_bulk,
            repulsion: couplings.repulsion.at(coupling),
            dissipation: dissipation - returned,
            power: power + coupling * couplings.influx,
            iterations: self.momentum.iterations,
            residual: self.momentum.residual,
        })
    }

    /// Sets `force` to f = ∇·Σwσ − Σφ̄∇μ̄ − Σ spread(q̄₂G) − ρ(v̄·∇)v̄, and prepares each particle's update.
    pub(super) fn explicit_force(&mut self) -> Couplings {
        let Self {
            grid,
            setup,
            state,
            forecast,
            force,
            ..
        } = self;
        let (stepping, dimensions, auxiliary) =
            (&forecast.stepping, grid.dimensions, state.auxiliary);
        set_inertial_force(grid, setup, &forecast.fields, &forecast.fields, force);
        let influx = influx(grid, &self.walls, force, &forecast.fields);

        let (mut bulk, mut work) = (0.0, Affine(influx, 0.0));
        let (mut slope_known, mut slope_advection, mut slope_slope) = (0.0, 0.0, 0.0);
        self.supports.visit(
            &mut state.particles,
            &forecast.fields,
            force,
            |mut local| {
                let (id, velocity) = (local.id, &local.input[..dimensions]);
                bulk += local.bulk_slope(forecast.pressures[id]);
                if local.law.has_potential() {
                    let products = local.explicit_phase(stepping, velocity, forecast.swim[id]);
                    slope_known += products.slope_known;
                    slope_advection += products.slope_advection;
                    slope_slope += products.slope_slope;
                    work = Affine(
                        work.0 + products.advection_known,
                        work.1 - products.advection_advection,
                    );
                }
                let [first, second] = local.add_stress_force(
                    stepping,
                    velocity,
                    forecast.carrier(id, velocity),
                    false,
                );
                work = Affine(work.0 - first, work.1 - second);
                local.spread(
                    &forecast.inertia[id],
                    forecast.repulsion_load(id, stepping.forecast.scalar(auxiliary.repulsion)),
                );
            },
        );
        let [
            bulk,
            slope_known,
            slope_advection,
            slope_slope,
            work_known,
            work_coupled,
        ] = grid.total([
            bulk,
            slope_known,
            slope_advection,
            slope_slope,
            work.0,
            work.1,
        ]);

        // r* − r° = (g′, φ* − φ°)/2n, with n = √(∫g + E₀) and r* = ξn.
        let exact_bulk = (bulk + forecast.volume_energy + setup.model.energy_scale).sqrt();
        let divisor = 2.0 * exact_bulk * exact_bulk + slope_slope;
        let lag = 2.0 * exact_bulk * (stepping.base.scalar(auxiliary.bulk) - exact_bulk);
        let excess = Affine((lag + slope_known) / divisor, -slope_advection / divisor);
        // c(q₂* − q₂°) = ½ΣG·(sV̄ + p)
        let approach = forecast.repulsion_rate(forecast.motions.iter().copied());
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
        Couplings {
            exact_bulk,
            excess,
            repulsion,
            work,
            influx,
        }
    }

    /// v\* = ṽ − ∇ψ and p ← p + kρcψ − η∇·ṽ, the last term in the refined model only. Returns this
    /// rank's share of the dissipation η/2‖∇·ṽ‖² that this term stores in the pressure instead.
    fn project(&mut self) -> f64 {
        let Self { grid, state, .. } = self;
        let (fluid, stepping) = (&self.setup.fluid, &self.forecast.stepping);
        let projection = Projection::new(grid, &self.solved, &mut self.force);
        projection.apply(&mut self.solved);
        let viscosity = if state.rotational_pressure.is_some() {
            fluid.viscosity
        } else {
            0.0
        };
        let rotational = grid.view(projection.divergence) * -viscosity;
        grid.cells.add(
            &mut state.pressure,
            grid.view(projection.potential) * (stepping.reach * fluid.density * stepping.rate)
                + rotational,
        );
        grid.fill_scalar(&mut state.pressure);
        if let Some(part) = &mut state.rotational_pressure {
            grid.cells.add(part, rotational);
        }
        0.5 * viscosity * projection.squared_divergence
    }
}
