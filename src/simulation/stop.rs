//! The reasons to stop before the end: a signal, a stop file, the wall-time limit.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant, SystemTime};

use decomposition::World;
use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};
use signal_hook::flag;

use crate::output::Folder;

/// A shared file system should not be asked for the stop file in every short step.
const STOP_FILE_INTERVAL: Duration = Duration::from_millis(100);

/// Seconds between two reports of progress: few at first, so that a new run shows its pace.
const FIRST_REPORT: f64 = 2.0;
const LONGEST_SILENCE: f64 = 60.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    StopFile,
    Signal,
    WallLimit,
    /// The program that drove the run has closed it.
    Script,
}

impl Reason {
    /// As `summary.json` gives it. Job scripts match these words.
    pub fn name(self) -> &'static str {
        match self {
            Self::StopFile => "stop file",
            Self::Signal => "signal",
            Self::WallLimit => "wall limit",
            Self::Script => "script",
        }
    }
}

/// What to do between two steps. The same on every rank.
pub struct Verdict {
    pub stop: Option<Reason>,
    pub report_progress: bool,
}

/// Watches the clock and the world outside.
pub struct Watch {
    began: Instant,
    /// Seconds from `began`.
    limit: Option<f64>,
    signalled: Arc<AtomicBool>,
    last_look: Option<Instant>,
    /// The longest that a step has taken, with its rows and snapshot.
    longest_step: f64,
    next_report: f64,
}

impl Watch {
    /// Starts the clock and catches the signals. This is the first thing that a job does, since
    /// starting MPI and loading a case can take minutes.
    pub fn start() -> Self {
        let signalled = Arc::new(AtomicBool::new(false));
        let catch = || -> std::io::Result<()> {
            // A second Ctrl-C ends the process at once.
            flag::register_conditional_default(SIGINT, signalled.clone())?;
            for signal in [SIGUSR1, SIGTERM, SIGINT] {
                flag::register(signal, signalled.clone())?;
            }
            // Caught, a limit on file size makes the write fail with a cause to report.
            flag::register(SIGXFSZ, Arc::default()).map(drop)
        };
        catch().expect("these signals can be caught");
        Self { limit: slurm_seconds_left(), signalled, ..Self::passive() }
    }

    /// Starts the clock, for a program that handles signals and limits itself.
    pub fn passive() -> Self {
        Self {
            began: Instant::now(),
            limit: None,
            signalled: Arc::default(),
            last_look: None,
            longest_step: 0.0,
            next_report: FIRST_REPORT,
        }
    }

    /// Takes the earliest of `limit` and Slurm's, which not every rank may know of. Collective.
    pub fn set_limit(&mut self, world: &World, limit: Option<f64>) {
        let mut earliest = [limit.into_iter().chain(self.limit).fold(f64::INFINITY, f64::min)];
        world.min(&mut earliest);
        self.limit = Some(earliest[0]).filter(|limit| limit.is_finite());
    }

    /// Whether any rank has had a signal. Collective.
    pub fn is_signalled(&self, world: &World) -> bool {
        let mut flag = [f64::from(self.signalled.load(Ordering::Relaxed))];
        world.max(&mut flag);
        flag[0] > 0.0
    }

    pub fn limit(&self) -> Option<f64> {
        self.limit
    }

    pub fn seconds(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    /// Counts a step, with its rows and snapshot, towards the reserve.
    pub fn note_step(&mut self, seconds: f64) {
        self.longest_step = self.longest_step.max(seconds);
    }

    /// The seconds to keep in hand before a limit, if a checkpoint takes `checkpoint_seconds`.
    pub fn reserve(&self, limit: f64, checkpoint_seconds: f64) -> f64 {
        // Disks are uneven, and launching and ending the job take time that is not seen here.
        2.0 * (self.longest_step + checkpoint_seconds) + (0.1 * limit).clamp(0.0, 30.0)
    }

    /// Asks all ranks, in one allreduce.
    pub fn poll(&mut self, world: &World, folder: &Folder, checkpoint_seconds: f64) -> Verdict {
        let (now, seconds) = (Instant::now(), self.seconds());
        let look = self.last_look.is_none_or(|last| now - last >= STOP_FILE_INTERVAL);
        if look {
            self.last_look = Some(now);
        }
        let out_of_time = |limit| seconds + self.reserve(limit, checkpoint_seconds) >= limit;
        let mut flags = [
            world.is_root() && look && folder.has_stop_file(),
            self.signalled.load(Ordering::Relaxed),
            self.limit.is_some_and(out_of_time),
            seconds >= self.next_report,
        ]
        .map(f64::from);
        world.max(&mut flags);
        let [stops @ .., report_progress] = flags.map(|flag| flag > 0.0);
        if report_progress {
            self.next_report = seconds + seconds.min(LONGEST_SILENCE);
        }
        let reasons = [Reason::StopFile, Reason::Signal, Reason::WallLimit];
        let stop = reasons.into_iter().zip(stops).find_map(|(reason, set)| set.then_some(reason));
        Verdict { stop, report_progress }
    }
}

fn slurm_seconds_left() -> Option<f64> {
    let end: u64 = std::env::var("SLURM_JOB_END_TIME").ok()?.trim().parse().ok()?;
    let now = SystemTime::UNIX_EPOCH.elapsed().ok()?;
    Some(end as f64 - now.as_secs_f64())
}
