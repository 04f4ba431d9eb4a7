//! Runs the binary as a user does, alone or under a launcher, and reads what it wrote.
//!
//! `MPIEXEC` names another launcher than `mpirun`, with any arguments that it needs.

#![allow(dead_code, reason = "each test program uses a part of this module")]

pub mod campaign;
pub mod faults;

use std::ffi::OsStr;
use std::fs;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_phasefsi");

/// Only there to turn a hang into a failure, so it is generous.
const TIME_LIMIT: Duration = Duration::from_secs(300);

include!("open_mpi.rs");

/// A path within the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A temporary folder, removed when dropped.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Writes a file, with the folders above it, and returns its path.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, contents).unwrap();
        path
    }
}

/// The command that starts MPI jobs.
pub fn launcher() -> String {
    std::env::var("MPIEXEC").unwrap_or_else(|_| "mpirun".to_owned())
}

/// A command that is yet to be run.
#[must_use]
pub struct Job {
    command: Command,
    limit: Duration,
}

/// The binary without arguments. One rank runs without a launcher.
pub fn phasefsi(ranks: usize) -> Job {
    Job::new(BINARY, ranks)
}

/// `phasefsi run CASE --output OUTPUT`
pub fn run(ranks: usize, case: &Path, output: &Path) -> Job {
    phasefsi(ranks).arg("run").arg(case).arg("--output").arg(output)
}

impl Job {
    pub fn new(program: impl AsRef<OsStr>, ranks: usize) -> Self {
        let mut command = Command::new(&program);
        if ranks > 1 {
            let launcher = launcher();
            let mut words = launcher.split_whitespace();
            command = Command::new(words.next().expect("MPIEXEC is empty"));
            command.args(words).arg("-n").arg(ranks.to_string()).arg(program);
        }
        command.envs(OPEN_MPI_SETTINGS).env_remove("SLURM_JOB_END_TIME").env_remove("RUST_LOG");
        Self { command, limit: TIME_LIMIT }
    }

    pub fn arg(mut self, argument: impl AsRef<OsStr>) -> Self {
        self.command.arg(argument);
        self
    }

    pub fn args(mut self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        self.command.args(arguments);
        self
    }

    /// Adds `--set KEY=VALUE`.
    pub fn set(self, setting: &str) -> Self {
        self.args(["--set", setting])
    }

    pub fn env(mut self, name: &str, value: impl AsRef<OsStr>) -> Self {
        self.command.env(name, value);
        self
    }

    pub fn current_dir(mut self, folder: impl AsRef<Path>) -> Self {
        self.command.current_dir(folder);
        self
    }

    pub fn time_limit(self, seconds: u64) -> Self {
        Self { limit: Duration::from_secs(seconds), ..self }
    }

    pub fn start(mut self) -> Running {
        let logs = Scratch::new();
        let log = |name| fs::File::create(logs.path(name)).unwrap();
        self.command.stdin(Stdio::null()).stdout(log("stdout")).stderr(log("stderr"));
        // Launchers that start at the same moment race to create a shared session folder.
        self.command.env("OMPI_MCA_orte_tmpdir_base", logs.path("")).process_group(0);
        let child =
            self.command.spawn().unwrap_or_else(|error| panic!("{:?}: {error}", self.command));
        Running { child, logs, deadline: Instant::now() + self.limit }
    }

    /// Runs to the end, whatever the status.
    pub fn finish(self) -> Finished {
        self.start().finish()
    }

    /// Runs to the end and requires status 0.
    #[track_caller]
    pub fn succeed(self) -> Finished {
        self.finish().expect_status(0)
    }
}

/// A job under way. Dropping it kills the job.
pub struct Running {
    child: Child,
    logs: Scratch,
    deadline: Instant,
}

impl Running {
    fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.logs.path(name)).unwrap()).into_owned()
    }

    /// What the job has printed so far.
    pub fn log(&self) -> String {
        self.read("stdout") + &self.read("stderr")
    }

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    /// Waits until the condition holds or the job ends, and tells whether it holds.
    #[track_caller]
    pub fn wait_until(&mut self, mut condition: impl FnMut() -> bool) -> bool {
        while !self.has_ended() {
            if condition() {
                return true;
            }
            assert!(Instant::now() < self.deadline, "the job ran out of time:\n{}", self.log());
            sleep(Duration::from_millis(2));
        }
        condition()
    }

    /// [`Self::wait_until`] the job has printed a text.
    #[track_caller]
    pub fn wait_for_log(&mut self, text: &str) -> bool {
        let path = self.logs.path("stderr");
        self.wait_until(|| String::from_utf8_lossy(&fs::read(&path).unwrap()).contains(text))
    }

    /// The process that was started: the launcher, if there is one.
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// The processes of the job that run the binary.
    pub fn ranks(&self) -> Vec<u32> {
        let binary = fs::canonicalize(BINARY).unwrap();
        let is_rank =
            |id: &u32| fs::read_link(format!("/proc/{id}/exe")).is_ok_and(|path| path == binary);
        family(self.id()).into_iter().filter(is_rank).collect()
    }

    /// Kills every process of the job without warning, as a node failure does.
    pub fn kill(&mut self) {
        if !self.has_ended() {
            family(self.id()).into_iter().rev().for_each(|id| signal(id, libc::SIGKILL));
            self.child.wait().unwrap();
        }
    }

    #[track_caller]
    pub fn finish(mut self) -> Finished {
        self.wait_until(|| false);
        let status = self.child.wait().unwrap().code();
        Finished { status, stdout: self.read("stdout"), stderr: self.read("stderr") }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.kill();
    }
}

/// A process and its descendants.
fn family(ancestor: u32) -> Vec<u32> {
    let parent_and_child = |entry: fs::DirEntry| -> Option<(u32, u32)> {
        let id = entry.file_name().to_str()?.parse().ok()?;
        let status = fs::read_to_string(entry.path().join("status")).ok()?;
        let parent = status.lines().find_map(|line| line.strip_prefix("PPid:"))?;
        Some((parent.trim().parse().ok()?, id))
    };
    let links: Vec<_> =
        fs::read_dir("/proc").unwrap().flatten().filter_map(parent_and_child).collect();
    let mut members = vec![ancestor];
    let mut visited = 0;
    while let Some(&member) = members.get(visited) {
        members.extend(links.iter().filter(|link| link.0 == member).map(|link| link.1));
        visited += 1;
    }
    members
}

/// Sends a signal to a process of a job.
pub fn signal(process: u32, signal: i32) {
    // SAFETY: kill takes two integers and touches no memory.
    unsafe { libc::kill(process as i32, signal) };
}

/// A job that has ended.
#[derive(Debug)]
pub struct Finished {
    /// `None` if a signal ended it.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    /// All that the job printed.
    pub fn log(&self) -> String {
        format!("{}{}", self.stdout, self.stderr)
    }

    #[track_caller]
    pub fn expect_status(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "the job printed:\n{}", self.log());
        self
    }

    /// Requires that the job printed each of the texts.
    #[track_caller]
    pub fn expect_log(self, texts: &[&str]) -> Self {
        let log = self.log();
        for text in texts {
            assert!(log.contains(text), "{text:?} is not in:\n{log}");
        }
        self
    }
}

/// A CSV table with a header.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Table {
    /// Fails on a row that is not whole.
    #[track_caller]
    pub fn read(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        let mut reader = csv::Reader::from_path(path)
            .unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        let cells = |record: &csv::StringRecord| record.iter().map(str::to_owned).collect();
        let header = cells(reader.headers().unwrap());
        Self { header, rows: reader.records().map(|row| cells(&row.unwrap())).collect() }
    }

    #[track_caller]
    fn position(&self, column: &str) -> usize {
        let position = self.header.iter().position(|name| name == column);
        position.unwrap_or_else(|| panic!("no column {column} in {:?}", self.header))
    }

    #[track_caller]
    pub fn text(&self, column: &str) -> Vec<&str> {
        let position = self.position(column);
        self.rows.iter().map(|row| row[position].as_str()).collect()
    }

    #[track_caller]
    pub fn column(&self, column: &str) -> Vec<f64> {
        self.text(column).into_iter().map(|cell| cell.parse().unwrap()).collect()
    }

    #[track_caller]
    pub fn last(&self, column: &str) -> f64 {
        *self.column(column).last().expect("the table has no rows")
    }

    /// The rows of one particle.
    #[track_caller]
    pub fn particle(&self, id: usize) -> Self {
        let (position, id) = (self.position("id"), id.to_string());
        let rows = self.rows.iter().filter(|row| row[position] == id).cloned().collect();
        Self { header: self.header.clone(), rows }
    }

    /// The table without some of its columns.
    pub fn without(mut self, columns: &[&str]) -> Self {
        for column in columns {
            let position = self.position(column);
            for row in std::iter::once(&mut self.header).chain(&mut self.rows) {
                row.remove(position);
            }
        }
        self
    }

    /// Requires every column of `expected`, to `relative` of its largest magnitude plus `absolute`.
    #[track_caller]
    pub fn assert_close(&self, expected: &Self, relative: f64, absolute: f64) {
        assert_eq!(self.text("step"), expected.text("step"), "the rows differ");
        for name in &expected.header {
            if self.text(name) == expected.text(name) {
                continue;
            }
            let wanted = expected.column(name);
            let largest = wanted.iter().fold(0.0, |largest, value| value.abs().max(largest));
            let tolerance = relative * largest + absolute;
            for (row, (got, wanted)) in self.column(name).into_iter().zip(wanted).enumerate() {
                assert!(
                    (got - wanted).abs() <= tolerance,
                    "{name}, row {row}: {got:e} is not within {tolerance:.1e} of {wanted:e}"
                );
            }
        }
    }
}

/// The `summary.json` of an output folder.
#[track_caller]
pub fn summary(output: &Path) -> serde_json::Value {
    serde_json::from_slice(&fs::read(output.join("summary.json")).unwrap()).unwrap()
}
