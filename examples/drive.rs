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
