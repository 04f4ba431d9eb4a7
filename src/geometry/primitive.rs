//! The pieces that shapes are made of, each with a distance whose gradient is continuous outside.

use std::sync::Arc;

use glam::DVec3;

use super::distance_table::DistanceTable;
use super::embedded::Embedded;

/// A solid in its own frame.
#[derive(Clone, Debug)]
pub enum Primitive {
    /// All within `radius` of a box with half sides `core`: a sphere, a capsule or a rounded box.
    Rounded {
        core: DVec3,
        radius: f64,
    },
    /// In 2D the third semi-axis is the longest of the others, so it is never the nearest.
    Ellipsoid {
        semi_axes: DVec3,
    },
    /// Along x, with flat ends.
    Cylinder {
        radius: f64,
        half_length: f64,
    },
    /// A polygon or a surface of triangles.
    Table(Arc<DistanceTable>),
    Embedded(Arc<Embedded>),
}

impl Primitive {
    /// The signed distance from the surface, negative inside, and its gradient.
    #[inline(always)]
    pub fn measure(&self, dimensions: usize, point: DVec3) -> (f64, DVec3) {
        match self {
            Self::Rounded { core, radius } => {
                let (distance, gradient) = from_box(dimensions, *core, point);
                (distance - radius, gradient)
            }
            Self::Ellipsoid { semi_axes } => from_ellipsoid(dimensions, *semi_axes, point),
            Self::Cylinder { radius, half_length } => from_cylinder(*radius, *half_length, point),
            Self::Table(table) => table.measure(point),
            Self::Embedded(solid) => solid.measure(point, f64::INFINITY),
        }
    }

    /// The signed distance, cut off at ±`reach`, which spares an ellipsoid most of its iterations.
    #[inline(always)]
    pub fn distance_within(&self, dimensions: usize, point: DVec3, reach: f64) -> f64 {
        if let Self::Ellipsoid { semi_axes } = self {
            // Scaled copies of an ellipsoid are closest along its shortest axis.
            let at_least = ((point / semi_axes).length() - 1.0) * semi_axes.min_element();
            if at_least.abs() >= reach {
                return reach.copysign(at_least);
            }
        } else if let Self::Embedded(solid) = self {
            return solid.measure(point, reach).0.clamp(-reach, reach);
        }
        self.measure(dimensions, point).0.clamp(-reach, reach)
    }

    pub fn may_be_concave(&self) -> bool {
        matches!(self, Self::Table(_) | Self::Embedded(_))
    }

    /// See [`Outline::prolonged`](super::tiling::Outline::prolonged).
    pub fn prolonged(&self, direction: DVec3, half_length: f64) -> Option<Self> {
        let axis = (0..3).find(|&axis| direction.cross(DVec3::AXES[axis]).length() < 1e-9)?;
        match *self {
            Self::Rounded { mut core, radius } if core[axis] >= half_length => {
                core[axis] = f64::INFINITY;
                Some(Self::Rounded { core, radius })
            }
            Self::Cylinder { radius, half_length: own } if axis == 0 && own >= half_length => {
                Some(Self::Cylinder { radius, half_length: f64::INFINITY })
            }
            _ => None,
        }
    }
}

#[inline(always)]
fn from_box(dimensions: usize, half_sides: DVec3, point: DVec3) -> (f64, DVec3) {
    let beyond = point.abs() - half_sides;
    let outside = beyond.max(DVec3::ZERO);
    let distance = outside.length();
    if distance > 0.0 {
        return (distance, outside.copysign(point) / distance);
    }
    let nearer = |best: usize, axis: usize| {
        if beyond[axis] > beyond[best] { axis } else { best }
    };
    let face = (1..dimensions).fold(0, nearer);
    (beyond[face], DVec3::AXES[face] * point[face].signum())
}

fn from_cylinder(radius: f64, half_length: f64, point: DVec3) -> (f64, DVec3) {
    let across = point.with_x(0.0);
    let in_section = DVec3::new(point.x, across.length(), 0.0);
    let (distance, gradient) = from_box(2, DVec3::new(half_length, radius, 0.0), in_section);
    (distance, DVec3::X * gradient.x + across.normalize_or(DVec3::Y) * gradient.y)
}

/// The point of the surface nearest to y is aᵢ²yᵢ/(t + aᵢ²), where |aᵢyᵢ/(t + aᵢ²)| = 1.
///
/// The reciprocal of that norm is concave and nearly linear in t, so Newton's method climbs to
/// the root from below in a few steps. The unknown is t + min aᵢ², which is free of cancellation.
fn from_ellipsoid(dimensions: usize, semi_axes: DVec3, point: DVec3) -> (f64, DVec3) {
    let least = semi_axes.min_element();
    // On a plane of symmetry the root can be 0/0, so the point is nudged off it.
    let nudge = DVec3::new(1.0, 1.0, (dimensions - 2) as f64) * (1e-14 * least);
    let place = point.abs().max(nudge);
    let moment = semi_axes * place;
    let excess = semi_axes * semi_axes - least * least;
    let mut shift = (moment - excess).max_element();
    for _ in 0..64 {
        let reciprocal = (excess + shift).recip();
        let terms = (moment * reciprocal) * (moment * reciprocal);
        let square = terms.element_sum();
        let step = (square.sqrt() - 1.0) * square / terms.dot(reciprocal);
        shift += step;
        if step <= 1e-7 * shift {
            break;
        }
    }
    let normal = place / (excess + shift);
    let length = normal.length();
    ((shift - least * least) * length, normal.copysign(point) / length)
}
