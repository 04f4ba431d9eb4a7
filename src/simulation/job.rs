//! The run loop of one job: step, write what is due, and stop at the end or when asked.
//!
//! Within a step the checkpoint is written last, so it vouches for all rows and snapshots up to
//! its step. Whatever a kill leaves after it, the next job cuts off and computes again.

use std::time::Instant;

use decomposition::{VectorPath, World};
use log::Level;

use super::alarm::Alarm;
use super::cost::Cost;
use super::progress::{Progress, duration};
use super::start::{Origin, claim};
use super::stop::{Reason, Watch};
use super::{Outcome, Restart, RunError, RunOptions};
use crate::case::{Case, memory_bytes};
use crate::output::{Folder, Snapshots, Stage, Summary, Tables, checkpoint, is_due, on_root};
use crate::schemes::{Clock, Solver, StepError, StepReport};

/// A slow disk's bytes per second, by which a checkpoint is reckoned until one has been timed.
const SLOW_DISK: f64 = 2e8;

/// Runs a case until it ends or is asked to stop. Collective.
pub fn run(world: &World, case: &Case, options: &RunOptions) -> Result<Outcome, RunError> {
    let watch = Watch::new(options.wall_limit.or(case.setup().time.wall_limit));
    let folder = Folder::new(&options.output);
    let _lock = claim(world, &folder)?;
    let origin = Origin::find(world, &folder, case, options)?;
    if origin.is_finished(world, &folder, case) {
        if world.is_root() {
            log::info!("{} has finished already. Raise time.end to go on", folder.path().display());
        }
        return Ok(Outcome::Finished);
    }
    let solver = origin.solver(world, case)?;
    origin.prepare(world, &folder).map_err(RunError::Failed)?;

    let mut job = Job::new(case, folder, solver, &origin, watch);
    job.introduce();
    // Results without a checkpoint would stop the next job, so this one comes before any of them.
    if options.restart != Restart::No || case.setup().output.checkpoint_every > 0 {
        job.write_checkpoint().map_err(RunError::Failed)?;
    }
    let ending = job.open(origin).and_then(|mut outputs| job.run(&mut outputs));
    job.close(ending).map_err(RunError::Failed)
}

struct Outputs {
    tables: Tables,
    snapshots: Snapshots,
}

struct Job<'a> {
    world: World,
    case: &'a Case,
    folder: Folder,
    solver: Solver,
    end_step: u64,
    /// Of the last step, if that was measured.
    report: Option<StepReport>,
    /// The step of the newest checkpoint.
    saved_step: Option<u64>,
    /// The longest that a checkpoint has taken.
    checkpoint_seconds: Option<f64>,
    watch: Watch,
    cost: Cost,
    progress: Progress,
}

impl<'a> Job<'a> {
    fn new(case: &'a Case, folder: Folder, solver: Solver, origin: &Origin, watch: Watch) -> Self {
        let world = solver.pencils().world().clone();
        let clock = solver.state().clock;
        let end_step = clock.step_at(case.setup().time.end).max(clock.step);
        Self {
            progress: Progress::new(&world, clock.step, end_step),
            world,
            case,
            folder,
            solver,
            end_step,
            report: origin.checkpoint().map_or(Some(StepReport::default()), |from| from.report),
            saved_step: origin.is_own().then_some(clock.step),
            checkpoint_seconds: None,
            watch,
            cost: Cost::default(),
        }
    }

    fn clock(&self) -> Clock {
        self.solver.state().clock
    }

    /// Brings the folder to the step that the job begins at.
    fn open(&mut self, origin: Origin) -> Result<Outputs, String> {
        let (step, output) = (self.clock().step, &self.case.setup().output);
        // A row that is there only because an earlier job ended here is not in the unbroken run.
        let stored = origin.checkpoint().map_or(output, |from| &from.case.setup().output);
        let keep_rows = is_due(step, stored.diagnostics_every) || self.rows_are_due(step);
        self.write_summary(Stage::Running, None)?;
        on_root(&self.world, || self.folder.write_case(self.case))?;
        let mut tables = Tables::open(&self.world, &self.folder, step, keep_rows)?;
        let mut snapshots = Snapshots::open(&self.world, &self.folder, step)?;
        let missing = tables.last_step().is_none_or(|last| last < step && self.rows_are_due(step));
        if let Some(report) = self.report.filter(|_| missing) {
            tables.write_rows(&mut self.solver, report)?;
        }
        if is_due(step, output.fields_every) && !snapshots.holds(step) {
            snapshots.write(&mut self.solver)?;
        }
        Ok(Outputs { tables, snapshots })
    }

    fn introduce(&self) {
        let (setup, say) =
            (self.case.setup(), |line: String| self.progress.say(Level::Info, &line));
        let cells = &setup.domain.cells[..setup.domain.dimensions];
        say(format!(
            "cells {cells:?}, particles {}, ranks {}, process grid {:?}, vector path {}",
            setup.particles.len(),
            self.world.size(),
            self.solver.pencils().ranks(),
            VectorPath::current(),
        ));
        let limit = self.watch.limit().map(|limit| format!(", for at most {}", duration(limit)));
        let (step, end, folder) = (self.clock().step, self.end_step, self.folder.path().display());
        say(format!("running steps {step} to {end} into {folder}{}", limit.unwrap_or_default()));
    }

    fn rows_are_due(&self, step: u64) -> bool {
        let interval = self.case.setup().output.diagnostics_every;
        step == 0 || step == self.end_step || is_due(step, interval)
    }

    /// Steps to the end, or returns the reason to stop before it. A job takes at least one step,
    /// so that a chain of jobs always ends.
    fn run(&mut self, outputs: &mut Outputs) -> Result<Option<Reason>, String> {
        let mut alarm = Alarm::new();
        // A checkpoint holds about half of what the solver does.
        let untimed_checkpoint = 0.5 * memory_bytes(self.case.setup(), 1) as f64 / SLOW_DISK;
        let mut stop = None;
        while self.clock().step < self.end_step && stop.is_none() {
            let report = self.step(outputs)?;
            if let Some(warning) = alarm.check(&self.solver, report)? {
                self.progress.say(Level::Warn, &warning);
            }
            if is_due(self.clock().step, self.case.setup().output.checkpoint_every) {
                self.save(outputs)?;
            }
            let checkpoint_seconds = self.checkpoint_seconds.unwrap_or(untimed_checkpoint);
            let verdict = self.watch.poll(&self.world, &self.folder, checkpoint_seconds);
            self.progress.show(self.clock(), verdict.report_progress);
            if verdict.report_progress {
                self.write_summary(Stage::Running, None)?;
            }
            stop = verdict.stop;
        }
        self.save(outputs)?;
        if stop == Some(Reason::StopFile) {
            on_root(&self.world, || self.folder.remove_stop_file())?;
        }
        Ok(stop.filter(|_| self.clock().step < self.end_step))
    }

    /// Takes a step, and writes its events, rows and snapshot.
    fn step(&mut self, outputs: &mut Outputs) -> Result<StepReport, String> {
        let step = self.clock().step + 1;
        let measure = self.rows_are_due(step);
        let report = match self.cost.step(&mut self.solver, measure) {
            Ok(report) => report,
            Err(error @ StepError::NotConverged { .. }) => {
                self.save(outputs).map_err(|cause| format!("{error}. Also, {cause}"))?;
                return Err(error.to_string());
            }
            Err(error) => return Err(error.to_string()),
        };
        self.report = measure.then_some(report);
        outputs.tables.write_events(&self.solver)?;
        if measure {
            outputs.tables.write_rows(&mut self.solver, report)?;
        }
        if is_due(step, self.case.setup().output.fields_every) {
            outputs.snapshots.write(&mut self.solver)?;
        }
        Ok(report)
    }

    /// Makes the present step one that a later job can continue from.
    fn save(&mut self, outputs: &mut Outputs) -> Result<(), String> {
        outputs.tables.sync()?;
        self.write_checkpoint()
    }

    fn write_checkpoint(&mut self) -> Result<(), String> {
        let (step, began) = (self.clock().step, Instant::now());
        if self.saved_step == Some(step) {
            return Ok(());
        }
        checkpoint::write(&self.folder.checkpoint(step), self.case, &mut self.solver, self.report)?;
        self.saved_step = Some(step);
        let seconds = began.elapsed().as_secs_f64();
        self.checkpoint_seconds = Some(self.checkpoint_seconds.unwrap_or(0.0).max(seconds));
        let kept = self.case.setup().output.checkpoints_kept;
        on_root(&self.world, || self.folder.keep_checkpoints(kept))
    }

    fn write_summary(&self, state: Stage, reason: Option<&str>) -> Result<Summary, String> {
        let summary = Summary {
            finished: state == Stage::Finished,
            state,
            reason: reason.map(str::to_owned),
            steps: self.clock().step,
            time: self.clock().time(),
            end_step: self.end_step,
            end_time: self.case.setup().time.end,
            job_seconds: self.watch.seconds(),
            ranks: self.world.size(),
            process_grid: self.solver.pencils().ranks(),
            version: env!("CARGO_PKG_VERSION").to_owned(),
            vector_path: VectorPath::current().to_string(),
            ..self.cost.summary(&self.solver)
        };
        on_root(&self.world, || summary.write(&self.folder))?;
        Ok(summary)
    }

    /// Records how the job ended.
    fn close(self, ending: Result<Option<Reason>, String>) -> Result<Outcome, String> {
        let (step, time) = (self.clock().step, self.clock().time());
        match ending {
            Ok(None) => {
                let summary = self.write_summary(Stage::Finished, None)?;
                let (took, pace) = (duration(summary.job_seconds), 1e3 * summary.seconds_per_step);
                let line = format!("finished at step {step}, time {time:.4e}, in {took}");
                self.progress.say(Level::Info, &format!("{line} ({pace:.3} ms per step)"));
                Ok(Outcome::Finished)
            }
            Ok(Some(reason)) => {
                self.write_summary(Stage::Stopped, Some(reason.name()))?;
                let line = format!("stopped at step {step} ({}), with a checkpoint", reason.name());
                self.progress.say(Level::Info, &format!("{line}. Continue with --restart"));
                Ok(Outcome::Stopped)
            }
            Err(cause) => {
                // If this fails too, the first failure is the one to report.
                let _ = self.write_summary(Stage::Failed, Some(&cause));
                Err(match self.saved_step {
                    Some(saved) => format!("{cause}. The last checkpoint is of step {saved}"),
                    None => cause,
                })
            }
        }
    }
}
