//! The count of steps, and the time.

/// Counts steps, and keeps the time right when the step changes at a restart.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Clock {
    /// The steps taken since the run began.
    pub step: u64,
    /// τ
    pub time_step: f64,
    /// The step at which this τ came into use, or the multistep history began.
    pub first_step: u64,
    /// The time at `first_step`.
    pub first_time: f64,
}

impl Clock {
    pub fn time(&self) -> f64 {
        self.first_time + (self.step - self.first_step) as f64 * self.time_step
    }

    /// The length of the last step, if it belongs to the multistep history.
    pub fn previous_step(&self) -> Option<f64> {
        (self.step > self.first_step).then_some(self.time_step)
    }

    /// Starts the history again, for steps of a length.
    pub fn restart(&mut self, time_step: f64) {
        *self = Self { step: self.step, time_step, first_step: self.step, first_time: self.time() };
    }

    /// Counts a step of any length.
    pub fn tick(&mut self, length: f64) {
        if length != self.time_step {
            self.restart(length);
        }
        self.step += 1;
    }

    /// The step nearest to a time.
    pub fn step_at(&self, time: f64) -> u64 {
        self.first_step + ((time - self.first_time) / self.time_step).round() as u64
    }
}

#[test]
fn steps_of_any_length_add_up() {
    let mut clock = Clock { time_step: 0.5, ..Clock::default() };
    assert_eq!(clock.previous_step(), None);
    [0.5, 0.5, 0.25].into_iter().for_each(|length| clock.tick(length));
    assert_eq!((clock.step, clock.time(), clock.previous_step()), (3, 1.25, Some(0.25)));
}
