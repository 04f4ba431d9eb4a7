//! The particles with fields, in velocities that no fluid has solved for.

use decomposition::Field;

use super::{Exchange, Inputs, Phases};
use crate::bodies::{Bodies, Twist, Wrench};
use crate::case::samples::setup;
use crate::grid::{Grid, Stepping};

/// A drawn and extrapolated drop in a channel.
fn drop_on(support: &str) -> Phases {
    let more = format!(
        "model.support = '{support}'
         particle = [{{ center = [2, 9, 10], radius = 5, material = 'viscous', viscosity = 3 }}]"
    );
    let setup = setup(&[40, 18, 20], &["periodic", "wall", "periodic"], &more);
    let grid = Grid::solo(&setup);
    let mut bodies = Bodies::new(&setup, decomposition::Post::new(&grid.pencils));
    let (mut phases, mut forecast) = (Phases::new(&grid, &bodies), bodies.forecast());
    phases.draw(&mut bodies.all);
    bodies.extrapolate(&Stepping::PRESENT, &mut forecast);
    phases.extrapolate(&Stepping::PRESENT, &bodies.all, &forecast, &|_| true);
    phases
}

#[test]
fn spreading_is_the_adjoint_of_averaging() {
    for mut phases in ["domain", "window"].map(drop_on) {
        let grid = phases.supports.grid.clone();
        let (velocity, mut force) = (grid.noise(3, 0), grid.lend_zeros(3));
        let (load, mut motion) = (Wrench::from([1.0, -2.0, 3.0, 4.0, 5.0, -6.0]), [Twist::ZERO]);
        phases.average(&|_| true, &velocity, &mut motion);
        phases.spread(&|_| load, &mut force);
        assert!((grid.product(&force, &velocity) / load.dot(motion[0]) - 1.0).abs() < 1e-12);
    }
}

#[test]
fn the_force_of_a_stress_takes_the_work_that_the_stress_gets() {
    let mut phases = drop_on("domain");
    let grid = phases.supports.grid.clone();
    let (mut velocity, mut force, mut work) = (grid.noise(3, 1), grid.lend_many::<Field>(3), 0.0);
    grid.fill_vanishing(&mut velocity);
    let stepping = Stepping::new(crate::case::Method::Bdf2, 0.1, None);
    let inputs = Inputs { velocity: &velocity, ..Inputs::default() };
    phases.supports.visit_groups(
        inputs,
        &mut force,
        Exchange { halos: true, replace: true },
        &mut |mut group| {
            let stress = group.sum_stress(|particle, tile, sum| {
                let (stress, host) = particle.stress();
                work += stress.add_to(host, tile, &stepping, &velocity, sum).iter().sum::<f64>();
            });
            group.add_forces(&stress, |_, _, _| {});
        },
    );
    assert!((grid.product(&force, &velocity) / work + 1.0).abs() < 1e-12);
}
