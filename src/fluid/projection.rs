//! The pressure projection: the split ṽ = v + ∇ψ, with ∇·v = 0.

use std::cell::RefCell;

use decomposition::Field;

use crate::grid::tridiagonal::Poisson;
use crate::grid::{Block, Expr, Grid, Lent, Spectrum, Term, map};

/// The solve for ψ on one grid. Its tables are made on first use.
#[derive(Default)]
pub struct Projector(RefCell<Option<Poisson>>);

impl Projector {
    /// Solves Δψ = ∇·ṽ, with mirrored ghosts and zero mean. Needs current halos on ṽ. Collective.
    pub fn of<'a>(&self, grid: &'a Grid, velocity: &[Field]) -> Projection<'a> {
        let mut potential = grid.lend::<Field>();
        grid.cells.set(&mut potential, -grid.divergence(|axis| grid.view(&velocity[axis])));
        if grid.pencils.column().nth(1).is_some() {
            self.0
                .borrow_mut()
                .get_or_insert_with(|| Poisson::new(grid))
                .solve(grid, &mut potential);
        } else {
            // Whole lines need no transpose, and their transform needs no tables by line.
            grid.pencils.solve(
                &mut potential,
                grid.scalar.bases,
                grid.spacing.to_array(),
                0.0,
                1.0,
            );
        }
        grid.fill_scalar(&mut potential);
        Projection { grid, potential }
    }
}

/// ψ, with current halos.
pub struct Projection<'a> {
    pub grid: &'a Grid,
    pub potential: Lent<Field>,
}

impl<'a> Projection<'a> {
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
