//! The report of the step that led to a checkpoint.

use decomposition::store::{Element, Reader};

use crate::bodies::WallLoads;
use crate::schemes::{ConstraintReport, StepReport};

pub fn read_report(reader: &Reader) -> Result<StepReport, String> {
    let [solves, residual, power] = newer(reader, "report/constraint")?;
    Ok(StepReport {
        on_walls: WallLoads(bytemuck::cast(newer::<18>(reader, "report/on_walls")?)),
        constraint: ConstraintReport { flow_solves: solves as usize, residual, power },
        dissipation: number(reader, "report/dissipation")?,
        power: number(reader, "report/power")?,
        s2_drift: number(reader, "report/s2_drift")?,
        iterations: number::<u64>(reader, "report/iterations")? as usize,
        residual: number(reader, "report/residual")?,
    })
}

/// Numbers that the first releases did not write. They are then 0.
fn newer<const N: usize>(reader: &Reader, name: &str) -> Result<[f64; N], String> {
    let stored: Vec<f64> = if reader.contains(name) { reader.array(name)? } else { Vec::new() };
    Ok(stored.try_into().unwrap_or([0.0; N]))
}

fn number<T: Element>(reader: &Reader, name: &str) -> Result<T, String> {
    reader.array(name)?.first().copied().ok_or_else(|| format!("{name} is empty"))
}
