//! A step that follows the motion.

use std::f64::consts::{PI, TAU};

use crate::rigid::assert_near;
use crate::study::{METHODS, Results, Study, distance, largest};

/// The cells that the first particle has crossed along y in each step.
fn strides(results: &Results) -> Vec<f64> {
    results.particles.column("y").windows(2).map(|pair| 10.5 * (pair[1] - pair[0]).abs()).collect()
}

#[test]
fn steps_grow_where_a_body_slows_down_and_end_on_time() {
    let study = Study::new(&[60, 63])
        .set("domain.boundary=[periodic,wall] fluid.density=0")
        .particle("center = [3, 3], radius = 0.6, force = [0, -20]");
    let (fixed, adaptive) =
        (study.clone().steps(600, 0.005).run(1), study.steps(1, 3.0).adaptive().run(1));
    let lengths = adaptive.diagnostics.column("time_step");
    assert_eq!(adaptive.diagnostics.last("time"), 3.0);
    assert!(largest(lengths.clone()) > 3.0 * lengths[10], "{lengths:?}");
    assert!((0.2..0.28).contains(&largest(strides(&adaptive).split_off(1))));
    assert!((adaptive.particles.last("y") - fixed.particles.last("y")).abs() < 2e-3);
}

/// A shear wave decays at the rate λ = νk² of the grid, while the steps grow a thousandfold. The error
/// of BDF2 is Σ(λτ)³/3, which is 0.004.
#[test]
fn growing_steps_keep_their_accuracy_and_land_on_each_interval() {
    let wave = Study::new(&[8, 42])
        .set("domain.boundary=[periodic,slip] fluid.start_velocity=['cos(pi*y/4)',0]")
        .set("output.diagnostics_every=0 output.diagnostics_interval=0.1");
    let rate = 4.0 * (21.0 * (PI / 84.0).sin()).powi(2);
    for study in wave.each(METHODS).into_iter().chain([wave.paper()]) {
        let rows = study.steps(1, 0.75).adaptive().run(1).diagnostics;
        let times: Vec<_> = (0..8).map(|n| 0.1 * f64::from(n)).chain([0.75]).collect();
        assert_eq!(rows.column("time"), times);
        assert_near(rows.last("rms_speed"), 0.5_f64.sqrt() * (-0.75 * rate).exp(), 5e-3);
    }
}

/// A wall starts to slide. The mean speed is ½ − 4Σexp(−n²π²t)/n²π² over odd n.
#[test]
fn the_error_of_a_sudden_start_falls_with_the_square_of_the_cell() {
    let terms =
        [1.0, 3.0, 5.0, 7.0].map(|n: f64| (-0.04 * (n * PI).powi(2)).exp() / (n * PI).powi(2));
    let [coarse, fine] = [24, 48].map(|cells| {
        let study = Study::new(&[cells, cells])
            .set("domain.size=[1,1] domain.boundary=[periodic,wall] domain.wall_velocity.y_high=[1,0]")
            .set("fluid.density=1 fluid.viscosity=1");
        let rows = study.steps(1, 0.04).adaptive().run(1).diagnostics;
        rows.last("mean_vx") - 0.5 + 4.0 * terms.iter().sum::<f64>()
    });
    assert_near(coarse / fine, 4.0, 0.05);
}

#[test]
fn a_run_far_shorter_than_a_step_reaches_its_end() {
    let study = Study::new(&[30, 30])
        .set("fluid.density=0")
        .particle("center = [1, 1], radius = 0.6, swim = [1, 0]");
    assert_eq!(study.steps(1, 1e-10).adaptive().run(1).diagnostics.last("time"), 1e-10);
}

#[test]
fn a_given_step_writes_at_the_steps_nearest_to_each_interval() {
    let study =
        Study::new(&[8, 8]).set("output.diagnostics_every=0 output.diagnostics_interval=0.013");
    assert_eq!(
        study.steps(11, 0.004).run(1).diagnostics.column("step"),
        [0.0, 3.0, 7.0, 10.0, 11.0]
    );
}

#[test]
fn the_step_resolves_a_fast_oscillation_of_small_size() {
    let study = Study::new(&[30, 30])
        .set("fluid.density=0")
        .particle("center = [1, 1], radius = 0.6, velocity = ['0.1 * cos(200 * t)', 0]");
    let path = study.steps(1, 2.25 * TAU / 200.0).adaptive().run(1).particles;
    assert_near(path.last("x") - 1.0, 0.1 / 200.0, 0.01);
}

#[test]
fn the_flow_and_a_stiff_particle_limit_the_step() {
    let stream = Study::new(&[24, 24])
        .set("fluid.inertia=true domain.mean_flow=free fluid.body_force=[3,0]");
    let rows = stream.steps(1, 1.0).adaptive().run(1).diagnostics;
    let crossed = rows
        .column("time_step")
        .iter()
        .zip(rows.column("mean_vx"))
        .map(|(step, speed)| 10.0 * step * speed)
        .collect::<Vec<_>>();
    assert!((0.38..0.45).contains(&largest(crossed)));

    let stiff = Study::new(&[30, 30]).phase_fields().particle(
        "center = [1, 1], radius = 0.6, material = 'elastic', shear_modulus = 900, force = [1, 0]",
    );
    let rows = stiff.steps(1, 0.05).adaptive().run(1).diagnostics;
    assert!((0.5..0.75).contains(&(largest(rows.column("time_step")) * 900.0 / 1.2)));
    assert!(largest(rows.column("s2_drift")) < 1e-3);
}

#[test]
fn tumbles_come_at_the_same_times_at_any_step() {
    let study = Study::new(&[30, 30])
        .set("fluid.density=0")
        .particle("center = [1, 1], radius = 0.6, swim = [1, 0], tumble_rate = 20")
        .steps(25, 0.02);
    let [fixed, adaptive] = [study.clone(), study.adaptive()].map(|study| study.run(1).events);
    assert!(fixed.rows.len() > 5);
    assert_eq!(fixed.text("time"), adaptive.text("time"));
    assert!(distance(&fixed.column("px"), &adaptive.column("px")) < 1e-14);
}

#[test]
fn the_steps_depend_on_neither_ranks_nor_restarts() {
    let study = Study::new(&[60, 63])
        .set("fluid.density=3 fluid.inertia=true output.diagnostics_interval=0.1")
        .population("count = 12, radius = 0.5, propulsion = 'squirmer', beta = -3, speed = 1, tumble_rate = 1")
        .steps(4, 0.1)
        .adaptive();
    let unbroken = study.assert_same_on(&[[2, 2]]);
    assert!(study.run_in_stages(&[1, 1]).diagnostics.rows == unbroken.diagnostics.rows);
    study.run_in_stages(&[3, 2]).assert_same(&unbroken);
}
