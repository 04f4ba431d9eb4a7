//! A solver that a program steps: alone, or as a job that writes the folder of a run.

use std::path::Path;

use decomposition::World;

use super::alarm::Alarm;
use super::job::{Job, Outputs};
use super::start::Origin;
use super::stop::{Reason, Watch};
use super::{RunError, RunOptions, changes};
use crate::case::Case;
use crate::output::{Folder, Lock, checkpoint};
use crate::schemes::{Solver, StepReport};

pub enum Engine {
    Alone { case: Case, solver: Box<Solver>, alarm: Option<Alarm> },
    Recorded { job: Box<Job>, outputs: Box<Outputs>, _lock: Option<Lock> },
}

impl Engine {
    /// At step 0, and without the warnings and limits of a run.
    pub fn unwatched(world: &World, case: &Case) -> Result<Self, RunError> {
        let solver = Box::new(Origin::Case.solver(world, case)?);
        Ok(Self::Alone { case: case.clone(), solver, alarm: None })
    }

    /// With those, at step 0 or at a checkpoint. `load` is as for a run.
    pub fn watched(
        world: &World,
        load: impl Fn(Option<&Case>) -> Result<Case, RunError>,
        checkpoint: Option<&Path>,
    ) -> Result<Self, RunError> {
        let checkpoint = checkpoint.map(|path| Origin::named(world, path)).transpose()?;
        let case = load(checkpoint.as_ref().map(|checkpoint| &checkpoint.case))?;
        if let Some(checkpoint) = &checkpoint {
            changes::check(world, checkpoint, &case).map_err(RunError::Input)?;
        }
        let solver = checkpoint.map_or(Origin::Case, Origin::Foreign).solver(world, &case)?;
        Ok(Self::Alone { case, solver: Box::new(solver), alarm: Some(Alarm::new(Vec::new(), 0)) })
    }

    /// As a run begins.
    pub fn recorded(
        world: &World,
        load: impl Fn(Option<&Case>) -> Result<Case, RunError>,
        options: &RunOptions,
    ) -> Result<Self, RunError> {
        let folder = Folder::new(&options.output);
        let (_lock, origin, case) = Origin::settle(world, &folder, options, load)?;
        let earlier = origin.summary(world, &folder)?;
        let mut job = Job::begin(world, case, &origin, options, Watch::passive(), earlier)?;
        let outputs = job.open(origin).map_err(|cause| RunError::Failed(failure(&job, cause)))?;
        let mut engine = Self::Recorded { job: Box::new(job), outputs: Box::new(outputs), _lock };
        if engine.steps_left() == 0 {
            engine.settle().map_err(RunError::Failed)?;
        }
        Ok(engine)
    }

    pub fn solver(&self) -> &Solver {
        match self {
            Self::Alone { solver, .. } => solver,
            Self::Recorded { job, .. } => job.solver(),
        }
    }

    /// The solver, to be left in its state.
    pub fn reading(&mut self) -> &mut Solver {
        self.lend(false)
    }

    /// The solver, to be changed.
    pub fn steering(&mut self) -> &mut Solver {
        self.lend(true)
    }

    fn lend(&mut self, steers: bool) -> &mut Solver {
        match self {
            Self::Alone { solver, .. } => solver,
            Self::Recorded { job, .. } => job.lend_solver(steers),
        }
    }

    pub fn case(&self) -> &Case {
        match self {
            Self::Alone { case, .. } => case,
            Self::Recorded { job, .. } => job.case(),
        }
    }

    /// See [`Solver::steps_left`].
    pub fn steps_left(&self) -> u64 {
        self.solver().steps_left()
    }

    pub fn step(&mut self) -> Result<(), String> {
        let was_unfinished = self.steps_left() > 0;
        match self {
            Self::Alone { solver, alarm, .. } => {
                let report = solver.step(|_| false).map_err(|error| error.to_string())?;
                if let Some(alarm) = alarm {
                    let is_last = was_unfinished && solver.steps_left() == 0;
                    let warnings = alarm.check(solver, report, is_last)?;
                    if solver.pencils().world().is_root() {
                        warnings.iter().for_each(|warning| log::warn!("{warning}"));
                    }
                }
            }
            // When to stop is for the program to say.
            Self::Recorded { job, outputs, .. } => {
                job.advance(outputs).map_err(|cause| failure(job, cause))?;
            }
        }
        if was_unfinished && self.steps_left() == 0 { self.settle() } else { Ok(()) }
    }

    /// Writes a checkpoint to a file, or else into the folder of the run.
    pub fn checkpoint(&mut self, path: Option<&Path>) -> Result<(), RunError> {
        let case = self.case().clone();
        let report = (self.solver().clock().step == 0).then(StepReport::default);
        match (path, self) {
            (Some(path), engine) => checkpoint::write(path, &case, engine.reading(), report),
            (None, Self::Recorded { job, outputs, .. }) => job.save(outputs),
            (None, Self::Alone { .. }) => {
                let cause = "this simulation has no output folder. Name a file for the checkpoint";
                return Err(RunError::Input(cause.to_owned()));
            }
        }
        .map_err(RunError::Failed)
    }

    /// Leaves the folder, if there is one, as a job does that ends here.
    pub fn settle(&mut self) -> Result<(), String> {
        let stop = (self.steps_left() > 0).then_some(Reason::Script);
        let Self::Recorded { job, outputs, .. } = self else { return Ok(()) };
        let ending = job.save(outputs).map(|()| stop);
        job.close(ending).map(drop)
    }
}

/// Records that a job has failed, and returns the whole message.
fn failure(job: &Job, cause: String) -> String {
    job.close(Err(cause)).expect_err("a failure stays one")
}
