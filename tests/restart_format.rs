//! Every release continues from the checkpoints in `tests/fixtures/format-1` and `format-2`.
//!
//! The first release of each format wrote them on two ranks, and the tables beside them when it continued from them.
//! None of these files may be written again.

mod common;

use std::fs::read_to_string;
use std::path::PathBuf;

use common::campaign::Campaign;
use common::{Table, repository};
use decomposition::World;
use decomposition::store::Reader;

/// Release 0.1 only relaxed toward rigid motion, so an exactly rigid body may differ from it by
/// this share of the greatest speed or force.
const RIGID_TOLERANCE: f64 = 0.03;

fn fixture(name: &str) -> PathBuf {
    repository(&format!("tests/fixtures/format-1/{name}"))
}

/// Continues a fixture to its end with the case that it holds, and checks the state it starts from.
fn continued(name: &str, ranks: usize) -> Campaign {
    println!("{name} on {ranks} ranks");
    let path = fixture(&format!("{name}.h5"));
    let stored = Reader::open(&World::solo(), &path).unwrap();
    assert_eq!(stored.scalar("format_version"), Ok(1u64));
    let mut campaign = Campaign::new(name, &[]);
    campaign.case = campaign.scratch.write("case.toml", stored.array::<u8>("case/text").unwrap());
    campaign.restart(ranks).arg(&path).succeed();

    let centers: Vec<f64> = stored.array("bodies/center").unwrap();
    let masses: Vec<f64> = stored.array("bodies/mass").unwrap();
    for (id, mass) in masses.into_iter().enumerate() {
        let particle = campaign.table("particles.csv").particle(id);
        assert_eq!(["x", "y", "z"].map(|axis| particle.column(axis)[0]), centers[3 * id..][..3]);
        assert!(particle.column("mass").iter().all(|now| (now / mass - 1.0).abs() < 1e-12));
    }
    campaign
}

/// A table of the continued run, and the same table of release 0.1.
fn beside_release(campaign: &Campaign, name: &str, table: &str) -> [Table; 2] {
    let tables = [campaign.table(table), Table::read(fixture(&format!("{name}.{table}")))];
    assert_eq!(tables[0].text("step"), tables[1].text("step"));
    tables
}

/// The greatest magnitude in some columns.
fn largest(table: &Table, columns: &[&str]) -> f64 {
    columns.iter().flat_map(|name| table.column(name)).fold(0.0, |most, x| x.abs().max(most))
}

#[track_caller]
fn assert_within([found, released]: &[Table; 2], columns: &[&str], tolerance: f64) {
    for name in columns {
        for (row, (x, y)) in found.column(name).iter().zip(released.column(name)).enumerate() {
            let close = (x - y).abs() <= tolerance;
            assert!(close, "{name}, row {row}: {x:e} is not within {tolerance:.1e} of {y:e}");
        }
    }
}

/// These fixtures were written once the flow had settled, and go on for ten steps, each with a row.
/// Their particles have a radius of about 1, so spins count as speeds and torques as forces.
#[track_caller]
fn assert_no_jolt(name: &str, ranks: usize) {
    let campaign = continued(name, ranks);

    let diagnostics = beside_release(&campaign, name, "diagnostics.csv");
    let [energy, released] = diagnostics.each_ref().map(|table| table.column("kinetic_energy")[0]);
    assert!((energy / released - 1.0).abs() < 1e-12, "the flow was not read whole");
    assert_within(&diagnostics, &["kinetic_energy"], 2.0 * RIGID_TOLERANCE * released);
    assert!(largest(&diagnostics[0], &["divergence"]) < 1e-10);

    let particles = beside_release(&campaign, name, "particles.csv");
    let motion = ["vx", "vy", "vz", "wx", "wy", "wz"];
    let load = ["fx", "fy", "fz", "tx", "ty", "tz"];
    let speed = RIGID_TOLERANCE * largest(&particles[1], &motion);
    let duration = diagnostics[1].last("time") - diagnostics[1].column("time")[0];
    assert_within(&particles, &motion, speed);
    assert_within(&particles, &load, RIGID_TOLERANCE * largest(&particles[1], &load));
    let pose = ["x", "y", "z", "qw", "qx", "qy", "qz", "px", "py", "pz"];
    assert_within(&particles, &pose, speed * duration);
}

/// The paper's model never changes, so the rest of the run is known to the tolerances of the
/// reference cases.
#[test]
fn the_papers_model_goes_on_as_in_the_release() {
    for (name, relative, absolute) in
        [("paper-periodic", 1e-9, 1e-12), ("paper-coupled-3d", 1e-7, 1e-10)]
    {
        let campaign = continued(name, 1);
        let [found, released] = beside_release(&campaign, name, "particles.csv");
        found.assert_close(&released, relative, absolute);
        let [found, released] = beside_release(&campaign, name, "diagnostics.csv");
        found.assert_close(&released.without(&["iterations", "residual"]), relative, absolute);
    }
}

/// A whole output folder, with tumbles and snapshots, which stands at step 6.
#[test]
fn a_campaign_goes_on_in_the_folder_that_the_release_left() {
    let mut released = Campaign::new("folder", &["time.end=0.6"]);
    released.output = fixture("folder");
    let mut campaign = released.copy();
    campaign.case = campaign.file("case.toml");
    campaign.restart(2).succeed();

    for (name, column) in [("diagnostics.csv", "flow_solves"), ("particles.csv", "sxx")] {
        let [old, new] = [&released, &campaign].map(|run| read_to_string(run.file(name)).unwrap());
        assert!(old.lines().zip(new.lines()).all(|(old, new)| new.starts_with(&format!("{old},"))));
        let table = campaign.table(name);
        assert_eq!(table.last("step"), 12.0);
        for (step, value) in table.column("step").into_iter().zip(table.column(column)) {
            assert_eq!(value.is_nan(), step <= 6.0, "{column} at step {step}");
        }
    }
    let [old, new] =
        [&released, &campaign].map(|run| read_to_string(run.file("events.csv")).unwrap());
    assert!(old.lines().count() > 1 && new.starts_with(&old));
    assert_eq!(campaign.steps_in("fields"), [0, 6, 12]);
    assert_eq!(read_to_string(campaign.file("fields.xdmf")).unwrap().matches("<Time ").count(), 3);
}

/// Written at step 4, while the flow was still starting.
#[test]
fn a_young_run_in_windows_goes_on() {
    let diagnostics = continued("refined-windows", 3).table("diagnostics.csv");
    assert_eq!(diagnostics.column("step"), [4.0, 8.0, 12.0]);
    assert!((diagnostics.column("kinetic_energy")[0] / 0.008623446366914159 - 1.0).abs() < 1e-12);
}

/// Two swimmers with drag, an obstacle and a disk that cannot turn, between walls.
#[test]
fn rigid_bodies_go_on_without_a_jolt() {
    assert_no_jolt("refined-rigid-windows", 3);
    assert_no_jolt("refined-rigid-domain", 1);
}

#[test]
fn a_rigid_ellipse_beside_an_elastic_disk_goes_on_without_a_jolt() {
    assert_no_jolt("refined-rigid-elastic", 2);
}

/// The case that a user wrote for that release says nothing of the phase equation.
#[test]
fn an_elastic_particle_of_a_release_stays_a_phase_field() {
    let path = fixture("refined-rigid-elastic.h5");
    let stored = Reader::open(&World::solo(), &path).unwrap().array::<u8>("case/text").unwrap();
    let mut case: toml::Table = String::from_utf8(stored).unwrap().parse().unwrap();
    case.remove("model").unwrap();
    let mut campaign = Campaign::new("windows", &[]);
    campaign.case = campaign.scratch.write("case.toml", case.to_string());
    let refused = campaign.restart(1).arg(&path).set("model.elastic_form=solid").finish();
    refused.expect_status(2).expect_log(&["model.elastic_form is phase in the checkpoint"]);
    campaign.restart(1).arg(&path).succeed();
    assert!(
        read_to_string(campaign.file("case.toml")).unwrap().contains("elastic_form = \"phase\"")
    );
}

#[test]
fn a_sphere_goes_on_without_a_jolt() {
    assert_no_jolt("refined-3d", 1);
}

/// With Crank–Nicolson, beside a sliding wall.
#[test]
fn the_coupled_scheme_goes_on_without_a_jolt() {
    assert_no_jolt("refined-coupled", 1);
}

#[test]
fn an_open_channel_with_inertia_goes_on_without_a_jolt() {
    assert_no_jolt("refined-open", 1);
}

/// Every rank of that release held every body. Its projection onto the least gaps stopped elsewhere
/// within its precision, which is 2e-5 here.
#[test]
fn squirmers_of_format_2_go_on_where_they_were_and_as_warm() {
    let stored = |name: &str| repository(&format!("tests/fixtures/format-2/squirmers.{name}"));
    let campaign = Campaign::new("squirmers", &["time.end=0.96"]);
    campaign.restart(3).arg(stored("h5")).succeed();
    let beside = |name| [campaign.table(name), Table::read(stored(name))];
    assert_within(&beside("particles.csv"), &["x", "y", "vx", "vy", "px", "py"], 1e-4);
    assert_within(&beside("diagnostics.csv"), &["step", "flow_solves"], 0.0);
    let [found, released] = beside("events.csv");
    assert_eq!(found.text("time"), released.text("time"));
}
