//! The solver's errors as exceptions, and its log as Python's.

use std::sync::Mutex;

use log::{Level, LevelFilter, Log, Metadata, Record};
use pyo3::prelude::*;

pyo3::import_exception!(phasefsi_tools.errors, InputError);
pyo3::import_exception!(phasefsi_tools.errors, RunError);

pub fn exception(error: phasefsi::RunError) -> PyErr {
    match error {
        phasefsi::RunError::Input(cause) => InputError::new_err(cause),
        failure => RunError::new_err(failure.to_string()),
    }
}

/// Lines wait here, since Python code may raise an exception, which a step could not pass on.
struct Waiting(Mutex<Vec<(Level, String)>>);

static WAITING: Waiting = Waiting(Mutex::new(Vec::new()));

impl Log for Waiting {
    fn enabled(&self, _: &Metadata) -> bool {
        true
    }

    fn log(&self, record: &Record) {
        self.0.lock().unwrap().push((record.level(), record.args().to_string()));
    }

    fn flush(&self) {}
}

fn logger(python: Python<'_>) -> PyResult<Bound<'_, PyAny>> {
    python.import("logging")?.call_method1("getLogger", ("phasefsi",))
}

fn number(level: Level) -> u8 {
    if level <= Level::Warn { 30 } else { 20 }
}

/// Begins to collect what Python's logger would show, on one rank alone.
pub fn listen(python: Python, is_root: bool) -> PyResult<()> {
    // Every simulation but the first finds it set.
    let _ = log::set_logger(&WAITING);
    let is_verbose = logger(python)?.call_method1("isEnabledFor", (number(Level::Info),))?;
    log::set_max_level(match (is_root, is_verbose.is_truthy()?) {
        (false, _) => LevelFilter::Off,
        (true, false) => LevelFilter::Warn,
        (true, true) => LevelFilter::Info,
    });
    Ok(())
}

pub fn pass_on(python: Python) -> PyResult<()> {
    let lines = std::mem::take(&mut *WAITING.0.lock().unwrap());
    for (level, line) in lines {
        logger(python)?.call_method1("log", (number(level), line))?;
    }
    Ok(())
}
