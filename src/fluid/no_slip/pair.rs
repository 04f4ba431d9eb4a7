//! The friction on two opposite walls, and its solution mode by mode.

use super::layer::WallLayer;
use crate::grid::Grid;
use crate::linalg::{add, with_vectors};

/// The walls of one axis. Its vectors hold the layers' values for each tangential component in turn.
pub struct WallPair {
    pub layer: WallLayer,
    /// In 2D the second is z, along which nothing flows.
    pub tangents: [usize; 2],
    /// h²/2η
    pub compliance: f64,
    /// kₜ
    pub wavenumbers: Vec<f64>,
    /// For each value in turned modes, the one in its component's basis, and the sign between them.
    pairing: Vec<(usize, f64)>,
    /// The sums of 1/ℬ and then of 1/λℬ across the axis: how the walls answer their own friction.
    pub response: Vec<f64>,
    pub friction: Vec<f64>,
    /// The last change of the friction, and W from it.
    pub change: Vec<f64>,
    pub flow: Vec<f64>,
    /// The residual.
    pub slip: Vec<f64>,
}

impl WallPair {
    pub fn new(grid: &Grid, axis: usize, viscosity: f64) -> Self {
        let layer = WallLayer::new(grid, axis);
        let tangents = [[1, 2], [0, 2], [0, 1]][axis];
        let wavenumbers = tangents.iter().flat_map(|&along| {
            layer
                .modes()
                .map(move |mode| grid.scalar.eigenvalues[along].values()[mode[along]].sqrt())
        });
        let entries =
            tangents.iter().flat_map(|&along| layer.modes().map(move |mode| (along, mode)));
        let pairing = entries.enumerate().map(|(at, (along, mode))| {
            let (offset, sign) = grid.waves.pairing(along, mode[along]);
            (at.wrapping_add_signed(offset * layer.stride(along) as isize), sign)
        });
        let zeros = vec![0.0; tangents.len() * layer.size()];
        Self {
            compliance: 0.5 * grid.spacing[axis].powi(2) / viscosity,
            wavenumbers: wavenumbers.collect(),
            pairing: pairing.collect(),
            response: vec![0.0; 2 * layer.size()],
            friction: zeros.clone(),
            change: zeros.clone(),
            flow: zeros.clone(),
            slip: zeros,
            layer,
            tangents,
        }
    }

    /// Turns a slip that was gathered in the components' own bases.
    pub fn turn_slip(&mut self) {
        self.flow.copy_from_slice(&self.slip);
        for (slip, &(from, sign)) in self.slip.iter_mut().zip(&self.pairing) {
            *slip = sign * self.flow[from];
        }
    }

    /// Appends −g, turned back.
    pub fn append_force(&self, force: &mut Vec<f64>) {
        let first = force.len();
        force.resize(first + self.friction.len(), 0.0);
        for (friction, &(to, sign)) in self.friction.iter().zip(&self.pairing) {
            force[first + to] = -sign * friction;
        }
    }

    /// change ← `keep` × change + `gain` × the friction that would end the slip if no other walls had any.
    pub fn relax(&mut self, keep: f64, gain: f64) {
        let (size, compliance) = (self.layer.size(), self.compliance);
        let [[own, pressure], k, slip] = [&self.response, &self.wavenumbers, &self.slip]
            .map(|values| [&values[..size], &values[size..][..size]]);
        let (first, second) = self.change.split_at_mut(size);
        let change = [first, &mut second[..size]];
        with_vectors(
            #[inline(always)]
            || {
                for at in 0..size {
                    let (own, pressure) = (compliance + own[at], pressure[at]);
                    let (k, slip) = ([k[0][at], k[1][at]], [slip[0][at], slip[1][at]]);
                    let shared = pressure * (k[0] * slip[0] + k[1] * slip[1])
                        / (own - pressure * (k[0] * k[0] + k[1] * k[1]));
                    for tangent in 0..2 {
                        change[tangent][at] = keep * change[tangent][at]
                            + gain / own * (slip[tangent] + k[tangent] * shared);
                    }
                }
            },
        );
        add(&mut self.friction, 1.0, &self.change);
    }
}
