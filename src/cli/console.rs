//! What the commands print, and their exit statuses.

use std::io::Write;
use std::process::ExitCode;

use crate::simulation::RunError;

/// The exit status for a run that broke down.
const FAILED: u8 = 1;
/// The exit status for bad input.
pub const BAD_INPUT: u8 = 2;

pub fn conclude(result: Result<(), RunError>, speaks: bool) -> ExitCode {
    let Err(error) = result else {
        return ExitCode::SUCCESS;
    };
    if speaks {
        // In one write, so that a launcher's messages cannot tear it. A full disk is no cause to panic.
        let _ = std::io::stderr().write_all(format!("error: {error}\n").as_bytes());
    }
    ExitCode::from(match error {
        RunError::Input(_) => BAD_INPUT,
        RunError::Failed(_) => FAILED,
    })
}

/// Prints a line. A reader that stops early, as `head` does, is no error.
pub fn print(text: &str) -> Result<(), RunError> {
    match writeln!(std::io::stdout(), "{text}") {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(RunError::Failed(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn print_json(value: &impl serde::Serialize) -> Result<(), RunError> {
    print(
        &serde_json::to_string_pretty(value)
            .map_err(|error| RunError::Failed(error.to_string()))?,
    )
}
