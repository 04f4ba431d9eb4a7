//! The stress of one particle, and its force ∇·(wσ) on the fluid.
//!
//! ```text
//! εc(σ* − σ°) = s rate − λσ*,    rate = wD(v) + ε(Wσ − σW − u·∇σ)
//! ```
//!
//! As printed, w = φ̄, λ = 0 and σ is not transported. Both transport terms are skew-symmetric on the grid.

use decomposition::Field;
use glam::DVec3;

use super::Local;
use super::frame::Frame;
use super::law::{Maxwell, Rheology, maxwell_weights};
use super::tensor::Mode;
use crate::grid::{Blend, Expr, Grid, Stepping, Term, constant, map};

/// Stress below this has died away. It is set to 0 before it reaches the slow subnormal numbers.
const NEGLIGIBLE: f64 = 1e-120;

/// How σ is carried.
#[derive(Clone, Copy)]
pub struct Carrier<'a> {
    /// v̄, with halos.
    pub flow: &'a [Field],
    /// V̄
    pub mean: DVec3,
    /// p
    pub swim: DVec3,
}

/// φ̄ at a mode's site, and 0 on and beyond walls.
fn site_phase<'a>(
    grid: &Grid,
    frame: &'a Frame,
    phase: &'a Field,
    mode: &Mode,
) -> Expr<impl Term + use<'a>> {
    mode.site.mean(grid.view(phase)) * frame.site_mask(mode.site)
}

impl Local<'_> {
    /// Adds wσ to the scratch fields, for the strain of a velocity with halos. Returns the two terms
    /// of the work (rate, σ\*) = first + s × second. Follows [`Local::transport_stress`].
    ///
    /// σ is σ\* at s = 1, except in the paper's decoupled scheme, which takes σ̄.
    pub fn add_stress(
        &mut self,
        stepping: &Stepping,
        velocity: &[Field],
        coupled: bool,
    ) -> [f64; 2] {
        match self.law.rheology {
            Rheology::Printed => self.printed_stress(stepping, velocity, coupled),
            Rheology::Transported(maxwell) => self.relaxing_stress(stepping, velocity, maxwell),
            Rheology::Neutral => [0.0; 2],
        }
    }

    fn printed_stress(
        &mut self,
        stepping: &Stepping,
        velocity: &[Field],
        coupled: bool,
    ) -> [f64; 2] {
        let (grid, stepping, gain) =
            (self.grid, *stepping, 1.0 / (self.law.compliance * stepping.rate));
        let (blend, implicit) =
            if coupled { (stepping.base, gain) } else { (stepping.forecast, 0.0) };
        let mut work = [0.0; 2];
        for ((mode, stress), weighted) in
            self.law.stress_modes.iter().zip(&self.fields.stress).zip(&mut *self.scratch)
        {
            let weight = site_phase(grid, self.frame, &self.fields.forecast, mode);
            let point = (
                weight,
                mode.strain_rate(grid, velocity),
                grid.view(&stress.now),
                grid.view(&stress.old),
            );
            let [first, second] = self.cells.update_with_integrals(
                weighted,
                point,
                move |sum, (weight, strain, now, old)| {
                    let rate = weight * strain;
                    (
                        sum + weight * (blend.of(now, old) + implicit * rate),
                        [rate * stepping.base.of(now, old), rate * rate],
                    )
                },
            );
            work = [work[0] + first, work[1] + gain * second];
        }
        work
    }

    /// Leaves Wσ − σW − u·∇σ in the increments, for σ̄ or, if coupled, for the current σ\*. Collective.
    pub fn transport_stress(&mut self, stepping: &Stepping, carrier: Carrier, coupled: bool) {
        if self.fields.increment.is_empty() {
            return;
        }
        let (grid, modes, fields) = (self.grid, self.law.stress_modes, &mut *self.fields);
        let (carried, rest) = self.scratch.split_at_mut(modes.len());
        for (index, carried) in carried.iter_mut().enumerate() {
            match coupled {
                true => carried.copy_from_slice(&fields.iterate[index]),
                false => grid
                    .cells
                    .set(carried, stepping.forecast.field(&grid.cells, &fields.stress[index])),
            }
        }
        grid.fill_vanishing(carried);
        if self.law.isotropic {
            for (carried, increment) in carried.iter().zip(&mut fields.increment) {
                grid.cells.set(
                    increment,
                    grid.advection(
                        |axis| constant(-(carrier.mean + carrier.swim)[axis]),
                        grid.view(carried),
                    ),
                );
            }
            return;
        }

        // Rotation mixes modes of different sites, so it is done at cell centres and averaged back.
        let (turned, vorticity) = rest.split_at_mut(modes.len());
        for axis in if grid.dimensions == 2 { 2..3 } else { 0..3 } {
            grid.cells.set(
                &mut vorticity[axis],
                grid.vorticity(|component| &carrier.flow[component], axis),
            );
        }
        for (mode, turned) in modes.iter().zip(&mut *turned) {
            turned.fill(0.0);
            for &(axis, other, factor) in &mode.rotation {
                grid.cells.add(
                    turned,
                    modes[other].site.centered(grid.view(&carried[other]))
                        * grid.view(&vorticity[axis])
                        * (0.5 * factor),
                );
            }
        }
        grid.fill_vanishing(turned);
        for (index, mode) in modes.iter().enumerate() {
            let speed =
                |axis: usize| mode.site.mean(grid.view(&carrier.flow[axis])) + carrier.swim[axis];
            let rate = mode.site.mean(grid.view(&turned[index]))
                - grid.advection(speed, grid.view(&carried[index]));
            grid.cells.set(&mut fields.increment[index], rate);
        }
    }

    /// Completes the increments, so that σ\* = keep × σ° + s × increment, and adds wσ\* to the scratch fields.
    fn relaxing_stress(
        &mut self,
        stepping: &Stepping,
        velocity: &[Field],
        maxwell: Maxwell,
    ) -> [f64; 2] {
        let (grid, fields, compliance) = (self.grid, &mut *self.fields, self.law.compliance);
        let (weights, gain) =
            (maxwell_weights(self.law, maxwell, stepping), 1.0 / (compliance * stepping.rate));
        let (mut work, sign) = ([0.0; 2], self.law.stress_sign());
        for (index, mode) in self.law.stress_modes.iter().enumerate() {
            let weights = map(site_phase(grid, self.frame, &fields.forecast, mode), weights);
            let (base, increment) = (
                stepping.base.field(&grid.cells, &fields.stress[index]),
                &mut fields.increment[index],
            );
            let point =
                (weights, mode.strain_rate(grid, velocity), self.frame.site_mask(mode.site), base);
            let [first, second] = self.cells.update_with_integrals(
                increment,
                point,
                move |transport, ([weight, _, keep], strain, open, base)| {
                    let rate = weight * strain + compliance * open * transport;
                    (keep * gain * rate, [rate * keep * base, rate * keep * gain * rate])
                },
            );
            work = [work[0] + sign * first, work[1] + sign * second];
            let solved = map(
                (weights, base, grid.view(increment)),
                |([weight, _, keep], base, increment)| [weight, keep * base + increment],
            );
            self.cells.add(
                &mut self.scratch[index],
                map(solved, move |[weight, stress]| sign * weight * stress),
            );
            if let Some(iterate) = fields.iterate.get_mut(index) {
                self.cells.set(iterate, map(solved, |[_, stress]| stress));
            }
        }
        work
    }

    /// Coupled: the modes of σ\* that are unknowns of the iteration.
    pub fn stress_iterate(&mut self) -> &mut [Field] {
        &mut self.fields.iterate
    }

    /// Coupled: starts the iteration from σ̄.
    pub fn start_stress_iterate(&mut self, stepping: &Stepping) {
        for (iterate, stress) in self.fields.iterate.iter_mut().zip(&self.fields.stress) {
            self.grid.cells.set(iterate, stepping.forecast.field(&self.grid.cells, stress));
        }
    }

    /// Writes σⁿ⁺¹ over σⁿ⁻¹, and returns the dissipation (λσ\*, σ\*). The printed stress is not kept
    /// between the stages, which saves five fields: it needs again the velocity that gave its force.
    pub fn advance_stress(
        &mut self,
        stepping: &Stepping,
        velocity: &[Field],
        coupling: f64,
    ) -> f64 {
        let (grid, fields, stepping) = (self.grid, &mut *self.fields, *stepping);
        let mut dissipation = 0.0;
        for (index, (mode, stress)) in
            self.law.stress_modes.iter().zip(&mut fields.stress).enumerate()
        {
            let (phase, now) =
                (site_phase(grid, self.frame, &fields.forecast, mode), grid.view(&stress.now));
            match self.law.rheology {
                Rheology::Printed => {
                    let increment = phase
                        * mode.strain_rate(grid, velocity)
                        * (coupling / (self.law.compliance * stepping.rate));
                    self.cells.update(
                        &mut stress.old,
                        (now, increment),
                        move |old, (now, increment)| {
                            stepping.next(now, stepping.base.of(now, old) + increment)
                        },
                    );
                }
                Rheology::Transported(maxwell) => {
                    let point = (
                        map(phase, maxwell_weights(self.law, maxwell, &stepping)),
                        now,
                        grid.view(&fields.increment[index]),
                    );
                    dissipation += self.cells.update_with_integrals(
                        &mut stress.old,
                        point,
                        move |old, ([_, relaxation, keep], now, increment)| {
                            let solved = keep * stepping.base.of(now, old) + coupling * increment;
                            let next = stepping.next(now, solved);
                            (
                                if next.abs() < NEGLIGIBLE { 0.0 } else { next },
                                [relaxation * solved * solved],
                            )
                        },
                    )[0];
                }
                Rheology::Neutral => {}
            }
        }
        self.law.stress_sign() * dissipation
    }

    /// ε/2‖σ‖² for a blend of the two levels.
    pub fn elastic_energy(&self, blend: Blend) -> f64 {
        let cells = &self.grid.cells;
        let squares =
            self.fields.stress.iter().map(|stress| {
                cells.integrals(blend.field(cells, stress), |value| [value * value])[0]
            });
        0.5 * self.law.stress_sign() * self.law.compliance * squares.sum::<f64>()
    }

    /// Adds the Cartesian component σⁿ(row, column) at cell centres to the output.
    pub fn sample_stress(&mut self, row: usize, column: usize) {
        for (mode, stress) in self.law.stress_modes.iter().zip(&self.fields.stress) {
            let factor = mode.matrix.col(column)[row];
            if factor != 0.0 {
                self.scratch[0].copy_from_slice(&stress.now);
                self.grid.fill_vanishing(&mut self.scratch[..1]);
                self.grid.cells.add(
                    &mut self.output[0],
                    mode.site.centered(self.grid.view(&self.scratch[0])) * factor,
                );
            }
        }
    }
}
