//! Ends a job whose write has stalled.
//!
//! If a call to the file system fails on some ranks within MPI-IO, Open MPI can leave all of them
//! waiting for each other, without an error. Only another thread can end that.

use std::io::Write;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;

/// A sync may have to write the whole file. No shared disk in working order is slower than this.
const SLOWEST_BYTES_PER_SECOND: u64 = 10_000_000;

/// Watches until it is dropped.
pub(super) struct Watchdog(Sender<u64>);

impl Watchdog {
    /// Exits with status 1 and a message that begins with `context`, once `patience` has passed
    /// without a sign of life.
    pub fn start(patience: Duration, context: String) -> Self {
        let (sender, signs) = mpsc::channel();
        std::thread::spawn(move || {
            let mut limit = patience;
            loop {
                match signs.recv_timeout(limit) {
                    Ok(bytes) => {
                        limit = limit.saturating_add(Duration::from_secs_f64(
                            bytes as f64 / SLOWEST_BYTES_PER_SECOND as f64,
                        ));
                    }
                    Err(RecvTimeoutError::Disconnected) => return,
                    Err(RecvTimeoutError::Timeout) => give_up(&context, limit),
                }
            }
        });
        Self(sender)
    }

    /// A sign of life, with the bytes by which the file has grown.
    pub fn feed(&self, bytes: u64) {
        // The thread is there as long as the sender is.
        let _ = self.0.send(bytes);
    }
}

fn give_up(context: &str, limit: Duration) -> ! {
    let _ = writeln!(
        std::io::stderr(),
        "error: {context}: MPI-IO has not answered for {} s, as happens when the file system fails \
         on some ranks. Check the disk and its quota. If it is only slow, raise PHASEFSI_IO_TIMEOUT",
        limit.as_secs()
    );
    // SAFETY: _exit takes an integer. Unlike `exit`, it runs no handler of MPI or HDF5, whose
    // locks the main thread may hold.
    unsafe { libc::_exit(1) }
}
