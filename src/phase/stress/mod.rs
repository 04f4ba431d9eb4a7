//! The stress of a particle, and its force ∇·(wσ) on the fluid. Each material is a type of its own.
//!
//! ```text
//! εc(σ* − σ°) = s rate − λσ*,    rate = wD(v) + ε(Wσ − σW − u·∇σ)
//! ```

mod material;
mod maxwell;
mod one_pass;
mod paper;
mod transport;

use self::maxwell::Maxwell;
use self::one_pass::OnePass;
use self::paper::Paper;
use crate::case::{Formulation, Method, Particle, Scheme, Setup};
use crate::grid::Grid;

pub use material::{Carrier, Host, Stress};

/// The stress that suits a particle's material, the formulation and the scheme.
pub fn of_material(grid: &Grid, setup: &Setup, particle: &Particle) -> Box<dyn Stress> {
    let (time, flat) = (&setup.time, grid.dimensions == 2);
    // The one pass writes the step's result before the step is sure to succeed.
    let is_direct = time.scheme == Scheme::Decoupled && setup.has_few_constraints();
    match (setup.model.formulation, is_direct && time.method == Method::CrankNicolson) {
        (Formulation::Refined, _) if flat => Box::new(Maxwell::<2, 4>::new(grid, setup, particle)),
        (Formulation::Refined, _) => Box::new(Maxwell::<5, 10>::new(grid, setup, particle)),
        (Formulation::Paper, true) if flat => Box::new(OnePass::<2, 6>::new(grid, setup)),
        (Formulation::Paper, true) => Box::new(OnePass::<5, 15>::new(grid, setup)),
        (Formulation::Paper, false) if flat => Box::new(Paper::<2>::new(grid, setup)),
        (Formulation::Paper, false) => Box::new(Paper::<5>::new(grid, setup)),
    }
}
