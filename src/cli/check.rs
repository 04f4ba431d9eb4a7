//! `phasefsi check`. What it prints is itself a case file, with the findings as comments.

use super::arguments::CaseArguments;
use super::console::print;
use super::memory;
use crate::case::{Case, InputError, memory_bytes};
use crate::simulation::RunError;

pub fn check(arguments: &CaseArguments, ranks: Option<u32>) -> Result<(), RunError> {
    let case = Case::load(&arguments.path, &arguments.overrides)?;
    let setup = case.setup();
    let given = setup.domain.ranks.map(|[rows, columns]| rows * columns);
    let ranks = ranks.map(|ranks| ranks as usize).or(given).unwrap_or(1);
    let [rows, columns] = process_grid(&case, ranks)?;
    // Many ranks may be meant for many nodes, so only a single rank has to fit into this one.
    memory::check(&case, ranks, 1)?;
    let crowded = memory::check(&case, ranks, ranks).err();
    let crowded = crowded.map(|_| {
        format!(
            "the {ranks} ranks together need more memory than this machine has. Use several nodes."
        )
    });

    let mut lines = vec![
        case.to_toml(),
        format!("# steps: {}", (setup.time.end / setup.time.step).round()),
        format!(
            "# particles: {}, volume fraction {:.4}",
            setup.count(),
            setup.census.volume / setup.domain.region().volume()
        ),
        format!("# process grid: {rows} x {columns}"),
        format!("# memory per rank: about {}", memory::show(memory_bytes(setup, ranks))),
    ];
    lines.extend(case.notes().iter().map(|note| format!("# note: {note}.")));
    lines.extend(
        case.warnings().iter().chain(&crowded).map(|warning| format!("# warning: {warning}")),
    );
    print(&lines.join("\n"))
}

pub fn process_grid(case: &Case, ranks: usize) -> Result<[usize; 2], InputError> {
    let domain = &case.setup().domain;
    let key = if domain.ranks.is_some() { "domain.ranks" } else { "domain.cells" };
    decomposition::process_grid(&domain.cells[..domain.dimensions], ranks, domain.ranks)
        .map_err(|error| case.error_at(key, error.to_string()))
}
