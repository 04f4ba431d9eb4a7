//! The command line.

mod arguments;
mod check;
mod examples;
mod memory;
mod run;

use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches};
use decomposition::{VectorPath, World};

use crate::case::{InputError, json_schema};
use crate::simulation::{self, RunError};
use arguments::{Arguments, Command};

/// The exit status for a run that broke down.
const FAILED: u8 = 1;
/// The exit status for bad input.
const BAD_INPUT: u8 = 2;

/// Runs the `phasefsi` command with the arguments of this process.
pub fn command_line() -> ExitCode {
    let parser = Arguments::command().version(version());
    let arguments =
        match parser.try_get_matches().and_then(|found| Arguments::from_arg_matches(&found)) {
            Ok(arguments) => arguments,
            Err(error) => return explain_usage(&error),
        };
    let result = match arguments.command {
        Command::Run(arguments) => return run::run(&arguments),
        Command::Check { case, ranks } => check::check(&case, ranks),
        Command::New { example, path } => examples::new(example.as_deref(), path.as_deref()),
        Command::Status { folder, json } => {
            simulation::status(&folder).and_then(|status| match json {
                true => print_json(&status),
                false => print(status.to_string().trim_end()),
            })
        }
        Command::Schema => print_json(&json_schema()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "phasefsi", &mut script);
            print(String::from_utf8_lossy(&script).trim_end())
        }
    };
    conclude(result, true)
}

fn version() -> &'static str {
    let (mpi, hdf5) = (decomposition::mpi_version(), decomposition::hdf5_version());
    let (release, path) = (env!("CARGO_PKG_VERSION"), VectorPath::current());
    format!("{release}\nMPI: {mpi}\nHDF5: {hdf5}\nvector path: {path}").leak()
}

/// Prints help or a mistake in the arguments; for `run`, on one rank only.
fn explain_usage(error: &clap::Error) -> ExitCode {
    let is_run = std::env::args_os().nth(1).is_some_and(|word| word == "run");
    let world = if is_run && error.use_stderr() { World::init().ok() } else { None };
    if world.as_ref().is_none_or(World::is_root) {
        // If even this cannot be printed, the status is all that is left to give.
        let _ = error.print();
    }
    // A launcher ends the job as soon as one rank exits, which could cut the message off.
    world.iter().for_each(World::barrier);
    ExitCode::from(if error.use_stderr() { BAD_INPUT } else { 0 })
}

fn conclude(result: Result<(), RunError>, speaks: bool) -> ExitCode {
    let Err(error) = result else {
        return ExitCode::SUCCESS;
    };
    if speaks {
        // As above: a full disk under the log must not turn into a panic.
        let _ = writeln!(std::io::stderr(), "error: {error}");
    }
    ExitCode::from(match error {
        RunError::Input(_) => BAD_INPUT,
        RunError::Failed(_) => FAILED,
    })
}

/// Prints a line. A reader that stops early, as `head` does, is no error.
fn print(text: &str) -> Result<(), RunError> {
    match writeln!(std::io::stdout(), "{text}") {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(RunError::Failed(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

fn print_json(value: &impl serde::Serialize) -> Result<(), RunError> {
    print(
        &serde_json::to_string_pretty(value)
            .map_err(|error| RunError::Failed(error.to_string()))?,
    )
}

impl From<InputError> for RunError {
    fn from(error: InputError) -> Self {
        Self::Input(error.to_string())
    }
}
