//! The loads of more constraints than can be found directly, by conjugate gradients.

use decomposition::Holdings;

use super::constraints::Constraint;
use crate::bodies::{Forecast, Twist, Wrench};
use crate::linalg::SymmetricSystem;

/// The vectors of the iteration.
#[derive(Default)]
pub struct Vectors {
    /// By constraint.
    residual: Vec<f64>,
    /// By particle: the search direction, and the motions that it gives.
    direction: Vec<Wrench>,
    motions: Vec<Twist>,
}

/// The constraints' equations in their loads. All holders of a particle iterate on it alike.
pub struct LoadSystem<'a, F> {
    holdings: &'a Holdings,
    constraints: &'a [Constraint],
    loads: &'a mut [Wrench],
    vectors: &'a mut Vectors,
    /// Writes the motions that loads give: alone, or if told so, with all that drives the flow.
    respond: F,
    scale: f64,
}

impl<'a, F: FnMut(&[Wrench], bool, &mut [Twist])> LoadSystem<'a, F> {
    /// Starts from the given loads.
    pub fn new(
        constraints: &'a [Constraint],
        Forecast { swim, holdings, .. }: &'a Forecast,
        loads: &'a mut [Wrench],
        vectors: &'a mut Vectors,
        mut respond: F,
    ) -> Self {
        vectors.residual.resize(constraints.len(), 0.0);
        vectors.motions.resize(loads.len(), Twist::ZERO);
        respond(loads, true, &mut vectors.motions);
        let mut scale = 0.0;
        for (row, residual) in constraints.iter().zip(&mut vectors.residual) {
            let (target, load) = (row.target(swim), loads[row.id][row.mode]);
            *residual = target - vectors.motions[row.id][row.mode] - row.compliance * load;
            if holdings.keeps(row.id) {
                scale += row.resistance * (target * target + *residual * *residual)
                    + load * load / row.resistance;
            }
        }
        vectors.direction.clear();
        vectors.direction.resize(loads.len(), Wrench::ZERO);
        let [scale] = holdings.total([scale]);
        Self { holdings, constraints, loads, vectors, respond, scale }
    }

    /// The sum of a term over the constraints of all ranks, given each with its index. Collective.
    fn total(&self, term: impl Fn((usize, &Constraint)) -> f64) -> f64 {
        let kept =
            self.constraints.iter().enumerate().filter(|each| self.holdings.keeps(each.1.id));
        self.holdings.total([kept.map(term).sum()])[0]
    }

    /// A row of the matrix times the search direction.
    fn image(&self, row: &Constraint) -> f64 {
        let Vectors { direction, motions, .. } = &*self.vectors;
        motions[row.id][row.mode] + row.compliance * direction[row.id][row.mode]
    }
}

impl<F: FnMut(&[Wrench], bool, &mut [Twist])> SymmetricSystem for LoadSystem<'_, F> {
    fn residual(&mut self) -> f64 {
        let square = self.precondition();
        if square == 0.0 { 0.0 } else { (square / self.scale).sqrt() }
    }

    fn precondition(&mut self) -> f64 {
        let residual = &self.vectors.residual;
        self.total(|(index, row)| row.resistance * residual[index] * residual[index])
    }

    fn search(&mut self, keep: f64) -> f64 {
        let Vectors { residual, direction, motions } = self.vectors;
        for (row, residual) in self.constraints.iter().zip(residual) {
            let entry = &mut direction[row.id][row.mode];
            *entry = row.resistance * *residual + keep * *entry;
        }
        (self.respond)(direction, false, motions);
        self.total(|(_, row)| self.vectors.direction[row.id][row.mode] * self.image(row))
    }

    fn advance(&mut self, length: f64) {
        for (index, row) in self.constraints.iter().enumerate() {
            self.loads[row.id][row.mode] += length * self.vectors.direction[row.id][row.mode];
            self.vectors.residual[index] -= length * self.image(row);
        }
    }
}
