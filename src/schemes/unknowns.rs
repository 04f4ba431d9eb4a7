//! The unknowns of the coupled scheme as one vector, and its sweep as a map of that vector.

use decomposition::Field;

use super::coupled::Iteration;
use super::gmres::AffineMap;
use super::timer::Stage;
use super::{Solver, StepError};
use crate::grid::Block;

impl Solver {
    /// Calls `visit(values, weight)` for all unknowns on this rank. The weights turn each unknown
    /// into a stress over √η, so that the residual does not depend on the units.
    fn for_unknowns(&mut self, mut visit: impl FnMut(&mut [f64], f64)) {
        let (fluid, rate) = (&self.setup.fluid, self.forecast.stepping.rate);
        let length = 4.0 * self.setup.domain.cell_size();
        let viscosity = fluid.viscosity + fluid.density * rate * length * length;
        let (cells, per_stress) = (&self.grid.cells, 1.0 / viscosity.sqrt());
        let Iteration { pressure, pointwise, bulk_stress, solution, .. } = &mut self.iteration;
        if pointwise.is_none() {
            let mut lead = [solution.bulk - solution.exact_bulk];
            visit(&mut lead, *bulk_stress * per_stress / solution.exact_bulk);
            solution.bulk = solution.exact_bulk + lead[0];
        }
        let mut visit = |cells: &Block, field: &mut Field, weight| {
            cells.rows().for_each(|(_, row)| visit(&mut field[row], weight));
        };
        for component in &mut self.solved {
            visit(cells, component, viscosity.sqrt() / length);
        }
        visit(cells, pressure, per_stress);
        if let Some([_, excess]) = pointwise {
            visit(cells, excess, *bulk_stress * per_stress);
        }
        self.supports.visit(&mut self.state.particles, &[], &mut [], |mut local| {
            let cells = &local.grid.cells;
            local.stress_iterate().iter_mut().for_each(|stress| visit(cells, stress, per_stress));
        });
    }

    pub(super) fn pack(&mut self, vector: &mut Vec<f64>) {
        vector.clear();
        self.for_unknowns(|values, weight| {
            vector.extend(values.iter().map(|value| value * weight))
        });
    }

    fn unpack(&mut self, mut vector: &[f64]) {
        self.for_unknowns(|slots, weight| {
            let values = vector.split_off(..slots.len()).expect("the vector was packed from these");
            let unweight = 1.0 / weight;
            slots.iter_mut().zip(values).for_each(|(slot, value)| *slot = value * unweight);
        });
    }
}

impl AffineMap for Solver {
    type Error = StepError;

    fn apply(&mut self, point: &[f64], image: &mut Vec<f64>) -> Result<(), StepError> {
        self.unpack(point);
        self.timer.charge(Stage::Krylov);
        self.sweep()?;
        self.pack(image);
        Ok(())
    }

    fn check(&self, iterations: usize, residual: f64) -> Result<(), StepError> {
        self.check_progress("coupled", iterations, residual, self.setup.time.tolerance)
    }
}
