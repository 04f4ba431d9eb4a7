//! Case files, their mistakes, and the commands around them, through the real binary.

mod commands;
#[path = "../common/mod.rs"]
mod common;
mod controls;
mod examples;
mod files;
mod forms;
mod garbled;
mod keys;
mod mistakes;
mod populations;
mod solids;
mod stages;
mod warnings;

use std::path::{Path, PathBuf};

use common::{Job, Scratch, Table, phasefsi, repository, run};

/// A small case without particles. Tests count on its 11 lines.
const FLUID: &str = "\
[domain]
size = [1.0, 1.0]
cells = [32, 32]
boundary = [\"periodic\", \"wall\"]
[fluid]
density = 0.01
viscosity = 1.0
[time]
step = 1e-3
end = 2e-3

";

/// Lines 12 to 15 after `FLUID`.
const SWIMMER: &str = "\
[[particle]]
center = [0.5, 0.5]
radius = 0.2
swim = [0.5, 0.0]
";

fn swimmer_case() -> String {
    format!("{FLUID}{SWIMMER}")
}

fn example(name: &str) -> PathBuf {
    repository(&format!("jobs/{name}.toml"))
}

fn check(case: &Path) -> Job {
    phasefsi(1).arg("check").arg(case)
}

/// The rows of `particles.csv` at step 0.
#[track_caller]
fn start(ranks: usize, case: &Path, settings: &[&str]) -> Table {
    let scratch = Scratch::new();
    let job = run(ranks, case, &scratch.path("out")).set("time.end=0").set("output.fields_every=0");
    settings.iter().fold(job, |job, setting| job.set(setting)).succeed();
    Table::read(scratch.path("out/particles.csv"))
}
