//! The phase equation where φ keeps its spectrum. g′ and the known part then follow from that of μ̄.

use decomposition::Field;
use glam::DVec3;

use crate::grid::{Grid, Lent, Levels, Spectrum, Stepping};
use crate::phase::{ExplicitTerms, Particle, PhaseProducts};
use crate::schemes::decoupled::solves::PhaseSolver;
use crate::schemes::sav::Scalars;

/// By id.
pub struct PhaseSpectra {
    pub levels: Vec<Levels<Spectrum>>,
    pending: Vec<Option<Pending>>,
}

/// The spectra of one particle between the two stages. Meanwhile its older level holds the part of
/// φⁿ⁺¹ that depends on neither ξ nor s₂.
struct Pending {
    forecast: Lent<Spectrum>,
    slope: Lent<Spectrum>,
    advection: Lent<Spectrum>,
}

impl PhaseSpectra {
    pub fn new(grid: &Grid, count: usize) -> Self {
        let levels = (0..count).map(|_| Levels { now: grid.spectrum(), old: grid.spectrum() });
        Self { levels: levels.collect(), pending: (0..count).map(|_| None).collect() }
    }

    /// The spectrum of a moving particle's φ̄, between the two stages.
    pub fn forecast(&self, id: usize) -> Option<&Spectrum> {
        self.pending[id].as_ref().map(|pending| &*pending.forecast)
    }
}

impl PhaseSolver for PhaseSpectra {
    fn lend_terms(&self, grid: &Grid) -> ExplicitTerms {
        ExplicitTerms::lend(grid, false)
    }

    fn prepare(
        &mut self,
        particle: &Particle,
        terms: ExplicitTerms,
        stepping: &Stepping,
        swim: DVec3,
        products: &mut PhaseProducts,
    ) {
        let (grid, law, stepping) = (&*particle.grid, &particle.law, *stepping);
        let [potential, advection] = grid.forward_scalars([terms.potential, terms.advection]);
        let (rule, inverse) = (law.product_rule(&stepping), law.phase_inverse(&stepping));
        let (gradient, mobility) = (law.gradient, law.mobility);
        // The pass turns μ̄ into g′ in place.
        let (levels, mut slope, mut forecast) =
            (&mut self.levels[particle.id], potential, grid.lend::<Spectrum>());
        for tile in &grid.waves.tiles {
            tile.set(&mut forecast, stepping.forecast.field(tile, levels));
            let point = (
                [&*forecast, &levels.now, &advection].map(|each| tile.view(each)),
                grid.waves.advection(swim, tile.around(&forecast)),
                grid.scalar.eigenvalue(),
            );
            let sums = tile.pass(
                [&mut levels.old, &mut slope],
                point,
                #[inline(always)]
                move |[old, potential], ([phase, now, a], swimming, eigenvalue)| {
                    let (base, g) =
                        (stepping.base.of(now, old), potential - gradient * eigenvalue * phase);
                    let known = stepping.rate * (base - phase)
                        - swimming
                        - mobility * eigenvalue * potential;
                    let next = stepping.next(now, phase + known * inverse(eigenvalue));
                    ([next, g], rule([g, a, known, phase - base], eigenvalue))
                },
            );
            products.add(law, &stepping, sums);
        }
        self.pending[particle.id] = Some(Pending { forecast, slope, advection });
    }

    fn finish(
        &mut self,
        particle: &Particle,
        stepping: &Stepping,
        scalars: &Scalars,
    ) -> Lent<Field> {
        let (grid, levels, reach) =
            (&*particle.grid, &mut self.levels[particle.id], stepping.reach);
        let Pending { slope, advection, .. } =
            self.pending[particle.id].take().expect("the particle was prepared");
        let change = particle.law.change_rule(stepping, scalars.excess(), scalars.scaling);
        // The pass turns g′ into the copy of φⁿ⁺¹ that is transformed back.
        let mut copy = slope;
        grid.modes.pass(
            [&mut levels.old, &mut copy],
            (grid.modes.view(&advection), grid.scalar.eigenvalue()),
            #[inline(always)]
            move |[next, slope], (a, eigenvalue)| {
                ([next + reach * change(a, (0.0, slope, eigenvalue)); 2], [])
            },
        );
        levels.swap();
        grid.inverse_scalar(copy)
    }

    fn abandon(&mut self) {
        self.pending.fill_with(|| None);
    }
}
