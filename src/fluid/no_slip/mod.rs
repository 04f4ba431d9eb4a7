//! The projection that keeps the fluid from slipping along walls. It adds to ṽ and p the solution of
//!
//! ```text
//! ℬw + ∇q = 0,    ∇·w = −∇·ṽ,    ℬ = ρc − ηΔ
//! ```
//!
//! With free slip that is w = −∇ψ and q = ℬψ. No slip adds a friction −2ηw/h² in the cells beside
//! the walls. Write its components as ∂ₜFₜ; then, with λ = Σλₜ the eigenvalue of −Δ on a scalar,
//!
//! ```text
//! wₜ = ∂ₜ(Wₜ − ψ),    q = ℬψ + Q,    Q = ΣλₜFₜ/λ,    Wₜ = (Fₜ − Q)/ℬ
//! ```
//!
//! What is left is a positive definite system for F on the walls: h²Fₜ/2η + Wₜ = ψ. The walls of one
//! axis are solved mode by mode. Those of several meet at edges, and take Chebyshev's iteration, which
//! needs no transform. Its length is fixed, so the projection is linear, as GMRES requires.

mod layer;
mod pair;
mod row;

use decomposition::Field;

use self::pair::WallPair;
use self::row::Row;
use crate::case::Boundary;
use crate::grid::{Grid, Spectrum};
use crate::linalg::{add, with_vectors};

/// The share of the slip that Chebyshev's iteration may leave. Less would not spare GMRES a sweep.
const ACCURACY: f64 = 5e-3;

/// Where the interval of that iteration starts, in 2D and 3D. Flow along an edge is the slowest to settle.
const LEAST_EIGENVALUE: [f64; 2] = [0.3, 0.15];

/// The projection, on a grid with no-slip walls.
pub struct NoSlipProjection {
    walls: Vec<WallPair>,
    row: Row,
    /// ρc and η, for which the walls have their response.
    fluid: (f64, f64),
}

impl NoSlipProjection {
    /// None if the fluid sticks to no boundary.
    pub fn new(grid: &Grid, viscosity: f64) -> Option<Self> {
        let axes = grid.closed_axes().filter(|&axis| grid.boundary[axis] != Boundary::Slip);
        let walls: Vec<_> = axes.map(|axis| WallPair::new(grid, axis, viscosity)).collect();
        let row = Row::new(grid);
        (!walls.is_empty()).then_some(Self { walls, row, fluid: (f64::NAN, viscosity) })
    }

    /// Corrects a velocity, which needs halos and loses them, and a pressure. `shift` is ρc. Collective.
    pub fn apply(
        &mut self,
        grid: &Grid,
        shift: f64,
        (velocity, pressure): (&mut [Field], &mut Field),
    ) {
        if shift != self.fluid.0 {
            self.fluid.0 = shift;
            self.measure_response(grid);
        }
        let mut source = grid.lend::<Field>();
        grid.cells.set(&mut source, -grid.divergence(|axis| grid.view(&velocity[axis])));
        let mut psi = grid.forward_scalar(source);
        grid.modes.update(&mut psi, grid.scalar.eigenvalue(), |source, eigenvalue| {
            if eigenvalue > 0.0 { source / eigenvalue } else { 0.0 }
        });
        self.find_friction(grid, &psi);

        let mut solved = grid.lend_many::<Spectrum>(grid.dimensions + 1);
        let (correction, potentials) = solved.split_first_mut().expect("q comes first");
        let Self { walls, row, fluid } = self;
        with_vectors(
            #[inline(always)]
            || {
                for (place, range) in rows(grid) {
                    row.place(grid, *fluid, place);
                    row.respond(grid, walls, |wall| &wall.friction, place);
                    for (potential, flow) in potentials.iter_mut().zip(&row.components) {
                        potential[range.clone()].copy_from_slice(flow);
                        add(&mut potential[range.clone()], -1.0, &psi[range.clone()]);
                    }
                    let terms = row.pressure.iter().zip(&row.over_operator);
                    let slots = correction[range.clone()].iter_mut().zip(&psi[range]);
                    for ((value, psi), (pressure, &over)) in slots.zip(terms) {
                        *value = if over > 0.0 { psi / over + pressure } else { 0.0 };
                    }
                }
            },
        );
        let mut solved = grid.inverse(solved, std::iter::repeat(&grid.scalar));
        grid.cells.add(pressure, grid.view(&solved[0]));
        for (axis, (component, potential)) in velocity.iter_mut().zip(&mut solved[1..]).enumerate()
        {
            grid.fill_scalar(potential);
            grid.cells.add(component, grid.backward_difference(grid.view(potential), axis, 1.0));
        }
    }

    /// Finds how each pair of walls answers its own friction. Collective.
    fn measure_response(&mut self, grid: &Grid) {
        let row = &mut self.row;
        for WallPair { layer, response, flow: ones, .. } in &mut self.walls {
            response.fill(0.0);
            ones.fill(1.0);
            let (own, pressure) = response.split_at_mut(layer.size());
            for (place, _) in rows(grid) {
                row.place(grid, self.fluid, place);
                row.pressure.fill(0.0);
                layer.spread(ones, place, &mut row.pressure);
                for (sums, factors) in
                    [(&mut *own, &row.over_operator), (pressure, &row.over_eigenvalue)]
                {
                    row.pressure
                        .iter_mut()
                        .zip(factors)
                        .for_each(|(value, factor)| *value *= factor);
                    layer.gather(&row.pressure, place, sums);
                }
            }
            grid.pencils.sum_across_modes(layer.axis, response);
        }
    }

    /// Solves for F, given the spectrum of ψ.
    fn find_friction(&mut self, grid: &Grid, potential: &Spectrum) {
        for wall in &mut self.walls {
            let (layer, size) = (&wall.layer, wall.layer.size());
            [&mut wall.friction, &mut wall.change, &mut wall.slip]
                .into_iter()
                .for_each(|values| values.fill(0.0));
            rows(grid)
                .for_each(|(place, range)| layer.gather(&potential[range], place, &mut wall.slip));
            grid.pencils.sum_across_modes(layer.axis, &mut wall.slip[..size]);
            (1..wall.tangents.len()).for_each(|index| wall.slip.copy_within(..size, index * size));
        }
        // The eigenvalues, relative to `relax`, lie between 0 and the count of axes. Those outside
        // the interval still converge, only more slowly.
        let (middle, radius) = match self.walls.len() {
            1 => (1.0, 0.0),
            axes => (0.5 * axes as f64, 0.5 * axes as f64 - LEAST_EIGENVALUE[grid.dimensions - 2]),
        };
        self.walls.iter_mut().for_each(|wall| wall.relax(0.0, 1.0 / middle));
        let (mut ratio, mut error) = (radius / middle, radius / middle);
        while error > ACCURACY {
            self.reduce_slip(grid);
            let next = 1.0 / (2.0 * middle / radius - ratio);
            self.walls.iter_mut().for_each(|wall| wall.relax(ratio * next, 2.0 * next / radius));
            (ratio, error) = (next, error * next);
        }
    }

    /// Takes from the slip what the last change of the friction does to it.
    fn reduce_slip(&mut self, grid: &Grid) {
        let Self { walls, row, fluid } = self;
        walls.iter_mut().for_each(|wall| wall.flow.fill(0.0));
        with_vectors(
            #[inline(always)]
            || {
                for (place, _) in rows(grid) {
                    row.place(grid, *fluid, place);
                    row.respond(grid, walls, |wall| &wall.change, place);
                    for WallPair { layer, tangents, flow, .. } in walls.iter_mut() {
                        for (index, &along) in tangents.iter().enumerate() {
                            layer.gather(
                                &row.components[along],
                                place,
                                &mut flow[index * layer.size()..],
                            );
                        }
                    }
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
fn rows(grid: &Grid) -> impl Iterator<Item = ([usize; 2], std::ops::Range<usize>)> + use<> {
    grid.modes.rows().filter(|(_, range)| !range.is_empty())
}
