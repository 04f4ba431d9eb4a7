//! Runs the binary on a file system that fails or stalls on cue, and lists the calls made to it.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use super::{BINARY, Job, Scratch, repository};

/// The kinds of call that need room on the disk.
pub const WRITES: &str = "create write reserve sync";
/// Every kind of call.
pub const ALL: &str = "create write reserve sync open read stat list lock rename remove";

static LIBRARY: LazyLock<PathBuf> = LazyLock::new(|| {
    // Test programs may run side by side, so the library gets its name only when it is whole.
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let (draft, library) = (folder.path().join("draft"), folder.path().with_file_name("faults.so"));
    let compiler = std::env::var("MPICC").ok().filter(|name| !name.is_empty());
    let compiler = Job::new(compiler.as_deref().unwrap_or("mpicc"), 1).args(["-shared", "-fPIC"]);
    compiler.arg(repository("tests/common/faults.c")).arg("-ldl").arg("-o").arg(&draft).succeed();
    fs::rename(draft, &library).unwrap();
    library
});

/// Which calls are watched, and what happens to which of them. Each rank counts its own.
pub struct Fault {
    /// Some of [`ALL`], or `hint` to list what `MPI_File_open` is given.
    pub calls: &'static str,
    /// Only paths that hold this text are watched. Empty means the output folder.
    pub path: &'static str,
    /// How many calls go well first, and how many are struck then.
    pub skip: usize,
    pub count: usize,
    /// `None` for all ranks.
    pub rank: Option<usize>,
    /// A struck call waits this long, and then fails with `errno` unless that is 0.
    pub milliseconds: u64,
    pub errno: i32,
    pub log: Scratch,
}

/// A watched call.
#[derive(Debug)]
pub struct Call {
    pub rank: usize,
    pub kind: String,
    pub bytes: u64,
    pub struck: bool,
    pub path: String,
}

impl Fault {
    /// Strikes every call of these kinds.
    pub fn lasting(calls: &'static str, errno: i32) -> Self {
        let (count, log) = (1 << 30, Scratch::new());
        Self { calls, path: "", skip: 0, count, rank: None, milliseconds: 0, errno, log }
    }

    /// Only watches.
    pub fn none(calls: &'static str) -> Self {
        Self { count: 0, ..Self::lasting(calls, 0) }
    }

    /// The binary without arguments. The launcher is spared the fault.
    pub fn phasefsi(&self, ranks: usize, output: &Path) -> Job {
        let path = if self.path.is_empty() { output.to_str().unwrap() } else { self.path };
        Job::new("env", ranks).args([
            format!("LD_PRELOAD={}", LIBRARY.display()),
            format!("FAULT_LOG={}", self.log.path("calls").display()),
            format!("FAULT_CALLS={}", self.calls),
            format!("FAULT_PATH={path}"),
            format!("FAULT_SKIP={}", self.skip),
            format!("FAULT_COUNT={}", self.count),
            format!("FAULT_RANK={}", self.rank.map_or(-1, |rank| rank as i64)),
            format!("FAULT_DELAY={}", self.milliseconds),
            format!("FAULT_ERRNO={}", self.errno),
            BINARY.to_owned(),
        ])
    }

    /// The watched calls so far.
    pub fn calls(&self) -> Vec<Call> {
        let call = |line: &str| {
            let words: Vec<_> = line.splitn(5, ' ').collect();
            let [rank, kind, bytes, struck, path] = words[..] else { panic!("{line}") };
            let (rank, bytes) = (rank.parse().unwrap(), bytes.parse().unwrap());
            Call { rank, kind: kind.into(), bytes, struck: struck == "1", path: path.into() }
        };
        fs::read_to_string(self.log.path("calls")).unwrap_or_default().lines().map(call).collect()
    }
}
