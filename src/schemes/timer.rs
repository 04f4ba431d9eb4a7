//! Time spent in each stage of the step.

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
    seconds: [f64; NAMES.len()],
    mark: Instant,
}

impl Timer {
    pub fn new() -> Self {
        Self { seconds: [0.0; _], mark: Instant::now() }
    }

    /// Leaves the time since the last mark uncounted.
    pub fn start(&mut self) {
        self.mark = Instant::now();
    }

    /// Charges the time since the last mark to a stage.
    pub fn charge(&mut self, stage: Stage) {
        let before = std::mem::replace(&mut self.mark, Instant::now());
        self.seconds[stage as usize] += (self.mark - before).as_secs_f64();
    }

    pub fn seconds(&self) -> impl Iterator<Item = (&'static str, f64)> + use<> {
        NAMES.into_iter().zip(self.seconds)
    }
}
