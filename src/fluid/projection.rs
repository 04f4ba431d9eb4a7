//! The pressure projection: the split ṽ = v + ∇ψ, with ∇·v = 0.

use decomposition::Field;

use crate::grid::{Block, Expr, Grid, Lent, Spectrum, Term, map};

/// ψ, with current halos.
pub struct Projection<'a> {
    pub grid: &'a Grid,
    pub potential: Lent<Field>,
}

impl<'a> Projection<'a> {
    /// Solves Δψ = ∇·ṽ. Needs current halos on ṽ. Collective.
    pub fn new(grid: &'a Grid, velocity: &[Field]) -> Self {
        let mut source = grid.lend::<Field>();
        grid.cells.set(&mut source, -grid.divergence(|axis| grid.view(&velocity[axis])));
        Self { grid, potential: grid.solve_poisson(source) }
    }

    /// The projection whose ψ has this spectrum. Collective.
    pub fn of_spectrum(grid: &'a Grid, spectrum: Lent<Spectrum>) -> Self {
        let mut potential = grid.inverse_scalar(spectrum);
        grid.fill_scalar(&mut potential);
        Self { grid, potential }
    }

    /// ∇·ṽ
    pub fn divergence(&self) -> Expr<impl Term> {
        self.grid.laplacian(self.grid.view(&self.potential))
    }

    /// ṽ ← v. Spoils the halos.
    pub fn apply(&self, cells: &Block, velocity: &mut [Field]) {
        let potential = self.grid.view(&self.potential);
        for (axis, component) in velocity.iter_mut().enumerate() {
            cells.add(component, self.grid.backward_difference(potential, axis, -1.0));
        }
    }
}

/// The spectrum of ψ from that of ṽ, in the bases of free slip.
pub fn potential_spectrum<'a>(
    grid: &'a Grid,
    velocity: &'a [Spectrum],
) -> Expr<impl Term + use<'a>> {
    let velocity = [0, 1, 2].map(|axis| grid.modes.around(&velocity[axis % grid.dimensions]));
    map(
        (grid.waves.divergence(velocity), grid.scalar.eigenvalue()),
        #[inline(always)]
        |(divergence, eigenvalue)| if eigenvalue > 0.0 { -divergence / eigenvalue } else { 0.0 },
    )
}
