//! With free slip, the flow of a force is diagonal in spectral space. No slip adds a friction
//! −2ηv/h² in the cells beside the walls. Turn the modes of each component so that ∇·g = Σkₜgₜ, with
//! kₜ² the eigenvalue of −∂ₜ² and λ = Σkₜ². The flow of a force g on the walls is then
//!
//! ```text
//! Wₜ = (gₜ − kₜQ)/ℬ,    Q = Σkₜgₜ/λ,    ℬ = ρc − ηΔ
//! ```
//!
//! The friction is −g, where h²gₜ/2η + Wₜ is the slip of the free flow: a positive definite system. The
//! walls of one axis are solved mode by mode. Those of several meet at edges, and take Chebyshev's
//! iteration, which needs no transform. Its length is fixed, so the solve is linear and symmetric.

use std::ops::Range;

use super::pair::WallPair;
use super::row::{Gather, Modes, Response, Spread};
use crate::case::Boundary;
use crate::grid::Grid;
use crate::grid::lanes::WIDTH;
use crate::linalg::{add, with_vectors};

/// Where the interval of that iteration starts, in 2D and 3D. Flow along an edge is the slowest to settle.
const LEAST_EIGENVALUE: [f64; 2] = [0.3, 0.15];

/// The friction on every wall that has any. Methods that take a grid are collective.
pub struct Friction {
    pub(super) walls: Vec<WallPair>,
    /// With the fluid for which the walls have their response.
    modes: Modes,
    /// Rows that stand in for the walls that are not there.
    zeros: Vec<[f64; WIDTH]>,
    spare: [Vec<[f64; WIDTH]>; 4],
    /// The share of the slip that Chebyshev's iteration may leave.
    accuracy: f64,
    least_eigenvalue: f64,
    /// Whether the friction must never come out too great. The flow of a force on the wall itself would
    /// then run against that force, which conjugate gradients cannot bear.
    pub is_cautious: bool,
}

impl Friction {
    /// None if the fluid sticks to no boundary.
    pub fn new(grid: &Grid, viscosity: f64, accuracy: f64) -> Option<Self> {
        let axes = grid.closed_axes().filter(|&axis| grid.boundary[axis] != Boundary::Slip);
        let walls: Vec<_> = axes.map(|axis| WallPair::new(grid, axis, viscosity)).collect();
        let zeros = vec![[0.0; WIDTH]; grid.modes.cells[0].div_ceil(WIDTH)];
        (!walls.is_empty()).then(|| Self {
            spare: std::array::from_fn(|_| zeros.clone()),
            zeros,
            walls,
            modes: Modes::new(grid, viscosity),
            accuracy,
            least_eigenvalue: LEAST_EIGENVALUE[grid.dimensions - 2],
            is_cautious: false,
        })
    }

    /// Widens the interval to hold the flow along an edge, whose eigenvalue falls as 1/ln² of the cells
    /// that friction reaches. It is about 0.09 for 56 cells.
    pub fn settle_edges(&mut self, grid: &Grid, cells: f64) {
        if grid.dimensions == 3 {
            self.least_eigenvalue = LEAST_EIGENVALUE[1].min(1.2 / cells.ln().powi(2));
        }
    }

    /// Whether it is solved to round-off.
    pub fn is_exact(&self) -> bool {
        self.walls.len() == 1
    }

    /// Takes note of ρc, and returns whether that is new.
    pub fn set_shift(&mut self, grid: &Grid, shift: f64) -> bool {
        let is_new = std::mem::replace(&mut self.modes.fluid.0, shift) != shift;
        if is_new {
            self.measure_response(grid);
        }
        is_new
    }

    /// Changes the accuracy, and returns whether it is new.
    pub fn set_accuracy(&mut self, accuracy: f64) -> bool {
        std::mem::replace(&mut self.accuracy, accuracy) != accuracy
    }

    /// Forgets the slip, so that it can be gathered anew.
    pub fn clear_slip(&mut self) {
        self.walls.iter_mut().for_each(|wall| wall.slip.fill(0.0));
    }

    /// Adds the slip of one row of modes of a component.
    #[inline(always)]
    pub fn gather(&mut self, component: usize, place: [usize; 2], row: &[f64]) {
        for WallPair { layer, tangents, slip, .. } in &mut self.walls {
            if let Some(index) = tangents.iter().position(|&along| along == component) {
                layer.gather(row, place, &mut slip[index * layer.size()..]);
            }
        }
    }

    /// Solves for the friction that ends the gathered slip of a velocity.
    pub fn solve_for_velocity(&mut self, grid: &Grid) {
        self.walls.iter_mut().for_each(WallPair::turn_slip);
        self.solve(grid);
    }

    /// The friction −g in the components' own bases, wall after wall.
    pub fn force(&self, force: &mut Vec<f64>) {
        force.clear();
        self.walls.iter().for_each(|wall| wall.append_force(force));
    }

    /// Adds a [`Friction::force`] to one row of modes of a component.
    #[inline(always)]
    pub fn spread(&self, mut force: &[f64], component: usize, place: [usize; 2], row: &mut [f64]) {
        for WallPair { layer, tangents, .. } in &self.walls {
            if let Some(index) = tangents.iter().position(|&along| along == component) {
                layer.spread(&force[index * layer.size()..], place, row);
            }
            force = &force[tangents.len() * layer.size()..];
        }
    }

    /// Calls `visit(index, response)` with what the friction drives in each chunk of modes.
    #[inline(always)]
    pub(super) fn for_response(&self, grid: &Grid, mut visit: impl FnMut(usize, Response)) {
        for (place, range) in rows(grid) {
            let mut spread = Spread::new(&self.zeros);
            self.walls.iter().for_each(|wall| spread.add(&wall.layer, &wall.friction, place));
            for chunk in 0..self.zeros.len() {
                let response = self.modes.respond(chunk, place, spread.at(chunk));
                visit(range.start + WIDTH * chunk, response);
            }
        }
    }

    /// Finds how each pair of walls answers its own friction. Collective.
    fn measure_response(&mut self, grid: &Grid) {
        for WallPair { layer, tangents: [first, second], response, flow: ones, .. } in
            &mut self.walls
        {
            response.fill(0.0);
            ones.fill(1.0);
            for (place, _) in rows(grid) {
                let mut spread = Spread::new(&self.zeros);
                let mut gather = Gather::new(&self.zeros, &mut self.spare);
                spread.add(layer, ones, place);
                gather.add(layer, response, place);
                // The two sums take the places of the two tangents.
                gather.take(|chunk| {
                    let (_, [over_eigenvalue, over_operator]) = self.modes.at(chunk, place);
                    let mut sums = spread.at(chunk);
                    sums[*first] = sums[*first] * over_operator;
                    sums[*second] = sums[*second] * over_operator * over_eigenvalue;
                    sums
                });
            }
            grid.pencils.sum_across_modes(layer.axis, response);
        }
    }

    /// Solves for g, given this rank's share of the slip in turned modes.
    pub(super) fn solve(&mut self, grid: &Grid) {
        for wall in &mut self.walls {
            wall.friction.fill(0.0);
            wall.change.fill(0.0);
            grid.pencils.sum_across_modes(wall.layer.axis, &mut wall.slip);
        }
        // The eigenvalues, relative to `relax`, lie between 0 and the count of axes. Those outside
        // the interval still converge, only more slowly.
        let (middle, radius) = match self.walls.len() {
            1 => (1.0, 0.0),
            axes => (0.5 * axes as f64, 0.5 * axes as f64 - self.least_eigenvalue),
        };
        self.walls.iter_mut().for_each(|wall| wall.relax(0.0, 1.0 / middle));
        let (mut ratio, mut error) = (radius / middle, radius / middle);
        // A polynomial of even degree errs on the safe side beyond its interval.
        let is_cautious = self.is_cautious && radius > 0.0;
        let mut is_odd = is_cautious;
        while error > self.accuracy || is_odd {
            self.reduce_slip(grid);
            let next = 1.0 / (2.0 * middle / radius - ratio);
            self.walls.iter_mut().for_each(|wall| wall.relax(ratio * next, 2.0 * next / radius));
            (ratio, error, is_odd) = (next, error * next, is_cautious && !is_odd);
        }
        for wall in self.walls.iter_mut().filter(|_| is_cautious) {
            wall.friction.iter_mut().for_each(|value| *value /= 1.0 + error);
        }
    }

    /// Takes from the slip what the last change of the friction does to it.
    fn reduce_slip(&mut self, grid: &Grid) {
        let Self { walls, modes, zeros, spare, .. } = self;
        walls.iter_mut().for_each(|wall| wall.flow.fill(0.0));
        with_vectors(
            #[inline(always)]
            || {
                for (place, _) in rows(grid) {
                    let (mut spread, mut gather) = (Spread::new(zeros), Gather::new(zeros, spare));
                    for WallPair { layer, change, flow, .. } in walls.iter_mut() {
                        spread.add(layer, change, place);
                        gather.add(layer, flow, place);
                    }
                    gather.take(
                        #[inline(always)]
                        |chunk| modes.respond(chunk, place, spread.at(chunk)).flow,
                    );
                }
            },
        );
        for wall in walls {
            grid.pencils.sum_across_modes(wall.layer.axis, &mut wall.flow);
            add(&mut wall.slip, -1.0, &wall.flow);
            add(&mut wall.slip, -wall.compliance, &wall.change);
        }
    }
}

/// This rank's rows of modes, of which there are none if they would be empty.
pub(super) fn rows(grid: &Grid) -> impl Iterator<Item = ([usize; 2], Range<usize>)> + use<> {
    grid.modes.rows().filter(|(_, range)| !range.is_empty())
}
