//! The commands and their flags. The doc comments are the text of `--help`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, value_parser};

use crate::case::parse_duration;

const GETTING_STARTED: &str = "\
Getting started:
  phasefsi new                                  list the examples
  phasefsi new tumbling                         write tumbling.toml, with comments
  phasefsi check tumbling.toml                  see its defaults, memory and warnings
  mpirun -n 2 phasefsi run tumbling.toml        run it into the folder `output`
  phasefsi status output                        see how far it is
  phasefsi plot output                          draw it
  phasefsi analyse output                       take its statistics

Results: diagnostics.csv, particles.csv, and fields.xdmf for ParaView.
Exit status: 0 finished, or stopped with a checkpoint; 2 bad input; any other a failed run.";

/// Rigid, elastic and swimming particles in a viscous fluid, in 2D and 3D, on MPI
#[derive(Parser)]
#[command(name = "phasefsi", version, after_help = GETTING_STARTED)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a case, alone or under mpirun
    #[command(
        after_help = "To stop early with a checkpoint, send SIGUSR1 or create the file STOP in DIR."
    )]
    Run(RunArguments),
    /// Print a case with its defaults, the process grid, memory per rank and warnings
    Check {
        #[command(flatten)]
        case: CaseArguments,
        /// The number of ranks to plan for [default: that of domain.ranks, or 1]
        #[arg(long, value_name = "P", value_parser = value_parser!(u32).range(1..=1 << 24))]
        ranks: Option<u32>,
        /// The number of nodes that hold equal shares of them
        #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u32).range(1..))]
        nodes: u32,
    },
    /// List the examples, or write one: a commented case file or a script
    New {
        /// The example to write; without it, all are listed
        example: Option<String>,
        /// The file to write, which must not exist yet [default: EXAMPLE.toml]
        path: Option<PathBuf>,
    },
    /// Tell the state of a run from its folder: progress, time left, s₂, newest checkpoint
    Status {
        /// The output folder of the run
        #[arg(value_name = "DIR", default_value = "output")]
        folder: PathBuf,
        /// Print JSON, for scripts
        #[arg(long)]
        json: bool,
    },
    /// Take statistics of a run or a sweep, with errors
    #[command(alias = "analyze")]
    Analyse(ForPython),
    /// Draw figures, 3D pictures and films of a run
    Plot(ForPython),
    /// Write the particles of a run as GSD or extended XYZ, for OVITO and freud
    Export(ForPython),
    /// Expand a case over parameters and seeds, into runs or a Slurm job array
    Sweep(ForPython),
    /// Print the JSON Schema of case files, for editors
    Schema,
    /// Print a completion script for a shell
    Completions {
        /// The shell to complete in
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
#[command(disable_help_flag = true)]
pub struct ForPython {
    /// For the Python package; --help lists them
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

#[derive(Args)]
pub struct CaseArguments {
    /// The case file
    #[arg(value_name = "CASE.toml")]
    pub path: PathBuf,
    /// Override a key, as in time.end=2.0 or particle.0.radius=0.1; may be repeated
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub overrides: Vec<String>,
}

#[derive(Args)]
pub struct RunArguments {
    #[command(flatten)]
    pub case: CaseArguments,
    /// The folder for the results
    #[arg(long, short, value_name = "DIR", default_value = "output")]
    pub output: PathBuf,
    /// Continue from FILE, or from the newest sound checkpoint in DIR; starts afresh if DIR holds no run
    #[arg(long, value_name = "FILE")]
    pub restart: Option<Option<PathBuf>>,
    /// Delete the results that DIR already holds
    #[arg(long)]
    pub overwrite: bool,
    /// Stop with a checkpoint within this time: seconds, or HH:MM:SS
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    pub wall_limit: Option<f64>,
}
