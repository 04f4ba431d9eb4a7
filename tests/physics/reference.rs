//! The paper's formulation against the tables of independent implementations.

use std::fs;
use std::path::PathBuf;

use decomposition::VectorPath;

use crate::common::{Job, Scratch, Table, repository, run};
use crate::study::Results;

/// The folder of a case, by its number.
fn folder(number: usize) -> PathBuf {
    let mut entries = fs::read_dir(repository("tests/data/reference")).unwrap().flatten();
    let prefix = format!("{number}-");
    entries.find(|entry| entry.file_name().to_string_lossy().starts_with(&prefix)).unwrap().path()
}

#[track_caller]
fn assert_matches(number: usize, ranks: usize, adapt: impl FnOnce(Job) -> Job) -> Results {
    let (folder, scratch) = (folder(number), Scratch::new());
    let (case, output) = (folder.join("case.toml"), scratch.path("out"));
    println!("{} on {ranks} ranks", folder.display());
    adapt(run(ranks, &case, &output)).succeed();
    let coupled = fs::read_to_string(case).unwrap().contains("\"coupled\"");
    let (relative, absolute) = if coupled { (1e-7, 1e-10) } else { (1e-9, 1e-12) };
    let results = Results::read(&output);
    for (table, name) in [(&results.diagnostics, "diagnostics"), (&results.particles, "particles")]
    {
        table.assert_close(&Table::read(folder.join(format!("{name}.csv"))), relative, absolute);
    }
    results.assert_conserving();
    results
}

#[test]
fn every_case_matches_on_every_vector_path() {
    for path in VectorPath::available().iter().map(ToString::to_string) {
        for number in 1..=8 {
            let results = assert_matches(number, 1, |job| job.env("PHASEFSI_VECTOR", &path));
            assert_eq!(results.summary["vector_path"], path);
        }
    }
}

#[test]
fn every_case_matches_on_several_ranks() {
    for ranks in [2, 3, 4, 6] {
        for number in 1..=8 {
            assert_eq!(assert_matches(number, ranks, |job| job).summary["ranks"], ranks);
        }
    }
}

/// The automatic process grid is one of slabs. These split x in 2D, and y in 3D.
#[test]
fn cases_match_on_pencils() {
    for (number, grid) in
        [(1, [3, 1]), (3, [2, 2]), (4, [3, 2]), (5, [2, 2]), (6, [2, 3]), (7, [2, 1])]
    {
        assert_matches(number, grid[0] * grid[1], |job| job.set(&format!("domain.ranks={grid:?}")));
    }
}
