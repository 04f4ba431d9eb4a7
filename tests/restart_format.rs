//! Every release continues from the checkpoints of format 1 in `tests/fixtures/format-1`.
//!
//! Release 0.1 wrote them at step 4, on two ranks. They must never be written again.

mod common;

use std::path::Path;

use common::campaign::Campaign;
use common::repository;
use decomposition::World;
use decomposition::store::Reader;

fn open(path: &Path) -> Reader {
    Reader::open(&World::solo(), path).unwrap()
}

/// Continues a fixture to its end with the case that it holds, and checks the state it starts from.
fn continued(name: &str, kinetic_energy: f64, ranks: usize) -> Campaign {
    let path = repository(&format!("tests/fixtures/format-1/{name}.h5"));
    let stored = open(&path);
    assert_eq!(stored.scalar("format_version"), Ok(1u64));
    let mut campaign = Campaign::new(name, &[]);
    campaign.case = campaign.scratch.write("case.toml", stored.array::<u8>("case/text").unwrap());
    campaign.restart(ranks).arg(&path).succeed();

    let diagnostics = campaign.table("diagnostics.csv");
    assert_eq!(diagnostics.column("step"), [4.0, 8.0, 12.0]);
    assert!((diagnostics.column("kinetic_energy")[0] / kinetic_energy - 1.0).abs() < 1e-12);
    let centers: Vec<f64> = stored.array("bodies/center").unwrap();
    let masses: Vec<f64> = stored.array("bodies/mass").unwrap();
    for (id, mass) in masses.into_iter().enumerate() {
        let particle = campaign.table("particles.csv").particle(id);
        assert_eq!(["x", "y", "z"].map(|axis| particle.column(axis)[0]), centers[3 * id..][..3]);
        assert!(particle.column("mass").iter().all(|now| (now / mass - 1.0).abs() < 1e-12));
    }
    campaign
}

/// The paper's model never changes, so the rest of the run is known too.
#[test]
fn the_papers_model_on_the_whole_domain() {
    for (name, kinetic_energy) in
        [("paper-periodic", 1.2142990265534566e-6), ("paper-coupled-3d", 5.816544683742116e-7)]
    {
        let campaign = continued(name, kinetic_energy, 1);
        let mut unbroken = Campaign::new(name, &[]);
        unbroken.case = campaign.case.clone();
        unbroken.job(1).succeed();
        let mut expected = unbroken.table("particles.csv");
        expected.rows.retain(|row| row[0] != "0");
        // The tolerance of the coupled reference cases.
        campaign.table("particles.csv").assert_close(&expected, 1e-7, 1e-10);
    }
}

#[test]
fn the_refined_model_in_windows() {
    continued("refined-windows", 0.008623446366914159, 3);
}
