//! The rows that a particle has by itself: its drag, and the mounts that prescribe its motion.

use std::f64::consts::PI;

use glam::DVec3;

use super::members::Members;
use super::rows::{End, Kind, Row, Rows};
use crate::bodies::{Twist, Wrench};
use crate::case::{Particle, Setup};

/// Roughly a particle's speed per force and spin per torque, with the fluid's inertia ρc.
pub fn mobility(setup: &Setup, id: usize, shift: f64) -> [f64; 2] {
    let (shape, viscosity) = (&setup.particles[id].shape, setup.fluid.viscosity);
    let radius = (shape.bounding_radius() * shape.smallest_semi_axis()).sqrt();
    let [drag, turning] = match setup.domain.dimensions {
        2 => [4.0 * PI, 4.0 * PI],
        _ => [6.0 * PI * radius, 8.0 * PI * radius],
    };
    let mass = shift * shape.volume();
    [
        1.0 / (viscosity * drag + 1.5 * mass),
        1.0 / ((viscosity * turning + 0.4 * mass) * shape.bounding_radius() * radius),
    ]
}

/// Adds the rows of a particle's drag and mounts.
pub fn add_own_rows(
    setup: &Setup,
    id: usize,
    swim: DVec3,
    time: f64,
    members: &Members,
    rows: &mut Rows,
) {
    let (particle, dimensions) = (&setup.particles[id], setup.domain.dimensions);
    let mut add = |mode: usize, kind, compliance, target| {
        let ends = [Some(End { id, wrench: Wrench::unit(mode), arm: DVec3::ZERO }), None];
        let row = Row::new(
            [id as u32, u32::MAX, mode as u32],
            kind,
            ends,
            compliance,
            target,
            members.mobility[id][mode / 3],
        );
        rows.push(row, &members.motions);
    };
    if let Some(velocity) = particle.given_velocity(time) {
        (0..dimensions).for_each(|axis| add(axis, Kind::Mount, 0.0, velocity[axis]));
    } else if particle.drag > 0.0 {
        let slip = if particle.is_squirmer() { DVec3::ZERO } else { swim };
        (0..dimensions).for_each(|axis| add(axis, Kind::Drag, 1.0 / particle.drag, -slip[axis]));
    }
    if let Some(spin) = particle.given_spin(time) {
        (if dimensions == 2 { 2..3 } else { 0..3 })
            .for_each(|axis| add(3 + axis, Kind::Mount, 0.0, spin[axis]));
    }
}

/// A motion, with its parts that are prescribed put in.
pub fn mounted(particle: &Particle, free: Twist, time: f64) -> Twist {
    Twist {
        linear: particle.given_velocity(time).unwrap_or(free.linear),
        angular: particle.given_spin(time).unwrap_or(free.angular),
    }
}
