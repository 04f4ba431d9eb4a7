//! Restarted GMRES for the fixed point of an affine map, on vectors that are split over the ranks.

use decomposition::World;

use super::limits::{Convergence, Failure, Limits};
use super::slices::{add, dot};
use super::vectors::with_vectors;

/// The iterations between restarts.
const CYCLE: usize = 30;

/// The least share of a vector's square that one round of Gram–Schmidt may leave.
const LEAST_REST: f64 = 0.1;

/// An affine map Φ. Collective.
pub trait AffineMap {
    type Error: From<Failure>;
    /// image ← Φ(point)
    fn apply(&mut self, point: &[f64], image: &mut Vec<f64>) -> Result<(), Self::Error>;
}

/// The vectors of the iteration, which grow on first use.
#[derive(Default)]
pub struct Gmres {
    /// The first guess, and then the solution.
    pub point: Vec<f64>,
    image: Vec<f64>,
    probe: Vec<f64>,
    basis: Vec<Vec<f64>>,
}

impl Gmres {
    /// Solves x = Φ(x) until ‖Φ(x) − x‖ ≤ tolerance × ‖Φ(x)‖. The last call of the map is at the
    /// solution.
    pub fn solve<M: AffineMap>(
        &mut self,
        world: &World,
        map: &mut M,
        limits: Limits,
    ) -> Result<Convergence, M::Error> {
        self.basis.resize_with(CYCLE + 1, Vec::new);
        let mut iterations = 0;
        loop {
            map.apply(&self.point, &mut self.image)?;
            let first = &mut self.basis[0];
            first.clear();
            first.extend(self.image.iter().zip(&self.point).map(|(image, point)| image - point));
            let mut squares = [dot(first, first), dot(&self.image, &self.image)];
            world.sum(&mut squares);
            let (distance, scale) = (squares[0].sqrt(), squares[1].sqrt().max(squares[0].sqrt()));
            let residual = if distance == 0.0 { 0.0 } else { distance / scale };
            let state = Convergence { iterations, residual };
            if limits.are_met(state)? {
                return Ok(state);
            }
            first.iter_mut().for_each(|value| *value /= distance);
            self.cycle(world, map, (residual, scale), limits, &mut iterations)?;
        }
    }

    /// Improves the point within one Krylov space, whose first vector is set.
    fn cycle<M: AffineMap>(
        &mut self,
        world: &World,
        map: &mut M,
        (residual, scale): (f64, f64),
        limits: Limits,
        iterations: &mut usize,
    ) -> Result<(), M::Error> {
        let mut triangle = [[0.0; CYCLE + 1]; CYCLE];
        let mut rotations = [(0.0, 0.0); CYCLE];
        let mut rotated = [0.0; CYCLE + 1];
        rotated[0] = residual;
        let mut size = 0;
        while size < CYCLE && rotated[size].abs() > 0.5 * limits.tolerance {
            let column = &mut triangle[size];
            self.extend_basis(world, map, size, scale, column)?;
            for (row, &(cos, sin)) in rotations[..size].iter().enumerate() {
                (column[row], column[row + 1]) = (
                    cos * column[row] + sin * column[row + 1],
                    cos * column[row + 1] - sin * column[row],
                );
            }
            let length = column[size].hypot(column[size + 1]);
            let (cos, sin) = (column[size] / length, column[size + 1] / length);
            (rotations[size], column[size]) = ((cos, sin), length);
            (rotated[size], rotated[size + 1]) = (cos * rotated[size], -sin * rotated[size]);
            size += 1;
            *iterations += 1;
            limits
                .are_met(Convergence { iterations: *iterations, residual: rotated[size].abs() })?;
        }
        for row in (0..size).rev() {
            let weight = rotated[row] / triangle[row][row];
            rotated[..row]
                .iter_mut()
                .zip(&triangle[row])
                .for_each(|(rotated, entry)| *rotated -= weight * entry);
            add(&mut self.point, scale * weight, &self.basis[row]);
        }
        Ok(())
    }

    /// Applies I − Φ′ to the last basis vector, and makes the result the next one. Φ is affine, so
    /// a difference over a distance as long as the solution gives Φ′ to round-off.
    fn extend_basis<M: AffineMap>(
        &mut self,
        world: &World,
        map: &mut M,
        last: usize,
        scale: f64,
        column: &mut [f64],
    ) -> Result<(), M::Error> {
        let (basis, rest) = self.basis.split_at_mut(last + 1);
        let next = &mut rest[0];
        self.probe.clear();
        self.probe
            .extend(self.point.iter().zip(&basis[last]).map(|(point, step)| point + scale * step));
        map.apply(&self.probe, next)?;
        // I only adds 1 to the diagonal. Without it, far less cancels below.
        let shrink = 1.0 / scale;
        next.iter_mut().zip(&self.image).for_each(|(next, image)| *next = (image - *next) * shrink);
        column[last] = 1.0;
        // Classical Gram–Schmidt needs one allreduce. If most of the vector cancels, a second round
        // restores what was lost to round-off.
        for _ in 0..2 {
            let (products, square) = project_out(world, basis, next);
            column
                .iter_mut()
                .zip(&products[..=last])
                .for_each(|(entry, product)| *entry += product);
            column[last + 1] = square.sqrt();
            if square > LEAST_REST * dot(&products, &products) {
                break;
            }
        }
        let shrink = 1.0 / column[last + 1].max(f64::MIN_POSITIVE);
        next.iter_mut().for_each(|value| *value *= shrink);
        Ok(())
    }
}

/// Takes from a vector its parts along an orthonormal basis, and returns their sizes and the square of the rest.
fn project_out(world: &World, basis: &[Vec<f64>], vector: &mut [f64]) -> ([f64; CYCLE], f64) {
    /// The values that stay in cache while the basis streams past.
    const PIECE: usize = 2048;
    let mut products = [0.0; CYCLE];
    with_vectors(
        #[inline(always)]
        || {
            for (index, piece) in vector.chunks(PIECE).enumerate() {
                for (product, member) in products.iter_mut().zip(basis) {
                    *product += dot(piece, &member[index * PIECE..][..piece.len()]);
                }
            }
        },
    );
    world.sum(&mut products[..basis.len()]);
    let mut square = [0.0];
    with_vectors(
        #[inline(always)]
        || {
            for (index, piece) in vector.chunks_mut(PIECE).enumerate() {
                for (product, member) in products.iter().zip(basis) {
                    add(piece, -product, &member[index * PIECE..]);
                }
                square[0] += dot(piece, piece);
            }
        },
    );
    world.sum(&mut square);
    (products, square[0])
}

#[cfg(test)]
mod tests {
    use super::*;

    /// x ↦ 1 + 0.8 × (x shifted by one place), which is not symmetric.
    struct Shift;

    impl AffineMap for Shift {
        type Error = Failure;
        fn apply(&mut self, point: &[f64], image: &mut Vec<f64>) -> Result<(), Failure> {
            *image = [0.0].iter().chain(point).take(point.len()).map(|x| 1.0 + 0.8 * x).collect();
            Ok(())
        }
    }

    #[test]
    fn a_fixed_point_is_found_across_restarts() {
        let solve = |max_iterations| {
            let mut gmres = Gmres { point: vec![0.0; 80], ..Gmres::default() };
            let limits = Limits { tolerance: 1e-13, max_iterations };
            gmres.solve(&World::solo(), &mut Shift, limits).map(|state| (state, gmres.point))
        };
        let (state, point) = solve(500).unwrap();
        assert!(state.iterations > CYCLE);
        for (x, terms) in point.iter().zip(1..) {
            assert!((x - 5.0 * (1.0 - 0.8_f64.powi(terms))).abs() < 1e-10);
        }
        assert!(matches!(solve(5), Err(Failure::NotConverged(_))));
    }
}
