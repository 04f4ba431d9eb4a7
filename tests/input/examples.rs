//! The cases under `jobs/`.

use std::fs;
use std::path::{Path, PathBuf};

use phasefsi::{Case, Simulation, World};

use crate::check;
use crate::common::{Job, Scratch, Table, phasefsi, repository, run};

const STEPS: u32 = 3;

/// The case files in a folder, and with `deep` those below it.
fn cases(folder: &Path, deep: bool) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let expand = |path: PathBuf| {
        if deep && path.is_dir() { cases(&path, deep) } else { vec![path] }
    };
    entries
        .flat_map(expand)
        .filter(|path| path.extension().is_some_and(|ending| ending == "toml"))
        .collect()
}

/// Cuts a run of this case down to a few steps.
pub fn shrunk(job: Job, case: &Path) -> Job {
    let keys: toml::Table = fs::read_to_string(case).unwrap().parse().unwrap();
    let step = keys["time"].get("step").map_or(1e-4, |step| step.as_float().unwrap());
    let job =
        job.set(&format!("time.step={step}")).set(&format!("time.end={}", step * f64::from(STEPS)));
    let large = ["suspension.toml", "suspension-large.toml", "gliders.toml"];
    if !large.iter().any(|name| case.ends_with(name)) {
        return job;
    }
    job.set("domain.size=[8,8,8]").set("domain.cells=[48,48,48]").set("population.0.count=16")
}

#[test]
fn every_case_under_jobs_takes_a_few_sound_steps() {
    let cases = cases(&repository("jobs"), true);
    assert!(cases.len() > 25);
    for case in cases {
        let scratch = Scratch::new();
        shrunk(run(1, &case, &scratch.path("out")), &case).succeed();
        let table = Table::read(scratch.path("out/diagnostics.csv"));
        assert_eq!(table.last("step"), f64::from(STEPS), "{}", case.display());
        assert!(
            table.last("energy").is_finite() && table.last("kinetic_energy") >= 0.0,
            "{}",
            case.display()
        );
    }
}

/// The larger ones are left to the validation.
#[test]
fn every_small_case_under_jobs_starts_with_its_step_left_out() {
    let scratch = Scratch::new();
    for name in ["listed.csv", "octahedron.stl"] {
        fs::copy(repository("jobs").join(name), scratch.path(name)).unwrap();
    }
    for case in cases(&repository("jobs"), true) {
        let mut keys: toml::Table = fs::read_to_string(&case).unwrap().parse().unwrap();
        let cells = keys["domain"]["cells"]
            .as_array()
            .unwrap()
            .iter()
            .map(|count| count.as_integer().unwrap());
        if cells.product::<i64>() < 100_000 {
            println!("{}", case.display());
            keys["time"].as_table_mut().unwrap().remove("step");
            let case = Case::load(&scratch.write("case.toml", keys.to_string()), &[]).unwrap();
            let mut simulation = Simulation::new(&World::solo(), &case).unwrap();
            (0..STEPS).for_each(|_| simulation.step().unwrap());
            assert!(simulation.time() > 0.0 && simulation.diagnostics().energy.is_finite());
        }
    }
}

#[test]
fn new_lists_and_writes_every_example_and_none_warns() {
    let list = phasefsi(1).arg("new").succeed().stdout;
    for case in cases(&repository("jobs"), false) {
        let (scratch, name) = (Scratch::new(), case.file_stem().unwrap().to_str().unwrap());
        assert!(
            list.lines().any(|line| line.starts_with(&format!("{name} "))),
            "{name} is not in:\n{list}"
        );
        phasefsi(1).args(["new", name]).current_dir(scratch.path("")).succeed();
        let written = scratch.path(&format!("{name}.toml"));
        assert_eq!(fs::read(&written).unwrap(), fs::read(&case).unwrap());
        let ranks = if name == "suspension-large" { "384" } else { "16" };
        let report = check(&written).args(["--ranks", ranks]).succeed().stdout;
        let findings = report
            .lines()
            .filter(|line| line.starts_with("# warning") || line.starts_with("# note"));
        assert!(
            findings.filter(|line| !line.contains("this machine")).count() == 0,
            "{name}:\n{report}"
        );
    }
}

#[test]
fn new_writes_the_cases_of_the_paper() {
    for case in cases(&repository("jobs/paper"), false) {
        let (scratch, name) = (Scratch::new(), case.file_name().unwrap().to_str().unwrap());
        phasefsi(1).args(["new", &format!("paper/{name}")]).current_dir(scratch.path("")).succeed();
        assert_eq!(fs::read(scratch.path(name)).unwrap(), fs::read(&case).unwrap());
    }
}
