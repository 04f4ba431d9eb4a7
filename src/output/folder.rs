//! The output folder: the names in it, its lock, and what may be deleted from it.
//!
//! An error of the file system is retried and then reported. It never passes for a missing file.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use decomposition::World;
use decomposition::store::{PARTIAL_SUFFIX, retry, retry_until_seen};

use crate::case::Case;

pub(super) const TABLES: [&str; 3] = ["diagnostics.csv", "particles.csv", "events.csv"];
pub(super) const SNAPSHOTS: &str = "fields";
pub(super) const SERIES: [&str; 2] = ["fields.xdmf", "particles.xdmf"];
pub(super) const PARTICLE_FILES: &str = "particles";
/// Within that folder.
pub(super) const PARTICLE_SERIES: &str = "particles.xdmf";
pub(super) const SUMMARY: &str = "summary.json";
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

/// Hands the parts of a file to a function in their order, until that fails.
type Parts<'a> = dyn Fn(&mut dyn FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> + 'a;

/// [`on_root`] for an action that goes through the parts that the ranks have of a file, as often as it needs.
fn with_parts<T: Default>(
    world: &World,
    own: &[u8],
    action: impl FnOnce(&Parts) -> Result<T, String>,
) -> Result<T, String> {
    let are_wanted = |by_root: bool| as_on_root(world, by_root);
    while !world.is_root() && are_wanted(false) {
        world.funnel(own, |_| {});
    }
    on_root(world, || {
        let result = action(&|take| {
            let mut outcome = Ok(());
            are_wanted(true);
            world.funnel(own, |part| {
                if outcome.is_ok() {
                    outcome = take(part);
                }
            });
            outcome
        });
        are_wanted(false);
        result
    })
}

fn as_on_root(world: &World, is_so: bool) -> bool {
    let mut byte = vec![u8::from(is_so)];
    world.broadcast(&mut byte);
    byte == [1]
}

/// Whether a file has other contents than these parts.
fn differs(path: &Path, parts: &Parts) -> io::Result<bool> {
    let (mut file, mut found, mut differs) = (File::open(path)?, Vec::new(), false);
    parts(&mut |part| {
        found.clear();
        (&mut file).take(part.len() as u64).read_to_end(&mut found)?;
        differs |= found != part;
        Ok(())
    })?;
    Ok(differs || file.read(&mut [0])? > 0)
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
    replace_by(path, |file| file.write_all(contents))
}

/// The same for contents that `fill` writes. It may be called again.
pub(super) fn replace_by(
    path: &Path,
    fill: impl Fn(&mut File) -> io::Result<()>,
) -> Result<(), String> {
    let partial = with_suffix(path, PARTIAL_SUFFIX);
    let write = || {
        let mut file = File::create(&partial)?;
        fill(&mut file)?;
        file.sync_all()?;
        fs::rename(&partial, path)
    };
    retry(write).inspect_err(|_| drop(fs::remove_file(&partial))).map_err(cannot("write", path))
}

/// The result of an action on a file, or `None` if there is no such file. Not collective.
pub(super) fn if_present<T>(action: impl FnMut() -> io::Result<T>) -> io::Result<Option<T>> {
    use io::ErrorKind::{NotADirectory, NotFound};
    match retry(action) {
        Err(error) if matches!(error.kind(), NotFound | NotADirectory) => Ok(None),
        result => result.map(Some),
    }
}

/// The contents of a file, if it is there. Not collective.
pub(super) fn read(path: &Path) -> Result<Option<Vec<u8>>, String> {
    if_present(|| fs::read(path)).map_err(cannot("read", path))
}

/// Removes a file if it is there. Not collective.
pub(super) fn remove(path: &Path) -> Result<(), String> {
    if_present(|| fs::remove_file(path)).map(drop).map_err(cannot("remove", path))
}

pub(super) fn create_folder(path: &Path) -> Result<(), String> {
    // If it cannot look at a folder that is there, `create_dir_all` says only that it exists.
    let create = || match fs::create_dir_all(path) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
            if fs::metadata(path)?.is_dir() { Ok(()) } else { Err(error) }
        }
        result => result,
    };
    retry(create).map_err(cannot("create", path))
}

/// The names in a folder; none if there is no such folder.
fn names_in(folder: &Path) -> Result<Vec<String>, String> {
    let name = |entry: io::Result<fs::DirEntry>| Ok(entry?.file_name().to_string_lossy().into());
    let names = if_present(|| fs::read_dir(folder)?.map(name).collect());
    Ok(names.map_err(cannot("read", folder))?.unwrap_or_default())
}

/// The name of a step's HDF5 file. Names sort by step.
pub(super) fn step_file(step: u64) -> String {
    format!("step_{step:010}.h5")
}

/// The files of a folder that `step_file` named and that end in `suffix`, oldest first.
pub(super) fn step_files(folder: &Path, suffix: &str) -> Result<Vec<(u64, PathBuf)>, String> {
    let with_step = |name: &String| {
        let stem = name.strip_suffix(suffix)?;
        let step = stem.strip_prefix("step_")?.strip_suffix(".h5")?.parse().ok()?;
        (stem == step_file(step)).then(|| (step, folder.join(name)))
    };
    let mut files: Vec<_> = names_in(folder)?.iter().filter_map(with_step).collect();
    files.sort();
    Ok(files)
}

/// Removes the half-written steps of a killed job, with the files that were kept beside them.
pub(super) fn remove_drafts(folder: &Path) -> Result<(), String> {
    let draft = format!(".h5{PARTIAL_SUFFIX}");
    let is_draft = |name: &&String| name.starts_with("step_") && name.contains(&draft);
    names_in(folder)?.iter().filter(is_draft).try_for_each(|name| remove(&folder.join(name)))
}

/// Whether a lock was taken, or is held by another.
fn is_taken(attempt: Result<(), TryLockError>) -> io::Result<bool> {
    match attempt {
        Ok(()) => Ok(true),
        Err(TryLockError::WouldBlock) => Ok(false),
        Err(TryLockError::Error(error)) => Err(error),
    }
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
        create_folder(&self.path)?;
        let attempt = || {
            let file = OpenOptions::new().create(true).append(true).open(self.file(LOCK))?;
            let taken = is_taken(file.try_lock());
            Ok((file, taken))
        };
        // The ranks of a killed job outlive their launcher by a second or two.
        for attempts_left in (0..25).rev() {
            let (file, taken) = retry(attempt).map_err(cannot("write to", &self.path))?;
            match taken {
                Ok(true) => return Ok(Some(Lock { _file: file })),
                // One failure may pass, but a file system without locks should not delay each job.
                Err(error) if attempts_left < 24 => {
                    log::warn!("no lock keeps a second run out of the folder: {error}");
                    return Ok(Some(Lock { _file: file }));
                }
                _ => std::thread::sleep(Duration::from_millis(100)),
            }
        }
        Ok(None)
    }

    /// Whether a live run holds the folder, or why that cannot be told.
    pub fn is_locked(&self) -> Result<bool, String> {
        let path = self.file(LOCK);
        let is_free = if_present(|| is_taken(File::open(&path)?.try_lock_shared()));
        Ok(is_free.map_err(cannot("lock", &path))? == Some(false))
    }

    /// Whether this rank sees the folder that rank 0 has locked.
    pub fn is_shared(&self) -> Result<bool, String> {
        match retry_until_seen(|| fs::metadata(self.file(LOCK))) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(false),
            found => found.map(|_| true).map_err(cannot("read", &self.path)),
        }
    }

    /// Writes to every place that the run will write to, so that a fault shows before any work.
    pub fn try_writing(&self) -> Result<(), String> {
        for folder in [self.path.clone(), self.file(CHECKPOINTS), self.file(SNAPSHOTS)] {
            create_folder(&folder)?;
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
    pub fn checkpoints(&self) -> Result<Vec<(u64, PathBuf)>, String> {
        step_files(&self.file(CHECKPOINTS), "")
    }

    /// Removes all but the newest checkpoints.
    pub fn keep_checkpoints(&self, count: usize) -> Result<(), String> {
        self.checkpoints()?.iter().rev().skip(count).try_for_each(|(_, path)| remove(path))
    }

    /// Renames a damaged checkpoint, so that it neither counts as kept nor is tried again.
    pub fn set_aside(&self, step: u64) -> Result<(), String> {
        let path = self.checkpoint(step);
        retry(|| fs::rename(&path, with_suffix(&path, DAMAGED_SUFFIX)))
            .map_err(cannot("rename", &path))
    }

    /// Removes the checkpoints after a step, the newest first.
    pub fn remove_checkpoints_after(&self, step: u64) -> Result<(), String> {
        let later = self.checkpoints()?.into_iter().filter(|(later, _)| *later > step);
        later.rev().try_for_each(|(_, path)| remove(&path))
    }

    /// Every result that a run has left, checkpoints first.
    fn results(&self) -> Result<Vec<PathBuf>, String> {
        let mut results = Vec::new();
        for (folder, suffix) in [
            (CHECKPOINTS, ""),
            (CHECKPOINTS, DAMAGED_SUFFIX),
            (SNAPSHOTS, ""),
            (PARTICLE_FILES, ""),
        ] {
            results.extend(step_files(&self.file(folder), suffix)?.into_iter().map(|file| file.1));
        }
        if names_in(&self.file(PARTICLE_FILES))?.iter().any(|name| name == PARTICLE_SERIES) {
            results.push(self.file(PARTICLE_FILES).join(PARTICLE_SERIES));
        }
        let present = names_in(&self.path)?;
        let names = TABLES.into_iter().chain(SERIES).chain([SUMMARY]);
        let names = names.filter(|name| present.iter().any(|found| found == name));
        results.extend(names.map(|name| self.file(name)));
        Ok(results)
    }

    pub fn holds_results(&self) -> Result<bool, String> {
        Ok(!self.results()?.is_empty())
    }

    /// Deletes the results, and nothing else.
    pub fn clear(&self) -> Result<(), String> {
        self.results()?.iter().try_for_each(|path| remove(path))
    }

    /// A file that no run wrote and that the copy of this case would replace. Collective.
    pub fn foreign_file(&self, world: &World, case: &Case) -> Result<Option<PathBuf>, String> {
        let text = on_root(world, || read(&self.file(CASE)))?;
        if as_on_root(world, text.is_some()) {
            let is_own = text.is_some_and(|text| text.starts_with(CASE_HEADING.as_bytes()));
            return Ok((!as_on_root(world, is_own)).then(|| self.file(CASE)));
        }
        for (name, own) in case.attachments() {
            let path = self.file(name);
            let is_foreign = with_parts(world, own, |parts| {
                if_present(|| differs(&path, parts)).map_err(cannot("read", &path))
            })?;
            if as_on_root(world, is_foreign == Some(true)) {
                return Ok(Some(path));
            }
        }
        Ok(None)
    }

    /// Writes the case with its defaults, and the files that it names. Collective.
    pub fn write_case(&self, world: &World, case: &Case) -> Result<(), String> {
        for (name, own) in case.attachments() {
            with_parts(world, own, |parts| {
                replace_by(&self.file(name), |file| parts(&mut |part| file.write_all(part)))
            })?;
        }
        let text = || format!("{CASE_HEADING}{}", case.to_toml());
        on_root(world, || replace(&self.file(CASE), text().as_bytes()))
    }

    pub fn has_stop_file(&self) -> bool {
        STOP_FILES.iter().any(|name| self.file(name).is_file())
    }

    pub fn remove_stop_file(&self) -> Result<(), String> {
        let files = STOP_FILES.iter().map(|name| self.file(name));
        files.filter(|path| path.is_file()).try_for_each(|path| remove(&path))
    }
}
