//! Obstacles may share a centre, cut a wall, cover part of an open end, and reach through the box.

use std::f64::consts::{PI, TAU};

use phasefsi::FieldName;

use crate::common::Scratch;
use crate::rigid::{assert_near, assert_steady, driven_box, unit_box};
use crate::study::{Study, largest};

/// Steady Stokes flow under a unit force along x.
pub fn forced(size: &[f64], cells: &[usize]) -> Study {
    let force = &[1, 0, 0][..size.len()];
    Study::new(cells)
        .set(&format!("domain.size={size:?} fluid.body_force={force:?}"))
        .set("fluid.density=0 fluid.viscosity=1")
        .steps(8, 0.01)
}

/// A wall without friction is a mirror, so each half of a disk on it bears half the drag of the whole.
#[test]
fn a_centre_may_lie_on_a_wall_or_beyond_it() {
    let half = driven_box(64).set("domain.size=[1,0.5] domain.cells=[64,32]");
    let half = half.set("domain.boundary=[periodic,slip]");
    let on_wall = half.clone().particle("center = [0.5, 0], radius = 0.2, fixed = true").run(1);
    assert_near(on_wall.diagnostics.last("mean_vx"), 0.0330, 0.01);
    assert_near(on_wall.particles.last("fx"), 0.5, 1e-3);

    let [low, high] = [-0.1, 0.6].map(|y| {
        half.clone().particle(&format!("center = [0.5, {y}], radius = 0.3, fixed = true")).run(1)
    });
    assert_near(low.particles.last("fx"), 0.5, 1e-3);
    assert_near(low.particles.last("tz"), -high.particles.last("tz"), 1e-3);
    assert_steady(&low.particles.column("tz"));
}

/// The friction of walls that meet is solved only to a tolerance, whose error must not grow.
#[test]
fn the_load_on_a_bump_in_the_corner_of_a_duct_is_steady() {
    let duct = forced(&[1.0; 3], &[24; 3]).set("domain.boundary=[periodic,wall,wall]");
    let bump = duct.particle("center = [0.5, -0.05, 0], radius = 0.35, fixed = true");
    let results = bump.steps(30, 0.01).run(1);
    assert_steady(&results.diagnostics.column("mean_vx"));
    ["fx", "ty", "tz"].iter().for_each(|name| assert_steady(&results.particles.column(name)));
}

/// That error is magnified by the count of cells across, and is greatest for the flow along the duct.
#[test]
fn the_flow_past_a_sphere_in_a_finely_gridded_duct_is_steady() {
    let duct = forced(&[0.25, 1.0, 1.0], &[16, 64, 64]).set("domain.boundary=[periodic,wall,wall]");
    let study = duct.particle("center = [0.1, 0.4, 0.3], radius = 0.1, fixed = true");
    assert_steady(&study.steps(12, 0.01).run(1).diagnostics.column("mean_vx"));
}

/// The same without an obstacle. The sphere hardly moves, so the flow stays as it is.
#[test]
fn the_flow_with_a_free_sphere_in_such_a_duct_is_steady() {
    let duct = forced(&[0.25, 1.0, 1.0], &[16, 64, 64]).set("domain.boundary=[periodic,wall,wall]");
    let study = duct.particle("center = [0.1, 0.4, 0.3], radius = 0.1");
    assert_steady(&study.steps(12, 0.001).run(1).diagnostics.column("mean_vx"));
}

/// Crank–Nicolson hardly damps the shortest waves, so that error must not feed them.
#[test]
fn crank_nicolson_stays_steady_in_a_closed_box() {
    let closed = unit_box(64)
        .set("domain.boundary=[wall,wall]")
        .set("fluid.density=0.1")
        .set("time.method=cn");
    let study = closed.particle("center = [0.4, 0.45], radius = 0.1, force = [0.1, 0]");
    let speeds = study.steps(200, 0.01).run(1).diagnostics.column("rms_speed");
    speeds[20..].iter().for_each(|&speed| assert_near(speed, speeds[20], 0.02));
}

/// The exact spin is T(1/a² − 1/b²)/4πη.
#[test]
fn a_disk_turns_in_the_middle_of_a_ring() {
    let part = |index: u32| {
        let angle = 7.5 * f64::from(index);
        let (y, x) = angle.to_radians().sin_cos();
        let center = [0.425 * x, 0.425 * y];
        format!("{{ shape = 'box', sides = [0.13, 0.0643], center = {center:?}, angle = {angle} }}")
    };
    let parts = (0..48).map(part).collect::<Vec<_>>().join(", ");
    let results = unit_box(96)
        .set("domain.boundary=[wall,wall]")
        .particle(&format!("center = [0.5, 0.5], fixed = true, shape = 'union', part = [{parts}]"))
        .particle("center = [0.5, 0.5], radius = 0.15, torque = 0.1")
        .steps(8, 0.01)
        .run(1);
    assert_near(results.particles.particle(1).last("wz"), 0.2923, 0.01);
    assert_near(results.particles.particle(0).last("tz"), 0.1, 0.015);
}

#[test]
fn no_fluid_passes_through_a_step_on_the_inlet_or_the_outlet() {
    let channel = unit_box(32).set("domain.size=[3,1] domain.cells=[96,32] domain.inflow=1");
    let channel = channel.set("domain.boundary=[open,wall]").steps(60, 0.005);
    // Flush with the end, and reaching beyond it with a height that is no whole number of cells.
    for (x, length, height, flux) in
        [(0.5, 1.0, 0.5, 0.5), (0.0, 2.0, 0.3, 0.7), (2.5, 1.0, 0.5, 1.0)]
    {
        let study = channel.clone().particle(&format!(
            "center = [{x}, {}], shape = 'box', sides = [{length}, {height}], fixed = true",
            height / 2.0
        ));
        let results = study.run(1);
        assert_near(results.diagnostics.last("mean_vx"), flux, 1e-3);
        assert_steady(&results.particles.column("fx"));
        let speeds = study.finish().field(FieldName::Velocity(0)).unwrap().values;
        let columns = if x < 1.0 { 0..30 } else { 66..96 };
        let in_step = (0..8).flat_map(|row| &speeds[96 * row..][columns.clone()]);
        let leak = largest(in_step.copied());
        assert!(leak < 0.01, "{leak}");
    }
}

/// The references are from finite elements. A uniform inflow has none: its shear at the edge has no finite integral.
/// The corners make the error first order: fx is 6.5%, 3.4% and 2.1% low with 32, 64 and 128 cells across.
#[test]
fn a_step_on_the_inlet_bears_the_load_on_its_wetted_sides() {
    let step = unit_box(32)
        .set("domain.size=[3,1] domain.cells=[384,128] domain.boundary=[open,wall]")
        .set("domain.inflow='24*(y-0.5)*(1-y)'")
        .particle("center = [0.5, 0.25], shape = 'box', sides = [1, 0.5], fixed = true");
    let loads = step.steps(10, 0.005).run(1).particles;
    assert_near(loads.last("fx"), 17.24, 0.03);
    assert_near(loads.last("fy"), -33.67, 0.03);
}

/// Schäfer and Turek's channel, cut short, with 10 cells per radius. A gust hastens the shedding.
#[test]
fn a_cylinder_at_a_reynolds_number_of_100_sheds_its_vortices() {
    let (profile, gust) = ("'6*y*(0.41-y)/0.41^2'", "'1.5*exp(-((x-0.35)^2+(y-0.2)^2)/0.005)'");
    let cylinder = Study::new(&[200, 82])
        .set("domain.size=[1,0.41] domain.boundary=[open,wall]")
        .set("fluid.density=1 fluid.viscosity=1e-3 fluid.inertia=true")
        .set(&format!("domain.inflow={profile} fluid.start_velocity=[{profile},{gust}]"))
        .particle("center = [0.2, 0.2], radius = 0.05, fixed = true");
    let loads = cylinder.steps(3000, 1e-3).run(1).particles;
    let [drag, lift] = ["fx", "fy"].map(|name| loads.column(name).split_off(2250));
    assert_near(20.0 * largest(drag), 3.23, 0.03);
    assert_near(20.0 * lift.iter().copied().fold(0.0, f64::max), 1.0, 0.03);
    let rises = || (1..lift.len()).filter(|&at| lift[at - 1] < 0.0 && lift[at] >= 0.0);
    let steps =
        rises().find(|&at| at > rises().next().unwrap() + 100).unwrap() - rises().next().unwrap();
    assert_near(0.1 / (1e-3 * steps as f64), 0.30, 0.03);
}

/// A tube along x as a file of triangles, with the radii 0.35 and 0.75.
fn tube(length: f64) -> String {
    let section = [(0.0, 0.35), (length, 0.35), (length, 0.75), (0.0, 0.75)];
    let vertex = |corner: usize, turn: usize| {
        let ((x, radius), angle) = (section[corner % 4], TAU * (turn % 64) as f64 / 64.0);
        format!("vertex {x} {} {}\n", radius * angle.cos(), radius * angle.sin())
    };
    let mut text = "solid tube\n".to_owned();
    for (corner, turn) in (0..4).flat_map(|corner| (0..64).map(move |turn| (corner, turn))) {
        for triangle in [[(0, 0), (1, 0), (1, 1)], [(0, 0), (1, 1), (0, 1)]] {
            let vertices = triangle.map(|(a, b)| vertex(corner + a, turn + b)).concat();
            text += &format!("facet normal 0 0 0\nouter loop\n{vertices}endloop\nendfacet\n");
        }
    }
    text + "endsolid tube\n"
}

/// The walls of two axes meet inside the solid. The exact flux is πGR⁴/8η.
#[test]
fn a_meshed_pipe_may_be_as_long_as_the_periodic_box() {
    let scratch = Scratch::new();
    let file = scratch.write("tube.stl", tube(0.25));
    let results = forced(&[0.25, 1.0, 1.0], &[8, 32, 32])
        .set("domain.boundary=[periodic,wall,wall] fluid.density=0.01")
        .particle(&format!(
            "center = [0.1, 0.5, 0.5], shape = 'stl', file = {file:?}, fixed = true"
        ))
        .steps(10, 0.01)
        .run(1);
    assert_near(results.diagnostics.last("mean_vx"), 0.00589, 0.02);
}

#[test]
fn a_slab_makes_a_channel_whatever_its_length() {
    for shape in [
        "shape = 'box', sides = [1, 0.25]",
        "shape = 'box', sides = [7.3, 0.25]",
        "shape = 'polygon', vertices = [[0, 0], [1, 0], [1, 0.25], [0, 0.25]]",
        "shape = 'capsule', radius = 0.125, length = 1.6",
    ] {
        let slab = format!("center = [0.3, 0.9], fixed = true, {shape}");
        let results = forced(&[1.0, 1.0], &[32, 32]).particle(&slab).run(1);
        assert_near(results.diagnostics.last("mean_vx"), 0.75_f64.powi(3) / 12.0, 0.01);
        assert_near(results.particles.last("fx"), 1.0, 1e-6);
        assert!(results.particles.last("tz").abs() < 1e-3, "{shape}");
    }
}

#[test]
fn a_cylinder_across_the_box_has_the_drag_of_a_disk() {
    let cylinder = "center = [0.5, 0.5, 0.03125], shape = 'cylinder', radius = 0.2, length = 0.0625, \
                    angle = 90, axis = [0, 1, 0], fixed = true";
    let study = forced(&[1.0, 1.0, 0.0625], &[48, 48, 3]).particle(cylinder);
    for study in study.each(["", "domain.boundary=[periodic,periodic,slip]"]) {
        let results = study.run(1);
        assert_near(results.diagnostics.last("mean_vx"), 0.0330, 0.015);
        assert_near(results.particles.last("fx"), 0.0625, 1e-3);
    }
}

/// Zick and Homsy (1982) give the drag 42.1 × 6πηaU.
#[test]
fn spheres_may_touch_in_a_simple_cubic_array() {
    let study = forced(&[1.0; 3], &[32; 3]).steps(2, 0.01);
    let results = study.particle("center = [0, 0, 0], radius = 0.5, fixed = true").run(1);
    let drag = results.particles.last("fx") / (3.0 * PI * results.diagnostics.last("mean_vx"));
    assert_near(drag, 42.1, 0.03);
    assert!(results.particles.last("ty").abs() < 1e-3);
}

#[test]
fn every_piece_of_an_obstacle_stays_at_rest() {
    let grains =
        ["[0.2, 0.2], radius = 0.15", "[0.6, 0.3], radius = 0.1", "[0.3, 0.65], radius = 0.12"];
    let study = forced(&[1.0, 1.0], &[64, 64]);
    let apart = grains.iter().fold(study.clone(), |study, grain| {
        study.particle(&format!("center = {grain}, fixed = true"))
    });
    let parts = grains.map(|grain| format!("{{ center = {grain} }}")).join(", ");
    let union = format!("center = [0.5, 0.5], fixed = true, shape = 'union', part = [{parts}]");
    let (apart, union) = (apart.run(1), study.particle(&union).run(2));
    assert_near(union.diagnostics.last("mean_vx"), apart.diagnostics.last("mean_vx"), 0.02);
    assert_near(union.particles.last("fx"), 1.0, 1e-6);
}

/// The force that holds the mean flow acts like a body force.
#[test]
fn merged_obstacles_feel_the_force_that_holds_the_mean_flow() {
    let study = forced(&[1.0, 1.0], &[48, 48])
        .particle("center = [0.4, 0.5], radius = 0.2, fixed = true")
        .particle("center = [0.6, 0.5], radius = 0.2, fixed = true");
    let mean = study.run(1).diagnostics.last("mean_vx");
    let held = study.set(&format!("fluid.body_force=[0,0] domain.mean_flow=[{mean},0]"));
    assert_near(held.run(1).particles.last("fx"), 0.5, 0.005);
}

#[test]
fn obstacles_that_reach_through_the_box_do_not_depend_on_the_ranks() {
    let ridge = "center = [0.7, 0.3], fixed = true, shape = 'union', part = [\
                 { shape = 'box', sides = [1, 0.25] }, { radius = 0.15, center = [0.1, 0.12] }]";
    let results = forced(&[1.0, 1.0], &[42, 40]).particle(ridge).steps(30, 0.01);
    let results = results.assert_same_on(&[[3, 1]]);
    assert_steady(&results.particles.column("tz"));

    Study::new(&[18, 14, 12])
        .set("domain.boundary=[open,wall,periodic] domain.inflow=1 fluid.density=0")
        .particle("center = [0.2, 0, 0.4], shape = 'box', sides = [0.4, 1, 2], fixed = true")
        .particle("center = [1.8, 0.9, 0.1], radius = 0.4, fixed = true")
        .steps(3, 4e-3)
        .assert_same_on(&[[2, 2]]);
}

/// Narrow ramps that meet lock at some places on the grid, so these cases must get the wide one.
#[test]
fn a_disk_turns_beside_a_still_one_with_the_same_torque_anywhere_on_the_grid() {
    let torques = [0.0, 0.04, 0.08, 0.12].map(|shift| {
        let study =
            Study::new(&[36, 36]).set("domain.size=[6,6] fluid.density=0 fluid.viscosity=1");
        let [low, high] = [2.0 + shift, 4.02 + shift];
        let turning = format!("center = [3.02, {low}], radius = 1, velocity = [0, 0], spin = 1");
        let still = format!("center = [3.02, {high}], radius = 1, fixed = true");
        study.particle(&turning).particle(&still).steps(1, 1e-6).run(1).particles.column("tz")[2]
    });
    torques.iter().for_each(|&torque| assert_near(torque, torques[0], 0.08));
}
