//! Where a shape comes close to another shape or to a wall.
//!
//! The probes of each shape are measured against each part of the other. That is exact for
//! spheres, and otherwise within about a hundredth of the smallest semi-axis.

use glam::{DQuat, DVec3};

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

/// Two unit vectors across a normal; in 2D the second is z. They change smoothly with it, but at one
/// direction that no symmetry of a case singles out.
pub fn tangents(dimensions: usize, normal: DVec3) -> [DVec3; 2] {
    let pole = if dimensions == 2 { DVec3::Z } else { DVec3::new(0.2873, 0.5419, 0.7898) };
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
            let measure = |point: DVec3| {
                let arm = self.orientation * point;
                let local = turn.conjugate() * (arm - center);
                let (distance, gradient) = part.primitive.measure(dimensions, local);
                (distance, (gradient, arm))
            };
            self.shape.probes().search(reach, measure, |distance, (gradient, arm)| {
                visit(Touch { distance, normal: turn * gradient, arm })
            });
        }
    }

    /// Like [`touches`](Self::touches), with a wall.
    pub fn wall_touches(&self, wall: &Wall, mut reach: f64, mut visit: impl FnMut(Touch) -> f64) {
        let measure = |point: DVec3| {
            let arm = self.orientation * point;
            (wall.distance(self.center + arm), arm)
        };
        self.shape.probes().search(&mut reach, measure, |distance, arm| {
            visit(Touch { distance, normal: wall.normal, arm })
        });
    }

    /// The closest touch within `reach` with any periodic image of `other`.
    pub fn closest(&self, region: &Region, other: &Placed, mut reach: f64) -> Option<Touch> {
        let extent = self.shape.bounding_radius() + other.shape.bounding_radius();
        let mut closest = None;
        region.for_images(other.center - self.center, (extent + reach).max(extent), |offset| {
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
