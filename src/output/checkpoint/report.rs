//! The report of the step that led to a checkpoint.

use decomposition::store::{Element, Reader};

use crate::schemes::{ConstraintReport, StepReport};

pub fn read_report(reader: &Reader) -> Result<StepReport, String> {
    // Format 1 has no constraint solve.
    let name = "report/constraint";
    let stored: Vec<f64> = if reader.contains(name) { reader.array(name)? } else { Vec::new() };
    let [solves, residual, power] = stored.try_into().unwrap_or_default();
    Ok(StepReport {
        constraint: ConstraintReport { flow_solves: solves as usize, residual, power },
        dissipation: number(reader, "report/dissipation")?,
        power: number(reader, "report/power")?,
        s2_drift: number(reader, "report/s2_drift")?,
        iterations: number::<u64>(reader, "report/iterations")? as usize,
        residual: number(reader, "report/residual")?,
    })
}

fn number<T: Element>(reader: &Reader, name: &str) -> Result<T, String> {
    reader.array(name)?.first().copied().ok_or_else(|| format!("{name} is empty"))
}
