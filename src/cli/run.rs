//! `phasefsi run`.

use std::io::{IsTerminal, Write};
use std::process::ExitCode;

use decomposition::World;
use decomposition::store::Settings;
use log::{Level, LevelFilter};

use super::arguments::{CaseArguments, RunArguments};
use super::check::process_grid;
use super::console::conclude;
use super::memory;
use crate::case::{Case, InputError};
use crate::simulation::{self, Restart, RunError, RunOptions, Watch};

pub fn run(arguments: &RunArguments) -> ExitCode {
    let watch = Watch::start();
    let world = match World::init() {
        Ok(world) => world,
        Err(error @ decomposition::Error::Unconnected(_)) => {
            return conclude(Err(RunError::Input(error.to_string())), true);
        }
        Err(error) => return conclude(Err(RunError::Failed(error.to_string())), true),
    };
    if world.is_root() {
        start_log();
    }
    let status = conclude(run_on(&world, arguments, watch), world.is_root());
    // A launcher ends the job as soon as one rank exits, which could cut the message off.
    world.barrier();
    status
}

fn run_on(world: &World, arguments: &RunArguments, watch: Watch) -> Result<(), RunError> {
    let restart = match &arguments.restart {
        None => Restart::No,
        Some(None) if arguments.overwrite => {
            let cause = "--restart continues the results that --overwrite would delete. Give only one of them.";
            return Err(RunError::Input(cause.into()));
        }
        Some(None) => Restart::Newest,
        Some(Some(file)) => Restart::File(file.clone()),
    };
    // A mistake in them should not wait for the first checkpoint to show.
    Settings::of_job(world).map_err(RunError::Input)?;
    let options = RunOptions {
        output: arguments.output.clone(),
        restart,
        overwrite: arguments.overwrite,
        wall_limit: arguments.wall_limit,
    };
    let CaseArguments { path, overrides } = &arguments.case;
    let read =
        |earlier: Option<&Case>| accept(world, Case::load_after(world, earlier, path, overrides));
    simulation::run(world, read, &options, watch).map(drop)
}

/// Checks that the job can run the case that each rank has read, and logs what it finds. Collective.
pub fn accept(world: &World, loaded: Result<Case, InputError>) -> Result<Case, RunError> {
    let case = loaded?;
    let grid = process_grid(&case, world.size(), world.node_share())?;
    let fits = memory::check(&case, grid, world.ranks_on_node());
    world.agree(fits.map_err(|error| error.to_string())).map_err(RunError::Input)?;
    for warning in case.warnings() {
        log::warn!("{warning}");
    }
    for note in case.notes() {
        log::info!("note: {note}");
    }
    Ok(case)
}

/// Logs to standard error, with the time of day unless that is a terminal. `RUST_LOG` sets the level.
fn start_log() {
    let is_batch = !std::io::stderr().is_terminal();
    env_logger::Builder::new()
        .filter_level(LevelFilter::Info)
        .parse_default_env()
        .format(move |line, record| {
            if is_batch {
                write!(line, "{} ", line.timestamp_seconds())?;
            }
            let label = match record.level() {
                Level::Error => "error: ",
                Level::Warn => "warning: ",
                _ => "",
            };
            writeln!(line, "{label}{}", record.args())
        })
        .init();
}
