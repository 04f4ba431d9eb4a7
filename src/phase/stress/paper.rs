//! The paper's stress: εσₜ = φD(v), with the force ∇·(φσ).

use std::array::from_fn;

use decomposition::Field;

use super::material::{Host, Stress, split_levels};
use crate::case::{Scheme, Setup};
use crate::grid::tensor::strain_rate;
use crate::grid::{Block, Grid, Levels, Node, Stepping, map, targets};

/// The rate is not kept between the force and the end of the step, which saves a field per mode.
pub struct Paper<const MODES: usize> {
    levels: [Levels<Field>; MODES],
    compliance: f64,
    /// The force is that of σ\* in the coupled scheme, and of σ̄ in the decoupled one.
    scheme: Scheme,
}

/// The weight φ̄ and the rate φ̄D(v) of each mode.
pub(super) fn weight_and_rate<'a, const MODES: usize>(
    host: Host<'a>,
    velocity: &'a [Field],
) -> impl Node<Value = ([f64; MODES], [f64; MODES])> + use<'a, MODES> {
    map(
        (host.site_phases::<MODES>(), strain_rate::<MODES>(host.grid, velocity)),
        #[inline(always)]
        |(weight, mut rate)| {
            for mode in 0..MODES {
                rate[mode] *= weight[mode];
            }
            (weight, rate)
        },
    )
}

impl<const MODES: usize> Paper<MODES> {
    pub fn new(grid: &Grid, setup: &Setup) -> Self {
        let (compliance, scheme) = (setup.model.compliance, setup.time.scheme);
        Self { levels: from_fn(|_| grid.levels()), compliance, scheme }
    }
}

impl<const MODES: usize> Stress for Paper<MODES> {
    fn add_to(
        &mut self,
        host: Host,
        tile: &Block,
        stepping: &Stepping,
        velocity: &[Field],
        sum: &mut [Field],
    ) -> [f64; 2] {
        let (base, gain) = (stepping.base, 1.0 / (self.compliance * stepping.rate));
        let (blend, implicit) = match self.scheme {
            Scheme::Coupled => (base, gain),
            Scheme::Decoupled => (stepping.forecast, 0.0),
        };
        let levels =
            self.levels.each_ref().map(|Levels { now, old }| (tile.view(now), tile.view(old)));
        let [first, second] = tile.pass(
            targets::<MODES>(sum),
            (weight_and_rate::<MODES>(host, velocity), levels),
            #[inline(always)]
            move |mut sum, ((weight, rate), levels)| {
                let mut work = [0.0; 2];
                for mode in 0..MODES {
                    let ((now, old), rate) = (levels[mode], rate[mode]);
                    sum[mode] += weight[mode] * (blend.of(now, old) + implicit * rate);
                    work = [work[0] + rate * base.of(now, old), work[1] + rate * rate];
                }
                (sum, work)
            },
        );
        [first, gain * second]
    }

    fn advance(
        &mut self,
        host: Host,
        stepping: &Stepping,
        velocity: &[Field],
        scaling: f64,
    ) -> f64 {
        let (stepping, gain) = (*stepping, scaling / (self.compliance * stepping.rate));
        let (now, old) = split_levels(host.grid, &mut self.levels);
        host.grid.cells.pass(
            old,
            (weight_and_rate::<MODES>(host, velocity), now),
            #[inline(always)]
            move |mut stress, ((_, rate), now)| {
                for mode in 0..MODES {
                    let solved = stepping.base.of(now[mode], stress[mode]) + rate[mode] * gain;
                    stress[mode] = stepping.next(now[mode], solved);
                }
                (stress, [])
            },
        );
        self.levels.iter_mut().for_each(Levels::swap);
        0.0
    }

    fn levels(&mut self, _: &Grid) -> &mut [Levels<Field>] {
        &mut self.levels
    }

    fn compliance(&self) -> f64 {
        self.compliance
    }
}
