//! Where a shape comes close to another shape or to a wall.
//!
//! The probes of each shape are measured against each part of the other. That is exact for
//! spheres, and otherwise within about a hundredth of the smallest semi-axis.

use glam::{DQuat, DVec3};

use super::hollow::Hollow;
use super::tiling::Outline;
use super::{Region, Shape, Wall};

/// A shape somewhere in the box.
#[derive(Clone, Copy, Debug)]
pub struct Placed<'a> {
    pub shape: &'a Shape,
    pub center: DVec3,
    /// Turns the body's frame into the box's.
    pub orientation: DQuat,
}

/// A place where a body is close to something else.
#[derive(Clone, Copy, Debug)]
pub struct Touch {
    /// Between the surfaces; negative where they overlap.
    pub distance: f64,
    /// The gradient of the distance as the body moves: it points away from the other.
    pub normal: DVec3,
    /// From the body's centre to a point on the line along which a force there acts.
    pub arm: DVec3,
}

/// Two unit vectors across a normal; in 2D the second is z. Any mirror of a cube takes them to those of the
/// mirrored normal, but for their signs. They change smoothly, except where two such mirrors meet.
pub fn tangents(dimensions: usize, normal: DVec3) -> [DVec3; 2] {
    let pole = if dimensions == 2 {
        DVec3::Z
    } else if (normal * normal * normal).cross(normal).length_squared() > 1e-8 {
        normal * normal * normal
    } else {
        // The allowance keeps round-off from choosing among equal parts.
        DVec3::AXES[(normal.abs() + DVec3::new(0.0, 0.01, 0.02)).min_position()]
    };
    let first = pole.cross(normal).normalize_or(DVec3::X);
    [first, normal.cross(first)]
}

impl Placed<'_> {
    /// The signed distance from the surface of a point, given from the centre.
    pub fn distance(&self, arm: DVec3) -> f64 {
        match self.shape.sphere_radius() {
            Some(radius) => arm.length() - radius,
            None => self.shape.distance(self.orientation.conjugate() * arm),
        }
    }

    /// The same, and its gradient.
    pub fn measure(&self, arm: DVec3) -> (f64, DVec3) {
        let (distance, gradient) = self.shape.measure(self.orientation.conjugate() * arm);
        (distance, self.orientation * gradient)
    }

    /// The corners of the least box that holds it as it is turned, from the centre.
    pub fn bounds(&self) -> [DVec3; 2] {
        self.shape.bounds(self.orientation)
    }

    /// The greatest distance of its surface from an axis through the centre, or for an axis of 0 from the centre.
    pub fn swept_radius(&self, axis: DVec3) -> f64 {
        let reaches = self.shape.probes().balls().map(|ball| {
            let arm = self.orientation * ball.center;
            arm.distance(axis * axis.dot(arm)) + ball.radius
        });
        reaches.fold(0.0, f64::max)
    }

    /// Whether turning about an axis through the centre moves its surface by less than `tolerance`.
    pub fn is_round_about(&self, axis: DVec3, tolerance: f64) -> bool {
        self.shape.probes().balls().all(|ball| {
            let arm = self.orientation * ball.center;
            let turned = |angle: f64| self.distance(DQuat::from_axis_angle(axis, angle) * arm);
            [1.0, 2.3].into_iter().all(|angle| (turned(angle) - turned(0.0)).abs() < tolerance)
        })
    }

    /// The signed distance of a place in the box from the nearest image, cut off at ±`reach`.
    pub fn distance_in(&self, region: &Region, place: DVec3, reach: f64) -> f64 {
        let to_body = self.orientation.conjugate();
        let distance = |arm: DVec3| self.shape.distance_within(to_body * arm, reach);
        if self.shape.as_embedded().is_some() {
            return distance(region.image(place - self.center));
        }
        let (mut least, extent) = (reach, self.shape.bounding_radius() + reach);
        region.for_images(place - self.center, extent, |arm| least = least.min(distance(arm)));
        least
    }

    /// Calls `visit` with the offset to each periodic image of `other` that may be within `reach`.
    pub fn for_images(
        &self,
        region: &Region,
        other: &Placed,
        reach: f64,
        mut visit: impl FnMut(DVec3),
    ) {
        let (separation, shapes) = (other.center - self.center, [self.shape, other.shape]);
        let reach = shapes[0].bounding_radius() + shapes[1].bounding_radius() + reach;
        if shapes.iter().all(|shape| shape.as_embedded().is_none()) {
            region.for_images(separation, reach, visit);
        } else {
            // One image stands for all. Half a period away, round-off must not choose it.
            let odd = 1.3e-5 * region.size;
            let offset = region.image(separation + odd) - odd;
            if offset.length() < reach {
                visit(offset);
            }
        }
    }

    /// The curvature of the surface at a point of it along two directions, and the term that mixes
    /// them. Corners are rounded over the length `smoothing`.
    pub fn curvature(&self, arm: DVec3, [first, second]: [DVec3; 2], smoothing: f64) -> [f64; 3] {
        if let Some(radius) = self.shape.sphere_radius() {
            return [1.0 / radius, 1.0 / radius, 0.0];
        }
        let here = self.distance(arm);
        let along = |direction: DVec3| {
            let step = direction * smoothing;
            (self.distance(arm + step) + self.distance(arm - step) - 2.0 * here)
                / (smoothing * smoothing)
        };
        let diagonals =
            [first + second, first - second].map(|direction| along(direction.normalize()));
        [along(first), along(second), 0.5 * (diagonals[0] - diagonals[1])]
    }

    /// Visits the touches closer than `reach` with `other`, whose centre is taken to be at
    /// `offset` from this one. `visit` returns the reach for the rest of the search.
    pub fn touches(
        &self,
        other: &Placed,
        offset: DVec3,
        mut reach: f64,
        mut visit: impl FnMut(Touch) -> f64,
    ) {
        let radii = (self.shape.sphere_radius(), other.shape.sphere_radius());
        if let (Some(own), Some(others)) = radii {
            let (toward, length) = offset.normalize_and_length();
            if length - own - others < reach {
                visit(Touch { distance: length - own - others, normal: -toward, arm: DVec3::ZERO });
            }
            return;
        }
        // The one probe of a sphere is exact, so nothing need be measured against the sphere.
        if radii.1.is_none() {
            self.probe(other, offset, &mut reach, &mut visit);
        }
        if radii.0.is_none() {
            other.probe(self, -offset, &mut reach, |touch| {
                visit(Touch { normal: -touch.normal, arm: touch.arm + offset, ..touch })
            });
        }
    }

    /// Measures this body's probes against each part of the other.
    fn probe(
        &self,
        other: &Placed,
        offset: DVec3,
        reach: &mut f64,
        mut visit: impl FnMut(Touch) -> f64,
    ) {
        let dimensions = self.shape.dimensions();
        for part in other.shape.parts() {
            let center = offset + other.orientation * part.center;
            let turn = other.orientation * part.orientation;
            let from_part = |local: DVec3| part.primitive.measure(dimensions, local);
            let measure = |point: DVec3| {
                let arm = self.orientation * point;
                let local = turn.conjugate() * (arm - center);
                let (distance, gradient) = from_part(local);
                (distance, (distance, gradient, local, arm))
            };
            self.shape.probes().search(
                reach,
                measure,
                |distance, limit, (apart, gradient, local, arm)| {
                    let mut visit_side = |further: f64, normal: DVec3| {
                        visit(Touch {
                            distance: distance + (further - apart),
                            normal: turn * normal,
                            arm,
                        })
                    };
                    let is_ball = apart > distance.max(0.0);
                    if !(is_ball && part.primitive.may_be_concave()) {
                        return visit_side(apart, gradient);
                    }
                    let hollow =
                        Hollow { dimensions, measure: from_part, center: local, nearest: apart };
                    let mut reach = limit;
                    hollow.for_sides(gradient, |further, normal| {
                        if distance + (further - apart) < reach {
                            reach = visit_side(further, normal);
                        }
                    });
                    reach
                },
            );
        }
    }

    /// Like [`touches`](Self::touches), with a wall.
    pub fn wall_touches(&self, wall: &Wall, mut reach: f64, mut visit: impl FnMut(Touch) -> f64) {
        let measure = |point: DVec3| {
            let arm = self.orientation * point;
            (wall.distance(self.center + arm), arm)
        };
        self.shape.probes().search(&mut reach, measure, |distance, _, arm| {
            visit(Touch { distance, normal: wall.normal, arm })
        });
    }

    /// The closest touch within `reach` with any periodic image of `other`.
    pub fn closest(&self, region: &Region, other: &Placed, mut reach: f64) -> Option<Touch> {
        let mut closest = None;
        self.for_images(region, other, reach.max(0.0), |offset| {
            self.touches(other, offset, reach, |touch| {
                reach = closest.insert(touch).distance;
                reach
            });
        });
        closest
    }

    /// The closest touch within `reach` with a wall.
    pub fn closest_to_wall(&self, wall: &Wall, reach: f64) -> Option<Touch> {
        let mut closest = None;
        self.wall_touches(wall, reach, |touch| closest.insert(touch).distance);
        closest
    }
}

/// The least distance from a surface to a wall: negative through it, infinite without walls.
pub fn wall_gap(region: &Region, a: &Placed) -> f64 {
    region.walls().fold(f64::INFINITY, |least, wall| {
        a.closest_to_wall(&wall, least).map_or(least, |touch| touch.distance)
    })
}
