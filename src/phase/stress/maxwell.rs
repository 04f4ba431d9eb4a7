//! The refined stress: ε∘σ = wD − λσ, with ∘σ the Jaumann derivative.
//!
//! In steady flow it adds the viscosity w²/2λ. With w² = κχ and λ = (1 − κχ)/2η, the fluidity
//! 1/viscosity is (1 − κχ)/η: it goes linearly from the fluid's to the particle's with the solid
//! fraction χ. A shear flow then sees its no-slip surface in the middle of the ramp, at any speed and
//! step, and outside the particle σ decays within a few steps.

use std::array::from_fn;

use decomposition::Field;

use super::material::{Carrier, Host, Stress, blended, split_levels};
use super::transport::transport;
use crate::case::{Material, Particle, Scheme, Setup};
use crate::grid::solid::root_solid_fraction;
use crate::grid::tensor::strain_rate;
use crate::grid::{Block, Grid, Levels, Stepping, targets};

/// Stress below this has died away. It is set to 0 before it reaches the slow subnormal numbers.
const NEGLIGIBLE: f64 = 1e-120;

/// An elastic particle takes χ at this multiple of φ, which moves the ramp out by about a cell. Its φ
/// moves with the flow, so a surface within the ramp, which is partly fluid, would creep under shear.
const ELASTIC_SKIN: f64 = 2.0;

/// `BOTH` is 2 × `MODES`: the fields that the pass of the force writes.
pub struct Maxwell<const MODES: usize, const BOTH: usize> {
    /// With halos.
    levels: [Levels<Field>; MODES],
    /// What s multiplies in σ\*, built up term by term: first the transport, then the strain.
    increment: [Field; MODES],
    /// σ\* of the coupled scheme's current sweep. Empty in the decoupled scheme.
    iterate: Vec<Field>,
    /// ε
    compliance: f64,
    /// κ = 1 − η/(the particle's viscosity); 1 for a solid.
    contrast: f64,
    /// 1/2η
    fluidity: f64,
    /// Multiplies φ before χ is taken.
    skin: f64,
}

impl<const MODES: usize, const BOTH: usize> Maxwell<MODES, BOTH> {
    pub fn new(grid: &Grid, setup: &Setup, particle: &Particle) -> Self {
        let (compliance, contrast, skin) = match particle.material {
            Material::Elastic { shear_modulus } => (0.5 / shear_modulus, 1.0, ELASTIC_SKIN),
            Material::Viscous { viscosity, .. } => {
                (setup.model.compliance, 1.0 - setup.fluid.viscosity / viscosity, 1.0)
            }
            Material::Rigid | Material::NonRotating | Material::Solid { .. } => {
                unreachable!("it has no fields")
            }
        };
        Self {
            levels: from_fn(|_| grid.levels()),
            increment: from_fn(|_| grid.field()),
            iterate: grid.fields(if setup.time.scheme == Scheme::Coupled { MODES } else { 0 }),
            compliance,
            contrast,
            fluidity: 0.5 / setup.fluid.viscosity,
            skin,
        }
    }

    /// w, λ, and the part εc/(εc + λ) of σ that a step keeps, as functions of φ.
    fn weights(&self, stepping: &Stepping) -> impl Fn(f64) -> [f64; 3] + Copy + use<MODES, BOTH> {
        let Self { contrast, fluidity, skin, .. } = *self;
        let (stiffness, memory) = (contrast.abs().sqrt(), self.compliance * stepping.rate);
        move |phase| {
            let root = root_solid_fraction(phase * skin);
            let relaxation = fluidity * (1.0 - contrast * root * root);
            [stiffness * root, relaxation, memory / (memory + relaxation)]
        }
    }

    /// −1 if σ takes viscosity away from the fluid, else 1.
    fn sign(&self) -> f64 {
        self.contrast.signum()
    }

    /// Sets the iterate to σ\* = keep × σ° + increment.
    fn renew_iterate(&mut self, host: Host, tile: &Block, stepping: &Stepping) {
        let (weights, base) =
            (self.weights(stepping), blended(host.grid, stepping.base, &self.levels));
        tile.pass(
            targets::<MODES>(&mut self.iterate),
            (
                host.site_phases::<MODES>(),
                base,
                self.increment.each_ref().map(|each| tile.view(each)),
            ),
            #[inline(always)]
            move |_, (phase, base, mut solved)| {
                for mode in 0..MODES {
                    let [_, _, keep] = weights(phase[mode]);
                    solved[mode] += keep * base[mode];
                }
                (solved, [])
            },
        );
    }
}

impl<const MODES: usize, const BOTH: usize> Stress for Maxwell<MODES, BOTH> {
    fn transport(&mut self, Host { grid, .. }: Host, stepping: &Stepping, carrier: Carrier) {
        let mut forecast = grid.lend_many::<Field>(MODES);
        let carried: &[Field] = if self.iterate.is_empty() {
            for (field, levels) in forecast.iter_mut().zip(&self.levels) {
                grid.padded.set(field, stepping.forecast.field(&grid.padded, levels));
            }
            &forecast
        } else {
            grid.fill_vanishing(&mut self.iterate);
            &self.iterate
        };
        transport(grid, carrier, carried, &mut self.increment);
    }

    /// Completes the increment, so that σ\* = keep × σ° + s × increment. The force is that of s = 1.
    fn add_to(
        &mut self,
        host: Host,
        tile: &Block,
        stepping: &Stepping,
        velocity: &[Field],
        sum: &mut [Field],
    ) -> [f64; 2] {
        let (weights, sign, compliance) = (self.weights(stepping), self.sign(), self.compliance);
        let gain = 1.0 / (compliance * stepping.rate);
        let work = tile.pass(
            targets::<BOTH>(self.increment.iter_mut().chain(sum)),
            (
                host.site_phases::<MODES>(),
                strain_rate::<MODES>(host.grid, velocity),
                host.frame.mode_masks::<MODES>(),
                blended(host.grid, stepping.base, &self.levels),
            ),
            #[inline(always)]
            move |mut both, (phase, strain, open, base)| {
                let ((increment, sum), mut work) = (both.split_at_mut(MODES), [0.0; 2]);
                for mode in 0..MODES {
                    let [weight, _, keep] = weights(phase[mode]);
                    let rate = weight * strain[mode] + compliance * open[mode] * increment[mode];
                    let kept = keep * base[mode];
                    increment[mode] = keep * gain * rate;
                    sum[mode] += sign * weight * (kept + increment[mode]);
                    work = [work[0] + rate * kept, work[1] + rate * increment[mode]];
                }
                (both, work)
            },
        );
        if !self.iterate.is_empty() {
            self.renew_iterate(host, tile, stepping);
        }
        work.map(|work| sign * work)
    }

    fn advance(&mut self, host: Host, stepping: &Stepping, _: &[Field], scaling: f64) -> f64 {
        let (grid, stepping, weights) = (host.grid, *stepping, self.weights(stepping));
        let (now, old) = split_levels(grid, &mut self.levels);
        let [dissipation] = grid.cells.pass(
            old,
            (
                host.site_phases::<MODES>(),
                self.increment.each_ref().map(|each| grid.view(each)),
                now,
            ),
            #[inline(always)]
            move |mut stress, (phase, increment, now)| {
                let mut dissipation = 0.0;
                for mode in 0..MODES {
                    let [_, relaxation, keep] = weights(phase[mode]);
                    let base = stepping.base.of(now[mode], stress[mode]);
                    let solved = keep * base + scaling * increment[mode];
                    let next = stepping.next(now[mode], solved);
                    stress[mode] = if next.abs() < NEGLIGIBLE { 0.0 } else { next };
                    dissipation += relaxation * solved * solved;
                }
                (stress, [dissipation])
            },
        );
        self.levels.iter_mut().for_each(Levels::swap);
        grid.fill_each_vanishing(&mut self.levels, |levels| &mut levels.now);
        self.sign() * dissipation
    }

    fn levels(&mut self, _: &Grid) -> &mut [Levels<Field>] {
        &mut self.levels
    }

    fn compliance(&self) -> f64 {
        self.sign() * self.compliance
    }

    fn weight(&self, phase: f64) -> f64 {
        self.sign() * self.weights(&Stepping::PRESENT)(phase)[0]
    }

    fn fill_halos(&mut self, grid: &Grid) {
        grid.fill_each_vanishing(&mut self.levels, |levels| &mut levels.now);
        grid.fill_each_vanishing(&mut self.levels, |levels| &mut levels.old);
    }

    fn start_iteration(&mut self, grid: &Grid, stepping: &Stepping) {
        for (iterate, levels) in self.iterate.iter_mut().zip(&self.levels) {
            grid.cells.set(iterate, stepping.forecast.field(&grid.cells, levels));
        }
    }

    fn unknowns(&mut self) -> &mut [Field] {
        &mut self.iterate
    }
}
