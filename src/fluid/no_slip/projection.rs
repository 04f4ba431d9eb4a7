//! The projection that keeps the fluid from slipping along walls. It adds to ṽ and p the solution of
//!
//! ```text
//! ℬw + ∇q = 0,    ∇·w = −∇·ṽ
//! ```
//!
//! With free slip that is w = −∇ψ and q = ℬψ. The friction takes W from w, and adds Q to q.

use decomposition::Field;

use super::friction::{Friction, rows};
use super::row::Response;
use crate::grid::lanes::{Lanes, WIDTH};
use crate::grid::{Grid, Spectrum};
use crate::linalg::with_vectors;

/// The share of the slip that may be left. Less would not spare GMRES a sweep.
const ACCURACY: f64 = 5e-3;

pub struct NoSlipProjection(Friction);

impl NoSlipProjection {
    /// None if the fluid sticks to no boundary.
    pub fn new(grid: &Grid, viscosity: f64) -> Option<Self> {
        Friction::new(grid, viscosity, ACCURACY).map(Self)
    }

    /// Corrects a velocity, which needs halos and loses them, and a pressure. `shift` is ρc. Collective.
    pub fn apply(
        &mut self,
        grid: &Grid,
        shift: f64,
        (velocity, pressure): (&mut [Field], &mut Field),
    ) {
        self.0.set_shift(grid, shift);
        let mut source = grid.lend::<Field>();
        grid.cells.set(&mut source, -grid.divergence(|axis| grid.view(&velocity[axis])));
        let mut psi = grid.forward_scalar(source);
        grid.modes.update(&mut psi, grid.scalar.eigenvalue(), |source, eigenvalue| {
            if eigenvalue > 0.0 { source / eigenvalue } else { 0.0 }
        });
        self.find_friction(grid, &psi);

        // Every component of w is a gradient along its own axis, and these are the potentials.
        let mut solved = grid.lend_many::<Spectrum>(grid.dimensions + 1);
        let (correction, potentials) = solved.split_first_mut().expect("q comes first");
        with_vectors(
            #[inline(always)]
            || {
                self.0.for_response(
                    grid,
                    #[inline(always)]
                    |index, Response { wavenumbers, over_operator, pressure, flow }| {
                        let chunk = index..index + WIDTH;
                        let psi = Lanes(*psi[index..].first_chunk().expect("rows are padded"));
                        for (axis, potential) in potentials.iter_mut().enumerate() {
                            let value = flow[axis] * wavenumbers[axis].reciprocal() - psi;
                            potential[chunk.clone()].copy_from_slice(&value.0);
                        }
                        let value = (psi / over_operator + pressure).within(over_operator);
                        correction[chunk].copy_from_slice(&value.0);
                    },
                );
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

    /// The slip of −∇ψ is kₜψ in turned modes.
    fn find_friction(&mut self, grid: &Grid, psi: &Spectrum) {
        self.0.clear_slip();
        for wall in &mut self.0.walls {
            let size = wall.layer.size();
            rows(grid)
                .for_each(|(place, range)| wall.layer.gather(&psi[range], place, &mut wall.slip));
            wall.slip.copy_within(..size, size);
            wall.slip.iter_mut().zip(&wall.wavenumbers).for_each(|(slip, k)| *slip *= k);
        }
        self.0.solve(grid);
    }
}
