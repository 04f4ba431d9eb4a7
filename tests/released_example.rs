//! Drives the solver from Rust: a disk sinks in a closed box.
//!
//!     cargo build --release --example drive && mpirun -n 2 target/release/examples/drive

use phasefsi::{Case, FieldName, Simulation, World};

const CASE: &str = r#"
[domain]
size = [1.0, 1.0]
cells = [64, 64]
boundary = ["wall", "wall"]

[fluid]
density = 0.1
viscosity = 1.0

[time]
step = 5e-4
end = 0.1

[[particle]]
center = [0.5, 0.6]
radius = 0.15
force = [0.0, -1.0]
"#;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let world = World::init()?;
    let mut simulation = Simulation::new(&world, &Case::parse(CASE)?)?;
    while !simulation.is_finished() {
        simulation.step()?;
        if simulation.steps().is_multiple_of(50) {
            // Every rank makes these calls, and one prints.
            let height = simulation.particles()[0].center[1];
            let energy = simulation.diagnostics().kinetic_energy;
            if world.is_root() {
                let time = simulation.time();
                println!("time {time:.3}: height {height:.5}, kinetic energy {energy:.3e}");
            }
        }
    }

    // Each rank holds its own share of a field.
    let upward = simulation.field(FieldName::Velocity(1)).ok_or("there is no y axis")?;
    let mut fastest = [upward.values.into_iter().fold(0.0, f64::max)];
    world.max(&mut fastest);
    if world.is_root() {
        println!("the fluid rises at up to {:.4}", fastest[0]);
    }
    Ok(())
}

// All above is `examples/drive.rs` of release 0.1, which must go on working. Never edit it.

mod common;

#[test]
#[ignore = "starts MPI, so the test below runs it in processes of its own"]
fn example() {
    main().unwrap();
}

/// The number that follows `label` in a log.
fn number_after(log: &str, label: &str) -> f64 {
    let (_, rest) = log.split_once(label).unwrap_or_else(|| panic!("{label:?} is not in:\n{log}"));
    rest.split([',', '\n']).next().unwrap().trim().parse().unwrap()
}

/// Release 0.1 only relaxed toward rigid motion, so the figures may differ from its own by 3%.
#[test]
fn the_example_of_the_first_release_gives_its_results() {
    let job = common::Job::new(std::env::current_exe().unwrap(), 2);
    let log = job.args(["--ignored", "--nocapture", "--test-threads=1"]).succeed().log();
    let fall = 0.6 - number_after(&log, "time 0.100: height");
    let rise = number_after(&log, "the fluid rises at up to");
    for (found, released) in [(fall, 0.00320), (rise, 0.0265)] {
        assert!((found / released - 1.0).abs() < 0.03, "{found} is not {released}:\n{log}");
    }
}
