//! Particles in windows of their own, against the same particles on the whole domain.

use crate::study::{SCHEMES, SUPPORTS, Study, distance, largest};

/// The faint background of a soft particle's φ spreads over its support, so these agree less closely.
#[test]
fn a_soft_particle_that_outgrows_its_window_gets_a_larger_one() {
    // Shear draws the drop out to a length of over 4.4; its first window, 4.8 long, has no room for
    // that and the profile.
    let study = Study::new(&[72, 40])
        .set("domain.boundary=[periodic,wall] fluid.density=0.01 output.diagnostics_every=50")
        .set("domain.wall_velocity.y_high=[1,0] domain.wall_velocity.y_low=[-1,0]")
        .particle("center = [3.6, 1.9], radius = 0.7, material = 'viscous', viscosity = 1.5")
        .steps(800, 0.015);
    let domain = study.clone().set(SUPPORTS[0]).run(1);
    let window = study.set(SUPPORTS[1]).assert_same_on(&[[1, 2]]);
    window.assert_conserving();
    let [expected, found] = [domain, window].map(|run| run.particles.column("deformation"));
    assert!(largest(expected.clone()) > 0.82, "{expected:?}");
    assert!(distance(&expected, &found) < 0.004, "{found:?} is not {expected:?}");
}

#[test]
fn mass_is_kept_over_many_crossings_of_the_box() {
    let study = Study::new(&[40, 36]).phase_fields()
        .set("model.support=window output.diagnostics_every=100")
        .particle("center = [1, 0.8], radius = 0.5, swim = [1, 0.7], drag = 1")
        .particle(
            "center = [3, 2.5], radius = 0.6, swim = [1, 0.7], material = 'elastic', shear_modulus = 8",
        );
    let results = study.steps(2500, 8e-3).run(1);
    results.assert_conserving();
    for path in [0, 1].map(|id| results.particles.particle(id)) {
        assert!(path.last("x") > 4.0 * 4.0 && path.last("y") > 3.0 * 3.5);
        let volume = path.column("volume");
        assert!(largest(volume.iter().map(|now| now / volume[0] - 1.0)) < 0.006, "{volume:?}");
    }
}

/// Windows are dealt anew every 100 steps, in the order of y. By then these have changed that order.
fn overtaking() -> Study {
    Study::new(&[48, 30]).phase_fields()
        .set("model.support=window output.diagnostics_every=10")
        .particle("center = [0.5, 1.2], radius = 0.45, swim = [0, 1], tumble_rate = 0.5")
        .particle("center = [2.0, 1.7], radius = 0.5, swim = [0, -1], material = 'elastic', shear_modulus = 8")
        .particle("center = [3.5, 2.6], shape = 'box', sides = [0.9, 0.7], swim = [0.2, 1], torque = 1")
        .particle("center = [0.5, 2.5], radius = 0.45, swim = [0, 1], material = 'viscous', viscosity = 5")
}

#[test]
fn windows_change_hands_without_a_trace() {
    let results = overtaking().steps(110, 7e-3).assert_same_on(&[[1, 2], [1, 3], [2, 2], [1, 6]]);
    let height = |id| results.particles.particle(id).last("y");
    assert!(height(0) > height(1) && height(2) > 3.0);
}

#[test]
fn the_coupled_scheme_follows_windows_that_change_hands() {
    let study = overtaking().set(SCHEMES[1]).set("time.tolerance=1e-6").steps(104, 7e-3);
    let [alone, shared] = [1, 2].map(|ranks| study.run(ranks).particles);
    shared.assert_close(&alone, 1e-5, 1e-6);
}
