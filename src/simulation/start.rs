//! Decides where a run begins, and readies its folder. No result is touched until that is certain.

use std::path::Path;

use decomposition::World;
use decomposition::store::same_contents;

use super::{Restart, RunError, RunOptions, changes};
use crate::case::Case;
use crate::output::checkpoint::{Checkpoint, OpenError};
use crate::output::{Folder, Lock, Summary, on_root};
use crate::schemes::Solver;

/// Where a run begins.
pub enum Origin {
    /// At step 0.
    Case,
    /// At a checkpoint of the results in the folder, which has these damaged ones after it.
    Own { checkpoint: Checkpoint, damaged: Vec<u64> },
    /// At a checkpoint from elsewhere.
    Foreign(Checkpoint),
}

/// What rank 0 finds, told to all: ranks may see a shared folder differently.
fn ask_root(world: &World, question: impl FnOnce() -> bool) -> bool {
    let mut answer = vec![u8::from(world.is_root() && question())];
    world.broadcast(&mut answer);
    answer == [1]
}

/// Takes the folder for this run. Rank 0 holds the lock.
pub fn claim(world: &World, folder: &Folder) -> Result<Option<Lock>, RunError> {
    let path = folder.path().display();
    let lock = on_root(world, || folder.lock())
        .map_err(|cause| RunError::Failed(format!("{cause}. Choose another --output")))?;
    if ask_root(world, || lock.is_none()) {
        return Err(RunError::Input(format!(
            "another run is using {path}. Wait for it to end, or choose another --output"
        )));
    }
    let rank = world.rank();
    let unseen = || format!("rank {rank} cannot see {path}. Choose a folder that all nodes share");
    world.agree(folder.is_shared().then_some(()).ok_or_else(unseen)).map_err(RunError::Input)?;
    Ok(lock)
}

impl Origin {
    /// Finds what the options ask for, and refuses if that would lose or mix results.
    pub fn find(
        world: &World,
        folder: &Folder,
        case: &Case,
        options: &RunOptions,
    ) -> Result<Self, RunError> {
        let holds_results = ask_root(world, || folder.holds_results());
        let origin = match &options.restart {
            Restart::Newest if holds_results => Self::newest(world, folder)?,
            Restart::File(path) => Self::file(world, folder, path)?,
            Restart::No | Restart::Newest => Self::Case,
        };
        if holds_results && !origin.is_own() && !options.overwrite {
            return Err(RunError::Input(format!(
                "{} already holds results. Continue them with --restart alone, replace them \
                 with --overwrite, or choose another --output",
                folder.path().display()
            )));
        }
        let in_the_way = |file: std::path::PathBuf| {
            let file = file.display();
            Err(format!("the run would replace your {file}. Move it, or choose another --output"))
        };
        on_root(world, || folder.foreign_file(case).map_or(Ok(()), in_the_way))
            .map_err(RunError::Input)?;
        if let Some(checkpoint) = origin.checkpoint() {
            changes::check(checkpoint, case.setup()).map_err(RunError::Input)?;
        }
        Ok(origin)
    }

    fn newest(world: &World, folder: &Folder) -> Result<Self, RunError> {
        let listed = if world.is_root() { folder.checkpoints() } else { Vec::new() };
        let mut steps = listed.iter().flat_map(|(step, _)| step.to_le_bytes()).collect();
        world.broadcast(&mut steps);
        let mut damaged = Vec::new();
        for step in steps.as_chunks().0.iter().rev().map(|bytes| u64::from_le_bytes(*bytes)) {
            let path = folder.checkpoint(step);
            let cause = match Checkpoint::open(world, &path) {
                Ok(checkpoint) if checkpoint.step == step => {
                    return Ok(Self::Own { checkpoint, damaged });
                }
                Ok(checkpoint) => format!("it holds step {}", checkpoint.step),
                Err(OpenError::Damaged(cause)) => cause,
                Err(OpenError::Refused(cause)) => return Err(refusal(&path, &cause)),
            };
            if world.is_root() {
                log::warn!("skipping the damaged checkpoint {}: {cause}", path.display());
            }
            damaged.push(step);
        }
        Err(RunError::Input(format!(
            "{} holds results but no sound checkpoint, so it is left as it is. Restore one from \
             a copy, or start again with --overwrite in place of --restart",
            folder.path().display()
        )))
    }

    fn file(world: &World, folder: &Folder, path: &Path) -> Result<Self, RunError> {
        let checkpoint = Checkpoint::open(world, path).map_err(|error| match error {
            OpenError::Damaged(cause) => {
                refusal(path, &format!("it is missing, damaged or not a checkpoint ({cause})"))
            }
            OpenError::Refused(cause) => refusal(path, &cause),
        })?;
        Ok(match ask_root(world, || same_contents(path, &folder.checkpoint(checkpoint.step))) {
            true => Self::Own { checkpoint, damaged: Vec::new() },
            false => Self::Foreign(checkpoint),
        })
    }

    pub fn checkpoint(&self) -> Option<&Checkpoint> {
        match self {
            Self::Case => None,
            Self::Own { checkpoint, .. } | Self::Foreign(checkpoint) => Some(checkpoint),
        }
    }

    /// Whether the run continues the results in its folder.
    pub fn is_own(&self) -> bool {
        matches!(self, Self::Own { .. })
    }

    /// Whether the folder already holds the whole run.
    pub fn is_finished(&self, world: &World, folder: &Folder, case: &Case) -> bool {
        let Self::Own { checkpoint, .. } = self else {
            return false;
        };
        let time = &case.setup().time;
        let agrees = |summary: Summary| summary.finished && summary.steps == checkpoint.step;
        time.end - checkpoint.time < 0.5 * time.step
            && ask_root(world, || Summary::read(folder).is_some_and(agrees))
    }

    /// The solver in the state that the run begins from.
    pub fn solver(&self, world: &World, case: &Case) -> Result<Solver, RunError> {
        let solver = Solver::new(world, case.setup());
        let mut solver = solver.map_err(|error| RunError::Input(error.to_string()))?;
        if let Some(checkpoint) = self.checkpoint() {
            let failed = |cause| RunError::Failed(format!("cannot restart: {cause}"));
            checkpoint.restore(&mut solver).map_err(failed)?;
            if world.is_root() {
                log::info!("restarting from step {}, time {}", checkpoint.step, checkpoint.time);
                for change in changes::list(&checkpoint.case, case) {
                    log::info!("changed at the restart: {change}");
                }
            }
        }
        Ok(solver)
    }

    /// Tests the folder, and removes the checkpoints or the results that the run will replace.
    pub fn prepare(&self, world: &World, folder: &Folder) -> Result<(), String> {
        on_root(world, || {
            folder.try_writing()?;
            let Self::Own { checkpoint, damaged } = self else {
                return folder.clear();
            };
            damaged.iter().try_for_each(|&step| folder.set_aside(step))?;
            if let Some((newest, _)) = folder.checkpoints().pop().filter(|c| c.0 > checkpoint.step)
            {
                log::warn!("going back from step {newest}: the later results will be replaced");
            }
            folder.remove_checkpoints_after(checkpoint.step)
        })
    }
}

fn refusal(path: &Path, cause: &str) -> RunError {
    RunError::Input(format!("cannot restart from {}: {cause}", path.display()))
}
