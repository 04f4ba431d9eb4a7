//! Populations with too many members for each rank to hold. A rank makes only its own.

use std::fmt::Write;
use std::fs::{read_to_string, remove_file};
use std::process::Command;

use crate::common::{Scratch, run};
use crate::study::Study;

/// Just over the most that every rank holds.
const SIDE: usize = 142;
const COUNT: usize = SIDE * SIDE;

/// A box of 56.8 × 56.8 with an obstacle in its middle.
fn crowd(members: &str) -> Study {
    Study::new(&[568, 568])
        .set("domain.size=[56.8,56.8] fluid.density=0 output.diagnostics_every=2")
        .set("time.constraint_tolerance=0.5")
        .steps(2, 0.01)
        .particle("center = [28.4, 28.4], radius = 0.1, fixed = true")
        .population(&format!("propulsion = 'squirmer', speed = 1, tumble_rate = 1, {members}"))
}

/// Members on a square lattice, in an order that has nothing to do with their places.
fn list() -> String {
    (0..COUNT).fold("x,y,radius\n".to_owned(), |mut text, row| {
        let site = row * 7919 % COUNT;
        let [x, y] = [site % SIDE, site / SIDE].map(|place| 0.4 * place as f64 + 0.2);
        writeln!(text, "{x:.1},{y:.1},{}", [0.1, 0.11][row % 2]).unwrap();
        text
    })
}

#[test]
fn a_run_depends_neither_on_who_made_the_members_nor_on_who_read_them_back() {
    let scratch = Scratch::new();
    for members in [
        format!("count = {COUNT}, radius = [0.09, 0.11]"),
        format!("file = {:?}", scratch.write("list.csv", list())),
    ] {
        let alone = crowd(&members).run(1);
        assert_eq!(alone.particles.rows.len(), 2 * (COUNT + 1));
        assert!(alone.events.rows.len() > 200);
        crowd(&members).run_in_stages(&[3, 2]).assert_same(&alone);
    }
}

/// Its last row is read by the last rank, and its first by rank 0.
#[test]
fn what_ranks_find_in_their_parts_of_a_list_is_what_one_finds_in_all() {
    let scratch = Scratch::new();
    let case = scratch.write(
        "case.toml",
        "domain = { size = [56.8, 56.8], cells = [568, 568] }
         fluid = { density = 0, viscosity = 1 }
         time = { step = 0.01, end = 0 }
         population = [{ file = 'list.csv' }]",
    );
    let job =
        |ranks: usize, output: &str| run(ranks, &case, &scratch.path(output)).arg("--restart");
    let (both, last_line) =
        (format!("particles 0 and {COUNT}"), format!("list.csv:{}:", COUNT + 2));
    for (last_row, expected) in [
        ("0.2,0.2,0.1", [&*both, "the same centre"]),
        ("0.4,0.4,?", [&last_line, "not a usable number"]),
        ("0.4,0.4,0.01", [&last_line, "less than a cell"]),
    ] {
        scratch.write("list.csv", list() + last_row);
        for ranks in [1, 3] {
            job(ranks, "out").finish().expect_status(2).expect_log(&expected);
        }
    }

    // These two overlap across a periodic side.
    let rows = list() + "56.79,0.2,0.12";
    scratch.write("list.csv", &rows);
    let [alone, together] = [(1, "alone"), (3, "out")].map(|(ranks, output)| {
        job(ranks, output).finish().expect_status(0).expect_log(&[&both, "overlap at the start"]);
        assert!(read_to_string(scratch.path(output).join("input-0.csv")).unwrap() == rows);
        read_to_string(scratch.path(output).join("case.toml")).unwrap()
    });
    assert_eq!(alone, together);

    // A restart compares the list with its copy, also if it comes through a pipe, which gives it once.
    let pipe = scratch.path("list.csv");
    remove_file(&pipe).unwrap();
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    std::thread::spawn(|| std::fs::write(pipe, list() + "0.4,0.4,0.1"));
    job(2, "out").finish().expect_status(2).expect_log(&[&format!("particle {COUNT}")]);
}
