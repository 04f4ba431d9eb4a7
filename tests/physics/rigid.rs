//! Rigid bodies neither bend nor lag, and obstacles that overlap make one solid.

use std::f64::consts::PI;

use crate::study::{Results, SCHEMES, Study, distance, largest};

/// A unit square with a steady Stokes flow, all but for a little density.
pub fn unit_box(cells: usize) -> Study {
    Study::new(&[cells; 2]).set("domain.size=[1,1] fluid.density=0.01 fluid.viscosity=1")
}

pub fn driven_box(cells: usize) -> Study {
    unit_box(cells).set("fluid.body_force=[1,0]").steps(40, 0.01)
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, relative: f64) {
    assert!(
        (found / expected - 1.0).abs() < relative,
        "{found} is not within {relative} of {expected}"
    );
}

/// Requires that the second half of a series stays within 0.2% of its end.
#[track_caller]
pub fn assert_steady(series: &[f64]) {
    let late = &series[series.len() / 2..];
    late.iter().for_each(|&value| assert_near(value, late[late.len() - 1], 2e-3));
}

/// Stokes flow is the same in every frame.
#[test]
fn a_pulled_rod_moves_as_the_fluid_does_past_a_fixed_one() {
    for angle in [90, 35] {
        let rod = format!(
            "center = [0.5, 0.5], shape = 'capsule', radius = 0.047, length = 0.625, angle = {angle}"
        );
        let fixed = driven_box(128).particle(&format!("{rod}, fixed = true")).run(1);
        let pulled =
            unit_box(128).particle(&format!("{rod}, force = [1, 0]")).steps(60, 0.1).run(1);
        let expected = fixed.diagnostics.last("mean_vx");
        if angle == 90 {
            assert_near(expected, 0.0133, 0.02);
        }
        for speed in &pulled.particles.column("vx")[4..] {
            assert_near(*speed, expected, 0.01);
        }
    }
}

/// The reference is from an independent Stokes solver.
#[test]
fn a_plate_in_a_channel_is_stiff_from_the_start() {
    let plate = "center = [0.5, 0.5], shape = 'box', sides = [0.09375, 0.625], fixed = true";
    let study = driven_box(128).set("domain.boundary=[periodic,wall]").particle(plate);
    for mean in &study.steps(12, 0.01).run(1).diagnostics.column("mean_vx")[5..] {
        assert_near(*mean, 0.00352, 0.02);
    }
}

fn fixed_disks(disks: &[[f64; 2]]) -> Results {
    let add = |study: Study, [x, radius]: &[f64; 2]| {
        study.particle(&format!("center = [{x}, 0.5], radius = {radius}, fixed = true"))
    };
    disks.iter().fold(driven_box(64), add).run(3)
}

fn last_forces(results: &Results, count: usize) -> Vec<f64> {
    (0..count).map(|id| results.particles.particle(id).last("fx")).collect()
}

#[test]
fn a_buried_obstacle_bears_nothing_and_changes_nothing() {
    let alone = fixed_disks(&[[0.5, 0.2]]).diagnostics.last("mean_vx");
    assert_near(alone, 0.0330, 0.01);
    for (radius, shares) in [(0.1, [1.0, 0.0]), (0.2, [0.5, 0.5])] {
        let both = fixed_disks(&[[0.5, 0.2], [0.5, radius]]);
        assert_near(both.diagnostics.last("mean_vx"), alone, 1e-3);
        let forces = last_forces(&both, 2);
        assert!(distance(&forces, &shares) < 0.01, "{forces:?}");
    }
}

#[test]
fn overlapping_obstacles_share_the_drag_of_their_union() {
    let chain = fixed_disks(&[[0.4, 0.2], [0.5, 0.2], [0.6, 0.2]]);
    assert_near(chain.diagnostics.last("mean_vx"), 0.0255, 0.01);
    let forces = last_forces(&chain, 3);
    assert!(forces.iter().all(|&force| force > 0.0), "{forces:?}");
    assert_near(forces.iter().sum(), 1.0, 0.01);
    assert_near(forces[0], forces[2], 1e-3);
}

/// The references are from finite elements on a mesh that fits the bump.
#[test]
fn the_load_on_a_bump_in_a_wall_is_steady() {
    let study = driven_box(64).set("domain.boundary=[periodic,wall]").steps(400, 0.01);
    let bump = study.particle("center = [0.5, 1e-9], radius = 0.2, fixed = true").run(1).particles;
    for (name, expected) in [("fx", 0.5144), ("tz", -0.0606)] {
        let loads = &bump.column(name)[20..];
        loads.iter().for_each(|&load| assert_near(load, expected, 0.02));
        assert_near(loads[loads.len() - 1], loads[30], 2e-3);
    }
}

/// A disk that turns in a lattice of its images meets the torque 4πηa²Ω/(1 − c).
#[test]
fn a_prescribed_motion_is_followed_and_its_load_reported() {
    let study = Study::new(&[80, 80])
        .set("domain.size=[8,8] fluid.density=0")
        .particle("center = [4, 4], radius = 1, velocity = ['0.5*cos(t)', 0], spin = 0.25")
        .steps(40, 0.04);
    for study in study.each(SCHEMES) {
        let path = study.run(1).particles;
        assert!((path.last("x") - 4.0 - 0.5 * 1.6_f64.sin()).abs() < 1e-4, "{}", path.last("x"));
        assert_eq!([path.last("y"), path.last("wz")], [4.0, 0.25]);
        assert_near(path.last("tz"), -1.2 * PI / (1.0 - PI / 64.0), 0.02);
    }
}

#[test]
fn a_slender_body_does_not_hide_in_a_crowd() {
    let rod = "center = [2.1, 3], shape = 'capsule', radius = 0.5, length = 4, angle = 90, force = [1, 0]";
    let add = |study: Study, id: u32| {
        let center = [5.0 + 1.9 * f64::from(id % 4), 0.9 + 1.9 * f64::from(id / 4)];
        study.particle(&format!(
            "center = {center:?}, radius = 0.6, torque = {}",
            3 - 6 * (id as i32 % 2)
        ))
    };
    let study = Study::new(&[128, 60]).set("domain.size=[12.8,6] fluid.density=0").particle(rod);
    let [default, tight] = (0..12)
        .fold(study.steps(30, 0.04), add)
        .each(["", "time.constraint_tolerance=1e-4"])
        .map(|study| study.run(1).particles.particle(0).column("vx"));
    assert!(distance(&default, &tight) < 0.02 * largest(tight.clone()), "{default:?} {tight:?}");
}

#[test]
fn flow_solves_do_not_grow_with_the_grid() {
    for boundary in ["[periodic,periodic]", "[periodic,wall]"] {
        let [small, large] = [32, 128].map(|cells| {
            let study = Study::new(&[cells; 2])
                .set(&format!("domain.size=[{cells},{cells}] domain.boundary={boundary}"))
                .particle("center = [9, 16], radius = 6, swim = [1, 0.1], propulsion = 'squirmer', beta = -3");
            let solves = study.set("fluid.density=0").steps(24, 0.25).run(1).diagnostics.column("flow_solves");
            solves[9..].iter().sum::<f64>()
        });
        assert!(large <= small + 4.0, "{small} solves became {large}");
    }
}
