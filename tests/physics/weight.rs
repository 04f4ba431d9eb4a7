//! Rigid bodies with a mass of their own.

use std::f64::consts::PI;

use crate::rigid::assert_near;
use crate::study::{METHODS, SCHEMES, Study, distance, largest, mean};

/// Square cells, 6 to the radius of 1, and a viscosity of 1.
fn tank(cells: &[usize], density: f64) -> Study {
    let size: Vec<_> = cells.iter().map(|&count| count as f64 / 6.0).collect();
    Study::new(cells)
        .set(&format!("domain.size={size:?} fluid.density={density} fluid.viscosity=1"))
}

/// The unsteady Stokes drag gives these speeds at t = 1.
#[test]
fn a_light_and_a_heavy_disk_start_from_rest() {
    for (ratio, exact) in [(0.5, 0.16398), (8.0, 0.07617)] {
        let study = tank(&[144, 144], 1.0)
            .set(&format!("fluid.gravity=[{},0]", 1.0 / (ratio - 1.0)))
            .particle(&format!("center = [12, 12], radius = 1, density = {ratio}"));
        for study in study.steps(25, 0.04).each(METHODS) {
            assert_near(study.run(1).particles.last("vx"), exact, 0.03);
        }
    }
}

/// At the same excess weight, the fall of any density ends at the speed of a body that is pulled.
#[test]
fn every_ratio_of_densities_is_stable_at_the_usual_step() {
    let tank = tank(&[36, 42], 1e-3).steps(60, 0.04);
    let body = "center = [3, 3], shape = 'ellipsoid', semi_axes = [1.3, 1]";
    let pulled = tank.clone().particle(&format!("{body}, force = [0, {}]", 1.3 * PI * 5.0)).run(1);
    for ratio in [0.1, 0.9, 3.0, 1000.0] {
        let study = (tank.clone().set(&format!("fluid.gravity=[0,{}]", 5e3 / (ratio - 1.0))))
            .particle(&format!("{body}, density = {}", 1e-3 * ratio));
        for study in study.each(SCHEMES) {
            assert_near(study.run(1).particles.last("vy"), pulled.particles.last("vy"), 0.01);
        }
    }
}

/// The fluid's inertia is then all that keeps a light body from running away.
#[test]
fn a_light_body_is_stable_at_very_short_steps() {
    let study = tank(&[48, 48], 1.0)
        .set("fluid.gravity=[1,0]")
        .particle("center = [4, 4], radius = 1, density = 0.1, mass_offset = [0, 0.1], torque = 1");
    for study in study.steps(20, 1e-3).each(METHODS) {
        // Potential flow in this box would give an acceleration of 0.748, and the boundary layer takes a part.
        let acceleration = -study.run(1).particles.last("vx") / 0.02;
        assert!((0.5..0.748).contains(&acceleration), "{acceleration}");
    }
}

#[test]
fn a_thrown_body_shares_its_momentum_with_the_fluid() {
    let study = tank(&[36, 36], 1.0)
        .set("domain.mean_flow=free")
        .particle("center = [3, 3], radius = 1, density = 6, start_velocity = [1, 0.5]");
    let results = study.steps(300, 0.04).run(1);
    let (own, mean) = (results.particles.column("vx"), results.diagnostics.column("mean_vx"));
    let momentum: Vec<_> =
        own.iter().zip(&mean).map(|(own, mean)| 5.0 * PI * own + 36.0 * mean).collect();
    assert_eq!(own[0], 1.0);
    assert!(largest(momentum.iter().map(|now| now / momentum[0] - 1.0)) < 2e-3, "{momentum:?}");
    assert_near(own[300], mean[300], 0.01);
}

#[test]
fn a_periodic_box_bears_the_net_weight() {
    let study = tank(&[36, 36], 0.1)
        .set("domain.mean_flow=free fluid.gravity=[0,-20]")
        .particle("center = [3, 3], radius = 1, density = 0.3");
    let results = study.steps(40, 0.04).run(1);
    let (own, mean) = (results.particles.last("vy"), results.diagnostics.last("mean_vy"));
    assert!(own < -0.3);
    assert_near(0.1 * 36.0 * mean, -0.2 * PI * own, 0.01);
}

/// tan(θ/2) decays at the rate mgl/4πηa², times 1 − c.
#[test]
fn a_bottom_heavy_disk_rights_itself() {
    let study = tank(&[48, 48], 1e-3)
        .set("fluid.gravity=[0,-2e4]")
        .particle("center = [4, 4], radius = 1, angle = 120, mass_offset = [0, -0.2]");
    let path = study.steps(40, 0.04).run(1).particles;
    let rate = (3.0_f64.sqrt() * path.last("qw") / path.last("qz")).ln() / 1.6;
    assert_near(rate, 1.0 - PI / 64.0, 0.02);
}

/// In a fluid that it hardly feels, a body keeps its angular momentum while its spin wanders.
#[test]
fn a_heavy_box_tumbles_by_eulers_equations() {
    let sides = [2.0, 3.0, 4.0];
    let study = tank(&[36, 36, 36], 1.0)
        .set("fluid.viscosity=0.5 fluid.start_velocity=['z-y','x-z','y-x'] time.method=cn")
        .set("domain.boundary=[slip,slip,slip]")
        .particle(&format!("center = [3, 3, 3], shape = 'box', sides = {sides:?}, density = 1e5"));
    let path = study.steps(30, 0.02).run(1).particles;
    let columns = |names: &[&str], row: usize| {
        names.iter().map(|name| path.column(name)[row]).collect::<Vec<_>>()
    };
    let state = |row| {
        let turn = glam::DQuat::from_slice(&columns(&["qx", "qy", "qz", "qw"], row));
        let spin = glam::DVec3::from_slice(&columns(&["wx", "wy", "wz"], row));
        let squares = glam::DVec3::from(sides).powf(2.0);
        (spin, turn * ((squares.element_sum() - squares) * (turn.conjugate() * spin)))
    };
    let [(spin, momentum), (later_spin, later_momentum)] = [0, 30].map(state);
    assert!(spin.distance(later_spin) > 0.1 * spin.length(), "{spin} {later_spin}");
    assert!(
        momentum.distance(later_momentum) < 3e-3 * momentum.length(),
        "{momentum} {later_momentum}"
    );
}

#[test]
fn a_heavy_disk_comes_to_rest_on_the_floor() {
    let study = tank(&[36, 36], 1.0)
        .set("domain.boundary=[periodic,wall] fluid.viscosity=0.05 fluid.gravity=[0,-0.5] fluid.inertia=true")
        .particle("center = [3, 2.2], radius = 1, density = 100");
    let results = study.steps(120, 0.04).run(1);
    let heights = results.particles.column("y");
    assert!(distance(&heights[80..], &[1.02; 41]) < 1e-3, "{heights:?}");
    // It hits at the speed 1, and does not rebound.
    assert!(results.particles.column("vy").iter().all(|&speed| speed < 0.01));
    let late = |name: &str| mean(&results.diagnostics.column(name)[80..]);
    let borne = late("y_low_stress_y") + late("y_high_stress_y");
    assert_near(6.0 * borne, -0.5 * 99.0 * PI, 0.01);
}

#[test]
fn masses_go_from_rank_to_rank_and_through_restarts() {
    let study = tank(&[60, 66], 0.05)
        .set("fluid.gravity=[20,-100]")
        .particle("center = [5, 5.4], radius = 1, density = 0.01, start_velocity = [1, 0]")
        .population("count = 10, shape = 'capsule', radius = 0.6, length = 2, density = 0.1, mass_offset = [0.3, 0]")
        .steps(12, 0.02);
    let unbroken = study.assert_same_on(&[[2, 2]]);
    assert!(study.run_in_stages(&[1, 1]).particles.rows == unbroken.particles.rows);
    study.run_in_stages(&[3, 2]).assert_same(&unbroken);
}
