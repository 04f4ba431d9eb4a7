//! What a restart with another case changes about a body. Its pose always stays.

use glam::DVec3;

use super::body::Body;
use super::poses::propulsion;
use super::steering::schedule_tumble;
use crate::case::{Particle, Setup};
use crate::grid::Levels;

/// Fits a body to the case `setup`, which a run that knew it as `before` has left at `time`.
pub fn resume(
    before: &Particle,
    is_reseeded: bool,
    setup: &Setup,
    id: usize,
    body: &mut Body,
    time: f64,
) {
    let now = &setup.particles[id];
    if before.mass.is_none() && now.mass.is_some() {
        body.velocity = Levels::steady(body.motion.now + propulsion(before, body.swim));
    }
    if before.swim != now.swim || (now.swims_along_its_axis() && !before.swims_along_its_axis()) {
        if now.swim == DVec3::ZERO {
            (body.rest_heading, body.swim) = (body.swim.normalize_or(body.rest_heading), now.swim);
        } else {
            body.swim = heading(before, now, body) * now.swim.length();
        }
    }
    // What a program has set stays, unless the case changes that very value.
    let is_driven = now.velocity.is_some();
    if before.force != now.force || is_driven {
        body.force = now.force;
    }
    let rate = body.tumble_rate;
    if before.tumble_rate != now.tumble_rate || is_driven {
        body.tumble_rate = now.tumble_rate;
    }
    // A Poisson process has no memory, so the wait may be drawn anew at any time.
    if before.tumble_rate != now.tumble_rate || body.tumble_rate != rate || is_reseeded {
        schedule_tumble(setup, id, body, time);
    }
}

/// The direction in which a body swims on.
fn heading(before: &Particle, now: &Particle, body: &Body) -> DVec3 {
    let given = now.swim.normalize();
    let turned_since =
        |start: &Particle| body.pose.orientation * start.orientation.inverse() * given;
    let is_same_way = before.swim.normalize_or_zero().dot(given) > 1.0 - 1e-12;
    let wanted = match body.swim.try_normalize() {
        // A new speed alone keeps the direction that tumbles and turns have given.
        Some(present) if is_same_way || now.has_own_heading => present,
        Some(_) if before.swims_along_its_axis() && now.swims_along_its_axis() => {
            turned_since(before)
        }
        None if now.has_own_heading => {
            body.rest_heading.normalize_or(match now.shape.sphere_radius() {
                Some(_) => given,
                None => turned_since(now),
            })
        }
        _ => given,
    };
    if !now.swims_along_its_axis() {
        return wanted;
    }
    // Where both senses of the axis are as near, round-off must not choose.
    let axis = turned_since(now);
    if axis.dot(wanted) < -1e-6 { -axis } else { axis }
}
