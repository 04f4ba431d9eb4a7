//! The output folder: the names in it, its lock, and what may be deleted from it.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use decomposition::World;
use decomposition::store::PARTIAL_SUFFIX;

use super::{snapshot, summary, tables};
use crate::case::Case;

const CHECKPOINTS: &str = "checkpoints";
const CASE: &str = "case.toml";
const LOCK: &str = ".lock";
const STOP_FILES: [&str; 2] = ["STOP", "stop"];
const DAMAGED_SUFFIX: &str = ".damaged";

/// Tells the copy of a case from a user's own file of the same name.
const CASE_HEADING: &str = "# The case as phasefsi ran it. Each restart writes this file anew.\n";

/// Runs an action on rank 0, and gives its error to all ranks. The others get a default value.
pub fn on_root<T: Default>(
    world: &World,
    action: impl FnOnce() -> Result<T, String>,
) -> Result<T, String> {
    world.agree(if world.is_root() { action() } else { Ok(T::default()) })
}

/// Turns a failure into a message that names the file.
pub(super) fn cannot(verb: &str, path: &Path) -> impl Fn(io::Error) -> String {
    move |error| format!("cannot {verb} {}: {error}", path.display())
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Replaces a file in one step, so that a reader or a kill never meets half of it. Not collective.
pub(super) fn replace(path: &Path, contents: &[u8]) -> Result<(), String> {
    let partial = with_suffix(path, PARTIAL_SUFFIX);
    let write = || {
        let mut file = File::create(&partial)?;
        file.write_all(contents)?;
        file.sync_all()?;
        fs::rename(&partial, path)
    };
    write().inspect_err(|_| drop(fs::remove_file(&partial))).map_err(cannot("write", path))
}

/// Removes a file if it is there. Not collective.
pub(super) fn remove(path: &Path) -> Result<(), String> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(cannot("remove", path)(error)),
        _ => Ok(()),
    }
}

/// The name of a step's HDF5 file. Names sort by step.
pub(super) fn step_file(step: u64) -> String {
    format!("step_{step:010}.h5")
}

/// The files of a folder that `step_file` named and that end in `suffix`, oldest first.
pub(super) fn step_files(folder: &Path, suffix: &str) -> Vec<(u64, PathBuf)> {
    let with_step = |entry: fs::DirEntry| {
        let name = entry.file_name();
        let name = name.to_str()?.strip_suffix(suffix)?;
        let step = name.strip_prefix("step_")?.strip_suffix(".h5")?.parse().ok()?;
        (name == step_file(step)).then(|| (step, entry.path()))
    };
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut files: Vec<_> = entries.filter_map(with_step).collect();
    files.sort();
    files
}

/// Removes the half-written steps of a killed job, with the files that MPI-IO keeps beside them.
fn remove_drafts(folder: &Path) -> Result<(), String> {
    let is_draft = |entry: &fs::DirEntry| {
        let name = entry.file_name().to_string_lossy().into_owned();
        name.starts_with("step_") && name.contains(&format!(".h5{PARTIAL_SUFFIX}"))
    };
    let entries = fs::read_dir(folder).map_err(cannot("read", folder))?;
    entries.flatten().filter(is_draft).try_for_each(|entry| remove(&entry.path()))
}

/// Keeps other runs out of a folder. The system releases it when the process ends, in any way.
pub struct Lock {
    _file: File,
}

/// A run's folder. None of these methods is collective.
#[derive(Clone, Debug)]
pub struct Folder {
    path: PathBuf,
}

impl Folder {
    pub fn new(path: &Path) -> Self {
        Self { path: path.to_owned() }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// Creates the folder and locks it. `None` if a live run holds it.
    pub fn lock(&self) -> Result<Option<Lock>, String> {
        fs::create_dir_all(&self.path).map_err(cannot("create", &self.path))?;
        let file = OpenOptions::new().create(true).append(true).open(self.file(LOCK));
        let file = file.map_err(cannot("write to", &self.path))?;
        // The ranks of a killed job outlive their launcher by a second or two.
        for _ in 0..25 {
            match file.try_lock() {
                Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(100)),
                locked => {
                    if let Err(error) = locked {
                        log::warn!("no lock keeps a second run out of the folder: {error}");
                    }
                    return Ok(Some(Lock { _file: file }));
                }
            }
        }
        Ok(None)
    }

    /// Whether a live run holds the folder.
    pub fn is_locked(&self) -> bool {
        File::open(self.file(LOCK))
            .is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
    }

    /// Whether this rank sees the folder that rank 0 has locked.
    pub fn is_shared(&self) -> bool {
        self.file(LOCK).exists()
    }

    /// Writes to every place that the run will write to, so that a fault shows before any work.
    pub fn try_writing(&self) -> Result<(), String> {
        for folder in [self.path.clone(), self.file(CHECKPOINTS), self.file(snapshot::FOLDER)] {
            fs::create_dir_all(&folder).map_err(cannot("create", &folder))?;
            remove_drafts(&folder)?;
            let trial = folder.join(".trial");
            replace(&trial, &[0; 4096])?;
            remove(&trial)?;
        }
        Ok(())
    }

    /// Where the checkpoint of a step goes.
    pub fn checkpoint(&self, step: u64) -> PathBuf {
        self.file(CHECKPOINTS).join(step_file(step))
    }

    /// The checkpoints and their steps, oldest first.
    pub fn checkpoints(&self) -> Vec<(u64, PathBuf)> {
        step_files(&self.file(CHECKPOINTS), "")
    }

    /// Removes all but the newest checkpoints.
    pub fn keep_checkpoints(&self, count: usize) -> Result<(), String> {
        self.checkpoints().iter().rev().skip(count).try_for_each(|(_, path)| remove(path))
    }

    /// Renames a damaged checkpoint, so that it neither counts as kept nor is tried again.
    pub fn set_aside(&self, step: u64) -> Result<(), String> {
        let path = self.checkpoint(step);
        fs::rename(&path, with_suffix(&path, DAMAGED_SUFFIX)).map_err(cannot("rename", &path))
    }

    /// Removes the checkpoints after a step, the newest first.
    pub fn remove_checkpoints_after(&self, step: u64) -> Result<(), String> {
        let later = self.checkpoints().into_iter().filter(|(later, _)| *later > step);
        later.rev().try_for_each(|(_, path)| remove(&path))
    }

    /// Every result that a run has left, checkpoints first.
    fn results(&self) -> Vec<PathBuf> {
        let series = [(CHECKPOINTS, ""), (CHECKPOINTS, DAMAGED_SUFFIX), (snapshot::FOLDER, "")]
            .into_iter()
            .flat_map(|(folder, suffix)| step_files(&self.file(folder), suffix))
            .map(|(_, path)| path);
        let names = tables::FILES.into_iter().chain(snapshot::SERIES).chain([summary::FILE]);
        series.chain(names.map(|name| self.file(name)).filter(|path| path.exists())).collect()
    }

    pub fn holds_results(&self) -> bool {
        !self.results().is_empty()
    }

    /// Deletes the results, and nothing else.
    pub fn clear(&self) -> Result<(), String> {
        self.results().iter().try_for_each(|path| remove(path))
    }

    /// A file that no run wrote and that the copy of this case would replace.
    pub fn foreign_file(&self, case: &Case) -> Option<PathBuf> {
        if let Ok(text) = fs::read(self.file(CASE)) {
            return (!text.starts_with(CASE_HEADING.as_bytes())).then(|| self.file(CASE));
        }
        let differs = |(name, bytes): &&(String, Vec<u8>)| {
            fs::read(self.file(name)).is_ok_and(|found| found != *bytes)
        };
        case.attachments().iter().find(differs).map(|(name, _)| self.file(name))
    }

    /// Writes the case with its defaults, and the files that it names.
    pub fn write_case(&self, case: &Case) -> Result<(), String> {
        case.attachments().iter().try_for_each(|(name, bytes)| replace(&self.file(name), bytes))?;
        replace(&self.file(CASE), format!("{CASE_HEADING}{}", case.to_toml()).as_bytes())
    }

    pub fn has_stop_file(&self) -> bool {
        STOP_FILES.iter().any(|name| self.file(name).is_file())
    }

    pub fn remove_stop_file(&self) -> Result<(), String> {
        let files = STOP_FILES.iter().map(|name| self.file(name));
        files.filter(|path| path.is_file()).try_for_each(|path| remove(&path))
    }
}
