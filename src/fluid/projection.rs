//! The pressure projection.

use decomposition::Field;

use crate::grid::{Block, Grid};

/// The split ṽ = v + ∇ψ, with ∇·v = 0.
pub struct Projection<'a> {
    grid: &'a Grid,
    /// ∇·ṽ
    pub divergence: &'a Field,
    /// ψ, with current halos.
    pub potential: &'a Field,
    /// This rank's share of ‖∇·ṽ‖².
    pub squared_divergence: f64,
}

impl<'a> Projection<'a> {
    /// Solves Δψ = ∇·ṽ, in two scratch fields. Needs current halos on ṽ. Collective.
    pub fn new(grid: &'a Grid, velocity: &[Field], scratch: &'a mut [Field]) -> Self {
        let [divergence, potential, ..] = scratch else { panic!("a projection needs two fields") };
        let source = grid.divergence(|axis| grid.view(&velocity[axis]));
        let [squared_divergence] =
            grid.cells.pass([divergence, potential], source, |_, d| ([d, -d], [d * d]));
        grid.solve_poisson(potential);
        Self { grid, divergence, potential, squared_divergence }
    }

    /// ṽ ← v. Spoils the halos.
    pub fn apply(&self, cells: &Block, velocity: &mut [Field]) {
        for (axis, component) in velocity.iter_mut().enumerate() {
            cells.add(component, self.grid.low_slope(self.grid.view(self.potential), axis, -1.0));
        }
    }
}
