//! Reads a body's last stress from the history, at the places to which it has moved.

use glam::DVec3;

use super::structure::Cover;
use crate::bodies::Twist;
use crate::grid::lanes::{Lanes, each};
use crate::rigid::history::{History, Shift};
use crate::rigid::sketch::{Sample, axes_of, places, site_of};

/// How many chunks ahead of itself the pass asks for memory.
const AHEAD: usize = 24;

impl Cover {
    /// Fills `arrived` for the solid ones of some samples. One mode at a time, so that the rows
    /// around a chunk stay in the nearest cache.
    #[inline(always)]
    pub(super) fn carry<const MODES: usize>(
        &mut self,
        samples: &[Sample],
        moved: Twist,
        history: &History,
    ) {
        let (cells, spacing, places) = (self.grid.cells, self.grid.spacing, places(&self.grid));
        self.solid.clear();
        self.solid.extend(
            samples
                .iter()
                .filter(|sample| sample.is_solid)
                .map(|sample| (sample.index, sample.offset)),
        );
        let (Twist { linear, angular }, per_cell) = (moved, spacing.recip());
        let (along, steps) = (angular.cross(DVec3::X) * per_cell, Lanes::STEPS * spacing.x);
        let uniform = Shift::new((linear * per_cell).to_array().map(Lanes::splat));
        for (mode, arrived) in self.arrived.iter_mut().enumerate().take(MODES) {
            let (last, trend) = (&*history.last[mode], &*history.trend[mode]);
            let site = places[site_of::<MODES>(mode)];
            arrived.resize(self.solid.len(), Default::default());
            for (number, (&(index, offset), arrived)) in self.solid.iter().zip(arrived).enumerate()
            {
                if let Some(&(later, _)) = self.solid.get(number + AHEAD) {
                    cells.chunk(later).prefetch_row(last, 1, 1);
                    cells.chunk(later).prefetch_row(trend, 0, 1);
                }
                let turned;
                let shift = if angular == DVec3::ZERO {
                    &uniform
                } else {
                    let first = (linear + angular.cross(offset + site)) * per_cell;
                    turned = Shift::new(each(
                        #[inline(always)]
                        |axis| steps * along[axis] + first[axis],
                    ));
                    &turned
                };
                let (chunk, axes) = (cells.chunk(index), axes_of(MODES));
                *arrived = [shift.quadratic(axes, chunk, last), shift.linear(axes, chunk, trend)];
            }
        }
    }
}
