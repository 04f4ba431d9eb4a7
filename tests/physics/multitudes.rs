//! Populations with too many members for each rank to hold. A rank makes only its own.

use std::fmt::Write;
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

/// The list comes through a pipe, which gives it once. The last row is in the slice of the last rank.
#[test]
fn one_rank_reads_a_list_and_what_it_finds_reaches_the_user() {
    let scratch = Scratch::new();
    let case = scratch.write(
        "case.toml",
        "domain = { size = [56.8, 56.8], cells = [568, 568] }
         fluid = { density = 0, viscosity = 1 }
         time = { step = 0.01, end = 0 }
         population = [{ file = 'list.csv' }]",
    );
    assert!(Command::new("mkfifo").arg(scratch.path("list.csv")).status().unwrap().success());
    let job = |last_row: &str| {
        let (pipe, rows) = (scratch.path("list.csv"), list() + last_row);
        std::thread::spawn(|| std::fs::write(pipe, rows));
        run(2, &case, &scratch.path("out")).arg("--restart").finish()
    };
    let both = format!("particles 0 and {COUNT}");
    job("0.2,0.2,0.1").expect_status(2).expect_log(&[&both, "the same centre"]);
    job("0.3,0.2,0.1").expect_status(0).expect_log(&[&both, "overlap at the start"]);
    job("0.4,0.4,0.1").expect_status(2).expect_log(&[&format!("particle {COUNT}")]);
}
