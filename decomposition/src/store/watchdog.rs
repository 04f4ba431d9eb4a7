//! Ends a job whose write has stalled.
//!
//! If a call to the file system fails on some ranks, Open MPI and HDF5 can leave all of them
//! waiting for each other, without an error. Only another thread can end that.

use std::io::{self, Write};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;

/// A sync may have to write the whole file. No shared disk in working order is slower than this.
const SLOWEST_BYTES_PER_SECOND: f64 = 1e7;

/// After each silence of this length, the watchdog looks for its commonest cause.
const TRIAL_INTERVAL: Duration = Duration::from_secs(5);

/// Watches until it is dropped.
pub(super) struct Watchdog(Sender<u64>);

impl Watchdog {
    /// Exits with status 1 and a message that begins with `context`, once `patience` has passed
    /// without a sign of life, or sooner if `trial` then finds the disk full.
    pub fn start(
        patience: Duration,
        context: String,
        trial: impl Fn() -> io::Result<()> + Send + 'static,
    ) -> Self {
        let (sender, signs) = mpsc::channel();
        std::thread::spawn(move || {
            let (mut limit, mut silence) = (patience, Duration::ZERO);
            while silence < limit {
                let wait = TRIAL_INTERVAL.min(limit - silence);
                match signs.recv_timeout(wait) {
                    Ok(bytes) => {
                        limit += Duration::from_secs_f64(bytes as f64 / SLOWEST_BYTES_PER_SECOND);
                        silence = Duration::ZERO;
                    }
                    Err(RecvTimeoutError::Disconnected) => return,
                    Err(RecvTimeoutError::Timeout) => {
                        silence += wait;
                        if let Some(error) = trial().err().filter(is_full) {
                            give_up(&format!("{context}: {error}"));
                        }
                    }
                }
            }
            give_up(&format!(
                "{context}: MPI-IO has not answered for {} s, as happens when the file system \
                 fails on some ranks. Check the disk and its quota. If it is only slow, raise \
                 PHASEFSI_IO_TIMEOUT",
                limit.as_secs()
            ));
        });
        Self(sender)
    }

    /// A sign of life, with the bytes by which the file has grown.
    pub fn feed(&self, bytes: u64) {
        // The thread is there as long as the sender is.
        let _ = self.0.send(bytes);
    }
}

fn is_full(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded)
}

/// Prints an error in one write, so that the launcher's own messages cannot tear it.
pub(super) fn complain(message: &str) {
    let _ = io::stderr().write_all(format!("error: {message}\n").as_bytes());
}

fn give_up(message: &str) -> ! {
    complain(message);
    // SAFETY: _exit takes an integer. Unlike `exit`, it runs no handler of MPI or HDF5, whose
    // locks the main thread may hold.
    unsafe { libc::_exit(1) }
}
