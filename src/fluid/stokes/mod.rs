//! The flow of a force, velocity and pressure at once: ℬv + ∇p = f and ∇·v = 0, with ℬ = ρc − ηΔ.
//!
//! It takes one transform forward and one back per component, and ρ may be 0. The map from f to v is
//! symmetric. Boundaries are at rest: the caller turns their motion into a force.

mod flow;
mod lines;
mod mean;
mod modes;
mod pressure;

use decomposition::Field;

pub use flow::StokesFlow;
pub use pressure::Pressure;

use super::no_slip::Friction;
use crate::case::Boundary;
use crate::grid::{Grid, Lent};
use lines::LineStokes;
use modes::ModeStokes;

/// The solve that suits a grid's boundaries.
pub enum Stokes {
    Lines(Box<LineStokes>),
    Modes(Box<ModeStokes>),
}

impl Stokes {
    /// Where the walls of several axes meet, the share `accuracy` of the slip may be left.
    pub fn new(grid: &Grid, viscosity: f64, accuracy: f64) -> Self {
        let sticks =
            |axis: usize| axis + 1 < grid.dimensions && grid.boundary[axis] != Boundary::Slip;
        let friction =
            grid.closed_axes().any(sticks).then(|| Friction::new(grid, viscosity, accuracy));
        match friction.flatten() {
            Some(friction) => Self::Modes(Box::new(ModeStokes::new(friction, viscosity, accuracy))),
            None => Self::Lines(Box::new(LineStokes::new(grid, viscosity))),
        }
    }

    pub fn set_accuracy(&mut self, accuracy: f64) {
        if let Self::Modes(solver) = self {
            solver.accuracy = accuracy;
        }
    }

    /// Lets its error always be a slip along the force, as a solid on the walls needs.
    pub fn be_cautious(&mut self) {
        if let Self::Modes(solver) = self {
            solver.friction.is_cautious = true;
        }
    }

    /// Whether it solves to round-off.
    pub fn is_exact(&self) -> bool {
        !matches!(self, Self::Modes(solver) if !solver.friction.is_exact())
    }

    /// Whether anything resists a uniform flow in the steady state.
    pub fn has_friction(&self) -> bool {
        !matches!(self, Self::Lines(solver) if !solver.has_friction())
    }

    /// `shift` is ρc. Along a periodic axis the mean velocity is held at `mean`, or else it is free. Collective.
    pub fn solve(
        &mut self,
        grid: &Grid,
        shift: f64,
        force: Lent<[Field]>,
        mean: [Option<f64>; 3],
    ) -> StokesFlow {
        match self {
            Self::Lines(solver) => solver.solve(grid, shift, force, mean),
            Self::Modes(solver) => solver.solve(grid, shift, force, mean),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::samples::setup;
    use crate::fluid::Fluid;

    /// The greatest error in the momentum equation, the divergence and the dissipation, for a force of size 1.
    fn error(cells: &[usize], boundary: &[&str], shift: f64, mean: Option<f64>) -> f64 {
        let setup = setup(cells, boundary, "");
        let grid = Grid::solo(&setup);
        let (fluid, mut rest) = (Fluid::new(&grid, &setup), grid.noise(cells.len(), 0));
        let mut flow =
            Stokes::new(&grid, 1.0, 1e-30).solve(&grid, shift, grid.lend_copies(&*rest), [mean; 3]);
        fluid.fill(&mut flow.velocity);
        fluid.add_resistance(shift, &flow.velocity, 1.0, &mut rest);
        let pressure = flow.pressure.at_cells(&grid);
        let divergence = grid.divergence(|axis| grid.view(&flow.velocity[axis]));
        let mut square = grid.cells.integral(divergence * divergence);
        for axis in grid.axes() {
            let volume = setup.domain.region().volume();
            let push = grid.backward_difference(grid.view(&pressure), axis, -1.0)
                + flow.holding_force[axis] / volume;
            let sum = push + grid.view(&rest[axis]);
            square += grid.over_inner_faces(&grid.cells, axis, sum * sum);
            if let (Some(mean), "periodic") = (mean, boundary[axis]) {
                square +=
                    (grid.cells.integral(grid.view(&flow.velocity[axis])) / volume - mean).powi(2);
            }
        }
        square.sqrt()
            + flow
                .dissipation
                .map_or(0.0, |it| (it - fluid.viscous_dissipation(&flow.velocity)).abs())
    }

    #[test]
    fn every_kind_of_boundary_is_solved() {
        let kinds = ["periodic", "wall", "slip"];
        for code in 0..27 {
            let boundary = [kinds[code % 3], kinds[code / 3 % 3], kinds[code / 9]];
            for cells in [&[10, 7, 6][..], &[9, 12]] {
                let boundary = &boundary[..cells.len()];
                let free = if boundary.contains(&"wall") { 0.0 } else { 0.1 };
                for (shift, mean) in [(0.0, Some(0.3)), (free, None), (2.0, None)] {
                    let error = error(cells, boundary, shift, mean);
                    assert!(error < 1e-8, "{error:e} for {boundary:?}, {shift}, {mean:?}");
                }
            }
        }
    }
}
