//! An elongated squirmer swims along its axis, so a new heading turns its whole body.

use glam::{DQuat, DVec3};

use super::body::Body;
use super::neighbours::{Neighbours, placed};
use crate::case::{Contact, Setup};
use crate::geometry::wall_gap;

/// A turn that does not fit is tried again at this many shorter angles.
const TRIES: u32 = 16;

/// The turn of each body, by id.
#[derive(Default)]
pub struct Turns {
    all: Vec<Turn>,
    /// How many ranks have found that it does not fit.
    objections: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Turn {
    start: DQuat,
    /// The rotation vector to the new heading.
    whole: DVec3,
    /// How many of [`TRIES`] parts of it are taken.
    parts: u32,
    /// Whether it may not fit.
    is_in_doubt: bool,
}

impl Turn {
    fn apply(&self, heading: DVec3, body: &mut Body) {
        let turn = DQuat::from_scaled_axis(self.whole * f64::from(self.parts) / f64::from(TRIES));
        (body.pose.orientation, body.swim) = ((turn * self.start).normalize(), turn * heading);
    }
}

impl Turns {
    /// Turns each such body from its heading `before` to its new one, or as far as its neighbours
    /// leave room. All that are in each other's way give way together, so their order does not matter.
    /// Collective.
    pub fn take(
        &mut self,
        setup: &Setup,
        neighbours: &mut Neighbours,
        before: &[DVec3],
        bodies: &mut [Body],
    ) {
        let is_steered = |id: usize, body: &Body| {
            setup.particles[id].swims_along_its_axis() && body.swim != before[id]
        };
        let is_any_steered = bodies.iter().enumerate().any(|(id, body)| is_steered(id, body));
        if neighbours.holdings.total([f64::from(is_any_steered)]) == [0.0] {
            return;
        }
        neighbours.sort(|id| bodies[id].pose.center);
        let Self { all: turns, objections } = self;
        turns.clear();
        for (id, body) in bodies.iter_mut().enumerate() {
            let (start, is_in_doubt) = (body.pose.orientation, is_steered(id, body));
            let mut turn = Turn { start, whole: DVec3::ZERO, parts: 0, is_in_doubt };
            if is_in_doubt {
                (turn.whole, turn.parts) = (rotation(setup, before[id], body.swim), TRIES);
                turn.apply(before[id], body);
            }
            turns.push(turn);
        }
        let mut blocked = [1.0];
        while blocked != [0.0] {
            objections.clear();
            objections.extend(turns.iter_mut().enumerate().map(|(id, turn)| {
                let is_checked = std::mem::take(&mut turn.is_in_doubt) && turn.parts > 0;
                f64::from(is_checked && !fits(setup, neighbours, bodies, id))
            }));
            blocked = [objections.iter().sum()];
            neighbours.holdings.combine(objections, &mut blocked);
            for (id, body) in bodies.iter_mut().enumerate() {
                if objections[id] > 0.0 {
                    turns[id].parts -= 1;
                    turns[id].apply(before[id], body);
                    let radius = setup.particles[id].shape.bounding_radius();
                    // The body itself is among them.
                    let near = neighbours.around(body.pose.center, radius);
                    near.for_each(|other| turns[other].is_in_doubt = true);
                }
            }
        }
    }
}

/// The shortest rotation vector from one heading to another.
fn rotation(setup: &Setup, from: DVec3, to: DVec3) -> DVec3 {
    match setup.domain.dimensions {
        2 => DVec3::Z * from.normalize().truncate().angle_to(to.normalize().truncate()),
        _ => DQuat::from_rotation_arc(from.normalize(), to.normalize()).to_scaled_axis(),
    }
}

fn fits(setup: &Setup, neighbours: &Neighbours, bodies: &[Body], id: usize) -> bool {
    let pose = bodies[id].pose;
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
