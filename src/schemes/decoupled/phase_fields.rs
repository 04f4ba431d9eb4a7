//! The phase equation on any grid: three transforms forward, and one back.

use decomposition::Field;
use glam::DVec3;

use super::solves::PhaseSolver;
use crate::grid::{Grid, Lent, Spectrum, Stepping};
use crate::phase::{ExplicitTerms, Particle, PhaseProducts};
use crate::schemes::sav::Scalars;

/// By id, between the two stages: the spectra of g′, a and the known part.
#[derive(Default)]
pub struct PhaseFields(Vec<Option<[Lent<Spectrum>; 3]>>);

impl PhaseSolver for PhaseFields {
    fn lend_terms(&self, grid: &Grid) -> ExplicitTerms {
        ExplicitTerms::lend(grid, true)
    }

    fn prepare(
        &mut self,
        particle: &Particle,
        terms: ExplicitTerms,
        stepping: &Stepping,
        swim: DVec3,
        products: &mut PhaseProducts,
    ) {
        let (grid, slope) = (&*particle.grid, terms.slope.expect("g′ was asked for"));
        let (known, slope_lead) = particle.known_part(stepping, swim, &terms.potential, &slope);
        let spectra = grid.forward_scalars([slope, terms.advection, known]);
        let rule = particle.law.product_rule(stepping);
        let sums = grid.modes.integrals(
            (spectra.each_ref().map(|each| grid.modes.view(each)), grid.scalar.eigenvalue()),
            move |([g, a, known], eigenvalue)| rule([g, a, known, 0.0], eigenvalue),
        );
        products.slope_known += slope_lead;
        products.add(&particle.law, stepping, sums);
        self.0.resize_with(self.0.len().max(particle.id + 1), || None);
        self.0[particle.id] = Some(spectra);
    }

    fn finish(
        &mut self,
        particle: &Particle,
        stepping: &Stepping,
        scalars: &Scalars,
    ) -> Lent<Field> {
        let (grid, modes) = (&*particle.grid, &particle.grid.modes);
        let [slope, advection, known] =
            self.0[particle.id].take().expect("the particle was prepared");
        let rule = particle.law.change_rule(stepping, scalars.excess(), scalars.scaling);
        let mut change = advection;
        modes.update(
            &mut change,
            (modes.view(&known), modes.view(&slope), grid.scalar.eigenvalue()),
            rule,
        );
        particle.next_phase(stepping, grid.inverse_scalar(change))
    }

    fn abandon(&mut self) {
        self.0.fill_with(|| None);
    }
}
