//! What a solve for the flow of a force gives.

use decomposition::Field;
use glam::DVec3;

use super::pressure::Pressure;
use crate::grid::{Grid, Lent};

pub struct StokesFlow {
    /// Its halos have been exchanged.
    pub velocity: Lent<[Field]>,
    pub pressure: Pressure,
    /// This rank's share of the uniform force, over the whole box, that holds the mean velocity.
    pub holding_force: DVec3,
    /// This rank's share of about (f, ℬ⁻¹f), in proportion to which round-off enters the flow.
    pub gross: f64,
    /// This rank's share of η‖∇v‖², if the solve has given it.
    pub dissipation: Option<f64>,
}

impl StokesFlow {
    /// Adds a multiple of another flow, ghosts too.
    pub fn add(&mut self, grid: &Grid, weight: f64, other: &Self) {
        for (sum, term) in self.velocity.iter_mut().zip(&*other.velocity) {
            grid.padded.add(sum, grid.padded.view(term) * weight);
        }
        self.pressure.add(grid, weight, &other.pressure);
        self.dissipation = None;
        self.holding_force += other.holding_force * weight;
    }
}
