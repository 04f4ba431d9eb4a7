//! An elongated squirmer swims along its axis, so a new heading turns its whole body.

use glam::{DQuat, DVec3};

use super::body::{Body, Pose};
use super::neighbours::{Neighbours, placed};
use crate::case::{Contact, Setup};
use crate::geometry::wall_gap;

/// A turn that does not fit is tried again at this many shorter angles.
const TRIES: u32 = 16;

/// Turns each such body from its heading `before` to its new one, or as far as its neighbours leave room.
pub fn turn_to_headings(
    setup: &Setup,
    neighbours: &mut Neighbours,
    before: &[DVec3],
    bodies: &mut [Body],
) {
    let is_steered = |id: usize, body: &Body| {
        setup.particles[id].swims_along_its_axis() && body.swim != before[id]
    };
    if !bodies.iter().enumerate().any(|(id, body)| is_steered(id, body)) {
        return;
    }
    neighbours.sort(|id| bodies[id].pose.center);
    for id in 0..bodies.len() {
        if !is_steered(id, &bodies[id]) {
            continue;
        }
        let (pose, [from, to]) =
            (bodies[id].pose, [before[id], bodies[id].swim].map(DVec3::normalize));
        let whole = match setup.domain.dimensions {
            2 => DVec3::Z * from.truncate().angle_to(to.truncate()),
            _ => DQuat::from_rotation_arc(from, to).to_scaled_axis(),
        };
        let turned =
            |turn: DQuat| Pose { orientation: (turn * pose.orientation).normalize(), ..pose };
        let mut turns = (1..=TRIES)
            .rev()
            .map(|part| DQuat::from_scaled_axis(whole * f64::from(part) / f64::from(TRIES)));
        let turn = turns
            .find(|&turn| fits(setup, neighbours, bodies, id, turned(turn)))
            .unwrap_or(DQuat::IDENTITY);
        (bodies[id].pose, bodies[id].swim) = (turned(turn), turn * before[id]);
    }
}

fn fits(setup: &Setup, neighbours: &Neighbours, bodies: &[Body], id: usize, pose: Pose) -> bool {
    let (region, own) = (setup.domain.region(), placed(setup, id, pose));
    let given = setup.contact.and_then(|contact| contact.least_gap);
    let least = given.unwrap_or(Contact::GAP_FRACTION * own.shape.smallest_semi_axis());
    let mut others =
        neighbours.around(pose.center, own.shape.bounding_radius()).filter(|&other| other != id);
    wall_gap(&region, &own) >= least
        && others.all(|other| {
            own.closest(&region, &placed(setup, other, bodies[other].pose), least).is_none()
        })
}
