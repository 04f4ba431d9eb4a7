//! The loads of more constraints than can be found directly, by conjugate gradients.

use glam::DVec3;

use super::constraints::Constraint;
use crate::bodies::{Twist, Wrench};
use crate::linalg::SymmetricSystem;

/// The vectors of the iteration.
pub struct Vectors {
    /// By constraint.
    residual: Vec<f64>,
    /// By particle: the search direction, and the motions that it gives.
    direction: Vec<Wrench>,
    motions: Vec<Twist>,
}

impl Vectors {
    pub fn new(constraints: usize, particles: usize) -> Self {
        let zeros = vec![Wrench::ZERO; particles];
        Self { residual: vec![0.0; constraints], direction: zeros.clone(), motions: zeros }
    }
}

/// The constraints' equations in their loads.
pub struct LoadSystem<'a, F> {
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
        swim: &[DVec3],
        loads: &'a mut [Wrench],
        vectors: &'a mut Vectors,
        mut respond: F,
    ) -> Self {
        respond(loads, true, &mut vectors.motions);
        let mut scale = 0.0;
        for (row, residual) in constraints.iter().zip(&mut vectors.residual) {
            let (target, load) = (row.target(swim), loads[row.id][row.mode]);
            *residual = target - vectors.motions[row.id][row.mode] - row.compliance * load;
            scale += row.resistance * (target * target + *residual * *residual)
                + load * load / row.resistance;
        }
        vectors.direction.fill(Wrench::ZERO);
        Self { constraints, loads, vectors, respond, scale }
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
        let rows = self.constraints.iter().zip(&self.vectors.residual);
        rows.map(|(row, residual)| row.resistance * residual * residual).sum()
    }

    fn search(&mut self, keep: f64) -> f64 {
        let Vectors { residual, direction, motions } = self.vectors;
        for (row, residual) in self.constraints.iter().zip(residual) {
            let entry = &mut direction[row.id][row.mode];
            *entry = row.resistance * *residual + keep * *entry;
        }
        (self.respond)(direction, false, motions);
        let rows = self.constraints.iter();
        rows.map(|row| self.vectors.direction[row.id][row.mode] * self.image(row)).sum()
    }

    fn advance(&mut self, length: f64) {
        for (index, row) in self.constraints.iter().enumerate() {
            self.loads[row.id][row.mode] += length * self.vectors.direction[row.id][row.mode];
            self.vectors.residual[index] -= length * self.image(row);
        }
    }
}
