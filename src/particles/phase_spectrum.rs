//! The phase equation of [`super::phase`] in spectral space, where 𝒜 is a number for each mode.

use decomposition::Field;
use glam::DVec3;

use super::{Law, Local};
use crate::grid::{Blend, Levels, Stepping};

/// The integrals with which the decoupled scheme finds ξ and s₂, summed over particles. Below, xy
/// stands for (x, 𝒜⁻¹y) and λ for −Δ.
#[derive(Clone, Copy, Debug, Default)]
pub struct PhaseProducts {
    /// (g′, φ̄ − φ°) + g′ known
    pub slope_known: f64,
    /// g′a
    pub slope_advection: f64,
    /// M g′λg′
    pub slope_slope: f64,
    /// (a, μ̄) + κ aλ known
    pub advection_known: f64,
    /// κ aλa
    pub advection_advection: f64,
}

impl PhaseProducts {
    /// Adds the integrals of [`Law::product_rule`].
    fn add(&mut self, law: &Law, stepping: &Stepping, sums: [f64; 5]) {
        self.slope_known += sums[0];
        self.slope_advection += sums[1];
        self.slope_slope += law.mobility * sums[2];
        self.advection_known += law.stiffness(stepping) * sums[3];
        self.advection_advection += law.stiffness(stepping) * sums[4];
    }
}

impl Law {
    /// The spectrum of δ as a function of those of a, the known part and g′, and of the eigenvalue.
    fn change_rule(
        &self,
        stepping: &Stepping,
        excess: f64,
        coupling: f64,
    ) -> impl Fn(f64, (f64, f64, f64)) -> f64 + use<> {
        let (inverse, diffusion) = (self.phase_inverse(stepping), excess * self.mobility);
        move |a, (known, g, eigenvalue)| {
            (known - coupling * a - diffusion * eigenvalue * g) * inverse(eigenvalue)
        }
    }

    /// The integrands of [`PhaseProducts`] as a function of the spectra of g′, a, the known part and
    /// φ̄ − φ°, and of the eigenvalue.
    fn product_rule(
        &self,
        stepping: &Stepping,
    ) -> impl Fn([f64; 4], f64) -> [f64; 5] + Copy + use<> {
        let inverse = self.phase_inverse(stepping);
        #[inline(always)]
        move |[g, a, known, lead], eigenvalue| {
            let (over_g, over_a) = (g * inverse(eigenvalue), a * inverse(eigenvalue) * eigenvalue);
            [
                over_g * known + g * lead,
                over_g * a,
                over_g * eigenvalue * g,
                over_a * known,
                over_a * a,
            ]
        }
    }

    /// 1/𝒜 as a function of the eigenvalue of −Δ.
    fn phase_inverse(&self, stepping: &Stepping) -> impl Fn(f64) -> f64 + Copy + use<> {
        let (rate, fourth_order) = (stepping.rate, self.mobility * self.stiffness(stepping));
        move |eigenvalue| 1.0 / (rate + fourth_order * eigenvalue * eigenvalue)
    }
}

impl Local<'_> {
    /// Decoupled: transforms g′, a and the known part, and adds their products. Collective.
    pub fn products_from_fields(&mut self, stepping: &Stepping, products: &mut PhaseProducts) {
        let (grid, fields) = (self.grid, &mut *self.fields);
        grid.pencils.forward(
            [&mut fields.slope, &mut fields.change, &mut fields.known]
                .map(|field| (field, grid.scalar.bases)),
        );
        let (modes, terms) = (&grid.modes, self.law.product_rule(stepping));
        let spectra = [&fields.slope, &fields.change, &fields.known].map(|each| modes.view(each));
        let sums = modes
            .integrals((spectra, grid.scalar.eigenvalue()), move |([g, a, known], eigenvalue)| {
                terms([g, a, known, 0.0], eigenvalue)
            });
        products.add(self.law, stepping, sums);
    }

    /// Decoupled: the same where φ keeps its spectrum, from which g′ and the known part follow, given μ̄. The part of
    /// φⁿ⁺¹ that depends on neither ξ nor s₂ replaces the spectrum of φⁿ⁻¹. Collective.
    pub fn products_from_spectrum(
        &mut self,
        stepping: &Stepping,
        spectrum: &mut Levels<Field>,
        swim: DVec3,
        products: &mut PhaseProducts,
    ) {
        let (grid, law, fields, stepping) = (self.grid, self.law, &mut *self.fields, *stepping);
        grid.pencils.forward(
            [&mut fields.potential, &mut fields.change].map(|field| (field, grid.scalar.bases)),
        );
        let (terms, inverse) = (law.product_rule(&stepping), law.phase_inverse(&stepping));
        let (gradient, mobility) = (law.gradient, law.mobility);
        for tile in &grid.waves.tiles {
            stepping.forecast.write(tile, &mut fields.slope, spectrum, false);
            let point = (
                [&fields.slope, &spectrum.now, &fields.change].map(|each| tile.view(each)),
                grid.waves.advection(swim, tile.around(&fields.slope)),
                grid.scalar.eigenvalue(),
            );
            let sums = tile.pass(
                [&mut spectrum.old, &mut fields.potential],
                point,
                #[inline(always)]
                move |[old, potential], ([phase, now, a], swimming, eigenvalue)| {
                    let (base, g) =
                        (stepping.base.of(now, old), potential - gradient * eigenvalue * phase);
                    let known = stepping.rate * (base - phase)
                        - swimming
                        - mobility * eigenvalue * potential;
                    let next = stepping.next(now, phase + known * inverse(eigenvalue));
                    ([next, g], terms([g, a, known, phase - base], eigenvalue))
                },
            );
            products.add(law, &stepping, sums);
        }
    }

    /// Decoupled: finds δ from the spectra, now that ξ − 1 and s₂ are known. Collective.
    pub fn solve_change(&mut self, stepping: &Stepping, [excess, coupling]: [f64; 2]) {
        let (grid, modes, fields) = (self.grid, &self.grid.modes, &mut *self.fields);
        let spectra =
            (modes.view(&fields.known), modes.view(&fields.slope), grid.scalar.eigenvalue());
        modes.update(&mut fields.change, spectra, self.law.change_rule(stepping, excess, coupling));
        self.invert_change();
    }

    /// Decoupled: the same where φ keeps its spectrum. Completes that spectrum, and writes φⁿ⁺¹ over
    /// φⁿ⁻¹. Collective.
    pub fn solve_spectrum(
        &mut self,
        stepping: &Stepping,
        [excess, coupling]: [f64; 2],
        spectrum: &mut Levels<Field>,
    ) {
        let (grid, fields, reach) = (self.grid, &mut *self.fields, stepping.reach);
        let (modes, change) = (&grid.modes, self.law.change_rule(stepping, excess, coupling));
        // g′ is spent, so its field takes the copy that is transformed back.
        modes.pass(
            [&mut spectrum.old, &mut fields.potential],
            (modes.view(&fields.change), grid.scalar.eigenvalue()),
            #[inline(always)]
            move |[next, slope], (a, eigenvalue)| {
                ([next + reach * change(a, (0.0, slope, eigenvalue)); 2], [])
            },
        );
        std::mem::swap(&mut fields.potential, &mut fields.phase.old);
        spectrum.swap();
        grid.pencils.inverse([(&mut fields.phase.old, grid.scalar.bases)]);
    }

    /// Finds δ from the φⁿ⁺¹ of [`Local::solve_spectrum`].
    pub fn recover_change(&mut self, stepping: &Stepping) {
        let (grid, fields) = (self.grid, &mut *self.fields);
        let solved = Blend(-1.0 / stepping.reach).field(self.cells, &fields.phase);
        self.cells.set(&mut fields.change, solved - grid.view(&fields.forecast));
    }

    /// Turns the spectrum of δ into δ. Collective.
    fn invert_change(&mut self) {
        self.grid.pencils.inverse([(&mut self.fields.change, self.grid.scalar.bases)]);
    }

    /// Coupled: turns 𝒜δ into δ. Collective.
    pub(super) fn invert_operator(&mut self, stepping: &Stepping) {
        let (grid, change) = (self.grid, &mut self.fields.change);
        let inverse = self.law.phase_inverse(stepping);
        grid.pencils.forward([(&mut *change, grid.scalar.bases)]);
        grid.modes.update(change, grid.scalar.eigenvalue(), move |source, eigenvalue| {
            source * inverse(eigenvalue)
        });
        self.invert_change();
    }
}
