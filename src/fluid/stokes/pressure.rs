//! The pressure of a flow. Few steps read it, so it stays as the solve has left it.

use decomposition::Field;

use crate::grid::{Grid, Lent, Spectrum};

pub enum Pressure {
    Cells(Lent<Field>),
    /// Modes on all axes but the last.
    Lines(Lent<Field>),
    Modes(Lent<Spectrum>),
}

impl Pressure {
    pub fn zero(grid: &Grid) -> Self {
        let mut values = grid.lend::<Field>();
        values.fill(0.0);
        Self::Cells(values)
    }

    /// With halos. Collective.
    pub fn at_cells(&self, grid: &Grid) -> Lent<Field> {
        let mut values = match self {
            Self::Cells(values) | Self::Lines(values) => grid.lend_copy(&**values),
            Self::Modes(spectrum) => grid.inverse_scalar(grid.lend_copy(spectrum)),
        };
        if let Self::Lines(_) = self {
            grid.pencils.inverse_from_lines([(&mut *values, grid.scalar.bases)]);
        }
        grid.fill_scalar(&mut values);
        values
    }

    /// Adds a multiple of another pressure from the same solver.
    pub(super) fn add(&mut self, grid: &Grid, weight: f64, other: &Self) {
        let (block, sum, term): (_, &mut [f64], &[f64]) = match (self, other) {
            (Self::Lines(sum), Self::Lines(term)) => (&grid.lines, sum, term),
            (Self::Modes(sum), Self::Modes(term)) => (&grid.modes, sum, term),
            _ => unreachable!("a solver leaves all its pressures in one form"),
        };
        block.add(sum, block.view(term) * weight);
    }
}
