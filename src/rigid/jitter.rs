//! The thermal noise of the rows that dissipate.

use crate::case::Setup;
use crate::noise::Draws;

/// A stop holds only a load beyond this many standard deviations of the thermal one. Else it would also
/// hold a body that is about to diffuse away.
const DEVIATIONS: f64 = 4.0;

/// The most by which the grid raises a body's resistance in a narrow gap, roughly.
const NARROWED: f64 = 30.0;

/// The noise of the rows in one step.
#[derive(Clone, Copy)]
pub struct Jitter {
    seed: u64,
    step: u64,
    /// 2kT/τ
    intensity: f64,
}

impl Jitter {
    /// None in a cold fluid.
    pub fn new(setup: &Setup) -> Option<Self> {
        setup.is_noisy().then_some(Self { seed: setup.seed, step: 0, intensity: 0.0 })
    }

    /// Takes up the step with some number and length.
    pub fn begin(&mut self, setup: &Setup, step: u64, length: f64) {
        (self.step, self.intensity) = (step, 2.0 * setup.fluid.thermal_energy / length);
    }

    /// What it adds to the target of a row with some key and compliance.
    pub fn rate(&self, key: [u32; 3], compliance: f64) -> f64 {
        (self.intensity * compliance).sqrt() * Draws::new(self.seed, self.step, key).draw()
    }

    /// The load that noise alone hardly ever puts on a stop, given the resistance of its film and that of
    /// its bodies alone.
    pub fn greatest_load(&self, film: f64, alone: f64) -> f64 {
        DEVIATIONS * (self.intensity * (film + NARROWED * alone)).sqrt()
    }
}
