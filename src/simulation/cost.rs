//! What the steps of a job cost: time, traffic and memory. Start-up and output are left out.

use std::time::{Duration, Instant};

use decomposition::{Pencils, Traffic, World};

use crate::output::{Spread, Summary, TrafficPerStep};
use crate::schemes::{Clock, Solver, StepError, StepReport};

const RATES: usize = World::LINK_RATES.len();

/// Running totals on this rank.
#[derive(Default)]
pub struct Cost {
    steps: u64,
    flow_solves: usize,
    time: Duration,
    /// The rise of the [`meters`] in the steps.
    metered: [f64; 6 + RATES],
    /// The work of the first step, which has also to fetch its memory from the system.
    first_work: f64,
    /// By the solver's phases, in its order.
    phase_seconds: Vec<f64>,
}

impl Cost {
    /// Takes a step and counts it.
    pub fn step(
        &mut self,
        solver: &mut Solver,
        measure: impl FnOnce(&Clock) -> bool,
    ) -> Result<StepReport, StepError> {
        self.add_readings(solver, -1.0);
        let began = Instant::now();
        let report = solver.step(measure);
        self.time += began.elapsed();
        self.add_readings(solver, 1.0);
        if self.steps == 0 {
            self.first_work = self.metered[0];
        }
        self.flow_solves += report.as_ref().map_or(0, |report| report.constraint.flow_solves);
        self.steps += u64::from(report.is_ok());
        report
    }

    /// Meters and timers also run during start-up and output, so only their rise in a step counts.
    fn add_readings(&mut self, solver: &Solver, sign: f64) {
        for (total, reading) in self.metered.iter_mut().zip(meters(solver.pencils())) {
            *total += sign * reading;
        }
        self.phase_seconds.resize(solver.phase_seconds().count(), 0.0);
        for (total, (_, seconds)) in self.phase_seconds.iter_mut().zip(solver.phase_seconds()) {
            *total += sign * seconds;
        }
    }

    /// The part of the summary that tells of cost. Collective.
    pub fn summary(&self, solver: &Solver) -> Summary {
        let world = solver.pencils().world();
        let per_step = |total: f64| total / self.steps.max(1) as f64;
        let mut metered = self.metered.map(per_step);
        if self.steps > 1 {
            metered[0] = (self.metered[0] - self.first_work) / (self.steps - 1) as f64;
        }
        let mut greatest = [per_step(self.time.as_secs_f64()), peak_memory_bytes() as f64];
        world.max(&mut metered);
        world.max(&mut greatest);
        let [work_per_step, messages, bytes, allreduces, in_row, in_column, awaited_bytes @ ..] =
            metered;
        let [seconds_per_step, memory] = greatest;

        let phases: Vec<_> = self.phase_seconds.iter().copied().map(per_step).collect();
        let [mut min, mut sum, mut max] = [phases.clone(), phases.clone(), phases];
        world.min(&mut min);
        world.sum(&mut sum);
        world.max(&mut max);
        let spread = |phase: usize| Spread {
            min: min[phase],
            mean: sum[phase] / world.size() as f64,
            max: max[phase],
        };
        let names = solver.phase_seconds().map(|(name, _)| name.to_owned());
        Summary {
            job_steps: self.steps,
            seconds_per_step,
            work_per_step,
            flow_solves_per_step: per_step(self.flow_solves as f64),
            phases: names.zip((0..sum.len()).map(spread)).collect(),
            traffic: TrafficPerStep {
                messages,
                bytes,
                allreduces,
                transposes: [in_row, in_column],
                awaited_bytes,
            },
            peak_memory_bytes: memory as u64,
            ..Summary::default()
        }
    }
}

/// This rank's seconds of work, messages, bytes, allreduces, transposes of both kinds, and the bytes that no
/// work has hidden at each rate, so far.
fn meters(pencils: &Pencils) -> [f64; 6 + RATES] {
    let (world, [in_row, in_column]) = (pencils.world(), pencils.transposes());
    let Traffic { messages, bytes, allreduces } = world.traffic();
    let [a, b, c, d, e] =
        [messages, bytes, allreduces, in_row, in_column].map(|count| count as f64);
    let mut meters = [0.0; 6 + RATES];
    meters[..6].copy_from_slice(&[world.work().as_secs_f64(), a, b, c, d, e]);
    meters[6..].copy_from_slice(&world.hidden_bytes().map(|hidden| b - hidden));
    meters
}

/// The most memory that this process has held; 0 where the system does not tell.
fn peak_memory_bytes() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    1024 * peak.and_then(|kibibytes| kibibytes.trim().parse::<u64>().ok()).unwrap_or(0)
}
