//! A key that is accepted without a note changes the result.

use std::fs;

use crate::common::{Scratch, run};
use crate::example;
use crate::examples::shrunk;

/// An example, then settings that must each change its tables within a few steps.
const CHANGES: &[(&str, &[&str])] = &[
    (
        "torque",
        &[
            "domain.size=[1,1.1]",
            "domain.boundary=[wall,slip]",
            "fluid.density=1",
            "fluid.viscosity=2",
            "fluid.inertia=true",
            "fluid.start_velocity=['y * (1 - y) * y', 0]",
            "model.interface_width=0.03",
            "time.constraint_tolerance=1e-6",
            "model.energy_scale=1e-3",
            "repulsion.gap=0.4",
            "time.method=cn",
            "time.scheme=coupled",
            "particle.0.torque=1",
            "particle.0.force=[1,0]",
            "particle.0.angle=10",
            "particle.0.density=1",
            "particle.0.mass_offset=[0.01,0]",
            "particle.0.start_velocity=[1,0]",
            "fluid.thermal_energy=1e-3",
        ],
    ),
    (
        "elastic",
        &[
            "model.elastic_form=phase",
            "particle.0.shear_modulus=20",
            "particle.0.material=neo-hookean",
        ],
    ),
    (
        "viscous",
        &[
            "model.gradient_energy=1e-3",
            "model.well_height=1",
            "model.mobility=1e-6",
            "model.volume_stiffness=50",
            "model.compliance=1e-2",
            "time.stabilizer=0.1",
            "particle.0.viscosity=2",
            "particle.0.tension=1",
        ],
    ),
    (
        "rigid",
        &[
            "particle.0.material=nonrotating",
            "particle.0.fixed=true",
            "particle.0.velocity=['t',0]",
            "particle.0.spin=1",
        ],
    ),
    ("squirmer", &["particle.0.beta=1", "particle.0.rotational_diffusion=1", "particle.0.drag=1"]),
    ("suspension-quick", &["contact.lubrication=false", "contact.least_gap=0.33"]),
    ("tumbling", &["domain.mean_flow=free", "particle.0.drag=1", "particle.0.tumble_rate=5000"]),
    (
        "capsule",
        &[
            "seed=2",
            "population.0.swim_turns=false",
            "population.0.length=0.4",
            "population.0.speed=1",
        ],
    ),
    (
        "box",
        &["particle.0.corner_radius=0.1", "particle.0.sides=[0.4,0.3]", "domain.mean_flow=zero"],
    ),
    ("union", &["particle.0.part.2.angle=80", "particle.0.part.0.center=[0,-0.2]"]),
    (
        "couette",
        &[
            "domain.wall_velocity.y_low=[0,0]",
            "fluid.body_force=[1,0]",
            "fluid.pressure_gradient=[1,0]",
        ],
    ),
    ("inflow", &["domain.inflow=6 * y * (1 - y)"]),
];

#[test]
fn each_physical_key_changes_the_tables() {
    let mut idle: Vec<&&str> = Vec::new();
    for (name, settings) in CHANGES {
        let tables = |setting: Option<&str>| {
            let scratch = Scratch::new();
            let job = shrunk(run(1, &example(name), &scratch.path("out")), &example(name));
            setting.into_iter().fold(job, |job, setting| job.set(setting)).succeed();
            ["out/diagnostics.csv", "out/particles.csv"]
                .map(|table| fs::read(scratch.path(table)).ok())
        };
        let plain = tables(None);
        idle.extend(settings.iter().filter(|setting| tables(Some(setting)) == plain));
    }
    assert!(idle.is_empty(), "these changed nothing: {idle:?}");
}
