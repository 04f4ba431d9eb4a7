//! The bulk stress, and the stress on the walls.

use crate::rigid::assert_near;
use crate::study::{Study, distance};

#[test]
fn a_bare_fluid_has_its_own_viscosity_on_every_axis() {
    for (axis, along, pair) in [("x", "z", "xz"), ("y", "x", "xy"), ("z", "y", "yz")] {
        let only = |name: &str, [own, other]: [&str; 2]| {
            ["x", "y", "z"].map(|each| if each == name { own } else { other }).join(",")
        };
        let study = Study::new(&[6, 7, 5])
            .set(&format!(
                "fluid.density=0 domain.size=[2,2,2] domain.boundary=[{}]",
                only(axis, ["wall", "periodic"])
            ))
            .set(&format!("domain.wall_velocity.{axis}_high=[{}]", only(along, ["3", "0"])));
        let rows = study.steps(1, 1.0).run(1).diagnostics;
        assert_near(rows.last(&format!("bulk_stress_{pair}")), 1.8, 1e-12);
        assert_near(rows.last(&format!("{axis}_low_stress_{along}")), 1.8, 1e-12);
        assert_near(rows.last(&format!("{axis}_high_stress_{along}")), -1.8, 1e-12);
    }
}

#[test]
fn the_stresslets_and_the_walls_give_the_same_viscosity() {
    let study = Study::new(&[60, 63])
        .set("fluid.density=0 domain.boundary=[periodic,wall] domain.wall_velocity.y_high=[6,0]")
        .population("count = 13, radius = 0.6")
        .steps(60, 0.008);
    let rows = study.assert_same_on(&[[2, 2]]).diagnostics;
    let bulk = &rows.column("bulk_stress_xy")[1..];
    assert!(bulk[59] > 2.5 * 1.2, "{bulk:?}");
    assert!(distance(bulk, &rows.column("y_low_stress_x")[1..]) < 0.005 * bulk[59]);
}

/// Whatever carries a load to the walls: films, contact, a repulsion, a soft stress or a stalled glider.
#[test]
fn the_walls_bear_the_forces_on_the_particles() {
    let channel = Study::new(&[30, 32])
        .set("fluid.density=0 domain.boundary=[periodic,wall]")
        .steps(6, 0.004);
    let pressed = |height: f64, keys: &str| {
        channel
            .clone()
            .particle(&format!("center = [1, {height}], radius = 0.6, force = [3, -6], {keys}"))
    };
    for study in [
        pressed(0.6121, "torque = 1"),
        pressed(0.7, "swim = [0, -1]"),
        pressed(0.7, "torque = 0").set("repulsion.gap=0.3"),
        pressed(1.5, "material = 'elastic', shear_modulus = 30").phase_fields(),
        pressed(0.72, "material = 'elastic', shear_modulus = 30"),
    ] {
        let rows = study.run(1).diagnostics;
        for (axis, force) in [("x", 3.0), ("y", -6.0)] {
            let [low, high] =
                ["low", "high"].map(|end| rows.last(&format!("y_{end}_stress_{axis}")));
            assert_near(3.0 * (low + high), force, 1e-3);
        }
    }
}
