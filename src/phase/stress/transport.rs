//! The terms that carry and turn a particle's stress. Both are skew-symmetric on the grid, and do no work.

use decomposition::Field;

use super::material::Carrier;
use crate::grid::{Grid, tensor};

/// Sets `rate` to Wσ − σW − u·∇σ, for a stress with halos. Collective.
pub fn transport(grid: &Grid, carrier: Carrier, stress: &[Field], rate: &mut [Field]) {
    let modes = tensor::modes(grid.dimensions);
    // Rotation mixes modes of different sites, so it is done at cell centres and averaged back.
    let mut turned = grid.lend_zeros(modes.len());
    for axis in if grid.dimensions == 2 { 2..3 } else { 0..3 } {
        let mut vorticity = grid.lend::<Field>();
        grid.cells.set(&mut vorticity, grid.vorticity(|component| &carrier.flow[component], axis));
        for (mode, turned) in modes.iter().zip(&mut *turned) {
            for &(_, other, factor) in mode.rotation.iter().filter(|term| term.0 == axis) {
                let centered = modes[other].site.centered(grid.view(&stress[other]));
                grid.cells.add(turned, centered * grid.view(&vorticity) * (0.5 * factor));
            }
        }
    }
    grid.fill_vanishing(&mut turned);
    for (index, mode) in modes.iter().enumerate() {
        let speed =
            |axis: usize| mode.site.mean(grid.view(&carrier.flow[axis])) + carrier.swim[axis];
        let carried = grid.advection(speed, grid.view(&stress[index]));
        grid.cells.set(&mut rate[index], mode.site.mean(grid.view(&turned[index])) - carried);
    }
}
