//! The commands that the Python package has. Its own `phasefsi` never gets here.

use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use crate::simulation::RunError;

/// Becomes the package's command, if `python3` has the package.
pub fn hand_over(words: &[OsString]) -> RunError {
    // Without -P, a folder named phasefsi in the working folder would pass for the package.
    let python = || {
        let mut command = Command::new("python3");
        command.arg("-P");
        command
    };
    let found = python().args(["-c", "import phasefsi.__main__"]).stderr(Stdio::null()).status();
    if !found.is_ok_and(|status| status.success()) {
        return RunError::Input(format!(
            "`phasefsi {}` is part of the Python package, which python3 does not have here. \
             Activate the environment that has it, or run `pip install .` in the source folder",
            words[0].display()
        ));
    }
    let mut command = python();
    if let (None, Ok(solver)) = (std::env::var_os("PHASEFSI"), std::env::current_exe()) {
        command.env("PHASEFSI", solver);
    }
    let error = command.args(["-m", "phasefsi"]).args(words).exec();
    RunError::Failed(format!("cannot start python3: {error}"))
}
