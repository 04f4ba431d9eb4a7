//! The commands beside `run`.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;

use crate::common::{Scratch, phasefsi, repository, run};
use crate::{FLUID, check, example};

#[test]
fn help_version_and_completions_say_what_a_newcomer_needs() {
    phasefsi(1).arg("--help").succeed().expect_log(&["phasefsi new", "mpirun -n", "Exit status"]);
    phasefsi(1).finish().expect_status(2).expect_log(&["Getting started"]);
    let version = phasefsi(1).arg("--version").env("PHASEFSI_VECTOR", "portable").succeed();
    version.expect_log(&[env!("CARGO_PKG_VERSION"), "MPI: ", "HDF5: ", "vector path: portable"]);
    for shell in ["bash", "zsh", "fish"] {
        phasefsi(1).args(["completions", shell]).succeed().expect_log(&["wall-limit"]);
    }
}

#[test]
fn check_prints_a_case_that_checks_the_same() {
    let scratch = Scratch::new();
    let report = |case| check(case).args(["--ranks", "4"]).succeed();
    let original = example("elastic");
    let first = report(&original).expect_log(&[
        "interface_width = ",
        "# process grid: 1 x 4",
        "# memory per rank: ",
    ]);
    assert_eq!(report(&scratch.write("case.toml", &first.stdout)).stdout, first.stdout);
    check(&original)
        .set("domain.cells=[32,32]")
        .succeed()
        .expect_log(&["# warning: ", "under-resolved"]);
    check(&original)
        .args(["--ranks", "131"])
        .finish()
        .expect_status(2)
        .expect_log(&["domain.cells"]);
}

#[test]
fn check_keeps_the_rows_of_the_process_grid_within_a_node() {
    let case = Scratch::new();
    let case = case.write(
        "case.toml",
        "domain = { size = [1, 1, 1], cells = [192, 192, 192] }\n\
         fluid = { density = 0, viscosity = 1 }\ntime = { step = 1, end = 1 }",
    );
    let on = |nodes| check(&case).args(["--ranks", "16", "--nodes", nodes]).finish();
    on("2").expect_status(0).expect_log(&["# process grid: 8 x 2"]);
    on("4").expect_status(0).expect_log(&["# process grid: 4 x 4"]);
    on("3").expect_status(2).expect_log(&["a multiple of --nodes"]);
}

#[test]
fn new_never_replaces_a_file() {
    let scratch = Scratch::new();
    let new = |arguments: &[&str]| {
        phasefsi(1).arg("new").args(arguments).current_dir(scratch.path("")).finish()
    };
    new(&["tumbeling"]).expect_status(2).expect_log(&["Did you mean `tumbling`?"]);
    new(&["listed", "a.toml"]).expect_status(0);
    new(&["listed", "b.toml"]).expect_status(0);
    new(&["lid", "a.toml"]).expect_status(2).expect_log(&["a.toml exists"]);
    let edited = scratch.write("listed.csv", "mine");
    new(&["listed"]).expect_status(2).expect_log(&["listed.csv exists"]);
    assert_eq!(fs::read_to_string(edited).unwrap(), "mine");
    assert!(!scratch.path("listed.toml").exists());
}

#[test]
fn status_tells_a_stopped_run_from_a_finished_one() {
    let scratch = Scratch::new();
    let (case, output) = (scratch.write("case.toml", FLUID), scratch.path("out"));
    let status = || phasefsi(1).arg("status").arg(&output);
    status().finish().expect_status(2);
    run(1, &case, &output).set("time.end=1e6").args(["--wall-limit", "00:00:01"]).succeed();
    status().succeed().expect_log(&["stopped"]);
    run(1, &case, &output).arg("--overwrite").succeed();
    let state: Value = serde_json::from_str(&status().arg("--json").succeed().stdout).unwrap();
    assert_eq!((&state["state"], &state["step"]), (&"finished".into(), &2.into()));
}

/// Gathers every key of a schema in backquotes, and every word that a key takes in quotes.
fn gather(schema: &Value, names: &mut BTreeSet<String>) {
    for (key, property) in schema["properties"].as_object().into_iter().flatten() {
        assert!(property["description"].is_string(), "{key} has no description");
        names.insert(match (property.get("properties"), property["items"].get("properties")) {
            (None, None) => format!("`{key}`"),
            _ => format!("{key}]"),
        });
        gather(property, names);
    }
    names.extend(schema["enum"].as_array().into_iter().flatten().map(Value::to_string));
    for inner in schema["anyOf"].as_array().into_iter().flatten().chain(schema.get("items")) {
        gather(inner, names);
    }
}

#[test]
fn the_reference_names_every_key_and_word_of_the_schema() {
    let schema = serde_json::from_str(&phasefsi(1).arg("schema").succeed().stdout).unwrap();
    let mut names = BTreeSet::new();
    gather(&schema, &mut names);
    assert!(
        names.contains("`tumble_rate`") && names.contains("\"bdf2\"") && names.contains("part]")
    );
    let page = fs::read_to_string(repository("docs/case.md")).unwrap();
    names.retain(|name| !page.contains(name));
    assert!(names.is_empty(), "docs/case.md lacks {names:?}");
}
