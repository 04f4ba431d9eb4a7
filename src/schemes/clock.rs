//! The count of steps, the time, and what is due at it.

use crate::case::{Cadence, Output, Time};

/// This many steps before a stop are made equal, so that none of them is short.
const APPROACH: f64 = 4.0;

/// The steps within which a start has reached its pace.
const START_STEPS: u64 = 120;

/// Counts steps, and keeps the time right when the step changes.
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
    /// The length that the last step would have had without a stop ahead.
    pub pace: f64,
    /// The round-off by which the steps have missed their last stop.
    pub offset: f64,
}

impl Clock {
    pub fn time(&self) -> f64 {
        self.first_time + (self.step - self.first_step) as f64 * self.time_step + self.offset
    }

    /// The length of the last step, if it belongs to the multistep history.
    pub fn previous_step(&self) -> Option<f64> {
        (self.step > self.first_step).then_some(self.time_step)
    }

    /// With the history started again, for steps of a length.
    pub fn restarted(&self, time_step: f64) -> Self {
        let (step, first_time) = (self.step, self.time());
        Self { step, time_step, first_step: step, first_time, pace: time_step, offset: 0.0 }
    }

    /// After a step of any length.
    pub fn ticked(&self, length: f64) -> Self {
        let clock = if length == self.time_step { *self } else { self.restarted(length) };
        Self { step: self.step + 1, ..clock }
    }

    /// After a step at some pace, which lands on the next stop or leaves room for steps that will.
    /// BDF2 is unstable if steps grow much faster than twofold.
    pub fn paced(&self, pace: f64, time: &Time, output: &Output) -> Self {
        let (now, slack) = (self.time(), time.slack(self.time_step));
        let intervals =
            [output.diagnostics, output.fields, output.checkpoints].map(|each| each.interval);
        let stops = intervals.map(|interval| (((now + slack) / interval).floor() + 1.0) * interval);
        let stop = stops
            .into_iter()
            .chain([time.end])
            .filter(|&stop| stop > now + slack)
            .fold(f64::INFINITY, f64::min);

        let most = self.previous_step().map_or(pace, |last| pace.min(2.0 * last));
        let count = ((stop - now - time.slack(most)) / most).ceil().max(1.0);
        let length = if count <= APPROACH { (stop - now) / count } else { most };
        let is_as_before = (length / self.time_step - 1.0).abs() < 1e-9;
        let mut next =
            Self { pace, ..self.ticked(if is_as_before { self.time_step } else { length }) };
        if count == 1.0 {
            next.offset = stop - Self { offset: 0.0, ..next }.time();
        }
        next
    }

    /// Until the end. If the step adapts, any number but 0 is an estimate.
    pub fn steps_left(&self, time: &Time) -> u64 {
        if time.is_adaptive {
            // The short steps of a start say nothing of the rest.
            let pace = if self.step < START_STEPS { self.pace.max(time.step) } else { self.pace };
            return ((time.end - self.time() - time.slack(self.time_step)) / pace).ceil() as u64;
        }
        let last = self.first_step + ((time.end - self.first_time) / self.time_step).round() as u64;
        last.saturating_sub(self.step)
    }

    /// Whether an output falls on this step. With a given τ, a time falls on the step nearest to it.
    pub fn is_due(&self, Cadence { every, interval }: Cadence, time: &Time) -> bool {
        // The odd factor keeps round intervals away from ties.
        let reached = self.time() + 0.9999 * time.slack(self.time_step);
        let count = |time: f64| (time / interval).floor();
        (every > 0 && self.step.is_multiple_of(every))
            || (interval > 0.0 && count(reached) > count(reached - self.time_step))
    }
}

#[test]
fn steps_of_any_length_add_up() {
    let start = Clock::default().restarted(0.5);
    assert_eq!(start.previous_step(), None);
    let clock = [0.5, 0.5, 0.25].into_iter().fold(start, |clock, length| clock.ticked(length));
    assert_eq!((clock.step, clock.time(), clock.previous_step()), (3, 1.25, Some(0.25)));
}

#[test]
fn paced_steps_land_on_every_stop_and_at_most_double() {
    let setup = crate::case::samples::setup(&[4, 4], &["periodic"; 2], "");
    let (mut time, mut output) = (setup.time.clone(), setup.output.clone());
    (time.is_adaptive, time.end) = (true, 2.05);
    output.diagnostics = Cadence { every: 0, interval: 0.1 };
    output.fields = Cadence { every: 0, interval: 0.3 };
    output.checkpoints = Cadence { every: 0, interval: 0.7001 };
    let (mut clock, mut counts) = (Clock::default().restarted(0.013), [0; 3]);
    while clock.steps_left(&time) > 0 {
        let next = clock.paced(0.013 * (1.0 + clock.time()), &time, &output);
        assert!(
            next.time_step <= 2.00001 * clock.time_step && next.time_step <= 1.00001 * next.pace
        );
        clock = next;
        for (count, cadence) in
            counts.iter_mut().zip([output.diagnostics, output.fields, output.checkpoints])
        {
            if clock.is_due(cadence, &time) {
                *count += 1;
                assert!((clock.time() - f64::from(*count) * cadence.interval).abs() < 1e-15);
            }
        }
    }
    assert_eq!((clock.time(), counts), (2.05, [20, 6, 2]));
}
