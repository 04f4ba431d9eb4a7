//! When an iteration stops, and how it ended.

/// Where an iteration stands.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Convergence {
    pub iterations: usize,
    /// Relative, in the measure of the system that is solved.
    pub residual: f64,
}

/// Why an iteration gave up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Failure {
    NotFinite,
    NotConverged(Convergence),
}

/// The residual to reach, and the iterations that it may take.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub tolerance: f64,
    pub max_iterations: usize,
}

impl Limits {
    /// Whether the iteration is done. Fails if it has broken down or used up its iterations.
    pub fn are_met(&self, state: Convergence) -> Result<bool, Failure> {
        if !state.residual.is_finite() {
            Err(Failure::NotFinite)
        } else if state.residual > self.tolerance && state.iterations >= self.max_iterations {
            Err(Failure::NotConverged(state))
        } else {
            Ok(state.residual <= self.tolerance)
        }
    }
}
