//! The pressure projection: the split ṽ = v + ∇ψ, with ∇·v = 0.

use decomposition::Field;

use super::FusedPass;
use crate::grid::{Block, Expr, Grid, Term, map};

/// ψ, with current halos.
pub struct Projection<'a> {
    pub grid: &'a Grid,
    pub potential: &'a Field,
}

impl<'a> Projection<'a> {
    /// Solves Δψ = ∇·ṽ in a scratch field. Needs current halos on ṽ. Collective.
    pub fn new(grid: &'a Grid, velocity: &[Field], potential: &'a mut Field) -> Self {
        grid.cells.set(potential, -grid.divergence(|axis| grid.view(&velocity[axis])));
        grid.solve_poisson(potential);
        Self { grid, potential }
    }

    /// ∇·ṽ
    pub fn divergence(&self) -> Expr<impl Term> {
        self.grid.laplacian(self.grid.view(self.potential))
    }

    /// ṽ ← v. Spoils the halos.
    pub fn apply(&self, cells: &Block, velocity: &mut [Field]) {
        for (axis, component) in velocity.iter_mut().enumerate() {
            cells.add(
                component,
                self.grid.backward_difference(self.grid.view(self.potential), axis, -1.0),
            );
        }
    }
}

/// In a periodic box: finds the spectrum of ψ from that of ṽ, which spares a transform.
pub struct PotentialSpectrum<'a> {
    pub grid: &'a Grid,
    pub spectrum: &'a mut Field,
}

impl FusedPass for PotentialSpectrum<'_> {
    fn after(&mut self, tile: &Block, velocity: &mut [Field]) {
        let grid = self.grid;
        let velocity = [0, 1, 2].map(|axis| tile.around(&velocity[axis % grid.dimensions]));
        let potential = map(
            (grid.waves.divergence(velocity), grid.scalar.eigenvalue()),
            #[inline(always)]
            |(divergence, eigenvalue)| {
                if eigenvalue > 0.0 { -divergence / eigenvalue } else { 0.0 }
            },
        );
        tile.set(self.spectrum, potential);
    }
}
