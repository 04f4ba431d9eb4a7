//! The outside of a shape: pipes, cavities and bent channels, and the particles in them.

use std::f64::consts::PI;

use phasefsi::FieldName;

use crate::obstacles::forced;
use crate::rigid::{assert_near, assert_steady};
use crate::study::{Study, largest};

/// A square box of Stokes flow, with a cavity in its middle.
fn cavity(side: f64, cells: usize, shape: &str) -> Study {
    let middle = [side / 2.0; 2];
    Study::new(&[cells; 2])
        .set(&format!("domain.size=[{side},{side}] fluid.density=0 fluid.viscosity=1"))
        .particle(&format!("center = {middle:?}, outside = true, {shape}"))
}

/// The flux is πGR⁴/8η, and the wall bears the force on the fluid.
#[test]
fn a_pipe_24_cells_across_has_the_flow_of_hagen_and_poiseuille() {
    let pipe =
        "center = [0.1, 1.25, 1.25], shape = 'cylinder', radius = 1, length = 0.5, outside = true";
    let study = forced(&[0.5, 2.5, 2.5], &[6, 30, 30]).particle(pipe).steps(4, 0.01);
    for study in study.each(["", "domain.boundary=[periodic,wall,wall]"]) {
        let results = study.run(1);
        assert_near(results.diagnostics.last("mean_vx") * 2.5 * 2.5, PI / 8.0, 0.01);
        assert_near(results.particles.last("fx"), PI / 2.0, 0.005);
    }
}

/// The torque is 4πη(Ω₁ − Ω₂)a²b²/(b² − a²).
#[test]
fn a_couette_cell_24_cells_across_has_its_torque_whichever_side_turns() {
    for (outer, inner, difference) in [
        ("radius = 2", "velocity = [0, 0], spin = 1", 1.0),
        ("radius = 2, spin = 1", "fixed = true", -1.0),
    ] {
        let study = cavity(5.0, 120, outer).set("domain.boundary=[wall,wall]").steps(12, 0.005);
        let results = study.particle(&format!("center = [2.5, 2.5], radius = 1, {inner}")).run(1);
        for (id, sign) in [(0, 1.0), (1, -1.0)] {
            let torque = results.particles.particle(id).last("tz");
            assert_near(torque, sign * difference * 16.0 * PI / 3.0, 0.01);
        }
    }
}

#[test]
fn no_wall_stands_where_the_parts_or_the_images_of_a_channel_meet() {
    let half = |x: f64| format!("{{ shape = 'box', sides = [1, 1], center = [{x}, 0] }}");
    for shape in [
        "shape = 'cylinder', radius = 0.5, length = 2",
        "shape = 'polygon', vertices = [[0, 0], [2, 0], [2, 1], [0, 1]]",
        &format!("shape = 'union', part = [{}, {}]", half(0.0), half(1.0)),
    ] {
        let study = forced(&[2.0, 1.5], &[48, 36]).set("domain.boundary=[periodic,wall]");
        let study = study.particle(&format!("center = [0.77, 0.75], outside = true, {shape}"));
        assert_near(study.run(1).diagnostics.last("mean_vx") * 1.5, 1.0 / 12.0, 0.01);
        let on_seam = study.particle("center = [1.7, 0.95], radius = 0.25").steps(0, 0.01).run(1);
        assert!((on_seam.diagnostics.last("least_gap") - 0.05).abs() < 1e-4, "{shape}");
    }
}

#[test]
fn a_bent_channel_takes_the_inflow_on_its_mouth_and_carries_a_disk_round() {
    let part = |center: [f64; 2], sides: [f64; 2]| {
        format!("{{ shape = 'box', center = {center:?}, sides = {sides:?} }}")
    };
    let parts =
        [part([0.6, 0.5], [1.2, 0.6]), part([1.5, 1.0], [0.6, 1.6]), part([2.4, 1.5], [1.2, 0.6])];
    let study = Study::new(&[60, 40])
        .set("domain.size=[3,2] domain.boundary=[open,wall] domain.inflow=1 fluid.density=0")
        .particle(&format!(
            "center = [1.5, 1], outside = true, shape = 'union', part = [{}]",
            parts.join(", ")
        ));
    let empty = study.clone().steps(40, 0.01).run(1);
    assert_near(empty.diagnostics.last("mean_vx") * 2.0, 0.6, 1e-3);
    assert_steady(&empty.particles.column("fx"));

    let results = study.particle("center = [0.9, 0.55], radius = 0.2").steps(170, 0.01).run(1);
    let disk = results.particles.particle(1);
    assert!(disk.last("x") > 1.9 && disk.last("y") > 1.4, "{} {}", disk.last("x"), disk.last("y"));
    assert!(results.diagnostics.column("least_gap").iter().all(|&gap| gap >= 0.004));
}

#[test]
fn an_island_in_a_ring_of_fluid_stays_at_rest() {
    let side = |center: [f64; 2], angle: u32| {
        format!("{{ shape = 'box', sides = [3, 0.8], center = {center:?}, angle = {angle} }}")
    };
    let sides =
        [side([0.0, 1.1], 0), side([0.0, -1.1], 0), side([1.1, 0.0], 90), side([-1.1, 0.0], 90)];
    let mut simulation =
        cavity(4.0, 64, &format!("shape = 'union', part = [{}]", sides.join(", ")))
            .particle("center = [2, 3.1], radius = 0.25, velocity = [1, 0]")
            .steps(3, 1e-3)
            .finish();
    let speeds = simulation.field(FieldName::Velocity(0)).unwrap().values;
    let island = largest((24..40).flat_map(|row| &speeds[64 * row..][24..40]).copied());
    assert!(island < 0.01, "{island}");
}

/// Between eccentric circles the force along the line of centres is 4πηU/(ξ − tanh ξ), with
/// cosh ξ = (a² + b² − e²)/2ab. The cavity bears all of it, whatever part the film carries.
#[test]
fn a_disk_is_lubricated_on_a_concave_wall() {
    for gap in [0.3, 0.03] {
        let offset: f64 = 2.0 - gap;
        let center = [3.5 + 0.8 * offset, 3.5 + 0.6 * offset];
        let disk = format!("center = {center:?}, radius = 1, force = [-0.8, -0.6]");
        let results = cavity(7.0, 56, "radius = 3").particle(&disk).steps(4, 1e-3).run(1);
        let angle = ((10.0 - offset * offset) / 6.0).acosh();
        let speed = (angle - angle.tanh()) / (4.0 * PI);
        assert_near(results.particles.particle(1).last("vx"), -0.8 * speed, 0.04);
        assert_near(results.particles.particle(0).last("fx"), -0.8, 0.02);
    }
}

#[test]
fn a_disk_comes_to_rest_against_both_sides_of_a_corner() {
    let results = cavity(5.0, 30, "shape = 'box', sides = [4, 4]")
        .particle("center = [3.395, 3.39], radius = 1, force = [1000, 600]")
        .set("contact.least_gap=0.1 time.constraint_tolerance=1e-4")
        .steps(20, 0.006)
        .run(1);
    let disk = results.particles.particle(1);
    for (place, speed) in [("x", "vx"), ("y", "vy")] {
        assert!((disk.last(place) - 3.4).abs() < 2e-3, "{}", disk.last(place));
        // Against the film alone it would go on at 0.25 or more. A stop leaves it 0.2% of the gap per step.
        assert!(disk.last(speed).abs() < 0.04, "{}", disk.last(speed));
    }
}

#[test]
fn a_repulsion_keeps_rigid_and_soft_swimmers_in_a_cavity() {
    let glider = "center = [2.7, 2.4], radius = 0.6, swim = [0.8, 0.6]";
    for (material, repulsion) in [
        ("", "repulsion.gap=0.3"),
        (", material = 'elastic', shear_modulus = 20", ""),
        (", material = 'elastic', shear_modulus = 20", "model.elastic_form=phase"),
        ("", "repulsion.range=2 repulsion.wall_range=0.9 repulsion.strength=10"),
    ] {
        let study = cavity(4.0, 40, "radius = 1.7").particle(&format!("{glider}{material}"));
        let results = study.set(repulsion).steps(150, 4e-3).run(1);
        let gap = results.diagnostics.last("least_gap");
        assert!(0.02 < gap && gap < 0.35, "{gap}");
    }
}

#[test]
fn a_swimmer_bounces_off_a_cavity_that_spins() {
    let glider = "center = [3.1, 2.5], radius = 0.6, swim = [1, 0], bounce = 'mirror'";
    let results =
        cavity(5.0, 50, "radius = 1.7, spin = 0.01").particle(glider).steps(20, 0.02).run(1);
    assert_near(results.particles.particle(1).last("px"), -1.0, 1e-3);
}

/// So thin a slice of fluid yields far more to a force than the fluid around a finite body.
#[test]
fn cylinders_that_spin_in_a_thin_box_settle() {
    let cylinder = "center = [0.1, 2.5, 2.5], shape = 'cylinder', length = 1";
    let results = Study::new(&[2, 40, 40])
        .set("domain.size=[0.25,5,5] domain.boundary=[periodic,wall,wall] fluid.density=0")
        .particle(&format!("{cylinder}, radius = 1, velocity = [0, 0, 0], spin = [1, 0, 0]"))
        .particle(&format!("{cylinder}, radius = 2, outside = true, spin = [-1, 0, 0]"))
        .steps(30, 0.01)
        .run(1);
    assert_near(results.particles.particle(1).last("tx"), 1.2 * 0.25 * 32.0 * PI / 3.0, 0.03);
    assert!(largest(results.diagnostics.column("mean_vx")) < 1e-5);
}

#[test]
fn swimmers_in_a_pipe_do_not_depend_on_the_ranks() {
    let results = Study::new(&[16, 24, 26])
        .particle("center = [0.3, 1.15, 1.3], shape = 'cylinder', radius = 0.9, length = 1.6, outside = true")
        .particle("center = [1.1, 1.45, 1.5], radius = 0.5, swim = [0.3, 0.8, 0.5], propulsion = 'squirmer'")
        .steps(6, 0.02)
        .assert_same_on(&[[2, 2]]);
    assert!(results.diagnostics.column("least_gap").iter().all(|&gap| gap >= 0.01));
}
