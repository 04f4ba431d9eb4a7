//! The noise of the fluid, as a random strain rate Z: its stress is 2η(D(v) − Z).
//!
//! ```text
//! Zⁿ⁺¹ = √(kT/ηhᵈτ) (uⁿ⁺¹Wⁿ⁺¹ + √(τⁿ/τⁿ⁺¹) δu Wⁿ),    u = √(1 − χ)
//! ```
//!
//! The first term suits the fluidity (1 − χ)/η. The second gives the thermal drift: it lets the last
//! step's noise act on the ramps where that same noise has moved them, at no further solve. δu is
//! uⁿ⁺¹ − uⁿ to first order, but 0 in the new cores, where no stress could give a random strain.

use decomposition::Field;

use super::draws::Draws;
use crate::case::{Boundary, Setup};
use crate::grid::{Archive, Grid, Lent, Site, Stepping, tensor};

pub struct RandomStrain {
    seed: u64,
    /// kT/ηhᵈ
    intensity: f64,
    /// 1 − uⁿ for each mode of the strain. Without rigid bodies there are none.
    shade: Vec<Field>,
}

impl RandomStrain {
    /// None in a cold fluid.
    pub fn new(grid: &Grid, setup: &Setup) -> Option<Self> {
        let modes = if setup.has_rigid() { tensor::modes(grid.dimensions).len() } else { 0 };
        setup.is_noisy().then(|| Self {
            seed: setup.seed,
            intensity: setup.fluid.thermal_energy
                / (setup.fluid.viscosity * grid.cells.cell_volume),
            shade: grid.fields(modes),
        })
    }

    /// The modes of Z in the step with some number, with halos. `shade` sets 1 − u where that is not 0.
    /// Collective.
    pub fn draw(
        &self,
        grid: &Grid,
        step: u64,
        stepping: &Stepping,
        shade: impl FnOnce(&mut [Field]),
    ) -> Lent<[Field]> {
        let modes = tensor::modes(grid.dimensions);
        let mut strain = grid.lend_zeros(modes.len());
        shade(&mut strain);
        let amplitude = (self.intensity / stepping.step).sqrt();
        let draws =
            |step: u64, mode: usize| Draws::new(self.seed, step, [u32::MAX, u32::MAX, mode as u32]);
        for (mode, field) in strain.iter_mut().enumerate() {
            let (mut fresh, mut last) = (draws(step, mode), draws(step - 1, mode));
            let before = self.shade.get(mode).filter(|_| stepping.has_history());
            let lagged = amplitude / stepping.ratio().sqrt();
            for ([j, k], row) in grid.cells.rows() {
                let (first, values) =
                    (place(grid, [0, j as isize, k as isize]), &mut field[row.clone()]);
                fresh.seek(first);
                match before.map(|before| &before[row]).filter(|&before| before != values) {
                    None => values
                        .iter_mut()
                        .for_each(|value| *value = amplitude * (1.0 - *value) * fresh.draw()),
                    Some(before) => {
                        last.seek(first);
                        for (value, before) in values.iter_mut().zip(before) {
                            let (now, before) = (1.0 - *value, 1.0 - before);
                            let growth = 2.0 * (now - before) / (now + before + f64::MIN_POSITIVE);
                            *value =
                                now * (amplitude * fresh.draw() + lagged * growth * last.draw());
                        }
                    }
                }
            }
        }
        grid.pencils.exchange_halos(strain.iter_mut());

        // An edge on a wall stands for half a cell, and bears no stress if the wall has no friction.
        for (mode, field) in strain.iter_mut().enumerate() {
            let Site::Edge(first, second) = modes[mode].site else { continue };
            let mut fresh = draws(step, mode);
            for axis in grid.closed_axes().filter(|&axis| axis == first || axis == second) {
                let amplitude = amplitude
                    * if grid.boundary[axis] == Boundary::Slip { 0.0 } else { 2.0_f64.sqrt() };
                for (plane, beyond) in [(0, 0), (grid.count(axis) - 1, 1)] {
                    grid.for_plane(axis, plane, false, |at, mut cell| {
                        cell[axis] += beyond as isize;
                        field[at + beyond * grid.cells.stride[axis]] =
                            amplitude * fresh.seek(place(grid, cell)).draw();
                    });
                }
            }
        }
        strain
    }

    /// Ends the step. `shade` is as for its draw.
    pub fn advance(&mut self, shade: impl FnOnce(&mut [Field])) {
        self.shade.iter_mut().for_each(|field| field.fill(0.0));
        shade(&mut self.shade);
    }

    pub fn archive(&mut self, archive: &mut dyn Archive) {
        if archive.holds("noise") {
            for (mode, field) in self.shade.iter_mut().enumerate() {
                archive.field(&format!("noise/shade_{mode}"), field);
            }
        }
    }
}

/// The index of one of this rank's cells in the whole grid, with room for the edges on the high walls.
fn place(grid: &Grid, cell: [isize; 3]) -> usize {
    let (start, cells) = (grid.pencils.layout().start, grid.pencils.cells());
    (0..3)
        .rev()
        .fold(0, |index, axis| index * (cells[axis] + 1) + start[axis] + cell[axis] as usize)
}
