//! `summary.json`: where the run stands, and what its latest job cost.

use std::collections::BTreeMap;

use decomposition::World;
use serde::{Deserialize, Serialize};

use super::folder::{Folder, SUMMARY, read, replace};

/// Where a job stood when it last wrote the summary.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stage {
    #[default]
    Running,
    Finished,
    /// It left a checkpoint, and the next job should continue.
    Stopped,
    Failed,
}

/// A figure over the ranks.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Spread {
    pub min: f64,
    pub mean: f64,
    pub max: f64,
}

/// What the busiest rank sends in a step.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct TrafficPerStep {
    pub messages: f64,
    pub bytes: f64,
    pub allreduces: f64,
    /// Of one field, within a row of the process grid and within a column.
    #[serde(default)]
    pub transposes: [f64; 2],
}

/// Means over some steps.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct StepCost {
    pub seconds_per_step: f64,
    pub flow_solves_per_step: f64,
    pub traffic: TrafficPerStep,
    /// Those of the bytes that a link of each of the rates would not have carried while the rank worked.
    pub awaited_bytes: [f64; World::LINK_RATES.len()],
}

/// What a run is watched for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Concern {
    /// s₂ has left 1.
    Balance,
    /// The step is too long for the speeds.
    Step,
    /// Inertia is off, and matters.
    Inertia,
}

/// The worst that a run has shown of a concern.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Warning {
    pub concern: Concern,
    pub step: u64,
    /// The factor by which its limit was passed.
    pub excess: f64,
    pub message: String,
}

/// The contents of the file. `docs/outputs.md` explains each key.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Summary {
    pub finished: bool,
    pub state: Stage,
    pub reason: Option<String>,
    pub warnings: Vec<Warning>,
    pub steps: u64,
    pub time: f64,
    pub end_step: u64,
    pub end_time: f64,
    pub job_steps: u64,
    pub job_seconds: f64,
    pub checkpoint_seconds: Option<f64>,
    pub starved_jobs: u64,
    pub ranks: usize,
    pub process_grid: [usize; 2],
    pub seconds_per_step: f64,
    pub work_per_step: f64,
    pub flow_solves_per_step: f64,
    pub phases: BTreeMap<String, Spread>,
    pub traffic: TrafficPerStep,
    pub after_first_step: Option<StepCost>,
    pub peak_memory_bytes: u64,
    pub version: String,
    pub vector_path: String,
}

impl Summary {
    /// `None` if there is none, or none that this release understands. Not collective.
    pub fn read(folder: &Folder) -> Result<Option<Self>, String> {
        Ok(read(&folder.file(SUMMARY))?.and_then(|text| serde_json::from_slice(&text).ok()))
    }

    /// Not collective.
    pub fn write(&self, folder: &Folder) -> Result<(), String> {
        let text = serde_json::to_string_pretty(self).expect("every key is a string");
        replace(&folder.file(SUMMARY), format!("{text}\n").as_bytes())
    }
}
