//! Time spent in each stage of the step.

use std::cell::Cell;
use std::time::Instant;

#[derive(Clone, Copy)]
pub enum Stage {
    Forecast,
    Forces,
    Momentum,
    Projection,
    Krylov,
    Particles,
}

const NAMES: [&str; 6] = ["forecast", "forces", "momentum", "projection", "krylov", "particles"];

pub struct Timer {
    seconds: [Cell<f64>; NAMES.len()],
    mark: Cell<Instant>,
}

impl Timer {
    pub fn new() -> Self {
        Self { seconds: Default::default(), mark: Cell::new(Instant::now()) }
    }

    /// Leaves the time since the last mark uncounted.
    pub fn start(&self) {
        self.mark.set(Instant::now());
    }

    /// Charges the time since the last mark to a stage.
    pub fn charge(&self, stage: Stage) {
        let before = self.mark.replace(Instant::now());
        self.seconds[stage as usize]
            .update(|total| total + (self.mark.get() - before).as_secs_f64());
    }

    pub fn seconds(&self) -> impl Iterator<Item = (&'static str, f64)> + use<> {
        NAMES.into_iter().zip(self.seconds.each_ref().map(Cell::get))
    }
}
