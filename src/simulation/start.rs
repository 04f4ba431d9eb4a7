//! Decides where a run begins, and readies its folder. No result is touched until that is certain.

use std::io::ErrorKind;
use std::path::Path;

use decomposition::World;
use decomposition::store::{is_copy, retry};
use serde::Serialize;
use serde::de::DeserializeOwned;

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
fn ask_root<T: Default + Serialize + DeserializeOwned>(
    world: &World,
    question: impl FnOnce() -> Result<T, String>,
) -> Result<T, RunError> {
    let answer = on_root(world, question).map_err(file_system_failed)?;
    let mut answer = serde_json::to_vec(&answer).expect("every key is a string");
    world.broadcast(&mut answer);
    Ok(serde_json::from_slice(&answer).expect("it was written just now"))
}

fn file_system_failed(cause: String) -> RunError {
    RunError::Failed(format!(
        "{cause}. That is an error of the file system, and nothing was changed. Try again"
    ))
}

/// Takes the folder for this run. Rank 0 holds the lock.
fn claim(world: &World, folder: &Folder) -> Result<Option<Lock>, RunError> {
    let path = folder.path().display();
    let lock = on_root(world, || folder.lock()).map_err(|cause| {
        RunError::Failed(format!("{cause}. Check the disk, or choose another --output"))
    })?;
    if ask_root(world, || Ok(lock.is_none()))? {
        return Err(RunError::Input(format!(
            "another run is using {path}. Wait for it to end, or choose another --output"
        )));
    }
    let is_shared = world.agree(folder.is_shared()).map_err(file_system_failed)?;
    let rank = world.rank();
    let unseen = || format!("rank {rank} cannot see {path}. Choose a folder that all nodes share");
    world.agree(is_shared.then_some(()).ok_or_else(unseen)).map_err(RunError::Input)?;
    Ok(lock)
}

impl Origin {
    /// Takes the folder, finds where the run begins, and loads its case, which may build on the one in
    /// the checkpoint. Refuses if that would lose or mix results.
    pub fn settle(
        world: &World,
        folder: &Folder,
        options: &RunOptions,
        load: impl Fn(Option<&Case>) -> Result<Case, RunError>,
    ) -> Result<(Option<Lock>, Self, Case), RunError> {
        let is_new = match options.restart {
            Restart::No => true,
            Restart::Newest => !ask_root(world, || folder.holds_results())?,
            Restart::File(_) => false,
        };
        // A mistake in the case of a new run should leave no folder behind.
        let new_case = is_new.then(|| load(None)).transpose()?;
        let lock = claim(world, folder)?;
        let origin = Self::find(world, folder, options)?;
        let case = match (new_case, origin.checkpoint()) {
            (Some(case), None) => case,
            (_, checkpoint) => load(checkpoint.map(|checkpoint| &checkpoint.case))?,
        };
        if let Some(file) = folder.foreign_file(world, &case).map_err(file_system_failed)? {
            let file = file.display();
            return Err(RunError::Input(format!(
                "the run would replace your {file}. Move it, or choose another --output"
            )));
        }
        if let Some(checkpoint) = origin.checkpoint() {
            changes::check(world, checkpoint, &case).map_err(RunError::Input)?;
        }
        Ok((lock, origin, case))
    }

    fn find(world: &World, folder: &Folder, options: &RunOptions) -> Result<Self, RunError> {
        let holds_results = ask_root(world, || folder.holds_results())?;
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
        Ok(origin)
    }

    fn newest(world: &World, folder: &Folder) -> Result<Self, RunError> {
        let steps: Vec<u64> =
            ask_root(world, || Ok(folder.checkpoints()?.iter().map(|file| file.0).collect()))?;
        let mut damaged = Vec::new();
        for step in steps.into_iter().rev() {
            let path = folder.checkpoint(step);
            let cause = match Checkpoint::open(world, &path) {
                Ok(checkpoint) if checkpoint.step == step => {
                    return Ok(Self::Own { checkpoint, damaged });
                }
                Ok(checkpoint) => format!("it holds step {}", checkpoint.step),
                Err(OpenError::Damaged(cause)) => cause,
                Err(OpenError::Refused(cause)) => return Err(refusal(&path, &cause)),
                Err(OpenError::Unreadable(cause)) => return Err(unreadable(&path, &cause)),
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

    /// Opens a checkpoint that the user has named.
    pub fn named(world: &World, path: &Path) -> Result<Checkpoint, RunError> {
        let mistake = ask_root(world, || match retry(|| std::fs::metadata(path)) {
            Ok(found) => Ok(found.is_dir().then(|| "it is a folder, not a checkpoint".to_owned())),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Some(error.to_string())),
            Err(error) => Err(format!("cannot read {}: {error}", path.display())),
        })?;
        if let Some(mistake) = mistake {
            return Err(refusal(path, &mistake));
        }
        Checkpoint::open(world, path).map_err(|error| match error {
            OpenError::Damaged(cause) => {
                refusal(path, &format!("it is damaged or not a checkpoint ({cause})"))
            }
            OpenError::Refused(cause) => refusal(path, &cause),
            OpenError::Unreadable(cause) => unreadable(path, &cause),
        })
    }

    fn file(world: &World, folder: &Folder, path: &Path) -> Result<Self, RunError> {
        let checkpoint = Self::named(world, path)?;
        let own = folder.checkpoint(checkpoint.step);
        let failed =
            |error| format!("cannot compare {} with {}: {error}", path.display(), own.display());
        Ok(match ask_root(world, || is_copy(path, &own).map_err(failed))? {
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

    /// What the latest job said of the results that this one continues.
    pub fn summary(&self, world: &World, folder: &Folder) -> Result<Option<Summary>, RunError> {
        ask_root(world, || if self.is_own() { Summary::read(folder) } else { Ok(None) })
    }

    /// Whether the folder already holds the whole run.
    pub fn is_finished(&self, summary: Option<&Summary>, case: &Case) -> bool {
        let time = &case.setup().time;
        self.checkpoint().zip(summary).is_some_and(|(checkpoint, summary)| {
            let is_at_end = time.end - checkpoint.time < time.slack(time.step);
            is_at_end && summary.finished && summary.steps == checkpoint.step
        })
    }

    /// Whether [`Self::prepare`] would delete results that are not damaged.
    pub fn replaces_results(&self, world: &World, folder: &Folder) -> Result<bool, RunError> {
        ask_root(world, || match self {
            Self::Own { checkpoint, damaged } => {
                let is_later = |step: &u64| *step > checkpoint.step && !damaged.contains(step);
                Ok(folder.checkpoints()?.iter().any(|(step, _)| is_later(step)))
            }
            _ => folder.holds_results(),
        })
    }

    /// The solver in the state that the run begins from.
    pub fn solver(&self, world: &World, case: &Case) -> Result<Solver, RunError> {
        let build = if self.checkpoint().is_some() { Solver::blank } else { Solver::new };
        let mut solver = build(world, case.setup()).map_err(RunError::Input)?;
        if let Some(checkpoint) = self.checkpoint() {
            let failed =
                |cause| RunError::Failed(format!("cannot restart: {cause}. Nothing was changed"));
            checkpoint.restore(&mut solver).map_err(failed)?;
            let changes = changes::list(world, &checkpoint.case, case);
            if world.is_root() {
                log::info!("restarting from step {}, time {}", checkpoint.step, checkpoint.time);
                for change in changes {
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
            if let Some((newest, _)) = folder.checkpoints()?.pop().filter(|c| c.0 > checkpoint.step)
            {
                log::warn!("going back from step {newest}: the later results will be replaced");
            }
            folder.remove_checkpoints_after(checkpoint.step)
        })
    }
}

fn unreadable(path: &Path, cause: &str) -> RunError {
    let path = path.display();
    RunError::Failed(format!(
        "cannot read {path}: {cause}. That is an error of the file system, so the checkpoint may \
         be sound, and nothing was changed. Try again. If the file is lost for good, move it away"
    ))
}

fn refusal(path: &Path, cause: &str) -> RunError {
    RunError::Input(format!("cannot restart from {}: {cause}", path.display()))
}
