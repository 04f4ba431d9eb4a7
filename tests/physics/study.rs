//! Small cases that are put together in a test, and what a run of them gives.

use std::path::{Path, PathBuf};

use phasefsi::{Case, Simulation, World};

use crate::common::{Scratch, Table, run, summary};

/// Of a column's largest magnitude, and on top of that: what the order of a sum may change.
pub const ROUND_OFF: (f64, f64) = (1e-9, 1e-11);

pub const SCHEMES: [&str; 2] = ["time.scheme=decoupled", "time.scheme=coupled"];
pub const METHODS: [&str; 2] = ["time.method=cn", "time.method=bdf2"];
pub const SUPPORTS: [&str; 2] = ["model.support=domain", "model.support=window"];

/// A periodic case in the refined formulation, with cells of about 0.1, until settings change it.
#[derive(Clone, Debug)]
pub struct Study {
    particles: Vec<String>,
    populations: Vec<String>,
    settings: Vec<String>,
    step: f64,
    steps: usize,
    is_adaptive: bool,
}

impl Study {
    /// The cells are not quite square, so that a mix-up of axes shows.
    pub fn new(cells: &[usize]) -> Self {
        let sides = cells.iter().zip([10.0, 10.5, 9.75]).map(|(&count, per)| count as f64 / per);
        Self {
            particles: Vec::new(),
            populations: Vec::new(),
            settings: Vec::new(),
            step: 4e-3,
            steps: 8,
            is_adaptive: false,
        }
        .set(&format!("domain.cells={cells:?} domain.size={:?}", sides.collect::<Vec<_>>()))
        .set("fluid.density=0.3 fluid.viscosity=1.2")
        .set("output.diagnostics_every=1 output.fields_every=0 output.checkpoint_every=0")
    }

    /// Selects the paper's formulation.
    pub fn paper(self) -> Self {
        self.set("model.formulation=paper model.interface_width=0.1 model.gradient_energy=0.03")
            .set("model.well_height=2 model.mobility=0.01 model.compliance=0.02")
    }

    /// Makes its elastic particles phase fields.
    pub fn phase_fields(self) -> Self {
        self.set("model.elastic_form=phase")
    }

    /// Adds settings of the form `KEY=VALUE`, separated by spaces. A later one replaces an earlier one.
    pub fn set(mut self, settings: &str) -> Self {
        for setting in settings.replace(", ", ",").split_whitespace() {
            let key = setting.split_inclusive('=').next().unwrap();
            self.settings.retain(|earlier| !earlier.starts_with(key));
            self.settings.push(setting.to_owned());
        }
        self
    }

    /// Adds a particle, given the keys of an inline table.
    pub fn particle(mut self, keys: &str) -> Self {
        self.particles.push(format!("{{ {keys} }}"));
        self
    }

    /// The same for a population.
    pub fn population(mut self, keys: &str) -> Self {
        self.populations.push(format!("{{ {keys} }}"));
        self
    }

    pub fn steps(self, steps: usize, step: f64) -> Self {
        Self { step, steps, ..self }
    }

    /// Leaves the step out. The run still ends where its steps would.
    pub fn adaptive(self) -> Self {
        Self { is_adaptive: true, ..self }
    }

    /// One study for each of the settings.
    pub fn each<const N: usize>(&self, settings: [&str; N]) -> [Self; N] {
        settings.map(|setting| self.clone().set(setting))
    }

    /// Both schemes with both methods.
    pub fn variants(&self) -> Vec<Self> {
        self.each(SCHEMES).iter().flat_map(|study| study.each(METHODS)).collect()
    }

    pub fn has(&self, setting: &str) -> bool {
        self.settings.iter().any(|given| given == setting)
    }

    fn write(&self, scratch: &Scratch) -> PathBuf {
        let (step, end) = (self.step, self.step * self.steps as f64);
        let [particles, populations] =
            [&self.particles, &self.populations].map(|each| each.join(",\n"));
        let step = if self.is_adaptive { String::new() } else { format!("time.step = {step:e}\n") };
        let text = format!(
            "particle = [{particles}]\npopulation = [{populations}]\n{step}time.end = {end:e}\n"
        );
        // A failed test shows this, and so which of its cases failed.
        println!("{text}{}\n", self.settings.join(" "));
        scratch.write("study.toml", text)
    }

    /// Runs the binary.
    #[track_caller]
    pub fn run(&self, ranks: usize) -> Results {
        let scratch = Scratch::new();
        let output = scratch.path("out");
        let job = run(ranks, &self.write(&scratch), &output);
        self.settings.iter().fold(job, |job, setting| job.set(setting)).succeed();
        Results::read(&output)
    }

    /// Runs it as a chain of jobs of equal length, on these numbers of ranks.
    #[track_caller]
    pub fn run_in_stages(&self, stages: &[usize]) -> Results {
        let scratch = Scratch::new();
        let (output, case) = (scratch.path("out"), self.write(&scratch));
        for (stage, &ranks) in stages.iter().enumerate() {
            let end = self.step * (self.steps * (stage + 1) / stages.len()) as f64;
            let job = run(ranks, &case, &output).arg("--restart").set(&format!("time.end={end:e}"));
            self.settings.iter().fold(job, |job, setting| job.set(setting)).succeed();
        }
        Results::read(&output)
    }

    /// The case at step 0, in this process.
    pub fn start(&self) -> Simulation {
        let case = Case::load(&self.write(&Scratch::new()), &self.settings).unwrap();
        Simulation::new(&World::solo(), &case).unwrap()
    }

    /// The case at its end, in this process.
    pub fn finish(&self) -> Simulation {
        let mut simulation = self.start();
        (0..self.steps).for_each(|_| simulation.step().unwrap());
        simulation
    }

    /// Requires the one-rank result on each of the process grids, and returns it.
    #[track_caller]
    pub fn assert_same_on(&self, grids: &[[usize; 2]]) -> Results {
        let alone = self.run(1);
        for grid in grids {
            let study = self.clone().set(&format!("domain.ranks={grid:?}"));
            study.run(grid[0] * grid[1]).assert_same(&alone);
        }
        alone
    }
}

/// The tables and the summary of a run.
pub struct Results {
    pub diagnostics: Table,
    pub particles: Table,
    pub events: Table,
    pub summary: serde_json::Value,
}

impl Results {
    pub fn read(output: &Path) -> Self {
        Self {
            diagnostics: Table::read(output.join("diagnostics.csv")),
            particles: Table::read(output.join("particles.csv")),
            events: Table::read(output.join("events.csv")),
            summary: summary(output),
        }
    }

    /// Requires the same tables, but for round-off, which can also add an iteration to a solve.
    #[track_caller]
    pub fn assert_same(&self, other: &Self) {
        let (relative, absolute) = ROUND_OFF;
        let diagnostics = other.diagnostics.clone().without(&["iterations", "residual"]);
        self.diagnostics.assert_close(&diagnostics, relative, absolute);
        self.particles.assert_close(&other.particles, relative, absolute);
        self.events.assert_close(&other.events, relative, absolute);
    }

    /// Requires that the fluid is free of divergence and that each particle keeps its mass, to round-off.
    #[track_caller]
    pub fn assert_conserving(&self) {
        let divergence = largest(self.diagnostics.column("divergence"));
        assert!(divergence < 5e-12, "the divergence is {divergence:e}");
        let (ids, masses) = (self.particles.column("id"), self.particles.column("mass"));
        let drift = ids.iter().zip(&masses).map(|(&id, mass)| mass / masses[id as usize] - 1.0);
        let drift = largest(drift);
        assert!(drift < 2e-14, "a mass has changed by {drift:e} of itself");
    }
}

/// The greatest magnitude, or NaN if there is one.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0)
}

/// The greatest difference between two series.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    largest(a.iter().zip(b).map(|(a, b)| a - b))
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}
