//! The analysis of a state that no step has made.

use decomposition::Field;
use glam::DVec3;

use super::{Instant, Quantity};
use crate::bodies::Bodies;
use crate::case::samples::setup;
use crate::fluid::Fluid;
use crate::forces::Forces;
use crate::grid::Grid;
use crate::phase::Phases;

#[test]
fn a_uniform_stream_carries_its_particle() {
    let more = "model.elastic_form = 'phase'
        particle = [{ center = [9, 12], radius = 6, material = 'elastic', shear_modulus = 1 }]";
    let setup = setup(&[32, 24], &["periodic"; 2], more);
    let grid = Grid::solo(&setup);
    let mut bodies = Bodies::new(&setup, decomposition::Post::new(&grid.pencils));
    let (mut fluid, mut phases) = (Fluid::new(&grid, &setup), Phases::new(&grid, &bodies));
    phases.draw(&mut bodies.all);
    let stream = DVec3::new(0.3, -0.4, 0.0);
    fluid.constrain(&crate::case::Domain { mean_flow: Some(stream), ..setup.domain.clone() });
    let mut instant = Instant {
        setup: &setup,
        time: 0.0,
        rigid: &mut crate::rigid::Rigid::new(&grid, &bodies),
        solids: &mut crate::solids::Solids::new(&grid, &bodies),
        fluid: &fluid,
        forces: &Forces::new(&bodies),
        bodies: &mut bodies,
        phases: &mut phases,
        pressure: |fluid: &Fluid| fluid.grid.lend::<Field>(),
    };
    let found = instant.diagnostics(0.0, 1.0);
    assert!((found.kinetic_energy - 0.125 * 32.0 * 24.0).abs() < 1e-11);
    assert!(found.mean_velocity.distance(stream) < 1e-14);
    let particle = instant.particles()[0];
    assert!(particle.velocity.linear.distance(stream) < 1e-14);
    let phase = instant.sample(Quantity::PhaseSum);
    assert!((grid.cells.integral(grid.view(&phase)) - particle.mass).abs() < 1e-12);
}
