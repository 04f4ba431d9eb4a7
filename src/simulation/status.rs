//! The state of a campaign, from its folder alone. It needs no MPI and changes nothing.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::RunError;
use super::progress::duration;
use crate::output::{Folder, Stage, Summary, last_diagnostics};

/// Where a run stands.
#[derive(Clone, Debug, Serialize)]
pub struct Status {
    /// "running", "finished", "stopped", "failed", "killed" for a job that left no word, or
    /// "unknown" where no lock tells a running job from a killed one.
    state: &'static str,
    reason: Option<String>,
    step: u64,
    time: f64,
    end_step: Option<u64>,
    end_time: Option<f64>,
    /// At the pace of the latest job, output included and time in the queue not.
    seconds_left: Option<f64>,
    s2: Option<f64>,
    s2_drift: Option<f64>,
    checkpoint: Option<PathBuf>,
    checkpoint_step: Option<u64>,
    warnings: Vec<String>,
}

pub fn status(folder: &Path) -> Result<Status, RunError> {
    let folder = Folder::new(folder);
    let lock = folder.is_locked();
    let is_live = lock == Ok(true);
    if !is_live && !folder.holds_results().map_err(RunError::Failed)? {
        let path = folder.path().display();
        return Err(RunError::Input(format!("{path} holds no run. Give a run's output folder")));
    }
    let summary = Summary::read(&folder).map_err(RunError::Failed)?;
    let ending = summary.as_ref().filter(|summary| summary.state != Stage::Running && !is_live);
    let row = last_diagnostics(&folder, ["step", "time", "s2", "s2_drift"]);
    let moments = summary.iter().map(|summary| (summary.steps, summary.time));
    let moments = moments.chain(row.map(|[step, time, ..]| (step as u64, time)));
    let (step, time) = moments.max_by_key(|(step, _)| *step).unwrap_or_default();
    let seconds_left = summary.as_ref().filter(|summary| summary.job_steps > 0).map(|summary| {
        let pace = summary.job_seconds / summary.job_steps as f64;
        pace * summary.end_step.saturating_sub(step) as f64
    });
    let (checkpoint_step, checkpoint) =
        folder.checkpoints().map_err(RunError::Failed)?.pop().unzip();
    let warnings = summary.iter().flat_map(|summary| &summary.warnings);
    Ok(Status {
        state: match ending.map(|summary| summary.state) {
            Some(Stage::Finished) => "finished",
            Some(Stage::Stopped) => "stopped",
            Some(Stage::Failed) => "failed",
            _ if is_live => "running",
            _ if lock.is_err() => "unknown",
            _ => "killed",
        },
        reason: match ending {
            Some(summary) => summary.reason.clone(),
            None => lock.err().map(|cause| format!("running or killed ({cause})")),
        },
        step,
        time,
        end_step: summary.as_ref().map(|summary| summary.end_step),
        end_time: summary.as_ref().map(|summary| summary.end_time),
        seconds_left,
        s2: row.map(|[.., s2, _]| s2),
        s2_drift: row.map(|[.., drift]| drift),
        checkpoint,
        checkpoint_step,
        warnings: warnings.map(|warning| warning.message.clone()).collect(),
    })
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { state, step, time, .. } = self;
        match &self.reason {
            Some(reason) => writeln!(f, "state       {state}: {reason}")?,
            None => writeln!(f, "state       {state}")?,
        }
        write!(f, "progress    step {step}")?;
        if let (Some(end_step), Some(end_time)) = (self.end_step, self.end_time) {
            let percent = if *step >= end_step { 100.0 } else { 100.0 * time / end_time };
            write!(f, " of {end_step} ({percent:.1}%), time {time:.4e} of {end_time:.4e}")?;
        }
        writeln!(f, "\ntime left   {}", self.seconds_left.map_or("unknown".to_owned(), duration))?;
        if let (Some(s2), Some(drift)) = (self.s2, self.s2_drift) {
            writeln!(f, "s2          {s2:.6} (drift in a step {drift:.1e})")?;
        }
        self.warnings.iter().try_for_each(|warning| writeln!(f, "warning     {warning}"))?;
        match self.checkpoint.as_ref().zip(self.checkpoint_step) {
            Some((path, step)) => write!(f, "checkpoint  step {step}, {}", path.display()),
            None => write!(f, "checkpoint  none"),
        }
    }
}
