//! Changes of swimming direction: tumbles at Poisson times, and bounces off obstacles and walls.
//!
//! Each draw is a function of the seed, the particle and the count of its earlier draws, so it
//! depends on neither the rank count nor restarts.

use std::cmp::Ordering;
use std::f64::consts::TAU;
use std::rc::Rc;

use glam::{DQuat, DVec3};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::body::Body;
use super::neighbours::{Neighbours, placed};
use crate::case::scales::GAP_CELLS;
use crate::case::{Bounce, Repulsion, Setup};
use crate::geometry::{Placed, Region, Touch};

/// Distances that differ by fewer cells than this are equal, so that round-off breaks no symmetry.
const TIE_CELLS: f64 = 1e-7;

/// The cosine above which two normals are those of one surface.
const PARALLEL: f64 = 1.0 - 1e-12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum EventKind {
    Tumble,
    Bounce,
}

/// A change of swimming direction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Event {
    /// The step at whose end it takes effect.
    pub step: u64,
    /// The Poisson time of a tumble, or the end of the step of a bounce.
    pub time: f64,
    pub tag: usize,
    pub kind: EventKind,
    /// The new p.
    pub swim: DVec3,
}

impl Event {
    /// The order within a step: the tumbles by their times, then the bounces.
    pub fn order(&self, other: &Self) -> Ordering {
        self.kind
            .cmp(&other.kind)
            .then(self.time.total_cmp(&other.time))
            .then(self.tag.cmp(&other.tag))
    }
}

/// Draws the time of a body's next tumble after `time`.
pub fn schedule_tumble(setup: &Setup, id: usize, body: &mut Body, time: f64) {
    body.next_tumble = if body.tumble_rate > 0.0 && !setup.particles[id].fixed {
        let [uniform, _] = draw(setup, id, body);
        (time - (1.0 - uniform).ln() / body.tumble_rate).max(time.next_up())
    } else {
        f64::INFINITY
    };
}

/// Turns a heading by the rotational diffusion of a step of some length.
pub fn diffuse(setup: &Setup, id: usize, body: &mut Body, length: f64) {
    let diffusivity = setup.particles[id].rotational_diffusion;
    let Some(heading) = body.swim.try_normalize().filter(|_| diffusivity > 0.0) else { return };
    // Box and Muller: two normal numbers of variance 2Dτ.
    let [around, uniform] = draw(setup, id, body);
    let (size, (sin, cos)) =
        ((-4.0 * diffusivity * length * (1.0 - uniform).ln()).sqrt(), (TAU * around).sin_cos());
    // Any frame across the heading will do. This one fails only at a direction that no case singles out.
    let first = DVec3::new(0.2873, 0.5419, 0.7898).cross(heading).normalize_or(DVec3::X);
    let second = heading.cross(first);
    let axis =
        if setup.domain.dimensions == 2 { DVec3::Z * cos } else { first * cos + second * sin };
    body.swim = DQuat::from_scaled_axis(axis * size) * body.swim;
}

/// Applies the tumbles and bounces of a step that ended at `time`, and appends those of the bodies that
/// this rank keeps to `events`, in order. Ghosts do not bounce.
pub fn steer(
    setup: &Setup,
    neighbours: &mut Neighbours,
    bodies: &mut [Body],
    step: u64,
    time: f64,
    events: &mut Vec<Event>,
) {
    let (holdings, first) = (Rc::clone(&neighbours.holdings), events.len());
    for (id, body) in bodies.iter_mut().enumerate() {
        while body.next_tumble <= time {
            let (time, kind) = (body.next_tumble, EventKind::Tumble);
            body.swim = body.swim.length() * random_direction(setup, id, body);
            let event = Event { step, time, tag: setup.tags[id], kind, swim: body.swim };
            events.extend(holdings.keeps(id).then_some(event));
            schedule_tumble(setup, id, body, time);
        }
    }
    if (0..bodies.len()).any(|id| bounces(setup, id)) {
        for ahead in obstructions(setup, neighbours, bodies).chunk_by(|a, b| a.0 == b.0) {
            let id = ahead[0].0;
            bounce(setup, id, &mut bodies[id], ahead.iter().map(|surface| surface.1));
            let (tag, kind, swim) = (setup.tags[id], EventKind::Bounce, bodies[id].swim);
            events.extend(holdings.keeps(id).then_some(Event { step, time, tag, kind, swim }));
        }
    }
    events[first..].sort_unstable_by(Event::order);
}

fn bounces(setup: &Setup, id: usize) -> bool {
    setup.particles[id].bounce != Bounce::None && !setup.particles[id].fixed
}

/// Turns a swimmer away from surfaces with these outward normals, all at once.
///
/// The mirror's normal is their sum, each weighted by the speed towards it. For surfaces at right
/// angles that is the same as one reflection at each.
fn bounce(setup: &Setup, id: usize, body: &mut Body, normals: impl Iterator<Item = DVec3>) {
    if setup.particles[id].bounce == Bounce::Random {
        body.swim = body.swim.length() * random_direction(setup, id, body);
    }
    let normal: DVec3 = normals.map(|normal| normal * (-body.swim.dot(normal)).max(0.0)).sum();
    if normal.length() > 0.0 {
        body.swim = body.swim.reflect(normal / normal.length());
    }
}

/// The swimmers that bounce, in order, each with the normal of every obstacle and wall in range that
/// it points into.
///
/// In range is within the range of the centre law, or with surfaces closer than the gap of the
/// surface law, which for contact is its default, or than a cell.
fn obstructions(
    setup: &Setup,
    neighbours: &mut Neighbours,
    bodies: &[Body],
) -> Vec<(usize, DVec3)> {
    let (region, cell) = (setup.domain.region(), setup.domain.cell_size());
    let (gap, range, wall_range) = match setup.repulsion {
        Some(Repulsion::Centers { range, wall_range, .. }) => (cell, range, wall_range),
        Some(Repulsion::Surfaces { gap, .. }) => (gap.max(cell), 0.0, 0.0),
        None if setup.contact.is_some() => (GAP_CELLS * cell, 0.0, 0.0),
        None => (cell, 0.0, 0.0),
    };
    let (place, tie) = (|id: usize| placed(setup, id, bodies[id].pose), TIE_CELLS * cell);
    // Surfaces are never further apart than this when their centres are within range. With round
    // numbers a swimmer ends a step exactly at the range, which then counts as outside.
    let reach = |distance: f64, range: f64, extent: f64| {
        if distance < range - tie { range + extent } else { gap - tie }
    };
    let mut ahead: Vec<(usize, DVec3)> = Vec::new();
    let mut offer = |id: usize, touch: Touch| {
        let (swim, normal) = (bodies[id].swim, touch.normal.normalize());
        let is_known = || ahead.iter().any(|known| known.0 == id && known.1.dot(normal) > PARALLEL);
        // The allowance keeps round-off from turning a swimmer that glides along a surface.
        if normal.dot(swim) < -1e-12 * swim.length() && !is_known() {
            ahead.push((id, normal));
        }
    };
    let holdings = Rc::clone(&neighbours.holdings);
    let is_steered =
        |id: usize| bounces(setup, id) && (id < holdings.common() || holdings.owns(id));
    for &[i, j] in neighbours.pairs_among(setup, |id| bodies[id].pose.center, |_| true) {
        let (id, obstacle) = if setup.particles[i].is_pinned() { (j, i) } else { (i, j) };
        if setup.particles[obstacle].is_pinned() && is_steered(id) {
            let (a, b) = (place(id), place(obstacle));
            let extent = a.shape.bounding_radius() + b.shape.bounding_radius();
            let offset = region.image(b.center - a.center);
            let reach = match b.shape.as_embedded() {
                Some(_) => reach(b.distance(-offset), wall_range, 0.0),
                None => reach(offset.length(), range, extent),
            };
            closest_touches(&region, [&a, &b], reach, tie).for_each(|touch| offer(id, touch));
        }
    }
    for id in (0..bodies.len()).filter(|&id| is_steered(id)) {
        let swimmer = place(id);
        for wall in region.walls() {
            let reach = reach(wall.distance(swimmer.center), wall_range, 0.0);
            swimmer.closest_to_wall(&wall, reach).into_iter().for_each(|touch| offer(id, touch));
        }
    }
    ahead.sort_by_key(|surface| surface.0);
    ahead
}

/// The closest touch within `reach`, and those that `tie` with it: at other parts of the obstacle,
/// or at its periodic images.
fn closest_touches(
    region: &Region,
    [swimmer, obstacle]: [&Placed; 2],
    reach: f64,
    tie: f64,
) -> impl Iterator<Item = Touch> {
    let mut touches = Vec::new();
    if let Some(closest) = swimmer.closest(region, obstacle, reach) {
        let reach = closest.distance + tie;
        swimmer.for_images(region, obstacle, reach.max(0.0), |offset| {
            swimmer.touches(obstacle, offset, reach, |touch| {
                touches.push(touch);
                reach
            });
        });
    }
    touches.into_iter()
}

/// A direction that is uniform on the circle or the sphere.
fn random_direction(setup: &Setup, id: usize, body: &mut Body) -> DVec3 {
    let [around, up] = draw(setup, id, body);
    let z = if setup.domain.dimensions == 2 { 0.0 } else { 2.0 * up - 1.0 };
    let (sin, cos) = (TAU * around).sin_cos();
    let ring = (1.0 - z * z).sqrt();
    DVec3::new(ring * cos, ring * sin, z)
}

/// The next two numbers of a body's stream, uniform in [0, 1).
fn draw(setup: &Setup, id: usize, body: &mut Body) -> [f64; 2] {
    // The word in the key sets these streams apart from other uses of the seed.
    let mut key = [0; 32];
    key[..8].copy_from_slice(&setup.seed.to_le_bytes());
    key[8..16].copy_from_slice(b"steering");
    let mut generator = ChaCha8Rng::from_seed(key);
    generator.set_stream(setup.tags[id] as u64);
    generator.set_word_pos(4 * u128::from(body.draws));
    body.draws += 1;
    [(); 2].map(|()| (generator.next_u64() >> 11) as f64 / (1_u64 << 53) as f64)
}
