//! `phasefsi._solver`. The classes that users see are in `scripts/phasefsi`.

mod messages;
mod ranks;
mod simulation;

use std::ffi::OsString;
use std::process::ExitCode;

use pyo3::prelude::*;

/// Runs the command, and returns its exit status.
#[pyfunction]
fn command_line(words: Vec<OsString>) -> u8 {
    let status = phasefsi::binding::command_line(words);
    (0..=u8::MAX).find(|&number| ExitCode::from(number) == status).unwrap_or(1)
}

#[pymodule]
fn _solver(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<simulation::Handle>()?;
    module.add_function(wrap_pyfunction!(ranks::abort, module)?)?;
    module.add_function(wrap_pyfunction!(command_line, module)?)
}
