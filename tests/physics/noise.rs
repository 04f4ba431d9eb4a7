//! Thermal noise. Each run is seeded, and each tolerance is about four standard errors.

use std::f64::consts::PI;

use crate::rigid::assert_near;
use crate::study::{Study, distance, largest, mean};

/// Each free mode of the velocity has kT/2.
#[test]
fn the_fluid_has_its_share_of_energy_between_any_walls() {
    for (cells, boundary, modes) in [
        (&[8, 7][..], "periodic,periodic", 55.0),
        (&[8, 7], "periodic,wall", 49.0),
        (&[6, 7], "wall,slip", 30.0),
        (&[4, 5, 4], "wall,periodic,wall", 121.0),
    ] {
        let study = Study::new(cells)
            .set(&format!("domain.boundary=[{boundary}] fluid.thermal_energy=0.7"));
        let energies = study.steps(4000, 1e-3).run(1).diagnostics.column("kinetic_energy");
        assert_near(mean(&energies[100..]), 0.35 * modes, 0.02);
    }
}

/// A disk of radius 0.6 in Stokes flow, which diffuses by about a tenth of a cell in a step.
fn colloid(keys: &str) -> Study {
    Study::new(&[26, 28]).set("fluid.density=0").particle(&format!("radius = 0.6, {keys}"))
}

/// So near a wall, most of the friction is that of the film and the drag.
#[test]
fn a_disk_diffuses_as_einstein_says_in_the_bulk_and_beside_a_wall() {
    for (boundary, keys) in
        [("periodic", "center = [1, 1.3]"), ("wall", "center = [1, 0.63], drag = 60")]
    {
        let with = |more: &str| {
            colloid(&format!("{keys}, {more}"))
                .set(&format!("domain.boundary=[periodic,{boundary}]"))
        };
        // So little noise leaves the disk where it is.
        let (energy, step) = (1e-8, 0.01);
        let path = with("force = [0, 0]")
            .set(&format!("fluid.thermal_energy={energy}"))
            .steps(1500, step)
            .run(1)
            .particles;
        for (load, speed) in
            [("force = [1, 0]", "vx"), ("force = [0, 1]", "vy"), ("torque = 1", "wz")]
        {
            let mobility = with(load)
                .set("time.constraint_tolerance=1e-4")
                .steps(1, 1e-6)
                .run(1)
                .particles
                .last(speed);
            let squares: Vec<_> =
                path.column(speed)[1..].iter().map(|speed| speed * speed).collect();
            assert_near(mean(&squares) * step / 2.0, energy * mobility, 0.14);
        }
    }
}

/// The same noise is solved twice. So little of it leaves the disks where they are.
#[test]
fn the_tolerance_does_not_shake_narrow_gaps() {
    for gap in [0.014, 0.05, 0.15] {
        let study = Study::new(&[39, 40])
            .set("domain.boundary=[periodic,wall] fluid.density=0 fluid.thermal_energy=1e-10")
            .particle(&format!("radius = 0.6, center = [1.5, {}]", 0.6 + gap))
            .particle(&format!("radius = 0.6, center = [1.5, {}]", 1.8 + 2.0 * gap))
            .steps(60, 0.01);
        let [usual, tight] = ["0.05", "4e-3"].map(|tolerance| {
            let study = study.clone().set(&format!("time.constraint_tolerance={tolerance}"));
            study.run(1).particles.column("vy")
        });
        for [lower, upper] in [[1.0, 0.0], [-1.0, 1.0]] {
            let rate = |speeds: &[f64]| lower * speeds[0] + upper * speeds[1];
            let pairs = || usual.chunks(2).map(rate).zip(tight.chunks(2).map(rate));
            let error: f64 = pairs().map(|(usual, tight)| (usual - tight).powi(2)).sum();
            let variance: f64 = pairs().map(|(_, tight)| tight * tight).sum();
            assert!(error < 0.03 * variance, "{gap}: {error} of {variance}");
        }
    }
}

fn warm_crowd() -> Study {
    Study::new(&[52, 55])
        .set("domain.boundary=[periodic,wall] fluid.thermal_energy=0.05 fluid.gravity=[0,-3]")
        .particle("center = [2, 2.5], radius = 0.6, fixed = true")
        .population(
            "count = 16, radius = 0.45, propulsion = 'squirmer', speed = 0.5, density = 0.5",
        )
        .steps(8, 2e-3)
}

#[track_caller]
fn assert_same_on_any_ranks_and_through_restarts(study: Study) {
    let study = study.adaptive().set("output.diagnostics_every=0 output.diagnostics_interval=4e-3");
    let unbroken = study.assert_same_on(&[[2, 2]]);
    assert!(study.run_in_stages(&[1, 1]).particles.rows == unbroken.particles.rows);
    study.run_in_stages(&[3, 2]).assert_same(&unbroken);
}

#[test]
fn a_crowd_with_inertia_depends_on_neither_ranks_nor_restarts() {
    assert_same_on_any_ranks_and_through_restarts(warm_crowd().set("fluid.inertia=true"));
}

#[test]
fn a_crowd_in_stokes_flow_depends_on_neither_ranks_nor_restarts() {
    assert_same_on_any_ranks_and_through_restarts(warm_crowd().set("fluid.density=0"));
}

#[test]
fn a_colloid_depends_on_neither_ranks_nor_restarts_but_on_the_seed() {
    let near_a_wall = colloid("center = [1.3, 0.75]")
        .set("domain.boundary=[periodic,wall] fluid.thermal_energy=1");
    assert_same_on_any_ranks_and_through_restarts(near_a_wall);
    let alone = colloid("center = [1, 1]").set("fluid.thermal_energy=0.1");
    let [first, second] =
        alone.each(["seed=1", "seed=2"]).map(|study| study.run(1).particles.column("x"));
    assert!(distance(&first, &second) > 1e-3);
}

#[test]
fn noise_is_the_same_on_pencils_between_walls() {
    let study = Study::new(&[14, 15, 13])
        .set("domain.boundary=[wall,slip,wall] fluid.thermal_energy=0.01")
        .particle("center = [0.6, 0.7, 0.45], radius = 0.4");
    study.steps(3, 4e-3).assert_same_on(&[[2, 3]]);
}

/// Without any mass, the noise puts in just what is dissipated.
#[test]
fn the_power_of_the_noise_closes_the_balance() {
    let study = colloid("center = [1, 0.65], drag = 3")
        .set("domain.boundary=[periodic,wall] fluid.thermal_energy=0.1");
    let diagnostics = study.run(1).diagnostics;
    let [power, dissipation, of_residual] =
        ["power", "dissipation", "constraint_power"].map(|name| diagnostics.column(name));
    let gained: Vec<_> = power.iter().zip(&of_residual).map(|(a, b)| a + b).collect();
    assert!(distance(&gained, &dissipation) < 1e-10 * largest(dissipation.clone()));
    // Each free mode dissipates 2kT/τ.
    assert_near(mean(&dissipation[1..]), 0.2 / 4e-3 * (26.0 * 27.0 - PI * 36.0), 0.15);
}
