//! Drag, mounts and mean flows: loads that are found so that a condition holds.

use phasefsi::FieldName;

use crate::common::campaign::Campaign;
use crate::common::run;
use crate::study::{METHODS, SUPPORTS, Study, distance, largest};

#[test]
fn an_obstacle_stays_put_and_bears_the_whole_drive() {
    let study = Study::new(&[40, 40])
        .set("domain.size=[4,4] fluid.density=0.01 fluid.body_force=[0.5,-0.25]")
        .particle("center = [2, 2], radius = 1, fixed = true")
        .steps(150, 0.01);
    for study in study.each(SUPPORTS) {
        let start = study.start().particles()[0];
        let mut simulation = study.finish();
        let end = simulation.particles()[0];
        assert_eq!(
            (end.center, end.orientation, end.mass),
            (start.center, start.orientation, start.mass)
        );
        // What is left is the flow's slow approach to its steady state.
        assert!(distance(&end.force, &[8.0, -4.0, 0.0]) < 3e-5, "{:?}", end.force);

        let phase = simulation.field(FieldName::PhaseSum).unwrap().values;
        let speed = simulation.field(FieldName::Velocity(0)).unwrap().values;
        let inside = speed.iter().zip(phase).filter(|(_, phase)| *phase > 0.9);
        let (inside, outside) = (largest(inside.map(|(speed, _)| *speed)), largest(speed));
        assert!(inside < 0.004 * outside, "the speed is {inside} inside and {outside} outside");
    }
}

/// An obstacle, a particle that cannot turn, and swimmers: one load each, and two for the obstacle.
/// Up to eight loads are solved for directly. The paper has no such particle, so there it is free.
fn crowd(count: usize, is_paper: bool) -> Study {
    let member = |study: Study, id: usize| {
        let center = [0.6 + 1.2 * (id % 4) as f64, 0.55 + 1.1 * (id / 4) as f64];
        let keys = match id {
            0 => "fixed = true".to_owned(),
            1 if is_paper => "drag = 1, force = [3, 2]".to_owned(),
            1 => "material = 'nonrotating', force = [3, 2]".to_owned(),
            _ => format!("drag = {id}, swim = [{}, {}]", (id as f64).cos(), (id as f64).sin()),
        };
        study.particle(&format!("center = {center:?}, radius = 0.4, {keys}"))
    };
    let study = Study::new(&[48, 36]);
    (0..count)
        .fold(if is_paper { study.paper() } else { study.set("repulsion.strength=0") }, member)
}

#[test]
fn many_loads_meet_their_conditions() {
    let study = crowd(11, false).set("time.constraint_tolerance=1e-10").steps(2, 4e-3);
    let particles = study.finish().particles();
    assert!(largest(particles[0].velocity) < 1e-7 && largest(particles[0].force) > 0.1);
    for held in &particles[..2] {
        assert!(largest(held.angular_velocity) < 1e-7 && largest(held.torque) > 1e-3, "{held:?}");
    }
    for (id, swimmer) in particles.iter().enumerate().skip(2) {
        let drag = [0, 1, 2].map(|axis| id as f64 * (swimmer.velocity[axis] + swimmer.swim[axis]));
        assert!(distance(&swimmer.force, &drag) < 1e-8, "{swimmer:?}");
    }
}

/// A ninth load, from a drag too small to matter, changes nothing but the way the loads are found.
#[test]
fn conjugate_gradients_find_the_loads_of_the_direct_solve() {
    let direct = crowd(7, true).particle("center = [4.2, 2.75], radius = 0.4");
    let iterated = direct.clone().set("particle.7.drag=1e-13").assert_same_on(&[[1, 3]]);
    let direct = direct.run(1);
    assert_eq!(direct.diagnostics.last("iterations"), 0.0);
    assert!(iterated.diagnostics.last("iterations") > 0.0);
    iterated.assert_same(&direct);
}

#[test]
fn a_mean_flow_is_held_from_the_start() {
    let study = Study::new(&[24, 20])
        .set("fluid.start_velocity=[1,'cos(x)']")
        .particle("center = [1, 1], radius = 0.5, force = [3, 1]");
    for (flow, speed) in [("zero", 0.0), ("[0.4,0]", 0.4)] {
        let study = study.clone().set(&format!("domain.mean_flow={flow}"));
        for study in
            study.each(["", "domain.boundary=[periodic,wall]"]).iter().flat_map(|s| s.each(METHODS))
        {
            let means = study.run(1).diagnostics.column("mean_vx");
            assert!(largest(means.iter().map(|mean| mean - speed)) < 1e-13, "{means:?}");
        }
    }
}

/// Crank–Nicolson constrains the half step alone, so a misfit at its start would never die away.
#[test]
fn a_restart_may_change_the_mean_flow() {
    let campaign = Campaign::finished("windows", &[METHODS[0], "time.end=0.01"], 1);
    let job = run(1, &campaign.case, &campaign.output).arg("--restart").set(METHODS[0]);
    job.set("time.end=0.02").set("domain.mean_flow=[0.4,0]").succeed();
    let means = campaign.table("diagnostics.csv").column("mean_vx");
    assert!(distance(&means[means.len() - 2..], &[0.4; 2]) < 1e-13, "{means:?}");
}

#[test]
fn a_restart_may_change_the_inflow() {
    let open = ["domain.boundary=[open,wall]", "particle=[]", "model={}", METHODS[0]];
    let campaign = Campaign::new("windows", &open);
    campaign.job(1).set("domain.inflow=1").set("time.end=0.01").succeed();
    campaign.restart(1).set("domain.inflow=2").set("time.end=0.02").succeed();
    let diagnostics = campaign.table("diagnostics.csv");
    assert!(largest(diagnostics.column("divergence")) < 1e-10);
    assert!((diagnostics.last("mean_vx") - 2.0).abs() < 1e-12);
}
