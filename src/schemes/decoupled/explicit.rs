//! The explicit force of the decoupled scheme:
//!
//! ```text
//! f = −ρ(v̄·∇)v̄ + ∇·Σwσ − Σφ̄∇μ̄ − Σ spread(q̄₂G)
//! ```

use decomposition::Field;

use super::elimination::{Affine, Integrals};
use super::solves::PhaseSolver;
use crate::bodies::{Forecast, Twist};
use crate::case::Setup;
use crate::forces::Advection;
use crate::grid::{Lent, Stepping};
use crate::phase::{Carrier, Exchange, ExplicitTerms, Inputs, PhaseForecast};
use crate::schemes::scheme::Parts;

/// The fields at the level x\*, by extrapolation.
pub struct Extrapolated {
    /// v̄, with halos, if anything reads it.
    pub velocity: Lent<[Field]>,
    pub phases: PhaseForecast,
}

impl Extrapolated {
    /// Collective.
    pub fn new(
        parts: &mut Parts,
        stepping: &Stepping,
        forecast: &Forecast,
        has_advection: bool,
    ) -> Self {
        let is_read = has_advection || !parts.phases.is_empty();
        let velocity =
            if is_read { parts.fluid.extrapolate(stepping) } else { parts.fluid.grid.lend_many(0) };
        Self { velocity, phases: parts.extrapolate_phases(stepping, forecast) }
    }
}

pub struct ExplicitForce {
    has_advection: bool,
    /// V̄ and Ω̄, by id.
    motions: Vec<Twist>,
    /// By id, while its group is being visited.
    terms: Vec<Option<ExplicitTerms>>,
}

impl ExplicitForce {
    pub fn new(setup: &Setup) -> Self {
        Self { has_advection: setup.fluid.inertia, motions: Vec::new(), terms: Vec::new() }
    }

    /// f, unless it is 0, and its integrals. Prepares each particle's phase equation on the way. Collective.
    pub fn evaluate(
        &mut self,
        parts: &mut Parts,
        stepping: &Stepping,
        (forecast, ahead): (&Forecast, &Extrapolated),
        solver: &mut dyn PhaseSolver,
    ) -> (Option<Lent<[Field]>>, Integrals) {
        let (Parts { fluid, phases, sav, .. }, velocity) = (parts, &*ahead.velocity);
        let advection = self.has_advection.then(|| Advection::new(fluid, velocity, velocity));
        let mut sums = Integrals {
            bulk: fluid.grid.share(ahead.phases.extra_energy),
            influx: advection.as_ref().map_or(0.0, |advection| advection.power),
            ..Integrals::default()
        };
        let advection = advection.map(|advection| advection.force);
        let (Self { motions, terms, .. }, root) = (self, stepping.forecast.scalar(sav.repulsion));
        motions.clone_from(&forecast.motions);
        terms.resize_with(motions.len(), || None);
        phases.average(&|id| forecast.is_repelled(id), velocity, motions);
        sums.approach = forecast.holdings.share(forecast.kept_rate(|id| motions[id]));
        if phases.is_empty() {
            return (advection, sums);
        }

        let exchange = Exchange { halos: true, replace: advection.is_none() };
        let mut force = advection.unwrap_or_else(|| fluid.grid.lend_many(fluid.grid.dimensions));
        let inputs = Inputs { velocity, shared: &ahead.phases.overlap, ..Inputs::default() };
        phases.supports.visit_groups(inputs, &mut force, exchange, &mut |mut group| {
            let (grid, Inputs { velocity, shared, .. }) = (group.grid, group.inputs);
            for particle in group.particles.iter_mut().flatten() {
                let (id, has_potential) = (particle.id, particle.law.has_potential());
                terms[id] = has_potential.then(|| solver.lend_terms(grid));
                let (stress, host) = particle.stress();
                stress.transport(
                    host,
                    stepping,
                    Carrier { flow: velocity, swim: forecast.swim[id] },
                );
            }
            let stress = group.sum_stress(|particle, tile, sum| {
                let [bulk, advected] = match &mut terms[particle.id] {
                    Some(terms) => particle.evaluate(tile, velocity, shared, terms),
                    None => [tile.integral(particle.bulk_density(shared)), 0.0],
                };
                let (stress, host) = particle.stress();
                let [first, second] = stress.add_to(host, tile, stepping, velocity, sum);
                sums.bulk += bulk;
                sums.work = Affine(sums.work.0 + advected - first, sums.work.1 - second);
            });
            for particle in group.particles.iter().flatten() {
                terms[particle.id]
                    .iter_mut()
                    .for_each(|terms| grid.fill_scalar(&mut terms.potential));
            }
            group.add_forces(&stress, |particle, tile, force| {
                if let Some(terms) = &terms[particle.id] {
                    particle.add_capillary_force(tile, &terms.potential, force);
                }
                particle.spread(
                    tile,
                    &phases.moments[particle.id],
                    forecast.repulsion_load(particle.id, root),
                    force,
                );
            });
            drop(stress);
            for particle in group.particles.iter().flatten() {
                if let Some(terms) = terms[particle.id].take() {
                    solver.prepare(
                        particle,
                        terms,
                        stepping,
                        forecast.swim[particle.id],
                        &mut sums.products,
                    );
                }
            }
        });
        (Some(force), sums)
    }
}
