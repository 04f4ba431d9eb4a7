//! −Δψ = source, with mirrored ghosts and zero mean.

use decomposition::Field;

use super::{Ends, Join, MeanLine, Operator, Strips, Wide, sweep};
use crate::grid::Grid;
use crate::linalg::with_vectors;

pub struct Poisson {
    strips: Strips,
    operator: Operator,
    scratch: Vec<Wide>,
    mean: MeanLine,
    line: Vec<f64>,
    sums: Vec<f64>,
}

impl Poisson {
    pub fn new(grid: &Grid) -> Self {
        let strips = Strips::new(grid);
        let mut operator = Operator::new(grid, &strips, &[grid.scalar.bases[grid.dimensions - 1]]);
        operator.set(&strips, 0.0, 1.0);
        let (scratch, mean) = (strips.scratch(), MeanLine::new(grid));
        Self { strips, operator, scratch, mean, line: Vec::new(), sums: Vec::new() }
    }

    /// In place, without halos. Collective.
    pub fn solve(&mut self, grid: &Grid, field: &mut Field) {
        let Self { strips, operator, scratch, mean, line, sums } = self;
        grid.pencils.forward_to_lines([(&mut *field, grid.scalar.bases)]);
        line.clear();
        line.extend(mean.indices().map(|at| field[at] * strips.spacing.powi(2)));
        sums.clear();
        mean.measure(line, sums);
        mean.share(grid, sums);
        mean.solve(line, sums, Ends::without_friction(grid), Some(0.0));

        sweep(strips, &[Join::of(operator)], &mut |stage, strip, sums| {
            with_vectors(
                #[inline(always)]
                || {
                    let values: &[f64] = field;
                    let source = |cell| strip.fetch(values, cell);
                    if stage == 0 {
                        sums[0] = operator.measure(strip, 0, Wide::ZERO, source);
                        return;
                    }
                    operator.solve(strip, (0, sums[0]), Wide::ZERO, source, scratch);
                    let values: &mut [f64] = field;
                    for (cell, &value) in scratch[1..=strips.cells].iter().enumerate() {
                        strip.set(values, cell, value);
                    }
                },
            )
        });
        mean.indices().zip(line).for_each(|(at, value)| field[at] = *value);
        grid.pencils.inverse_from_lines([(field, grid.scalar.bases)]);
    }
}
