//! The stress of one particle, and its force ∇·(wσ) on the fluid.
//!
//! ```text
//! εc(σ* − σ°) = s rate − λσ*,    rate = wD(v) + ε(Wσ − σW − u·∇σ)
//! ```
//!
//! As printed, w = φ̄, λ = 0 and σ is not transported.

use std::array::from_fn;

use decomposition::Field;

use super::Local;
use super::frame::Frame;
use super::law::{Maxwell, Rheology, maxwell_weights};
use super::tensor::{site_means, strain_rate};
use crate::grid::{Blend, Grid, Levels, Node, Stepping, map, targets};

/// Stress below this has died away. It is set to 0 before it reaches the slow subnormal numbers.
const NEGLIGIBLE: f64 = 1e-120;

/// When the stress meets the flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    /// The decoupled scheme.
    Explicit,
    /// The same for the printed stress under Crank–Nicolson, in one pass over σ instead of two. The
    /// pass that gives the force stores (σⁿ⁺¹ − σⁿ)/s over σⁿ⁻¹, and that of the next step applies s.
    Deferred,
    /// The coupled scheme.
    Implicit,
}

/// σⁿ and σⁿ⁻¹, from what is stored for them.
#[inline(always)]
fn settled(deferred: Option<f64>, now: f64, old: f64) -> (f64, f64) {
    let late = now + deferred.unwrap_or(0.0) * old;
    (late, if deferred.is_some() { now } else { old })
}

/// φ̄ at each mode's site, and 0 on and beyond walls.
fn site_phases<'a, const MODES: usize>(
    grid: &Grid,
    frame: &'a Frame,
    phase: &'a Field,
) -> impl Node<Value = [f64; MODES]> + use<'a, MODES> {
    map(
        (site_means::<MODES>(grid, phase), frame.mode_masks::<MODES>()),
        #[inline(always)]
        |(mut phase, open)| {
            for mode in 0..MODES {
                phase[mode] *= open[mode];
            }
            phase
        },
    )
}

/// σ°
fn base_stress<'a, const MODES: usize>(
    grid: &Grid,
    stepping: &Stepping,
    stress: &'a [Levels<Field>],
) -> impl Node<Value = [f64; MODES]> + use<'a, MODES> {
    from_fn::<_, MODES, _>(|mode| stepping.base.field(&grid.cells, &stress[mode]))
}

impl Local<'_> {
    /// Adds wσ to the scratch fields, which the first particle of a group overwrites, for the strain of
    /// a velocity with halos. Returns the two terms
    /// of the work (rate, σ\*) = first + s × second. Follows [`Local::transport_stress`].
    ///
    /// σ is σ\* at s = 1, except in the paper's decoupled scheme, which takes σ̄.
    pub fn add_stress(
        &mut self,
        stepping: &Stepping,
        velocity: &[Field],
        timing: Timing,
    ) -> [f64; 2] {
        match (self.law.rheology, self.grid.dimensions) {
            (Rheology::Paper, 2) => self.printed_stress::<2, 6>(stepping, velocity, timing),
            (Rheology::Paper, _) => self.printed_stress::<5, 15>(stepping, velocity, timing),
            (Rheology::Transported(law), 2) => {
                self.relaxing_stress::<2, 4>(stepping, velocity, law)
            }
            (Rheology::Transported(law), _) => {
                self.relaxing_stress::<5, 10>(stepping, velocity, law)
            }
            (Rheology::Neutral, _) => {
                let sums = self.scratch[..self.law.stress_modes.len()].iter_mut();
                sums.filter(|_| self.is_first).for_each(|sum| self.cells.set(sum, 0.0));
                [0.0; 2]
            }
        }
    }

    /// `ALL` counts the fields of both levels of σ and the scratch fields.
    fn printed_stress<const MODES: usize, const ALL: usize>(
        &mut self,
        stepping: &Stepping,
        velocity: &[Field],
        timing: Timing,
    ) -> [f64; 2] {
        let (grid, fields, base) = (self.grid, &mut *self.fields, stepping.base);
        let gain = 1.0 / (self.law.compliance * stepping.rate);
        let (blend, implicit) =
            if timing == Timing::Implicit { (base, gain) } else { (stepping.forecast, 0.0) };
        let (deferred, defers, reach) =
            (fields.deferred, timing == Timing::Deferred, stepping.reach * gain);
        let is_first = self.is_first;
        let levels = fields.stress.iter_mut().flat_map(|Levels { now, old }| [now, old]);
        let [first, second] = self.cells.pass(
            targets::<ALL>(levels.chain(&mut *self.scratch)),
            (
                site_phases::<MODES>(grid, self.frame, &fields.forecast),
                strain_rate::<MODES>(grid, velocity),
            ),
            #[inline(always)]
            move |mut all, (weight, strain)| {
                let ((stress, sum), mut work) = (all.split_at_mut(2 * MODES), [0.0; 2]);
                for mode in 0..MODES {
                    let (now, old) = settled(deferred, stress[2 * mode], stress[2 * mode + 1]);
                    let rate = weight[mode] * strain[mode];
                    sum[mode] = if is_first { 0.0 } else { sum[mode] }
                        + weight[mode] * (blend.of(now, old) + implicit * rate);
                    work = [work[0] + rate * base.of(now, old), work[1] + rate * rate];
                    stress[2 * mode] = now;
                    stress[2 * mode + 1] = if defers { reach * rate } else { old };
                }
                (all, work)
            },
        );
        [first, gain * second]
    }

    /// Takes the place of [`Local::advance_stress`] after [`Timing::Deferred`].
    pub fn defer_stress(&mut self, coupling: f64) {
        self.fields.deferred = Some(coupling);
    }

    /// Turns a deferred stress into its two levels.
    pub fn settle_stress(&mut self) {
        let deferred = self.fields.deferred.take();
        for Levels { now, old } in self.fields.stress.iter_mut().filter(|_| deferred.is_some()) {
            self.cells.pass([now, old], 0.0, move |[now, old], _| {
                (settled(deferred, now, old).into(), [])
            });
        }
    }

    /// Completes the increments, so that σ\* = keep × σ° + s × increment, and adds wσ\* to the scratch fields.
    /// `BOTH` counts those two sets of fields.
    fn relaxing_stress<const MODES: usize, const BOTH: usize>(
        &mut self,
        stepping: &Stepping,
        velocity: &[Field],
        maxwell: Maxwell,
    ) -> [f64; 2] {
        let (grid, fields, compliance) = (self.grid, &mut *self.fields, self.law.compliance);
        let (weights, sign) =
            (maxwell_weights(self.law, maxwell, stepping), self.law.stress_sign());
        let (gain, is_first) = (1.0 / (compliance * stepping.rate), self.is_first);
        let phase = site_phases::<MODES>(grid, self.frame, &fields.forecast);
        let base = base_stress::<MODES>(grid, stepping, &fields.stress);
        let work = self.cells.pass(
            targets::<BOTH>(fields.increment.iter_mut().chain(&mut *self.scratch)),
            (phase, strain_rate::<MODES>(grid, velocity), self.frame.mode_masks::<MODES>(), base),
            #[inline(always)]
            move |mut both, (phase, strain, open, base)| {
                let ((increment, sum), mut work) = (both.split_at_mut(MODES), [0.0; 2]);
                for mode in 0..MODES {
                    let [weight, _, keep] = weights(phase[mode]);
                    let rate = weight * strain[mode] + compliance * open[mode] * increment[mode];
                    let kept = keep * base[mode];
                    increment[mode] = keep * gain * rate;
                    sum[mode] = if is_first { 0.0 } else { sum[mode] }
                        + sign * weight * (kept + increment[mode]);
                    work = [work[0] + rate * kept, work[1] + rate * increment[mode]];
                }
                (both, work)
            },
        );
        if !fields.iterate.is_empty() {
            let increment = from_fn::<_, MODES, _>(|mode| grid.view(&fields.increment[mode]));
            self.cells.pass(
                targets::<MODES>(&mut fields.iterate),
                (phase, base, increment),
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
        work.map(|work| sign * work)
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
        match self.grid.dimensions {
            2 => self.advance_modes::<2>(*stepping, velocity, coupling),
            _ => self.advance_modes::<5>(*stepping, velocity, coupling),
        }
    }

    fn advance_modes<const MODES: usize>(
        &mut self,
        stepping: Stepping,
        velocity: &[Field],
        coupling: f64,
    ) -> f64 {
        let (grid, fields) = (self.grid, &mut *self.fields);
        let phase = site_phases::<MODES>(grid, self.frame, &fields.forecast);
        let stress: &mut [_; MODES] = fields.stress.first_chunk_mut().expect("σ has every mode");
        let mut levels = stress.each_mut().map(|Levels { now, old }| (grid.view(now), old));
        let now = levels.each_ref().map(|(now, _)| *now);
        let old = targets::<MODES>(levels.iter_mut().map(|(_, old)| &mut **old));
        match self.law.rheology {
            Rheology::Paper => {
                let gain = coupling / (self.law.compliance * stepping.rate);
                self.cells.pass(
                    old,
                    (phase, strain_rate::<MODES>(grid, velocity), now),
                    #[inline(always)]
                    move |mut stress, (phase, strain, now)| {
                        for mode in 0..MODES {
                            let base = stepping.base.of(now[mode], stress[mode]);
                            let solved = base + phase[mode] * strain[mode] * gain;
                            stress[mode] = stepping.next(now[mode], solved);
                        }
                        (stress, [])
                    },
                );
                0.0
            }
            Rheology::Transported(maxwell) => {
                let weights = maxwell_weights(self.law, maxwell, &stepping);
                let increment = from_fn::<_, MODES, _>(|mode| grid.view(&fields.increment[mode]));
                let [dissipation] = self.cells.pass(
                    old,
                    (phase, increment, now),
                    #[inline(always)]
                    move |mut stress, (phase, increment, now)| {
                        let mut dissipation = 0.0;
                        for mode in 0..MODES {
                            let [_, relaxation, keep] = weights(phase[mode]);
                            let base = stepping.base.of(now[mode], stress[mode]);
                            let solved = keep * base + coupling * increment[mode];
                            let next = stepping.next(now[mode], solved);
                            stress[mode] = if next.abs() < NEGLIGIBLE { 0.0 } else { next };
                            dissipation += relaxation * solved * solved;
                        }
                        (stress, [dissipation])
                    },
                );
                fields
                    .stress
                    .iter_mut()
                    .for_each(|stress| grid.end_rows(self.cells, &mut stress.old));
                self.law.stress_sign() * dissipation
            }
            Rheology::Neutral => 0.0,
        }
    }

    /// Ends the step of σ. Collective.
    pub fn swap_stress(&mut self) {
        if self.fields.deferred.is_none() {
            self.fields.stress.iter_mut().for_each(Levels::swap);
        }
        if !self.fields.increment.is_empty() {
            self.grid.fill_beside_rows(&mut self.fields.stress, |stress| &mut stress.now);
        }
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
