//! `phasefsi check`. What it prints is itself a case file, with the findings as comments.

use super::arguments::CaseArguments;
use super::console::print;
use super::memory;
use crate::case::{Case, InputError, memory_bytes};
use crate::simulation::RunError;

pub fn check(arguments: &CaseArguments, ranks: Option<u32>, nodes: usize) -> Result<(), RunError> {
    let case = Case::load(&arguments.path, &arguments.overrides)?;
    let setup = case.setup();
    let given = setup.domain.ranks.map(|[rows, columns]| rows * columns);
    let ranks = ranks.map(|ranks| ranks as usize).or(given).unwrap_or(1);
    if !ranks.is_multiple_of(nodes) {
        return Err(RunError::Input(format!(
            "{ranks} ranks cannot be shared equally among {nodes} nodes. Give --ranks a multiple of --nodes."
        )));
    }
    let grid @ [rows, columns] = process_grid(&case, ranks, ranks / nodes)?;
    // Many ranks may be meant for many nodes, so only a single rank has to fit into this one.
    memory::check(&case, grid, 1)?;
    case.try_placing()?;
    let crowded = memory::check(&case, grid, ranks / nodes).err();
    let crowded = crowded.map(|_| {
        format!(
            "the {} ranks of a node together need more memory than this machine has. Use more nodes.",
            ranks / nodes
        )
    });

    let mut lines = vec![
        case.to_toml(),
        match (setup.time.is_adaptive, (setup.time.end / setup.time.step).round()) {
            (false, steps) => format!("# steps: {steps}"),
            (true, steps) => {
                format!("# steps: about {steps}, which adapt around {:.1e}", setup.time.step)
            }
        },
        format!(
            "# particles: {}, volume fraction {:.4}",
            setup.count(),
            setup.census.volume / setup.domain.region().volume()
        ),
        format!("# process grid: {rows} x {columns}"),
        format!("# memory per rank: about {}", memory::show(memory_bytes(setup, grid))),
    ];
    lines.extend(case.notes().iter().map(|note| format!("# note: {note}.")));
    lines.extend(
        case.warnings().iter().chain(&crowded).map(|warning| format!("# warning: {warning}")),
    );
    print(&lines.join("\n"))
}

pub fn process_grid(case: &Case, ranks: usize, per_node: usize) -> Result<[usize; 2], InputError> {
    let domain = &case.setup().domain;
    let key = if domain.ranks.is_some() { "domain.ranks" } else { "domain.cells" };
    decomposition::process_grid_on_nodes(
        &domain.cells[..domain.dimensions],
        ranks,
        per_node,
        domain.ranks,
    )
    .map_err(|error| case.error_at(key, error.to_string()))
}
