//! What a step asks of a stress, whatever its law.

use std::array::from_fn;

use decomposition::Field;
use glam::DVec3;

use crate::grid::tensor::site_means;
use crate::grid::{Blend, Block, Grid, Levels, Node, Stepping, map};
use crate::phase::frame::Frame;

/// The particle that bears a stress.
#[derive(Clone, Copy)]
pub struct Host<'a> {
    pub grid: &'a Grid,
    pub frame: &'a Frame,
    /// φ̄, with halos.
    pub phase: &'a Field,
}

/// How σ is carried.
#[derive(Clone, Copy)]
pub struct Carrier<'a> {
    /// v̄, with halos.
    pub flow: &'a [Field],
    /// p
    pub swim: DVec3,
}

/// σ, as its coefficients in the basis of [`crate::grid::tensor`]. A step calls the first three methods in order.
pub trait Stress {
    /// Evaluates the terms that carry and turn σ, if there are any. Collective.
    fn transport(&mut self, _host: Host, _stepping: &Stepping, _carrier: Carrier) {}

    /// Adds wσ to a sum on a tile, for the strain of a velocity with halos. Returns the two terms of
    /// the work (rate, σ\*) = first + s × second.
    fn add_to(
        &mut self,
        host: Host,
        tile: &Block,
        stepping: &Stepping,
        velocity: &[Field],
        sum: &mut [Field],
    ) -> [f64; 2];

    /// Ends the step with the scaling s, and returns the dissipation (λσ\*, σ\*). The velocity is
    /// that which gave the force, on the fluid's grid: no law that lives in a window reads it. Collective.
    fn advance(&mut self, host: Host, stepping: &Stepping, velocity: &[Field], scaling: f64)
    -> f64;

    /// σⁿ and σⁿ⁻¹.
    fn levels(&mut self, grid: &Grid) -> &mut [Levels<Field>];

    /// ε, with the sign of the stored energy ε/2‖σ‖².
    fn compliance(&self) -> f64;

    /// The weight w of the force, as a function of φ.
    fn weight(&self, phase: f64) -> f64 {
        phase
    }

    /// Fills what halos the law reads. Collective.
    fn fill_halos(&mut self, _grid: &Grid) {}

    /// The coupled scheme: sets the unknowns to σ̄.
    fn start_iteration(&mut self, _grid: &Grid, _stepping: &Stepping) {}

    /// The coupled scheme: the modes of σ\*, unless they follow from v\* alone.
    fn unknowns(&mut self) -> &mut [Field] {
        &mut []
    }
}

impl<'a> Host<'a> {
    /// φ̄ at each mode's site, and 0 on and beyond walls.
    pub(super) fn site_phases<const MODES: usize>(
        self,
    ) -> impl Node<Value = [f64; MODES]> + use<'a, MODES> {
        map(
            (site_means::<MODES>(self.grid, self.phase), self.frame.mode_masks::<MODES>()),
            #[inline(always)]
            |(mut phase, open)| {
                for mode in 0..MODES {
                    phase[mode] *= open[mode];
                }
                phase
            },
        )
    }
}

/// A blend of the two levels of each mode.
pub(super) fn blended<'a, const MODES: usize>(
    grid: &Grid,
    blend: Blend,
    stress: &'a [Levels<Field>; MODES],
) -> impl Node<Value = [f64; MODES]> + use<'a, MODES> {
    from_fn::<_, MODES, _>(|mode| blend.field(&grid.cells, &stress[mode]))
}

/// σⁿ to read, and σⁿ⁻¹ to write σⁿ⁺¹ over.
pub(super) fn split_levels<'a, const MODES: usize>(
    grid: &Grid,
    stress: &'a mut [Levels<Field>; MODES],
) -> (impl Node<Value = [f64; MODES]> + use<'a, MODES>, [&'a mut [f64]; MODES]) {
    let pairs = stress.each_mut().map(|Levels { now, old }| (grid.view(now), &mut **old));
    (pairs.each_ref().map(|pair| pair.0), pairs.map(|pair| pair.1))
}
