//! A ball in a corner, a notch or a slit is close to several sides of one solid. Its distance tells only the nearest.

use glam::DVec3;

/// Normals whose product is below this belong to different sides of a hollow.
pub const SAME_SIDE: f64 = 0.95;

/// A sampled distance rounds the crease that lies midway between two sides. There its gradient is shorter than this.
const CREASE: f64 = 0.99;

/// The share of the way to the nearest side at which the others are sought.
const REACH: f64 = 0.8;

/// The distance and the normal of a side.
type Side = (f64, DVec3);

/// A solid, as seen from the centre of a ball.
pub struct Hollow<M> {
    pub dimensions: usize,
    /// The distance of a point from the solid, and its gradient.
    pub measure: M,
    pub center: DVec3,
    /// The distance of that centre.
    pub nearest: f64,
}

impl<M: Fn(DVec3) -> Side> Hollow<M> {
    /// Visits the distance and the normal of each side, given the gradient at the centre.
    pub fn for_sides(&self, gradient: DVec3, mut visit: impl FnMut(f64, DVec3)) {
        if !(gradient.length() < CREASE && self.split_crease(&mut visit)) {
            visit(self.nearest, gradient);
            self.further_sides(gradient.normalize_or_zero(), visit);
        }
    }

    /// Visits the sides that show when the centre moves along the axes, if there are several.
    fn split_crease(&self, mut visit: impl FnMut(f64, DVec3)) -> bool {
        let mut sides = [None; 6];
        for (side, index) in sides.iter_mut().zip(0..2 * self.dimensions) {
            let step = DVec3::AXES[index / 2] * [REACH, -REACH][index % 2];
            let start = self.center + step * self.nearest;
            if (self.measure)(start).1.length() >= CREASE {
                *side = self.side_from(start, |_| false);
            }
        }
        let sides = || sides.iter().flatten();
        let are_several = sides().any(|a| sides().any(|b| a.1.dot(b.1) <= SAME_SIDE));
        sides().filter(|_| are_several).for_each(|&(distance, normal)| visit(distance, normal));
        are_several
    }

    /// Visits up to two sides besides the nearest, which it finds by moving away.
    fn further_sides(&self, normal: DVec3, mut visit: impl FnMut(f64, DVec3)) {
        let mut known = [normal, DVec3::ZERO, DVec3::ZERO];
        for count in 1..known.len() {
            let (away, length) = known.iter().sum::<DVec3>().normalize_and_length();
            // Two sides that face each other leave no way to move away from both.
            if length < 0.1 {
                return;
            }
            let is_known = |normal: DVec3| known.iter().any(|other| other.dot(normal) > SAME_SIDE);
            // A side that ties with the known ones shows at once, and a long move might pass it.
            let [nudged, moved] = [1e-6, 1.0].map(|by| self.center + away * (by * self.nearest));
            let start = if is_known(self.side_at(nudged).1) { moved } else { nudged };
            let Some((distance, normal)) = self.side_from(start, is_known) else { return };
            visit(distance, normal);
            known[count] = normal;
        }
    }

    fn side_at(&self, place: DVec3) -> Side {
        let (distance, gradient) = (self.measure)(place);
        (distance, gradient.normalize_or_zero())
    }

    /// Follows the side that is nearest to a place up to the point of it that faces the centre.
    fn side_from(&self, mut place: DVec3, is_known: impl Fn(DVec3) -> bool) -> Option<Side> {
        // Enough to find a curved side to round-off, so that it can tie with the nearest.
        const MOST_STEPS: usize = 20;
        let mut side = None;
        for _ in 0..MOST_STEPS {
            let (distance, normal) = self.side_at(place);
            if is_known(normal) {
                return None;
            }
            let foot = place - normal * distance;
            let (toward, height) =
                ((self.center - foot).normalize_or_zero(), (self.center - foot).dot(normal));
            side = (toward.dot(normal) > 0.999).then_some((height.max(self.nearest), normal));
            // From here that side is still the nearest, and its foot is nearer to that of the centre.
            place = foot + toward * (REACH * self.nearest);
            if toward.cross(normal).length() < 1e-13 {
                break;
            }
        }
        side
    }
}
