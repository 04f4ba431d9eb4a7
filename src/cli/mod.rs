//! The command line.

mod arguments;
mod check;
mod console;
mod examples;
mod memory;
mod python;
mod run;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches};
use decomposition::{VectorPath, World};

use crate::case::{InputError, json_schema};
use crate::simulation::{self, RunError};
use arguments::{Arguments, Command};
use console::{BAD_INPUT, conclude, print, print_json};
pub use run::accept;

/// Runs the `phasefsi` command with the arguments of this process.
pub fn command_line() -> ExitCode {
    command_line_of(std::env::args_os().collect())
}

/// The same with other arguments, of which the first names the program.
pub fn command_line_of(words: Vec<OsString>) -> ExitCode {
    let is_run = words.get(1).is_some_and(|word| word == "run");
    // Asking for HDF5's version starts it, and a run must set its environment first.
    let parser = Arguments::command();
    let parser = if is_run { parser } else { parser.version(version()) };
    let arguments = match parser
        .try_get_matches_from(&words)
        .and_then(|found| Arguments::from_arg_matches(&found))
    {
        Ok(arguments) => arguments,
        Err(error) => return explain_usage(&error, is_run),
    };
    let result = match arguments.command {
        Command::Run(arguments) => return run::run(&arguments),
        Command::Check { case, ranks, nodes } => check::check(&case, ranks, nodes as usize),
        Command::New { example, path } => examples::new(example.as_deref(), path.as_deref()),
        Command::Status { folder, json } => {
            simulation::status(&folder).and_then(|status| match json {
                true => print_json(&status),
                false => print(status.to_string().trim_end()),
            })
        }
        Command::Analyse(_) | Command::Plot(_) | Command::Export(_) | Command::Sweep(_) => {
            Err(python::hand_over(&words[1..]))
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
fn explain_usage(error: &clap::Error, is_run: bool) -> ExitCode {
    let world = if is_run && error.use_stderr() { World::init().ok() } else { None };
    if world.as_ref().is_none_or(World::is_root) {
        // If even this cannot be printed, the status is all that is left to give.
        let _ = error.print();
    }
    // A launcher ends the job as soon as one rank exits, which could cut the message off.
    world.iter().for_each(World::barrier);
    ExitCode::from(if error.use_stderr() { BAD_INPUT } else { 0 })
}

impl From<InputError> for RunError {
    fn from(error: InputError) -> Self {
        Self::Input(error.to_string())
    }
}
