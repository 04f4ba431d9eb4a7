//! What the Python package and the benchmark need beyond the public API. It may change in any release.
//!
//! A function that returns a `Result` or reads the particles is collective.

use std::path::{Path, PathBuf};

use decomposition::World;
use decomposition::store::Settings;

use crate::case::Case;
use crate::cli::accept;
pub use crate::cli::command_line_of as command_line;
use crate::simulation::{Restart, RunError, RunOptions, Simulation};

/// A case file, or its text.
pub enum Source {
    File(PathBuf),
    Text(String),
}

/// The flags of `phasefsi run`. Without `output`, nothing is written.
#[derive(Default)]
pub struct Options {
    pub overrides: Vec<String>,
    pub output: Option<PathBuf>,
    pub restart: Option<Option<PathBuf>>,
    pub overwrite: bool,
}

/// Begins as `phasefsi run` does, with its checks and warnings.
pub fn open(world: &World, source: &Source, options: Options) -> Result<Simulation, RunError> {
    let Options { overrides, output, restart, overwrite } = options;
    let load = |earlier: Option<&Case>| match source {
        Source::File(path) => accept(world, Case::load_after(world, earlier, path, &overrides)),
        Source::Text(text) => accept(world, Case::parse_after(world, earlier, text, &overrides)),
    };
    let refuse = |cause: &str| Err(RunError::Input(cause.to_owned()));
    Settings::of_job(world).map_err(RunError::Input)?;
    match (output, restart) {
        (None, Some(None)) => refuse("restart needs an output folder, or the name of a checkpoint"),
        (Some(_), Some(None)) if overwrite => {
            refuse("restart continues the results that overwrite would delete. Give only one")
        }
        (None, file) => Simulation::watched(world, load, file.flatten().as_deref()),
        (Some(output), file) => {
            let restart =
                file.map_or(Restart::No, |file| file.map_or(Restart::Newest, Restart::File));
            let options = RunOptions { output, restart, overwrite, wall_limit: None };
            Simulation::recorded(world, load, &options)
        }
    }
}

/// Begins as rank 0 of a job whose other ranks do not exist, for `examples/share.rs`. No solve could
/// converge without them, so each step takes one flow solve.
pub fn stand_in(path: &Path, ranks: usize) -> Result<Simulation, RunError> {
    let world = &World::stand_in(ranks);
    let load = |_: Option<&Case>| {
        let case = Case::load_after(world, None, path, &[]);
        accept(world, case).map(Case::with_one_flow_solve)
    };
    Simulation::watched(world, load, None)
}

/// The case that is running.
pub fn case(simulation: &mut Simulation) -> &Case {
    simulation.engine().case()
}

/// The first cell of this rank and its count of cells, along x, y and z.
pub fn block(simulation: &mut Simulation) -> [[usize; 3]; 2] {
    let layout = simulation.engine().solver().pencils().layout();
    [layout.start, layout.cells]
}

/// The columns of `particles.csv` that follow `id`, for all particles on every rank.
pub fn particle_columns(simulation: &mut Simulation) -> Vec<(&'static str, Vec<f64>)> {
    simulation.particle_columns()
}

/// Writes a checkpoint to a file, or else into the output folder.
pub fn checkpoint(simulation: &mut Simulation, path: Option<&Path>) -> Result<(), RunError> {
    simulation.engine().checkpoint(path)
}

/// Leaves the output folder, if there is one, with a checkpoint and a summary.
pub fn close(mut simulation: Simulation) -> Result<(), RunError> {
    simulation.engine().settle().map_err(RunError::Failed)
}
