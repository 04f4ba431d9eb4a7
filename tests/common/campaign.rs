//! A case of `tests/fixtures` with an output folder, for tests that run it in several jobs.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use super::faults::Fault;
use super::{Job, Running, Scratch, Table, repository, run, summary};

pub const TABLES: [&str; 3] = ["diagnostics.csv", "particles.csv", "events.csv"];

pub struct Campaign {
    pub scratch: Scratch,
    pub case: PathBuf,
    pub output: PathBuf,
    settings: Vec<String>,
}

impl Campaign {
    /// The settings hold for every job.
    pub fn new(fixture: &str, settings: &[&str]) -> Self {
        let scratch = Scratch::new();
        Self {
            case: repository(&format!("tests/fixtures/{fixture}.toml")),
            output: scratch.path("out"),
            scratch,
            settings: settings.iter().map(|&setting| setting.to_owned()).collect(),
        }
    }

    /// A campaign that one job has run to its end.
    #[track_caller]
    pub fn finished(fixture: &str, settings: &[&str], ranks: usize) -> Self {
        let campaign = Self::new(fixture, settings);
        campaign.job(ranks).succeed();
        campaign
    }

    pub fn job(&self, ranks: usize) -> Job {
        self.with_settings(run(ranks, &self.case, &self.output))
    }

    fn with_settings(&self, job: Job) -> Job {
        self.settings.iter().fold(job, |job, setting| job.set(setting))
    }

    /// [`Self::restart`] on a file system with a fault.
    pub fn restart_with(&self, fault: &Fault, ranks: usize) -> Job {
        let job = fault.phasefsi(ranks, &self.output).arg("run").arg(&self.case);
        self.with_settings(job.arg("--output").arg(&self.output)).arg("--restart")
    }

    /// The same campaign in a folder of its own.
    pub fn copy(&self) -> Self {
        let scratch = Scratch::new();
        for (path, bytes) in self.contents() {
            let name = path.strip_prefix(&self.output).unwrap();
            scratch.write(&format!("out/{}", name.display()), bytes);
        }
        let output = scratch.path("out");
        Self { scratch, case: self.case.clone(), output, settings: self.settings.clone() }
    }

    pub fn restart(&self, ranks: usize) -> Job {
        self.job(ranks).arg("--restart")
    }

    /// Starts a job that will not end by itself, and waits until it has taken some steps.
    #[track_caller]
    pub fn start_endless(&self, ranks: usize) -> Running {
        let before = self.rows();
        let mut job = self.restart(ranks).set("time.end=1000").start();
        assert!(job.wait_until(|| self.rows() > before + 1), "{}", job.log());
        job
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.output.join(name)
    }

    #[track_caller]
    pub fn table(&self, name: &str) -> Table {
        Table::read(self.file(name))
    }

    /// The whole rows of the diagnostics so far.
    pub fn rows(&self) -> usize {
        let text = fs::read_to_string(self.file(TABLES[0])).unwrap_or_default();
        text.matches('\n').count().saturating_sub(1)
    }

    /// The step that the summary gives.
    #[track_caller]
    pub fn step(&self) -> u64 {
        summary(&self.output)["steps"].as_u64().unwrap()
    }

    pub fn checkpoint(&self, step: u64) -> PathBuf {
        self.file(&format!("checkpoints/step_{step:010}.h5"))
    }

    /// The names in a subfolder, sorted.
    pub fn names(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.file(folder)).into_iter().flatten().flatten();
        let mut names: Vec<_> =
            entries.map(|entry| entry.file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The steps of the whole files in `checkpoints` or `fields`.
    pub fn steps_in(&self, folder: &str) -> Vec<u64> {
        let step = |name: String| name.strip_prefix("step_")?.strip_suffix(".h5")?.parse().ok();
        self.names(folder).into_iter().filter_map(step).collect()
    }

    /// Every file of the output folder.
    pub fn contents(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        fn files(path: &Path) -> Vec<PathBuf> {
            match fs::read_dir(path) {
                Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path())).collect(),
                Err(_) => vec![path.to_owned()],
            }
        }
        files(&self.output)
            .into_iter()
            .map(|path| (path.clone(), fs::read(path).unwrap()))
            .collect()
    }

    #[track_caller]
    fn assert_same_text(&self, unbroken: &Self, names: &[&str]) {
        for name in names {
            let [found, wanted] =
                [self, unbroken].map(|run| fs::read_to_string(run.file(name)).ok());
            assert_eq!(found, wanted, "{name} differs");
        }
    }

    #[track_caller]
    fn assert_same_series(&self, unbroken: &Self) {
        self.assert_same_text(unbroken, &["fields.xdmf", "particles.xdmf"]);
        assert_eq!(self.names("fields"), unbroken.names("fields"));
    }

    /// Requires the tables and the series of the unbroken run, byte for byte.
    #[track_caller]
    pub fn assert_identical(&self, unbroken: &Self) {
        self.assert_same_text(unbroken, &TABLES);
        self.assert_same_series(unbroken);
    }

    /// Requires the series of the unbroken run, and its tables but for the order of summation.
    #[track_caller]
    pub fn assert_close(&self, unbroken: &Self) {
        for name in TABLES {
            // Round-off can decide whether a solve takes one more iteration.
            let skipped: &[_] = if name == TABLES[0] { &["iterations", "residual"] } else { &[] };
            // The tolerance of the reference cases, with room for columns of round-off alone.
            self.table(name).assert_close(&unbroken.table(name).without(skipped), 1e-9, 1e-11);
        }
        self.assert_same_series(unbroken);
    }
}

/// A seeded stream of numbers (SplitMix64).
pub struct Dice(pub u64);

impl Dice {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) % bound as u64) as usize
    }
}
