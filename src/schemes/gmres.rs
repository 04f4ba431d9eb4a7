//! Restarted GMRES for the fixed point of an affine map, on vectors that are split over the ranks.

use decomposition::World;

use crate::grid::{add, dot, with_vectors};

/// The iterations between restarts.
const CYCLE: usize = 30;

/// The least share of a vector's square that one round of Gram–Schmidt may leave.
const LEAST_REST: f64 = 0.1;

/// An affine map Φ. Collective.
pub trait AffineMap {
    type Error;
    /// image ← Φ(point)
    fn apply(&mut self, point: &[f64], image: &mut Vec<f64>) -> Result<(), Self::Error>;
    /// Decides whether the iteration may go on.
    fn check(&self, iterations: usize, residual: f64) -> Result<(), Self::Error>;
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
    /// solution. Returns the iterations and the relative residual.
    pub fn solve<M: AffineMap>(
        &mut self,
        world: &World,
        map: &mut M,
        tolerance: f64,
    ) -> Result<(usize, f64), M::Error> {
        self.basis.resize_with(CYCLE + 1, Vec::new);
        let mut iterations = 0;
        loop {
            map.apply(&self.point, &mut self.image)?;
            let first = &mut self.basis[0];
            first.clear();
            first.extend(self.image.iter().zip(&self.point).map(|(image, point)| image - point));
            let mut squares = [dot(first, first), dot(&self.image, &self.image)];
            world.sum(&mut squares);
            let (misfit, scale) = (squares[0].sqrt(), squares[1].sqrt().max(squares[0].sqrt()));
            let residual = if misfit == 0.0 { 0.0 } else { misfit / scale };
            map.check(iterations, residual)?;
            if residual <= tolerance {
                return Ok((iterations, residual));
            }
            first.iter_mut().for_each(|value| *value /= misfit);
            self.cycle(world, map, (residual, scale), tolerance, &mut iterations)?;
        }
    }

    /// Improves the point within one Krylov space, whose first vector is set.
    fn cycle<M: AffineMap>(
        &mut self,
        world: &World,
        map: &mut M,
        (residual, scale): (f64, f64),
        tolerance: f64,
        iterations: &mut usize,
    ) -> Result<(), M::Error> {
        let mut triangle = [[0.0; CYCLE + 1]; CYCLE];
        let mut rotations = [(0.0, 0.0); CYCLE];
        let mut misfit = [0.0; CYCLE + 1];
        misfit[0] = residual;
        let mut size = 0;
        while size < CYCLE && misfit[size].abs() > 0.5 * tolerance {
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
            (misfit[size], misfit[size + 1]) = (cos * misfit[size], -sin * misfit[size]);
            size += 1;
            *iterations += 1;
            map.check(*iterations, misfit[size].abs())?;
        }
        for row in (0..size).rev() {
            let weight = misfit[row] / triangle[row][row];
            misfit[..row]
                .iter_mut()
                .zip(&triangle[row])
                .for_each(|(misfit, entry)| *misfit -= weight * entry);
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
