//! The few places that stand for all the touches between two surfaces.
//!
//! Touches that tie are never chosen among: they count together, so a symmetric contact has symmetric places.

use glam::DVec3;

use super::hollow::SAME_SIDE;
use super::proximity::{Placed, Touch, tangents};

/// With this many places no further ones are sought: enough for a box to rest on its side.
const ENOUGH_PLACES: usize = 6;

/// Lengths that differ by this share of the distance between places are equal, and so are cosines.
const TIE: f64 = 1e-7;

/// The cosine within which all normals of one side lie of their mean: half the angle of [`SAME_SIDE`].
const ABOUT_MEAN: f64 = 0.987;

/// The directions that tell tied touches on several sides apart, each with its opposite: the axes, or if those
/// find no side, the diagonals between them.
const DIRECTIONS: [&[[f64; 3]]; 2] = [
    &[[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
    &[
        [1.0, 1.0, 0.0],
        [1.0, -1.0, 0.0],
        [1.0, 0.0, 1.0],
        [1.0, 0.0, -1.0],
        [0.0, 1.0, 1.0],
        [0.0, 1.0, -1.0],
    ],
];

/// The corners of a patch, along its two tangents.
const CORNERS: [[f64; 2]; 4] = [[1.0, 1.0], [-1.0, -1.0], [1.0, -1.0], [-1.0, 1.0]];

/// The numbers that the places of one side may take, and those of one round: of a lone side, and of one for
/// each direction.
const PER_SIDE: usize = 1 + CORNERS.len();
const PER_ROUND: usize = PER_SIDE * (1 + 2 * DIRECTIONS[1].len());

#[derive(Clone, Copy, Debug)]
pub struct Place {
    /// It stays the same from step to step while the contact keeps its form. A lone place has 0.
    pub number: usize,
    /// Whether it is among the closest on its side of the other surface.
    pub has_film: bool,
    /// Its arm leads to the middle of the gap.
    pub touch: Touch,
}

/// Picks places, with the room that this needs.
#[derive(Default)]
pub struct Places {
    touches: Vec<Touch>,
    /// The closest of those, with one distance and with arms to the middles of their gaps. Then those on one side.
    tied: Vec<Touch>,
    side: Vec<Touch>,
    found: Vec<Place>,
}

impl Places {
    /// Adds a touch of the two surfaces at hand, and returns `reach`, so that the search goes on.
    pub fn note(&mut self, touch: Touch, reach: f64) -> f64 {
        self.touches.push(touch);
        reach
    }

    /// Hands `take` the places of the closest noted touches, then those of the closest that are `apart` from
    /// them or on another side, and so on. Only a hollow has several sides, or whatever a lone ball touches.
    pub fn pick(&mut self, body: &Placed, apart: f64, is_hollow: bool, take: impl FnMut(Place)) {
        let is_one_ball = self.touches.windows(2).all(|pair| pair[0].arm == pair[1].arm);
        let is_beside = |a: &Touch, b: &Touch| a.normal.dot(b.normal) > SAME_SIDE;
        for round in 0..ENOUGH_PLACES {
            let earlier = self.found.len();
            if self.touches.is_empty() || earlier >= ENOUGH_PLACES {
                break;
            }
            let distances = self.touches.iter().map(|touch| touch.distance);
            let distance = distances.fold(f64::INFINITY, f64::min);
            let close = distance + TIE * apart;
            let mut has_ball = is_one_ball;
            self.tied.clear();
            for touch in self.touches.iter().filter(|touch| touch.distance <= close) {
                let height = body.distance(touch.arm);
                has_ball |= is_hollow && height < -0.1 * apart;
                let arm = touch.arm + touch.normal * (height - 0.5 * touch.distance);
                self.tied.push(Touch { distance, arm, ..*touch });
            }
            self.add_sides(body.shape.dimensions(), apart, round * PER_ROUND);
            let (before, new) = self.found.split_at_mut(earlier);
            for place in &mut *new {
                place.has_film &= before.iter().all(|other| {
                    (is_hollow || is_one_ball) && !is_beside(&other.touch, &place.touch)
                });
            }
            let is_near = |own: &Touch, other: &Touch| {
                (other.arm - own.arm).reject_from(own.normal).length() <= 1.01 * apart
            };
            // Points of a surface that merely follow a curved side are no further places.
            let stands_for = |Place { touch: own, .. }: &Place, other: &Touch| {
                if is_beside(own, other) {
                    return other.distance <= close || is_near(own, other);
                }
                let is_opposite = is_hollow && own.normal.dot(other.normal) < 0.0;
                is_near(own, other) && !has_ball && !is_opposite
            };
            self.touches.retain(|other| !new.iter().any(|place| stands_for(place, other)));
            // Nor are those behind the rim of a flat side.
            let hides = |own: &Touch, other: &Touch| is_beside(own, other) && is_near(own, other);
            self.touches.retain(|other| !self.tied.iter().any(|own| hides(own, other)));
        }
        self.touches.clear();
        if is_hollow || is_one_ball {
            self.number_by_side();
        }
        self.found.drain(..).for_each(take);
    }

    /// Numbers the films on several sides by the way that they face, since which is the closest keeps changing.
    fn number_by_side(&mut self) {
        // Each part of a normal counts as −1, 0 or 1.
        let facing = |place: &Place| {
            let parts = (1.3 * place.touch.normal).round().clamp(DVec3::NEG_ONE, DVec3::ONE);
            place.has_film.then(|| (parts + 1.0).dot(DVec3::new(1.0, 3.0, 9.0)) as usize)
        };
        for index in 0..self.found.len() {
            let Some(own) = facing(&self.found[index]) else { continue };
            let all = self.found.iter().filter_map(facing);
            if all.clone().count() > 1 && all.filter(|&other| other == own).count() == 1 {
                self.found[index].number = ENOUGH_PLACES * PER_ROUND + own;
            }
        }
    }

    /// Adds the places of the tied touches, side by side, with numbers from `first` on.
    fn add_sides(&mut self, dimensions: usize, apart: f64, first: usize) {
        let Self { tied, side, found, .. } = self;
        let earlier = found.len();
        if let [touch] = tied[..] {
            return found.push(Place { number: first, has_film: true, touch });
        } else if is_one_side(tied) {
            return add_patch(dimensions, tied, apart, first, found);
        }
        for directions in DIRECTIONS {
            let both_ways = directions.iter().map(|&each| DVec3::from(each)).flat_map(|d| [d, -d]);
            for (index, direction) in (1..).zip(both_ways) {
                side.clear();
                side.extend(furthest(tied, TIE, |touch| touch.normal.dot(direction)));
                let normal = mean(side.iter().copied()).normal;
                let is_known = |place: &Place| place.touch.normal.distance(normal) < TIE;
                if is_one_side(side) && !found[earlier..].iter().any(is_known) {
                    add_patch(dimensions, side, apart, first + index * PER_SIDE, found);
                }
            }
            if found.len() > earlier {
                return;
            }
        }
        found.extend(tied.first().map(|&touch| Place { number: first, has_film: true, touch }));
    }
}

fn is_one_side(touches: &[Touch]) -> bool {
    let normal = mean(touches.iter().copied()).normal.normalize_or_zero();
    touches.iter().all(|touch| touch.normal.normalize_or_zero().dot(normal) > ABOUT_MEAN)
}

/// Adds the middle of some tied touches on one side, and then those of their corners that are well away from it.
/// The middle has the film, unless it lies between separate feet.
fn add_patch(
    dimensions: usize,
    touches: &[Touch],
    apart: f64,
    first: usize,
    found: &mut Vec<Place>,
) {
    let (middle, earlier) = (mean(touches.iter().copied()), found.len());
    let is_at = |a: &Touch, b: &Touch| a.arm.distance(b.arm) < 0.47 * apart;
    let is_whole = touches.iter().any(|touch| is_at(touch, &middle));
    found.push(Place { number: first, has_film: is_whole, touch: middle });
    let [along, across] = tangents(dimensions, middle.normal);
    for (number, [a, b]) in (first + 1..).zip(CORNERS) {
        let reach = |touch: &Touch| touch.arm.dot(along * a + across * b);
        let touch = mean(furthest(touches, TIE * apart, reach));
        let is_known = |place: &Place| place.touch.arm.distance(touch.arm) < TIE * apart;
        if !is_at(&touch, &middle) && !found[earlier..].iter().any(is_known) {
            found.push(Place { number, has_film: !is_whole, touch });
        }
    }
}

/// The touches that have the greatest value of some measure, to within `tie`.
fn furthest(
    touches: &[Touch],
    tie: f64,
    measure: impl Fn(&Touch) -> f64,
) -> impl Iterator<Item = Touch> {
    let least = touches.iter().map(&measure).fold(f64::NEG_INFINITY, f64::max) - tie;
    touches.iter().copied().filter(move |touch| measure(touch) >= least)
}

fn mean(touches: impl Iterator<Item = Touch>) -> Touch {
    let (mut count, mut distance, mut normal, mut arm) = (0.0, 0.0, DVec3::ZERO, DVec3::ZERO);
    for touch in touches {
        count += 1.0;
        (distance, normal, arm) =
            (distance + touch.distance, normal + touch.normal, arm + touch.arm);
    }
    Touch { distance: distance / count, normal: normal / count, arm: arm / count }
}
