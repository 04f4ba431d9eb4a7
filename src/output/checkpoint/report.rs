//! The report of the step that led to a checkpoint.

use decomposition::store::{Element, Reader};

use crate::schemes::StepReport;

pub fn read_report(reader: &Reader) -> Result<StepReport, String> {
    Ok(StepReport {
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
