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
use super::start::Origin;
use super::stop::{Reason, Watch};
use super::{Outcome, Restart, RunError, RunOptions};
use crate::case::{Cadence, Case, Setup};
use crate::output::{Folder, Snapshots, Stage, Summary, Tables, Warning, checkpoint, on_root};
use crate::schemes::{Clock, Solver, StepError, StepReport};

/// Runs a case until it ends or `watch` stops it. `load` gives the case, from that of the checkpoint
/// if the run has one to continue. Collective.
pub fn run(
    world: &World,
    load: impl Fn(Option<&Case>) -> Result<Case, RunError>,
    options: &RunOptions,
    mut watch: Watch,
) -> Result<Outcome, RunError> {
    let folder = Folder::new(&options.output);
    let (_lock, origin, case) = Origin::settle(world, &folder, options, load)?;
    watch.set_limit(world, options.wall_limit.or(case.setup().time.wall_limit));
    let earlier = origin.summary(world, &folder)?;
    if origin.is_finished(earlier.as_ref(), &case) {
        if world.is_root() {
            log::info!("{} has finished already. Raise time.end to go on", folder.path().display());
            let warnings = earlier.iter().flat_map(|summary| &summary.warnings);
            warnings.for_each(|warning| log::warn!("{}", reminder(warning)));
        }
        return Ok(Outcome::Finished);
    }
    let mut job = Job::begin(world, case, &origin, options, watch, earlier)?;
    let ending = job.open(origin).and_then(|mut outputs| job.run(&mut outputs));
    job.close(ending).map_err(RunError::Failed)
}

/// Whether a step gets rows in the tables. The last one does, unless the run had ended before it.
fn rows_are_due(Setup { time, output, .. }: &Setup, clock: &Clock, may_end: bool) -> bool {
    clock.step == 0
        || (may_end && clock.steps_left(time) == 0)
        || clock.is_due(output.diagnostics, time)
}

fn reminder(warning: &Warning) -> String {
    format!("these results are in doubt: {}", warning.message)
}

pub struct Outputs {
    tables: Tables,
    snapshots: Snapshots,
}

pub struct Job {
    world: World,
    case: Case,
    folder: Folder,
    solver: Solver,
    /// The step that this job began at, if that was the end already, or else at which it reached the end.
    last_step: Option<u64>,
    /// Of the last step, if that was measured.
    report: Option<StepReport>,
    /// The step of the newest checkpoint.
    saved_step: Option<u64>,
    /// Whether a program may have changed the solver since then.
    is_steered: bool,
    /// The longest that a checkpoint has taken in this job.
    checkpoint_seconds: Option<f64>,
    /// The same from the job before, if that had as many ranks.
    earlier_checkpoint_seconds: Option<f64>,
    /// The jobs in a row that a limit or a signal stopped after the one step that any job takes.
    starved_jobs: u64,
    alarm: Alarm,
    watch: Watch,
    cost: Cost,
    progress: Progress,
}

impl Job {
    /// Builds the solver, and readies the folder for it.
    pub fn begin(
        world: &World,
        case: Case,
        origin: &Origin,
        options: &RunOptions,
        watch: Watch,
        earlier: Option<Summary>,
    ) -> Result<Self, RunError> {
        let (folder, solver) = (Folder::new(&options.output), origin.solver(world, &case)?);
        // Whoever interrupts the start may have just seen that it would replace the wrong results.
        if watch.is_signalled(world) && origin.replaces_results(world, &folder)? {
            let cause = "a signal came before the start, so the results were not replaced";
            return Err(RunError::Failed(cause.to_owned()));
        }
        origin.prepare(world, &folder).map_err(RunError::Failed)?;

        let mut job = Self::new(case, folder, solver, origin, watch, earlier.unwrap_or_default());
        job.introduce();
        // Results without a checkpoint would stop the next job, so this one comes before any of them.
        if options.restart != Restart::No || !job.case.setup().output.checkpoints.is_never() {
            job.write_checkpoint().map_err(RunError::Failed)?;
        }
        Ok(job)
    }

    fn new(
        case: Case,
        folder: Folder,
        solver: Solver,
        origin: &Origin,
        watch: Watch,
        earlier: Summary,
    ) -> Self {
        let world = solver.pencils().world().clone();
        let clock = solver.clock();
        let left = solver.steps_left();
        Self {
            progress: Progress::new(&world, clock.step, clock.step + left),
            earlier_checkpoint_seconds: earlier
                .checkpoint_seconds
                .filter(|_| earlier.ranks == world.size()),
            starved_jobs: earlier.starved_jobs,
            alarm: Alarm::new(earlier.warnings, clock.step),
            world,
            case,
            folder,
            solver,
            last_step: (left == 0).then_some(clock.step),
            report: origin.checkpoint().map_or(Some(StepReport::default()), |from| from.report),
            saved_step: origin.is_own().then_some(clock.step),
            is_steered: false,
            checkpoint_seconds: None,
            watch,
            cost: Cost::default(),
        }
    }

    fn clock(&self) -> Clock {
        self.solver.clock()
    }

    /// An estimate, if the step adapts.
    fn end_step(&self) -> u64 {
        self.last_step.unwrap_or_else(|| self.clock().step + self.solver.steps_left())
    }

    fn is_due(&self, cadence: Cadence) -> bool {
        self.clock().is_due(cadence, &self.case.setup().time)
    }

    pub fn case(&self) -> &Case {
        &self.case
    }

    pub fn solver(&self) -> &Solver {
        &self.solver
    }

    /// The solver, to read from or, if `steers`, to change.
    pub fn lend_solver(&mut self, steers: bool) -> &mut Solver {
        self.is_steered |= steers;
        &mut self.solver
    }

    /// Brings the folder to the step that the job begins at.
    pub fn open(&mut self, origin: Origin) -> Result<Outputs, String> {
        let (step, output) = (self.clock().step, &self.case.setup().output);
        // A row that is there only because an earlier job ended here is not in the unbroken run.
        let stored = origin.checkpoint().map_or(output, |from| &from.case.setup().output);
        let are_due = rows_are_due(self.case.setup(), &self.clock(), true);
        let keep_rows = self.is_due(stored.diagnostics) || are_due;
        self.write_summary(Stage::Running, None)?;
        self.folder.write_case(&self.world, &self.case)?;
        let mut tables =
            Tables::open(&self.world, &self.folder, step, keep_rows, output.particle_format)?;
        let mut snapshots = Snapshots::open(&self.world, &self.folder, step)?;
        let missing = tables.last_step().is_none_or(|last| last < step && are_due);
        if let Some(report) = self.report.filter(|_| missing) {
            tables.write_rows(&mut self.solver, report)?;
        }
        if self.is_due(output.fields) && !snapshots.holds(step) {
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
            setup.count(),
            self.world.size(),
            self.solver.pencils().ranks(),
            VectorPath::current(),
        ));
        let limit = self.watch.limit().map(|limit| format!(", for at most {}", duration(limit)));
        let (step, end, folder) =
            (self.clock().step, self.end_step(), self.folder.path().display());
        let about = if setup.time.is_adaptive { "about " } else { "" };
        say(format!(
            "running steps {step} to {about}{end} into {folder}{}",
            limit.unwrap_or_default()
        ));
    }

    /// Steps to the end, or returns the reason to stop before it. A job takes at least one step,
    /// so that a chain of jobs always ends.
    fn run(&mut self, outputs: &mut Outputs) -> Result<Option<Reason>, String> {
        let first_step = self.clock().step;
        let mut stop = None;
        while self.last_step.is_none() && stop.is_none() {
            stop = self.advance(outputs)?;
        }
        self.save(outputs)?;
        if stop == Some(Reason::StopFile) {
            on_root(&self.world, || self.folder.remove_stop_file())?;
        }
        let stop = stop.filter(|_| self.last_step.is_none());
        let is_cut_short = matches!(stop, Some(Reason::WallLimit | Reason::Signal));
        let is_starved = is_cut_short && self.clock().step == first_step + 1;
        self.starved_jobs = if is_starved { self.starved_jobs + 1 } else { 0 };
        if is_starved && stop == Some(Reason::WallLimit) {
            self.explain_starvation();
        }
        Ok(stop)
    }

    /// Takes a step with all that is due after it, and returns any reason to stop.
    pub fn advance(&mut self, outputs: &mut Outputs) -> Result<Option<Reason>, String> {
        let began = Instant::now();
        let report = self.step(outputs)?;
        self.watch.note_step(began.elapsed().as_secs_f64());
        let is_last = self.last_step == Some(self.clock().step);
        for warning in self.alarm.check(&mut self.solver, report, is_last)? {
            self.progress.say(Level::Warn, &warning);
        }
        // The reserve before a limit needs the time of a checkpoint, and only one can tell it.
        let is_untimed = self.watch.limit().is_some() && self.longest_checkpoint().is_none();
        if is_untimed || self.is_due(self.case.setup().output.checkpoints) {
            self.save(outputs)?;
        }
        let checkpoint_seconds = self.longest_checkpoint().unwrap_or(0.0);
        let verdict = self.watch.poll(&self.world, &self.folder, checkpoint_seconds);
        self.progress.show(self.clock(), self.end_step(), verdict.report_progress);
        if verdict.report_progress || is_untimed {
            self.write_summary(Stage::Running, None)?;
        }
        Ok(verdict.stop)
    }

    fn longest_checkpoint(&self) -> Option<f64> {
        self.checkpoint_seconds.into_iter().chain(self.earlier_checkpoint_seconds).reduce(f64::max)
    }

    fn explain_starvation(&self) {
        let limit = self.watch.limit().unwrap_or_default();
        let reserve = self.watch.reserve(limit, self.longest_checkpoint().unwrap_or(0.0));
        let [limit, spent, reserve] = [limit, self.watch.seconds(), reserve].map(duration);
        let warning = format!(
            "the limit of {limit} left time for one step only: the job took {spent}, and keeps \
             {reserve} in reserve for a step and a checkpoint. Give it more time"
        );
        self.progress.say(Level::Warn, &warning);
    }

    /// Takes a step, and writes its events, rows and snapshot.
    fn step(&mut self, outputs: &mut Outputs) -> Result<StepReport, String> {
        let (case, may_end) = (self.case.clone(), self.last_step.is_none());
        let are_due = |clock: &Clock| rows_are_due(case.setup(), clock, may_end);
        let report = match self.cost.step(&mut self.solver, are_due) {
            Ok(report) => report,
            Err(error @ (StepError::NotConverged { .. } | StepError::TooShort { .. })) => {
                self.save(outputs).map_err(|cause| format!("{error}. Also, {cause}"))?;
                return Err(error.to_string());
            }
            Err(error) => return Err(error.to_string()),
        };
        if may_end && self.solver.steps_left() == 0 {
            self.last_step = Some(self.clock().step);
        }
        let measure = are_due(&self.clock());
        self.report = measure.then_some(report);
        outputs.tables.write_events(&self.solver)?;
        if measure {
            outputs.tables.write_rows(&mut self.solver, report)?;
        }
        if self.is_due(case.setup().output.fields) {
            outputs.snapshots.write(&mut self.solver)?;
        }
        Ok(report)
    }

    /// Makes the present step one that a later job can continue from.
    pub fn save(&mut self, outputs: &mut Outputs) -> Result<(), String> {
        outputs.tables.sync()?;
        self.write_checkpoint()
    }

    fn write_checkpoint(&mut self) -> Result<(), String> {
        let (step, began) = (self.clock().step, Instant::now());
        if self.saved_step == Some(step) && !self.is_steered {
            return Ok(());
        }
        checkpoint::write(
            &self.folder.checkpoint(step),
            &self.case,
            &mut self.solver,
            self.report,
        )?;
        (self.saved_step, self.is_steered) = (Some(step), false);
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
            warnings: self.alarm.worst().to_vec(),
            steps: self.clock().step,
            time: self.clock().time(),
            end_step: self.end_step(),
            end_time: self.case.setup().time.end,
            job_seconds: self.watch.seconds(),
            checkpoint_seconds: self.checkpoint_seconds.or(self.earlier_checkpoint_seconds),
            starved_jobs: self.starved_jobs,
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
    pub fn close(&self, ending: Result<Option<Reason>, String>) -> Result<Outcome, String> {
        let (step, time) = (self.clock().step, self.clock().time());
        let outcome = match ending {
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
        };
        // A warning from the middle of a long log, or of an earlier job, is easily missed.
        for warning in self.alarm.worst() {
            self.progress.say(Level::Warn, &reminder(warning));
        }
        outcome
    }
}
