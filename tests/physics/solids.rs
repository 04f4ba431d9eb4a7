//! Neo-Hookean and elastic particles.

use std::f64::consts::PI;

use phasefsi::Simulation;

use crate::rigid::assert_near;
use crate::study::{METHODS, SUPPORTS, Study, distance, largest, mean};

/// The keys of a solid.
fn solid(modulus: f64, keys: &str) -> String {
    format!("material = 'neo-hookean', shear_modulus = {modulus:?}, {keys}")
}

/// What the walls of [`sheared`] and its coarse grid may add to D. They add 3.1% and 3.6% in these tests, and
/// the validation shows it fall with both.
const CONFINEMENT: f64 = 0.04;

/// Stokes flow at the shear rate 1, with six cells in a unit of length. The middle moves at `drift`.
fn sheared(drift: f64) -> Study {
    let [low, high] = [drift - 6.0, drift + 6.0];
    Study::new(&[72, 72])
        .set(
            "domain.size=[12,12] domain.boundary=[periodic,wall] fluid.density=0 fluid.viscosity=1",
        )
        .set(&format!(
            "domain.wall_velocity.y_low=[{low},0] domain.wall_velocity.y_high=[{high},0]"
        ))
}

#[test]
fn a_sheared_disk_rests_at_the_neo_hookean_shape_in_any_frame() {
    let disk = solid(2.0, "center = [6, 6], radius = 1");
    let [still, moving] =
        [0.0, 1.0].map(|drift| sheared(drift).particle(&disk).steps(250, 0.04).run(1));
    for rows in [&still.particles, &moving.particles] {
        let late = &rows.column("deformation")[200..];
        assert_near(mean(late), 0.3761, CONFINEMENT);
        assert!(distance(late, &[mean(late); 51]) < 0.003 * 0.3761, "{late:?}");
        assert!(largest(rows.column("volume").iter().map(|volume| volume / PI - 1.0)) < 1e-12);
    }
    assert_near(moving.particles.last("deformation"), still.particles.last("deformation"), 0.003);
}

/// In unbounded shear Hencky's law gives Ca = (1 + D²) artanh D, and D = 0.2723 at Ca = 0.3.
#[test]
fn an_elastic_disk_rests_at_the_shape_of_its_own_law() {
    let disk = "center = [6, 6], radius = 1, material = 'elastic', shear_modulus = 3.3333333";
    let shapes =
        sheared(0.0).particle(disk).steps(200, 0.04).run(1).particles.column("deformation");
    assert!(distance(&shapes[150..], &[0.2723; 51]) < CONFINEMENT * 0.2723, "{shapes:?}");
}

#[test]
fn an_elastic_ellipse_does_not_round_off_as_it_swims() {
    let study = Study::new(&[36, 36]).particle(
        "center = [2, 2], shape = 'ellipsoid', semi_axes = [1, 0.6], swim = [0.8, 0.6], \
         material = 'elastic', shear_modulus = 20",
    );
    let rows = study.steps(400, 0.025).run(1).particles;
    assert_near(rows.last("x"), 10.0, 1e-9);
    assert_near(rows.last("deformation"), rows.column("deformation")[0], 1e-9);
    assert_near(rows.last("deformation"), 0.25, 0.005);
}

#[test]
fn a_stiff_ellipse_turns_like_a_rigid_one_at_the_same_step() {
    let keys = "center = [6, 6], shape = 'ellipsoid', semi_axes = [1.6, 0.8]";
    let turn = |keys: &str| {
        let rows = sheared(0.0).particle(keys).steps(150, 0.04).run(1).particles;
        rows.last("qz").atan2(rows.last("qw"))
    };
    let rigid = turn(keys);
    for modulus in [1e3, 1e9] {
        assert_near(turn(&solid(modulus, keys)), rigid, 0.01);
    }
}

/// Over half a turn, since the body rings for a time of about 2 after its start.
#[test]
fn a_stiff_triangle_drifts_through_an_open_channel_like_a_rigid_one() {
    let channel = Study::new(&[96, 42])
        .set("fluid.density=0 domain.boundary=[open,wall] domain.inflow=1")
        .steps(100, 0.02);
    let keys = "center = [2, 2], shape = 'polygon', vertices = [[0, 0], [1.8, -0.9], [1.8, 0.9]]";
    let [rigid, stiff] = [keys.to_owned(), solid(1e4, keys)]
        .map(|keys| channel.clone().particle(&keys).run(1).particles.last("x") - 2.0);
    assert_near(stiff, rigid, 0.02);
}

#[test]
fn a_stiff_solid_is_stable_in_a_flow_with_inertia() {
    let keys = "center = [6, 6], shape = 'ellipsoid', semi_axes = [1.6, 0.8]";
    for study in sheared(0.0)
        .set("fluid.density=3 fluid.start_velocity=['y-6',0] output.diagnostics_every=400")
        .each(METHODS)
    {
        let turn = |keys: &str| {
            let rows = study.clone().particle(keys).steps(400, 0.02).run(1).particles;
            assert_near(rows.last("deformation"), 1.0 / 3.0, 0.03);
            rows.last("qz").atan2(rows.last("qw"))
        };
        let rigid = turn(keys);
        for modulus in [1e3, 1e9] {
            assert_near(turn(&solid(modulus, keys)), rigid, 0.02);
        }
    }
}

#[test]
fn a_pulled_solid_has_the_drag_of_its_true_size() {
    let study = Study::new(&[48, 48])
        .set("domain.size=[8,8] fluid.density=0 fluid.viscosity=1")
        .particle(&solid(300.0, "center = [4, 4], radius = 1, force = [1, 0]"));
    // The square array of Sangani and Acrivos.
    let filled = PI / 64.0;
    let speed = (-0.5 * filled.ln() - 0.738 + filled - 0.887 * filled * filled) / (4.0 * PI);
    assert_near(study.steps(60, 0.2).run(1).particles.last("vx"), speed, 0.01);
}

/// A vortex bends it and dies away.
fn stirred(keys: &str) -> Study {
    Study::new(&[40, 42])
        .set("fluid.density=1 fluid.start_velocity=['8*sin(1.5708*y)','4*sin(1.5708*x)']")
        .particle(&solid(6.0, &format!("center = [2.1, 1.8], {keys}")))
}

#[test]
fn a_box_that_is_let_go_has_its_own_shape_again() {
    let results = stirred("shape = 'box', sides = [2, 0.8]").steps(1200, 0.01).run(1);
    let (shapes, energies) =
        (results.particles.column("deformation"), results.diagnostics.column("elastic_energy"));
    assert!(distance(&shapes, &vec![shapes[0]; shapes.len()]) > 0.1);
    assert_near(shapes[1200], shapes[0], 1e-4);
    assert!(energies[1200] < 1e-7 * largest(energies.clone()));
}

#[test]
fn the_stored_energy_closes_the_balance_at_second_order() {
    let missing = |steps: usize| {
        let (study, step) = (stirred("radius = 0.8").set("time.method=cn"), 0.2 / steps as f64);
        let rows = study.steps(steps, step).run(1).diagnostics;
        let (energy, [power, lost]) =
            (rows.column("energy"), ["power", "dissipation"].map(|name| rows.column(name)));
        let gained: f64 = (2..=steps).map(|row| step * (power[row] - lost[row])).sum();
        (energy[steps] - energy[1] - gained) / rows.last("elastic_energy")
    };
    let [coarse, fine] = [40, 80].map(missing).map(f64::abs);
    assert!(coarse < 0.01 && fine < 0.35 * coarse, "{coarse:e} {fine:e}");
}

#[test]
fn a_solid_neither_passes_nor_sticks_to_what_it_meets() {
    let channel = Study::new(&[40, 52]).set("fluid.density=0 domain.boundary=[periodic,wall]");
    let (rigid, soft) = (
        "center = [2, 1], radius = 0.7, fixed = true",
        solid(20.0, "center = [2, 0.9], radius = 0.7"),
    );
    for (study, height) in [
        (channel.clone(), 1.1),
        (channel.clone().particle(rigid), 2.8),
        (channel.particle(&soft), 2.7),
    ] {
        for (force, speed) in [(12.0, 0.0), (0.0, 1.0)] {
            let drive = format!("force = [0, -{force}], swim = [0, -{speed}]");
            let keys = format!("center = [2, {height}], radius = 0.6, {drive}");
            let study = study.clone().particle(&solid(20.0, &keys)).steps(200, 0.02);
            let gaps = study.run(1).diagnostics.column("least_gap");
            assert!(gaps.iter().all(|&gap| gap > 0.03) && gaps[200] < 0.15, "{gaps:?}");

            let mut run = study.finish();
            let id = run.particles().len() - 1;
            let apart = |run: &mut Simulation| {
                let all = run.particles();
                all[id].center[1] - if id > 0 { all[0].center[1] } else { 0.0 }
            };
            let pressed = apart(&mut run);
            run.set_force(&[(id, [0.0, force, 0.0])]).unwrap();
            run.set_swim(&[(id, [0.0, speed, 0.0])]).unwrap();
            (0..200).for_each(|_| run.step().unwrap());
            assert!(apart(&mut run) > pressed + 0.5, "{pressed} {}", apart(&mut run));
        }
    }
}

#[test]
fn gliders_that_meet_do_not_chatter_at_an_adaptive_step() {
    let study = Study::new(&[96, 60])
        .set("fluid.density=0")
        .particle("center = [3.2, 2.5], radius = 1.2, swim = [1, 0], drag = 10")
        .particle(&solid(20.0, "center = [6.2, 3], radius = 1.2, swim = [-1, 0], drag = 10"));
    let gaps = study.steps(100, 0.01).adaptive().run(1).diagnostics.column("least_gap");
    let late = &gaps[2 * gaps.len() / 3..];
    let swing = largest(late.windows(3).map(|three| three[0] - 2.0 * three[1] + three[2]));
    assert!(late[0] < 0.15 && swing < 2e-3, "{late:?}");
}

#[test]
fn a_crowd_of_gliders_stays_apart() {
    for modulus in [1.0, 1e4] {
        let keys = solid(modulus, "count = 8, radius = 0.6, speed = 1, tumble_rate = 0.3");
        let study = Study::new(&[54, 57]).set("fluid.density=0 output.diagnostics_every=2");
        let gaps = study.population(&keys).steps(300, 0.024).run(1).diagnostics.column("least_gap");
        let least = gaps.into_iter().fold(f64::INFINITY, f64::min);
        assert!(0.02 < least && least < 0.15, "{least}");
    }
}

#[test]
fn a_crowd_that_is_stretched_threefold_stays_apart() {
    let keys = "count = 6, radius = 1, material = 'elastic', shear_modulus = 1";
    let study = sheared(0.0).set("domain.size=[12,6] domain.cells=[72,36]").population(keys);
    let results = study.set("output.diagnostics_every=5").steps(400, 0.007).run(1);
    assert!(largest(results.particles.column("deformation")) > 0.8);
    let gaps = results.diagnostics.column("least_gap");
    assert!(gaps.iter().all(|&gap| gap > 0.1), "{gaps:?}");
}

#[test]
fn a_drop_has_the_deformation_of_its_tension_in_any_frame_and_at_any_width() {
    let drop = "center = [6, 6], radius = 1, material = 'viscous', viscosity = 1, tension = 20";
    let deformation = |study: Study| {
        let study = study.set("domain.cells=[96,96] output.diagnostics_every=50").particle(drop);
        study.steps(250, 0.002).run(1).particles.last("deformation")
    };
    let still = deformation(sheared(0.0));
    assert_near(still, 0.05, 0.03);
    assert_near(deformation(sheared(6.0)), still, 0.015);
    assert_near(deformation(sheared(0.0).set("model.interface_width=0.1")), still, 0.05);
}

/// The tails of φ lie in the thinner fluid. They must not draw the surface along.
#[test]
fn a_stiff_and_viscous_drop_has_taylors_deformation_and_stresslet() {
    let drop = "center = [6, 6], radius = 1, material = 'viscous', viscosity = 5, tension = 100";
    let study = sheared(0.0).set("domain.cells=[144,144] output.diagnostics_every=100");
    let results = study.particle(drop).steps(600, 6e-4).run(1);
    assert_near(results.particles.last("deformation"), 0.01, 0.05);
    // Its surface gives a sixth of the stresslet.
    let excess = |name| results.diagnostics.last(name) - 1.0;
    assert_near(excess("bulk_stress_xy"), excess("y_low_stress_x"), 0.02);
}

/// At the rate T/a(η + the drop's viscosity). The tails of φ must keep up for that.
#[test]
fn an_elliptic_drop_relaxes_at_the_rate_of_its_tension() {
    let drop = "center = [6, 6], shape = 'ellipsoid', semi_axes = [1.1, 0.91], \
                material = 'viscous', viscosity = 3, tension = 4";
    let study =
        Study::new(&[144, 144]).set("domain.size=[12,12] fluid.density=0 fluid.viscosity=1");
    let deformation = study.particle(drop).steps(200, 0.01).run(1).particles.column("deformation");
    assert_near((deformation[0] / deformation[200]).ln(), 2.0, 0.08);
}

#[test]
fn drops_are_the_same_on_any_ranks_and_across_restarts() {
    let drop = "material = 'viscous', viscosity = 2, tension = 10";
    let study = Study::new(&[40, 42])
        .set("domain.boundary=[periodic,wall] domain.wall_velocity.y_high=[4,0]")
        .particle(&format!(
            "center = [0.2, 2], shape = 'ellipsoid', semi_axes = [0.8, 0.5], {drop}"
        ))
        .population(&format!("count = 3, radius = 0.5, {drop}"))
        .steps(9, 0.002);
    for study in study.each(SUPPORTS) {
        study.run_in_stages(&[4, 1, 3]).assert_same(&study.run(1));
    }
}

#[test]
fn the_stresslets_of_solids_that_touch_give_the_stress_on_the_walls() {
    let study = Study::new(&[60, 63])
        .set("fluid.density=0 domain.boundary=[periodic,wall] domain.wall_velocity.y_high=[6,0]")
        .population(&solid(10.0, "count = 11, radius = 0.6"))
        .population("count = 3, radius = 0.6");
    let rows = study.steps(250, 0.004).run(1).diagnostics;
    let bulk = &rows.column("bulk_stress_xy")[200..];
    assert!(bulk[50] > 2.0 * 1.2 && rows.last("least_gap") < 0.15, "{bulk:?}");
    let error = distance(bulk, &rows.column("y_low_stress_x")[200..]) / bulk[50];
    assert!(error < 0.005, "{error}");
}

#[test]
fn solids_are_the_same_on_any_ranks_and_across_restarts() {
    let flat = Study::new(&[50, 52])
        .set("domain.boundary=[periodic,wall] domain.wall_velocity.y_high=[4,0]")
        .particle(&solid(
            5.0,
            "center = [0.2, 2.5], shape = 'ellipsoid', semi_axes = [0.7, 0.4], torque = 1",
        ))
        .population(&solid(8.0, "count = 8, radius = 0.45, speed = 2, drag = 1"))
        .population("count = 3, radius = 0.4")
        .steps(20, 0.005);
    let alone = flat.assert_same_on(&[[2, 2], [1, 3]]);
    assert!(alone.diagnostics.last("least_gap") < 0.15);
    flat.run_in_stages(&[2, 6, 1, 3]).assert_same(&alone);
    let deep = Study::new(&[24, 25, 23])
        .population(&solid(8.0, "count = 5, radius = 0.45, speed = 2, drag = 1"))
        .steps(6, 0.005);
    deep.run_in_stages(&[4, 3]).assert_same(&deep.run(1));
}

/// Solids would ignore each of these keys.
#[test]
fn an_elastic_particle_is_a_phase_field_in_a_case_that_tunes_those() {
    let study = Study::new(&[30, 30])
        .set("domain.boundary=[periodic,wall]")
        .particle("center = [1, 1], radius = 0.6, material = 'elastic', shear_modulus = 9, force = [0, -5]")
        .steps(2, 1e-3);
    let rows = |study: Study| study.run(1).particles.rows;
    assert!(rows(study.clone()) != rows(study.clone().phase_fields()));
    for tuned in study.each(["model.mobility=1e-3", "repulsion.gap=0.5"]) {
        assert!(rows(tuned.clone()) == rows(tuned.phase_fields()));
    }
}
