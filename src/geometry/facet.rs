//! The flat pieces of a closed surface: triangles in 3D, and segments in 2D.

use std::collections::BTreeMap;

use glam::{DVec3, Vec3Swizzles};

use super::mirrors::Mirrors;
use super::probes::MOST_BALLS;

/// A fraction of a lattice spacing that no drawn surface shares, to keep clear of ties.
pub const ASKEW: DVec3 = DVec3::new(0.318_412_7, 0.414_731_9, 0.271_946_3);

/// Three corners. A segment repeats its second.
#[derive(Clone, Copy, Debug)]
pub struct Facet(pub [DVec3; 3]);

impl Facet {
    /// The normal times twice the area; zero for a segment.
    pub fn normal(&self) -> DVec3 {
        let [a, b, c] = self.0;
        (b - a).cross(c - a)
    }

    /// The direction in which it faces: a segment to its right.
    pub fn unit_normal(&self) -> DVec3 {
        let [a, b, c] = self.0;
        if b == c { (b - a).cross(DVec3::Z) } else { self.normal() }.normalize_or_zero()
    }

    /// The least height of a triangle, or the length of a segment.
    pub fn width(&self) -> f64 {
        let [a, b, c] = self.0;
        let longest = a.distance(b).max(b.distance(c)).max(c.distance(a));
        if b == c { longest } else { self.normal().length() / longest }
    }

    /// A point within it that no symmetry singles out.
    pub fn askew_point(&self) -> DVec3 {
        let [a, b, c] = self.0;
        a + (b - a) * ASKEW.x + (c - a) * ASKEW.z
    }

    /// The facet as it is if `keep`, and otherwise facing the other way.
    pub fn turned_unless(&self, keep: bool) -> Self {
        let [a, b, c] = self.0;
        match keep {
            true => *self,
            false if b == c => Self([b, a, a]),
            false => Self([a, c, b]),
        }
    }

    /// The square of the distance to a point.
    pub fn distance_squared(&self, point: DVec3) -> f64 {
        let [a, b, c] = self.0;
        let to_edge = |from: DVec3, to: DVec3| {
            let (edge, offset) = (to - from, point - from);
            let along = offset.dot(edge) / edge.length_squared().max(f64::MIN_POSITIVE);
            (offset - edge * along.clamp(0.0, 1.0)).length_squared()
        };
        if b == c {
            return to_edge(a, b);
        }
        let normal = self.normal();
        let beyond = [(a, b), (b, c), (c, a)]
            .into_iter()
            .filter(|&(from, to)| (to - from).cross(point - from).dot(normal) <= 0.0);
        let nearest = beyond.map(|(from, to)| to_edge(from, to)).reduce(f64::min);
        nearest.unwrap_or_else(|| normal.dot(point - a).powi(2) / normal.length_squared())
    }

    /// Where the x axis crosses the facet, and in which sense (±1).
    pub fn crossing(&self, dimensions: usize) -> Option<(f64, i32)> {
        let [a, b, c] = self.0.map(|corner| corner.yz());
        let weights = match dimensions {
            2 => DVec3::new(b.x, -a.x, 0.0),
            _ => DVec3::new(b.perp_dot(c), c.perp_dot(a), a.perp_dot(b)),
        };
        let total = weights.element_sum();
        let crosses = total != 0.0 && (weights / total).min_element() >= 0.0;
        let x = DVec3::from_array(self.0.map(|corner| corner.x));
        crosses.then(|| (weights.dot(x) / total, total.signum() as i32))
    }

    /// Visits the corners, and points at most `spacing` apart along the edges and between them.
    fn cover(&self, spacing: f64, mut visit: impl FnMut(DVec3)) {
        let fractions = |length: f64| {
            let steps = (length / spacing - 1e-6).ceil();
            (0..=steps as usize).map(move |step| step as f64 / steps.max(1.0))
        };
        // Rows run parallel to a short edge, so that a sliver gets few points.
        let mut corners = self.0;
        for _ in 0..2 {
            let [a, b, c] = corners;
            if b.distance(c) > 1.9 * a.distance(b).min(a.distance(c)) {
                corners.rotate_left(1);
            }
        }
        let [a, b, c] = corners;
        for down in fractions(a.distance(b).max(a.distance(c))) {
            let (left, right) = (a.lerp(b, down), a.lerp(c, down));
            fractions(left.distance(right)).for_each(|across| visit(left.lerp(right, across)));
        }
    }
}

/// The volume and the centroid of what a closed surface encloses, whichever way it faces.
pub fn volume_and_centroid(dimensions: usize, facets: &[Facet]) -> (f64, DVec3) {
    let apex = facets[0].0[0];
    let (mut volume, mut moment) = (0.0, DVec3::ZERO);
    for facet in facets {
        let [a, b, c] = facet.0.map(|corner| corner - apex);
        let (cone, centroid) = match dimensions {
            2 => (a.cross(b).z / 2.0, (a + b) / 3.0),
            _ => (a.cross(b).dot(c) / 6.0, (a + b + c) / 4.0),
        };
        volume += cone;
        moment += cone * centroid;
    }
    (volume.abs(), apex + moment / volume)
}

/// Points about `spacing` apart all over a surface around the origin, tips included. They have its `mirrors`.
pub fn on_facets(facets: &[Facet], spacing: f64, mirrors: &Mirrors) -> Vec<DVec3> {
    let area: f64 = facets.iter().map(|facet| facet.normal().length() / 2.0).sum();
    let spacing = spacing.max((area / MOST_BALLS).sqrt());
    let height = |point: DVec3| point.distance_squared(ASKEW * (1e-3 * spacing));
    let mut outermost = BTreeMap::new();
    for facet in facets {
        facet.cover(spacing, |point| {
            let point = mirrors.folded(point);
            let bin = (point / spacing + ASKEW).floor().as_ivec3().to_array();
            let kept = outermost.entry(bin).or_insert(point);
            if height(point) > height(*kept) {
                *kept = point;
            }
        });
    }
    let images = |point| mirrors.images(mirrors.snapped(point, 1e-2 * spacing), 1e-9 * spacing);
    outermost.into_values().flat_map(images).collect()
}
