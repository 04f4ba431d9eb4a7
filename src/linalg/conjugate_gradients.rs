//! Preconditioned conjugate gradients, on vectors that the system keeps in whatever form suits it.

use super::limits::{Convergence, Failure, Limits};

/// Ax = b, with A and its preconditioner M symmetric and positive semi-definite.
///
/// The system holds the guess x, the residual r = b − Ax and the search direction d.
pub trait SymmetricSystem {
    /// The relative size of r, which decides when to stop.
    fn residual(&mut self) -> f64;
    /// Evaluates Mr, and returns (r, Mr). Follows [`Self::residual`].
    fn precondition(&mut self) -> f64;
    /// d ← Mr + `keep` × d. Evaluates Ad, and returns (d, Ad). The first call keeps nothing.
    fn search(&mut self, keep: f64) -> f64;
    /// x ← x + `length` × d and r ← r − `length` × Ad.
    fn advance(&mut self, length: f64);
}

/// Improves the system's guess until it is within the limits.
pub fn conjugate_gradients(
    system: &mut impl SymmetricSystem,
    limits: Limits,
) -> Result<Convergence, Failure> {
    let mut state = Convergence { iterations: 0, residual: system.residual() };
    let mut last = f64::INFINITY;
    while !limits.are_met(state)? {
        let square = system.precondition();
        let curvature = system.search(square / last);
        if curvature <= 0.0 {
            // What is left of the residual lies where no unknown reaches.
            return Err(Failure::NotConverged(state));
        }
        system.advance(square / curvature);
        last = square;
        state = Convergence { iterations: state.iterations + 1, residual: system.residual() };
    }
    Ok(state)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::slices::{add, dot};

    /// A diagonal matrix with a diagonal preconditioner, and b = 1.
    struct Diagonal {
        matrix: [f64; 6],
        scaling: [f64; 6],
        guess: [f64; 6],
        residual: [f64; 6],
        direction: [f64; 6],
    }

    impl Diagonal {
        fn new(matrix: [f64; 6], scaling: [f64; 6]) -> Self {
            Self { matrix, scaling, guess: [0.0; 6], residual: [1.0; 6], direction: [0.0; 6] }
        }
    }

    fn times(a: [f64; 6], b: [f64; 6]) -> [f64; 6] {
        std::array::from_fn(|i| a[i] * b[i])
    }

    impl SymmetricSystem for Diagonal {
        fn residual(&mut self) -> f64 {
            dot(&self.residual, &self.residual).sqrt()
        }
        fn precondition(&mut self) -> f64 {
            dot(&self.residual, &times(self.scaling, self.residual))
        }
        fn search(&mut self, keep: f64) -> f64 {
            self.direction = self.direction.map(|entry| keep * entry);
            add(&mut self.direction, 1.0, &times(self.scaling, self.residual));
            dot(&self.direction, &times(self.matrix, self.direction))
        }
        fn advance(&mut self, length: f64) {
            add(&mut self.guess, length, &self.direction);
            add(&mut self.residual, -length, &times(self.matrix, self.direction));
        }
    }

    const MATRIX: [f64; 6] = [1.0, 1.0, 4.0, 4.0, 9.0, 9.0];
    const LIMITS: Limits = Limits { tolerance: 1e-12, max_iterations: 10 };

    #[test]
    fn it_takes_one_iteration_for_each_distinct_eigenvalue() {
        for (scaling, iterations) in [([1.0; 6], 3), (MATRIX.map(f64::recip), 1)] {
            let mut system = Diagonal::new(MATRIX, scaling);
            assert_eq!(conjugate_gradients(&mut system, LIMITS).unwrap().iterations, iterations);
            assert!(times(MATRIX, system.guess).iter().all(|b| (b - 1.0).abs() < 1e-14));
        }
    }

    #[test]
    fn it_says_when_it_fails() {
        let short = Limits { max_iterations: 2, ..LIMITS };
        let outcome = conjugate_gradients(&mut Diagonal::new(MATRIX, [1.0; 6]), short);
        assert!(matches!(outcome, Err(Failure::NotConverged(Convergence { iterations: 2, .. }))));
        let outcome = conjugate_gradients(&mut Diagonal::new([f64::NAN; 6], [1.0; 6]), LIMITS);
        assert_eq!(outcome, Err(Failure::NotFinite));
    }
}
