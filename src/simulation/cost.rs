//! What the steps of a job cost: time, traffic and memory. Start-up and output are left out.

use std::time::{Duration, Instant};

use decomposition::Traffic;

use crate::output::{Spread, Summary, TrafficPerStep};
use crate::schemes::{Solver, StepError, StepReport};

/// Running totals on this rank.
#[derive(Default)]
pub struct Cost {
    steps: u64,
    time: Duration,
    traffic: Traffic,
    /// By the solver's phases, in its order.
    phase_seconds: Vec<f64>,
}

impl Cost {
    /// Takes a step and counts it.
    pub fn step(&mut self, solver: &mut Solver, measure: bool) -> Result<StepReport, StepError> {
        self.add_phases(solver, -1.0);
        let (before, began) = (solver.pencils().world().traffic(), Instant::now());
        let report = solver.step(solver.setup().time.step, measure);
        self.time += began.elapsed();
        let after = solver.pencils().world().traffic();
        self.add_phases(solver, 1.0);
        self.traffic.messages += after.messages - before.messages;
        self.traffic.bytes += after.bytes - before.bytes;
        self.traffic.allreduces += after.allreduces - before.allreduces;
        self.steps += u64::from(report.is_ok());
        report
    }

    /// The solver's timers also run during start-up and output, so only their rise in a step counts.
    fn add_phases(&mut self, solver: &Solver, sign: f64) {
        self.phase_seconds.resize(solver.phase_seconds().count(), 0.0);
        for (total, (_, seconds)) in self.phase_seconds.iter_mut().zip(solver.phase_seconds()) {
            *total += sign * seconds;
        }
    }

    /// The part of the summary that tells of cost. Collective.
    pub fn summary(&self, solver: &Solver) -> Summary {
        let world = solver.pencils().world();
        let per_step = |total: f64| total / self.steps.max(1) as f64;
        let Traffic { messages, bytes, allreduces } = self.traffic;
        let mut greatest = [
            per_step(self.time.as_secs_f64()),
            per_step(messages as f64),
            per_step(bytes as f64),
            per_step(allreduces as f64),
            peak_memory_bytes() as f64,
        ];
        world.max(&mut greatest);
        let [seconds_per_step, messages, bytes, allreduces, memory] = greatest;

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
            phases: names.zip((0..sum.len()).map(spread)).collect(),
            traffic: TrafficPerStep { messages, bytes, allreduces },
            peak_memory_bytes: memory as u64,
            ..Summary::default()
        }
    }
}

/// The most memory that this process has held; 0 where the system does not tell.
fn peak_memory_bytes() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    1024 * peak.and_then(|kibibytes| kibibytes.trim().parse::<u64>().ok()).unwrap_or(0)
}
