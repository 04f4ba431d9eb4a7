//! The paper's stress under decoupled Crank–Nicolson, in one pass over memory per step instead of two.
//!
//! There σⁿ⁺¹ = σⁿ + s × increment, and only s is unknown when the force is evaluated. So that pass
//! stores the increment, and the pass of the next step applies s.

use std::array::from_fn;

use decomposition::Field;

use super::material::{Host, Stress};
use super::paper::weight_and_rate;
use crate::case::Setup;
use crate::grid::{Block, Grid, Levels, Stepping, targets};

/// `ALL` is 3 × `MODES`: the fields that the pass writes.
pub struct OnePass<const MODES: usize, const ALL: usize> {
    /// σⁿ and σⁿ⁻¹, or while there is a `pending` scaling, σⁿ⁻¹ and the increment.
    storage: [Levels<Field>; MODES],
    pending: Option<f64>,
    compliance: f64,
}

/// σⁿ and σⁿ⁻¹, from what is stored for them.
#[inline(always)]
fn settled(pending: Option<f64>, first: f64, second: f64) -> (f64, f64) {
    (first + pending.unwrap_or(0.0) * second, if pending.is_some() { first } else { second })
}

impl<const MODES: usize, const ALL: usize> OnePass<MODES, ALL> {
    pub fn new(grid: &Grid, setup: &Setup) -> Self {
        let compliance = setup.model.compliance;
        Self { storage: from_fn(|_| grid.levels()), pending: None, compliance }
    }
}

impl<const MODES: usize, const ALL: usize> Stress for OnePass<MODES, ALL> {
    fn add_to(
        &mut self,
        host: Host,
        tile: &Block,
        stepping: &Stepping,
        velocity: &[Field],
        sum: &mut [Field],
    ) -> [f64; 2] {
        let (pending, forecast) = (self.pending, stepping.forecast);
        let gain = 1.0 / (self.compliance * stepping.rate);
        let reach = stepping.reach * gain;
        let stored = self.storage.iter_mut().flat_map(|Levels { now, old }| [now, old]);
        let [first, second] = tile.pass(
            targets::<ALL>(stored.chain(sum)),
            weight_and_rate::<MODES>(host, velocity),
            #[inline(always)]
            move |mut all, (weight, rate)| {
                let ((stored, sum), mut work) = (all.split_at_mut(2 * MODES), [0.0; 2]);
                for mode in 0..MODES {
                    let (now, old) = settled(pending, stored[2 * mode], stored[2 * mode + 1]);
                    sum[mode] += weight[mode] * forecast.of(now, old);
                    work = [work[0] + rate[mode] * now, work[1] + rate[mode] * rate[mode]];
                    (stored[2 * mode], stored[2 * mode + 1]) = (now, reach * rate[mode]);
                }
                (all, work)
            },
        );
        [first, gain * second]
    }

    fn advance(&mut self, _: Host, _: &Stepping, _: &[Field], scaling: f64) -> f64 {
        self.pending = Some(scaling);
        0.0
    }

    fn levels(&mut self, grid: &Grid) -> &mut [Levels<Field>] {
        let pending = self.pending.take();
        for Levels { now, old } in self.storage.iter_mut().filter(|_| pending.is_some()) {
            grid.cells.pass([now, old], 0.0, move |[first, second], _| {
                (settled(pending, first, second).into(), [])
            });
        }
        &mut self.storage
    }

    fn compliance(&self) -> f64 {
        self.compliance
    }
}
