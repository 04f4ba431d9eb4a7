//! The decoupled scheme. Every coupling is explicit and scaled by one number s₂, whose equation
//! returns to the energy exactly what the explicit terms take from it:
//!
//! ```text
//! E₀c(s* − s°) = −q₂* ΣG·V̄ − (f, ṽ) + Σ(a, μ*) − Σ(rate, σ*)
//! ```
//!
//! Each unknown is affine in s₂, so s₂ is found along with ṽ, from one viscous solve.

use super::momentum::{inertial_power, set_inertial_force};
use super::solver::Solution;
use super::timer::Stage;
use super::{Solver, StepError};
use crate::fluid::{Condition, Projection};
use crate::particles::{Motion, PhaseProducts};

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
    /// Leaves v\* in `solved`, or vⁿ⁺¹ if the state keeps spectra, and updates the pressure.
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
        let spectral = self.state.spectra.is_some();
        if spectral {
            self.set_known_spectrum();
        } else {
            self.set_known_momentum(None);
            self.grid.forward_vector(&mut self.solved);
        }
        self.prepare_holds();
        let coupling = self.solve_momentum(is_forced.then_some(condition))?;

        if !(self.grid.total([self.viscous_dissipation()])[0] + couplings.excess.at(coupling))
            .is_finite()
        {
            return Err(StepError::NotFinite { step: self.state.clock.step + 1 });
        }
        if !spectral {
            self.invert_solved();
        }
        let [dissipation, power] = self.observe_velocity(measure);
        self.timer.charge(Stage::Momentum);

        let mut returned = 0.0;
        if spectral {
            self.project_spectrum();
        } else {
            returned = self.project();
        }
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

    /// Finds the rigid motions of ṽ that the step needs, and if asked its dissipation and power.
    fn observe_velocity(&mut self, measure: bool) -> [f64; 2] {
        let mut copy = std::mem::take(&mut self.force);
        let spectral = self.state.spectra.is_some();
        if spectral
            && (measure
                || self.supports.laws.iter().any(|law| law.turns && law.motion != Motion::Frozen))
        {
            copy.iter_mut()
                .zip(&self.solved)
                .for_each(|(copy, spectrum)| copy.copy_from_slice(spectrum));
            self.grid.inverse_vector(&mut copy);
        }
        self.average_motions(
            &|_, law| measure || (law.turns && law.motion != Motion::Frozen),
            spectral.then_some(&copy),
        );
        let balance = if measure {
            self.momentum_balance(if spectral { &copy } else { &self.solved })
        } else {
            [0.0; 2]
        };
        self.force = copy;
        balance
    }

    /// Sets `force` to f = ∇·Σwσ − Σφ̄∇μ̄ − Σ spread(q̄₂G) − ρ(v̄·∇)v̄, and prepares each particle's update.
    /// Spoils `solved`.
    pub(super) fn explicit_force(&mut self) -> Couplings {
        let Self { grid, setup, state, forecast, force, .. } = self;
        let (stepping, dimensions, auxiliary) =
            (&forecast.stepping, grid.dimensions, state.auxiliary);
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

        let (mut bulk, mut work, mut slope_lead, mut products) =
            (0.0, Affine(influx, 0.0), 0.0, PhaseProducts::default());
        let (spectra, repulsion) =
            (state.spectra.as_ref(), stepping.forecast.scalar(auxiliary.repulsion));
        self.supports.trade_scratch(&mut self.solved);
        self.supports.visit_groups(
            &mut state.particles,
            &|_, _| true,
            (&forecast.fields, force),
            !setup.fluid.inertia,
            &mut |mut group| {
                group.each(&group.grid.cells, &mut |mut local| {
                    local.transport_stress(stepping, forecast.carrier(local.id, local.input), false)
                });
                group.add_forces(
                    &mut |mut local| {
                        let velocity = &local.input[..dimensions];
                        bulk += local.bulk_slope(forecast.pressures[local.id]);
                        if local.law.has_potential() {
                            local.forecast_potential();
                            work.0 += local.advect(velocity);
                        }
                        let [first, second] = local.add_stress(stepping, velocity, false);
                        work = Affine(work.0 - first, work.1 - second);
                    },
                    &mut |mut local| {
                        if local.law.has_potential() && spectra.is_none() {
                            slope_lead += local.known_part(stepping, forecast.swim[local.id]);
                        }
                        local.spread(
                            &forecast.inertia[local.id],
                            forecast.repulsion_load(local.id, repulsion),
                        );
                    },
                );
                group.each(&group.grid.cells, &mut |mut local| match spectra {
                    _ if !local.law.has_potential() => {}
                    Some(spectra) => local.products_from_spectrum(
                        stepping,
                        &spectra.phases[local.id],
                        forecast.swim[local.id],
                        &mut products,
                    ),
                    None => local.products_from_fields(stepping, &mut products),
                });
            },
        );
        self.supports.trade_scratch(&mut self.solved);
        let [bulk, slope_known, slope_advection, slope_slope, work_known, work_coupled] = grid
            .total([
                bulk,
                products.slope_known + slope_lead,
                products.slope_advection,
                products.slope_slope,
                work.0 + products.advection_known,
                work.1 - products.advection_advection,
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
        Couplings { exact_bulk, excess, repulsion, work, influx }
    }

    /// v\* = ṽ − ∇ψ and p ← p + kρcψ − η∇·ṽ, the last term in the refined model only. Returns this
    /// rank's share of the dissipation η/2‖∇·ṽ‖² that this term stores in the pressure instead.
    fn project(&mut self) -> f64 {
        let Self { grid, state, .. } = self;
        let (fluid, stepping) = (&self.setup.fluid, &self.forecast.stepping);
        let projection = Projection::new(grid, &self.solved, &mut self.force);
        let viscosity = if state.rotational_pressure.is_some() { fluid.viscosity } else { 0.0 };
        let rotational = grid.view(projection.divergence) * -viscosity;
        for slab in grid.cells.slabs() {
            projection.apply(&slab, &mut self.solved);
            slab.add(
                &mut state.pressure,
                grid.view(projection.potential) * (stepping.reach * fluid.density * stepping.rate)
                    + rotational,
            );
            state.rotational_pressure.iter_mut().for_each(|part| slab.add(part, rotational));
        }
        grid.fill_scalar(&mut state.pressure);
        0.5 * viscosity * projection.squared_divergence
    }
}
