//! How a body's pose follows its motion, at second order.
//!
//! A rigid body is predicted by Adams–Bashforth from its last two motions, the flow is solved at that
//! pose, and the step is then taken with the motion that was found: by the trapezoidal rule after
//! BDF2, and by the midpoint rule after Crank–Nicolson.

use glam::{DQuat, DVec3};

use super::body::Body;
use super::spatial::Twist;
use crate::case::{Domain, Particle, Setup};
use crate::grid::{Levels, Stepping};

/// The move over some time at a mean motion, with the swimming velocity turned halfway.
fn swept(body: &Body, particle: &Particle, time: f64, mean: Twist) -> Twist {
    let swim = turned(body.swim, particle, mean.angular * (0.5 * time));
    (mean + Twist::linear(swim)) * time
}

/// p, or a heading, after the body has turned by a rotation vector.
pub fn turned(swim: DVec3, particle: &Particle, rotation: DVec3) -> DVec3 {
    if particle.swim_turns { DQuat::from_scaled_axis(rotation) * swim } else { swim }
}

/// The part of a body's motion through the fluid that its p stands for: none, unless it squirms.
pub fn propulsion(particle: &Particle, swim: DVec3) -> Twist {
    Twist::linear(if particle.is_squirmer() { swim } else { DVec3::ZERO })
}

/// A body as a step should see it. A Brownian motion says nothing of the next one, so another stands in.
pub fn remembered(setup: &Setup, body: &Body, stand_in: Twist) -> Body {
    Body { motion: if setup.is_noisy() { Levels::steady(stand_in) } else { body.motion }, ..*body }
}

/// A rigid body's motion, extrapolated by some steps from the last level x\*.
pub fn extrapolated(body: &Body, steps: f64) -> Twist {
    body.motion.now + (body.motion.now - body.motion.old) * steps
}

/// From a rigid body's pose to the one at the level x\*.
pub fn predicted_move(
    body: &Body,
    particle: &Particle,
    stepping: &Stepping,
    stall: DVec3,
) -> Twist {
    let ahead = stepping.forecast.0 * (stepping.reach - 0.5);
    swept(
        body,
        particle,
        stepping.step / stepping.reach,
        extrapolated(body, ahead) - Twist::linear(stall),
    )
}

/// A rigid body's whole step, given its motion at the level x\*. Without a history it is backward Euler.
pub fn corrected_move(
    body: &Body,
    particle: &Particle,
    stepping: &Stepping,
    motion: Twist,
    stall: DVec3,
) -> Twist {
    let back = if stepping.has_history() { 1.0 / stepping.reach - 0.5 } else { 0.0 };
    swept(
        body,
        particle,
        stepping.step,
        motion + (body.motion.now - motion) * back - Twist::linear(stall),
    )
}

/// The turn of a particle with fields, by the method of those fields.
pub fn field_turn(body: &Body, stepping: &Stepping, spin: DVec3) -> DVec3 {
    (body.last_move.angular * stepping.base.0 + spin / stepping.rate) * stepping.reach
}

/// As much of a move as keeps a centre in the box. At a far too long step the repulsion could throw
/// it through a wall, where the particle would have no weight.
pub fn within_walls(domain: &Domain, center: DVec3, mut shift: DVec3) -> DVec3 {
    let periodic = domain.region().periodic;
    for axis in (0..domain.dimensions).filter(|&axis| !periodic[axis]) {
        let room = [-center[axis], domain.size[axis] - center[axis]];
        // A centre that starts outside need not jump in.
        shift[axis] = shift[axis].clamp(room[0].min(0.0), room[1].max(0.0));
    }
    shift
}
