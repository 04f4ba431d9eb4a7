//! All that a step needs from the steps before it, and so all that a checkpoint holds.

use decomposition::Field;

use super::Spectra;
use crate::grid::Levels;
use crate::particles::{Body, ParticleFields, Window};

/// Counts steps, and keeps the time right when the step changes at a restart.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Clock {
    /// The steps taken since the run began.
    pub step: u64,
    /// τ
    pub time_step: f64,
    /// The step at which this τ came into use, and the multistep history began.
    pub first_step: u64,
    /// The time at `first_step`.
    pub first_time: f64,
}

impl Clock {
    pub fn time(&self) -> f64 {
        self.first_time + (self.step - self.first_step) as f64 * self.time_step
    }

    /// The step nearest to a time.
    pub fn step_at(&self, time: f64) -> u64 {
        self.first_step + ((time - self.first_time) / self.time_step).round() as u64
    }
}

/// The scalar auxiliary variables.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Auxiliary {
    /// s₂, which scales every explicit coupling. Its exact value is 1.
    pub coupling: Levels<f64>,
    /// r = √(∫g + E₀)
    pub bulk: Levels<f64>,
    /// q₂ = √(U + E₀)
    pub repulsion: Levels<f64>,
}

/// The state of a run between two steps. Halos are current.
pub struct State {
    pub clock: Clock,
    pub auxiliary: Auxiliary,
    /// One component per axis, each on the low faces of the cells.
    pub velocity: Vec<Levels<Field>>,
    pub pressure: Field,
    /// The part of the pressure that the rotational update has added up; refined and decoupled only.
    pub rotational_pressure: Option<Field>,
    /// q₁ = √(g + 1), point by point; the paper's coupled scheme only.
    pub bulk_root: Option<Levels<Field>>,
    /// The velocity through the high end of an open axis, which no cell owns, in its last cells.
    pub outflow: Option<Levels<Field>>,
    /// In the spectral layout; the paper's decoupled scheme in a periodic box only.
    pub spectra: Option<Spectra>,
    /// The same on every rank.
    pub bodies: Vec<Body>,
    /// Each particle's window, the same on every rank. Empty if particles live on the whole domain.
    pub windows: Vec<Window>,
    /// Each particle's fields: this rank's share of the domain, or a whole window on its owner.
    pub particles: Vec<Option<ParticleFields>>,
}
