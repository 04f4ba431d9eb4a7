//! What inertia adds to the preconditioner of the stress.
//!
//! A stress of wavenumber k gives the strain k²/2(ρc + ηk²), whose inverse is 2η + 2ρc/k². The second
//! term is the inverse of the same system in a fluid that has inertia alone and no pressure. That one
//! lives on the cover, needs no transform, and a few steps of Chebyshev's iteration invert it well enough.

use decomposition::Field;

use super::cover::Cover;
use crate::case::Setup;
use crate::grid::Grid;
use crate::grid::lanes::Lanes;
use crate::linalg::chebyshev_weights;

/// The cost of a step of that iteration for each covered cell, over that of a flow solve for each cell.
const RELATIVE_COST: f64 = 0.6;

pub struct InertialPreconditioner {
    /// The greatest bounding radius, and the share of the box that is covered.
    size: f64,
    covered: f64,
    /// The result, the last change of it, the residual and an image.
    vectors: [Vec<Lanes>; 4],
    /// All 0 between uses.
    force: Vec<Field>,
}

impl InertialPreconditioner {
    pub fn new(setup: &Setup) -> Self {
        let sizes = setup.rigid_specimens().map(|each| each.shape.bounding_radius());
        Self {
            size: sizes.fold(0.0, f64::max),
            covered: setup.covered_share(),
            vectors: Default::default(),
            force: Vec::new(),
        }
    }

    /// The last result. It is empty if the preconditioner is not in use.
    pub fn result(&self) -> &[Lanes] {
        &self.vectors[0]
    }

    /// Applies it to the cover's residual r, unless it would cost more than it saves. Returns this
    /// rank's share of (r, result). Collective.
    pub fn apply(&mut self, grid: &Grid, cover: &Cover, shift: f64, viscosity: f64) -> Option<f64> {
        let stiffest = (1.0 - 1.0 / grid.dimensions as f64)
            * grid.axes().map(|axis| 4.0 / grid.spacing[axis].powi(2)).sum::<f64>();
        let least = (0.5 * (std::f64::consts::FRAC_PI_2 / self.size).powi(2) / stiffest).min(0.5);
        let steps = least.sqrt().recip().ceil();
        let gain = (1.0 + shift * self.size * self.size / (3.0 * viscosity)).sqrt() / 2.0;
        self.vectors.iter_mut().for_each(Vec::clear);
        if gain < 1.0 + RELATIVE_COST * steps * self.covered {
            return None;
        }
        let (roots, residuals) = cover.roots_and_residuals();
        self.force.resize_with(grid.dimensions, || grid.field());
        self.vectors.iter_mut().for_each(|vector| vector.resize(roots.len(), Lanes::ZERO));
        let [result, change, rest, image] = &mut self.vectors;
        rest.copy_from_slice(residuals);
        let fluidity = 0.5 / viscosity;
        for (step, weights) in chebyshev_weights(least).take(steps as usize).enumerate() {
            if step > 0 {
                cover.stiffness(change, &mut self.force, image);
            }
            for index in 0..roots.len() {
                let solid = roots[index] * roots[index];
                let compliance = (-solid + 1.0) * fluidity;
                rest[index] -= change[index] * compliance - image[index] / shift;
                change[index] = change[index] * weights[0]
                    + rest[index] * weights[1] / (compliance + solid * (stiffest / shift));
                result[index] += change[index];
            }
        }
        Some(
            result.iter().zip(residuals).map(|(&z, &r)| (z * r).sum()).sum::<f64>()
                * grid.cells.cell_volume,
        )
    }
}
