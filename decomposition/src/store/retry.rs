//! Tries again after the errors that a network file system gives and then recovers from.

use std::io;
use std::time::Duration;

/// The milliseconds to wait before each further attempt.
const PAUSES: [u64; 4] = [20, 200, 800, 2000];

/// What NFS, Lustre and GPFS report while a server fails over, or after they evicted a client.
const TRANSIENT: [i32; 8] = [
    libc::ESTALE,
    libc::EIO,
    libc::EINTR,
    libc::EAGAIN,
    libc::EBUSY,
    libc::ETIMEDOUT,
    libc::ENOTCONN,
    libc::ESHUTDOWN,
];

/// Repeats an action for three seconds while it fails with an error that may pass, such as
/// `ESTALE` or `EIO`. The action must open its files anew, since a stale handle stays stale.
pub fn retry<T>(action: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    retry_while(is_transient, action)
}

/// [`retry`] for a file that another node has just written, which may show late or short here.
pub fn retry_until_seen<T>(action: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    use io::ErrorKind::{NotFound, UnexpectedEof};
    retry_while(
        |error| is_transient(error) || matches!(error.kind(), NotFound | UnexpectedEof),
        action,
    )
}

pub(super) fn is_transient(error: &io::Error) -> bool {
    error.raw_os_error().is_some_and(|code| TRANSIENT.contains(&code))
}

pub(super) fn retry_while<T, E>(
    may_pass: impl Fn(&E) -> bool,
    mut action: impl FnMut() -> Result<T, E>,
) -> Result<T, E> {
    for pause in PAUSES {
        match action() {
            Err(error) if may_pass(&error) => std::thread::sleep(Duration::from_millis(pause)),
            result => return result,
        }
    }
    action()
}
