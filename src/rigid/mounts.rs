//! The rows that a particle has by itself: its drag, and the mounts that prescribe its motion.

use std::f64::consts::PI;
use std::ops::Range;

use glam::DVec3;

use super::members::Members;
use super::rows::{End, Kind, Row, Rows};
use crate::bodies::{Twist, Wrench};
use crate::case::{Particle, Setup};

/// Roughly a particle's speed per force and spin per torque, with the fluid's inertia ρc.
pub fn mobility(setup: &Setup, id: usize, shift: f64) -> [f64; 2] {
    let shape = &setup.particles[id].shape;
    let radii = [shape.bounding_radius(), shape.smallest_semi_axis()];
    rough_mobility(setup, id, radii, shift * shape.volume())
}

/// The same of a piece of it, from its longest and its shortest radius, and ρc times its volume.
pub fn rough_mobility(
    setup: &Setup,
    id: usize,
    [longest, shortest]: [f64; 2],
    mass: f64,
) -> [f64; 2] {
    let (radius, viscosity) = ((longest * shortest).sqrt(), setup.fluid.viscosity);
    let [drag, turning] = match setup.domain.dimensions {
        2 => [4.0 * PI, 4.0 * PI],
        _ => [6.0 * PI * radius, 8.0 * PI * radius],
    };
    // In a thin box, a body that reaches through it drags only a thin slice of fluid along.
    let slice = setup.particles[id].shape.as_embedded().map_or(f64::INFINITY, |solid| {
        12.0 * setup.domain.region().volume() / solid.free_width().powi(2)
    });
    let viscosity = viscosity * (slice / drag).min(1.0);
    [
        1.0 / (viscosity * drag + 1.5 * mass),
        1.0 / ((viscosity * turning + 0.4 * mass) * longest * radius),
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
    let mut add = |mode, kind, compliance, target| {
        rows.push(own_row(members, id, mode, kind, compliance, target), &members.motions)
    };
    if let Some(velocity) = particle.given_velocity(time) {
        (0..dimensions).for_each(|axis| add(axis, Kind::Mount, 0.0, velocity[axis]));
    } else if particle.drag > 0.0 {
        let slip = if particle.is_squirmer() { DVec3::ZERO } else { swim };
        (0..dimensions).for_each(|axis| add(axis, Kind::Drag, 1.0 / particle.drag, -slip[axis]));
    }
    if let Some(spin) = particle.given_spin(time) {
        spin_axes(dimensions).for_each(|axis| add(3 + axis, Kind::Mount, 0.0, spin[axis]));
    }
}

/// Adds the rows that hold a piece of an obstacle at rest.
pub fn add_piece_rows(dimensions: usize, id: usize, members: &Members, rows: &mut Rows) {
    for mode in (0..dimensions).chain(spin_axes(dimensions).map(|axis| 3 + axis)) {
        rows.push(own_row(members, id, mode, Kind::Mount, 0.0, 0.0), &members.motions);
    }
}

fn spin_axes(dimensions: usize) -> Range<usize> {
    if dimensions == 2 { 2..3 } else { 0..3 }
}

/// A row for one of the six modes of a member's motion.
fn own_row(
    members: &Members,
    id: usize,
    mode: usize,
    kind: Kind,
    compliance: f64,
    target: f64,
) -> Row {
    let ends = [Some(End::central(id, Wrench::unit(mode))), None];
    let key = [members.tags[id], u32::MAX, mode as u32];
    Row::new(key, kind, ends, compliance, target, members.mobility[id][mode / 3])
}

/// A motion, with its parts that are prescribed put in.
pub fn mounted(particle: &Particle, free: Twist, time: f64) -> Twist {
    Twist {
        linear: particle.given_velocity(time).unwrap_or(free.linear),
        angular: particle.given_spin(time).unwrap_or(free.angular),
    }
}
