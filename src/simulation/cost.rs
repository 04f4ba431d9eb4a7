//! What the steps of a job cost: time, traffic and memory. Start-up and output are left out.

use std::time::{Duration, Instant};

use decomposition::{Pencils, Traffic, World};

use crate::output::{Spread, StepCost, Summary, TrafficPerStep};
use crate::schemes::{Clock, Solver, StepError, StepReport};

const RATES: usize = World::LINK_RATES.len();

/// Running totals on this rank.
#[derive(Default)]
pub struct Cost {
    all: Totals,
    /// Without the first step, which has also to fetch its memory from the system.
    later: Totals,
    /// By the solver's phases, in its order.
    phase_seconds: Vec<f64>,
}

#[derive(Default)]
struct Totals {
    steps: u64,
    flow_solves: usize,
    time: Duration,
    /// The rise of the [`meters`] in the steps.
    metered: [f64; 6 + RATES],
}

impl Totals {
    /// Collective.
    fn per_step(&self, world: &World) -> (StepCost, f64) {
        let per_step = |total: f64| total / self.steps.max(1) as f64;
        let (mut metered, mut seconds) =
            (self.metered.map(per_step), [per_step(self.time.as_secs_f64())]);
        world.max(&mut metered);
        world.max(&mut seconds);
        let [work, messages, bytes, allreduces, in_row, in_column, awaited_bytes @ ..] = metered;
        let cost = StepCost {
            seconds_per_step: seconds[0],
            flow_solves_per_step: per_step(self.flow_solves as f64),
            traffic: TrafficPerStep {
                messages,
                bytes,
                allreduces,
                transposes: [in_row, in_column],
            },
            awaited_bytes,
        };
        (cost, work)
    }
}

impl Cost {
    /// Takes a step and counts it.
    pub fn step(
        &mut self,
        solver: &mut Solver,
        measure: impl FnOnce(&Clock) -> bool,
    ) -> Result<StepReport, StepError> {
        // Meters and timers also run during start-up and output, so only their rise in a step counts.
        self.add_timers(solver, -1.0);
        let (before, began) = (meters(solver.pencils()), Instant::now());
        let report = solver.step(measure);
        let (time, after) = (began.elapsed(), meters(solver.pencils()));
        self.add_timers(solver, 1.0);
        let later = (self.all.steps > 0).then_some(&mut self.later);
        for totals in later.into_iter().chain([&mut self.all]) {
            totals.time += time;
            (0..after.len()).for_each(|at| totals.metered[at] += after[at] - before[at]);
            totals.flow_solves += report.as_ref().map_or(0, |report| report.constraint.flow_solves);
            totals.steps += u64::from(report.is_ok());
        }
        report
    }

    fn add_timers(&mut self, solver: &Solver, sign: f64) {
        self.phase_seconds.resize(solver.phase_seconds().count(), 0.0);
        for (total, (_, seconds)) in self.phase_seconds.iter_mut().zip(solver.phase_seconds()) {
            *total += sign * seconds;
        }
    }

    /// The part of the summary that tells of cost. Collective.
    pub fn summary(&self, solver: &Solver) -> Summary {
        let world = solver.pencils().world();
        let per_step = |total: f64| total / self.all.steps.max(1) as f64;
        let (all, work) = self.all.per_step(world);
        let later = (self.later.steps > 0).then(|| self.later.per_step(world));
        let mut memory = [peak_memory_bytes() as f64];
        world.max(&mut memory);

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
            job_steps: self.all.steps,
            seconds_per_step: all.seconds_per_step,
            work_per_step: later.map_or(work, |later| later.1),
            flow_solves_per_step: all.flow_solves_per_step,
            phases: names.zip((0..sum.len()).map(spread)).collect(),
            traffic: all.traffic,
            after_first_step: later.map(|later| later.0),
            peak_memory_bytes: memory[0] as u64,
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
