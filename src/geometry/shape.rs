//! The shape of a particle in its own frame.

use std::f64::consts::PI;
use std::fmt;
use std::sync::{Arc, OnceLock};

use glam::{DMat3, DQuat, DVec3};

use super::distance_table::DistanceTable;
use super::embedded::{Embedded, Embedding, Spinning};
use super::facet::{self, Facet};
use super::mesh::Enclosure;
use super::primitive::Primitive;
use super::probes::{Ball, Probes, bounds, checked_size, on_box};
use super::tiling::Outline;

const MOST_PARTS: usize = 1000;
/// The most points at which a union is sampled for its volume and centroid.
const UNION_SAMPLES: f64 = 500_000.0;
/// Probes per smallest semi-axis: points on a surface, and the fewer balls that fill a curve.
const POINTS_PER_RADIUS: f64 = 10.0;
const BALLS_PER_RADIUS: f64 = 4.0;

/// A solid in 2 or 3 dimensions with its centroid at the origin. Cheap to clone.
#[derive(Clone)]
pub struct Shape(Arc<Solid>);

#[derive(Clone)]
struct Solid {
    dimensions: usize,
    parts: Vec<Part>,
    probes: Probes,
    sphere_radius: Option<f64>,
    bounding_radius: f64,
    smallest_semi_axis: f64,
    volume: f64,
    spread: OnceLock<DMat3>,
    /// What it was before it was built into its box.
    given: Option<Shape>,
}

/// One piece of a shape.
#[derive(Clone, Debug)]
pub(super) struct Part {
    pub primitive: Primitive,
    pub center: DVec3,
    pub orientation: DQuat,
}

impl Part {
    /// A point of the shape's frame in the part's.
    pub fn localize(&self, point: DVec3) -> DVec3 {
        self.orientation.conjugate() * (point - self.center)
    }
}

impl fmt::Debug for Shape {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_tuple("Shape").field(&self.0.parts).finish()
    }
}

impl Shape {
    /// A sphere, or in 2D a disk.
    pub fn sphere(dimensions: usize, radius: f64) -> Self {
        Self::rounded(dimensions, DVec3::ZERO, radius)
    }

    /// A rod along x with round ends, `length` from tip to tip.
    pub fn capsule(dimensions: usize, radius: f64, length: f64) -> Self {
        Self::rounded(dimensions, DVec3::X * (length / 2.0 - radius), radius)
    }

    /// A box with rounded edges; `half_sides` reach to its faces.
    pub fn rounded_box(dimensions: usize, half_sides: DVec3, corner_radius: f64) -> Self {
        Self::rounded(dimensions, half_sides - corner_radius, corner_radius)
    }

    fn rounded(dimensions: usize, core: DVec3, radius: f64) -> Self {
        let core = flatten(dimensions, core.max(DVec3::ZERO));
        let DVec3 { x, y, z } = core;
        // Steiner's formula: the core, then slabs on its faces, rods on its edges and its corners.
        let (least, volume) = match dimensions {
            2 => (x.min(y), 4.0 * (x * y + (x + y) * radius)),
            _ => {
                let slabs = 8.0 * (x * y * z + (x * y + y * z + z * x) * radius);
                (core.min_element(), slabs + 2.0 * PI * (x + y + z) * radius * radius)
            }
        };
        let spacing = (radius / BALLS_PER_RADIUS).max((least + radius) / POINTS_PER_RADIUS);
        let centers = on_box(dimensions, core, spacing).into_iter();
        let balls = centers.map(|center| Ball { center, radius });
        let inner = (least > 0.0).then_some(Ball { center: DVec3::ZERO, radius: least + radius });
        Self(Arc::new(Solid {
            dimensions,
            parts: alone(Primitive::Rounded { core, radius }),
            probes: Probes::new(balls.chain(inner).collect()),
            sphere_radius: (core == DVec3::ZERO).then_some(radius),
            bounding_radius: core.length() + radius,
            smallest_semi_axis: least + radius,
            volume: volume + unit_ball(dimensions) * radius.powi(dimensions as i32),
            spread: OnceLock::new(),
            given: None,
        }))
    }

    /// A cylinder along x with flat ends, or in 2D its section, a rectangle.
    pub fn cylinder(dimensions: usize, radius: f64, length: f64) -> Self {
        let (half_sides, least) =
            (DVec3::new(length / 2.0, radius, radius), radius.min(length / 2.0));
        if dimensions == 2 {
            return Self::rounded_box(dimensions, half_sides, 0.0);
        }
        // Each square section of the box around it becomes a circle.
        let points =
            on_box(dimensions, half_sides, least / POINTS_PER_RADIUS).into_iter().map(|point| {
                let across = point.with_x(0.0);
                (across.normalize_or_zero() * across.abs().max_element()).with_x(point.x)
            });
        Self(Arc::new(Solid {
            dimensions,
            parts: alone(Primitive::Cylinder { radius, half_length: half_sides.x }),
            probes: lining(points, [Ball { center: DVec3::ZERO, radius: least }]),
            sphere_radius: None,
            bounding_radius: radius.hypot(half_sides.x),
            smallest_semi_axis: least,
            volume: PI * radius * radius * length,
            spread: OnceLock::new(),
            given: None,
        }))
    }

    /// An ellipsoid along the axes, or in 2D an ellipse.
    pub fn ellipsoid(dimensions: usize, semi_axes: DVec3) -> Self {
        let flat = flatten(dimensions, semi_axes);
        let longest = flat.max_element();
        let semi_axes = if dimensions == 2 { flat.with_z(longest) } else { flat };
        let least = semi_axes.min_element();
        if least == longest {
            return Self::sphere(dimensions, least);
        }
        // Projecting from the box around it puts the points closest where the surface curves most.
        let around = on_box(dimensions, flat, least / POINTS_PER_RADIUS);
        let points = around.into_iter().map(|point| point / (point / semi_axes).length());
        Self(Arc::new(Solid {
            dimensions,
            parts: alone(Primitive::Ellipsoid { semi_axes }),
            probes: lining(points, [Ball { center: DVec3::ZERO, radius: least }]),
            sphere_radius: None,
            bounding_radius: longest,
            smallest_semi_axis: least,
            volume: unit_ball(dimensions) * (0..dimensions).map(|a| flat[a]).product::<f64>(),
            spread: OnceLock::new(),
            given: None,
        }))
    }

    /// A polygon in 2D, moved so that its centroid is at the origin.
    pub fn polygon(vertices: &[[f64; 2]]) -> Result<Self, String> {
        Self::enclosed(&Enclosure::of_polygon(vertices)?)
    }

    /// The inside of an outline or of closed surfaces, moved so that its centroid is at the origin.
    pub fn enclosed(solid: &Enclosure) -> Result<Self, String> {
        let too_thin = || "the shape is flat, or too thin for its size. Give it thickness".into();
        let (dimensions, volume, centroid) = (solid.dimensions(), solid.volume, solid.centroid);
        let [low, high] = bounds(solid.skin.iter().flat_map(|facet| facet.0));
        if volume < 1e-9 * low.distance(high).powi(dimensions as i32) {
            return Err(too_thin());
        }
        let centered = |facet: &Facet| Facet(facet.0.map(|corner| corner - centroid));
        let facets: Vec<Facet> = solid.skin.iter().map(centered).collect();
        let table = DistanceTable::new(dimensions, &facets, |at| solid.crossings(at + centroid));
        let deepest = table.deepest();
        if deepest.radius < table.spacing() {
            return Err(too_thin());
        }
        let points = facet::on_facets(&facets, deepest.radius / POINTS_PER_RADIUS, &table.mirrors);
        let center = table.mirrors.snapped(deepest.center, 0.1 * table.spacing());
        let cores = table.mirrors.images(center, 0.1 * table.spacing());
        let cores = cores.into_iter().map(|center| Ball { center, ..deepest });
        let corners = facets.iter().flat_map(|facet| facet.0);
        Ok(Self(Arc::new(Solid {
            dimensions,
            parts: alone(Primitive::Table(Arc::new(table))),
            probes: lining(points.into_iter(), cores),
            sphere_radius: None,
            bounding_radius: corners.map(DVec3::length).fold(0.0, f64::max),
            smallest_semi_axis: deepest.radius,
            volume,
            spread: OnceLock::new(),
            given: None,
        })))
    }

    /// Shapes, each at a centre and an orientation, moved so that their centroid is at the origin.
    pub fn union(members: Vec<(Shape, DVec3, DQuat)>) -> Result<Self, String> {
        let count: usize = members.iter().map(|member| member.0.parts().len()).sum();
        if !(1..=MOST_PARTS).contains(&count) {
            return Err(format!("the union has {count} parts. Give from 1 to {MOST_PARTS}"));
        }
        let dimensions = members[0].0.dimensions();
        let (mut parts, mut balls) = (Vec::new(), Vec::new());
        for (shape, center, turn) in &members {
            parts.extend(shape.parts().iter().map(|part| Part {
                primitive: part.primitive.clone(),
                center: center + turn * part.center,
                orientation: turn * part.orientation,
            }));
            let place = |ball: Ball| Ball { center: center + turn * ball.center, ..ball };
            balls.extend(shape.probes().balls().map(place));
        }
        let corners = bounds(balls.iter().flat_map(|b| [b.center - b.radius, b.center + b.radius]));
        let corners = corners.map(|corner| flatten(dimensions, corner));
        checked_size(corners)?;
        let (volume, centroid) = integrate(dimensions, &parts, corners)?;
        parts.iter_mut().for_each(|part| part.center -= centroid);
        balls.iter_mut().for_each(|ball| ball.center -= centroid);
        let reaches = members.iter().map(|m| m.1.distance(centroid) + m.0.bounding_radius());
        let semi_axes = members.iter().map(|member| member.0.smallest_semi_axis());
        Ok(Self(Arc::new(Solid {
            dimensions,
            parts,
            probes: Probes::new(balls),
            sphere_radius: None,
            bounding_radius: reaches.fold(0.0, f64::max),
            smallest_semi_axis: semi_axes.fold(f64::INFINITY, f64::min),
            volume,
            spread: OnceLock::new(),
            given: None,
        })))
    }

    /// This shape in a place where it stays, built into the box. Its origin is still the centroid. It has
    /// no probes, so only others feel it.
    pub fn embedded(
        &self,
        center: DVec3,
        orientation: DQuat,
        embedding: Embedding,
    ) -> Result<Self, String> {
        let (solid, sizes) = Embedded::new(Box::new(self.clone()), center, orientation, embedding)?;
        Ok(Self(Arc::new(Solid {
            dimensions: self.dimensions(),
            parts: alone(Primitive::Embedded(Arc::new(solid))),
            probes: Probes::new(Vec::new()),
            sphere_radius: None,
            bounding_radius: sizes.bounding_radius,
            smallest_semi_axis: sizes.depth,
            volume: sizes.volume,
            spread: OnceLock::new(),
            given: Some(self.clone()),
        })))
    }

    /// The shape as it was given, before it was built into its box.
    pub fn as_given(&self) -> &Self {
        self.0.given.as_ref().unwrap_or(self)
    }

    /// The solid, if the shape is built into its box.
    pub fn as_embedded(&self) -> Option<&Embedded> {
        match self.parts() {
            [Part { primitive: Primitive::Embedded(solid), .. }] => Some(solid),
            _ => None,
        }
    }

    /// Where [`Shape::spread`] is kept.
    pub(super) fn known_spread(&self) -> &OnceLock<DMat3> {
        &self.0.spread
    }

    /// For a shape that is built into its box and spins there.
    pub fn spinning(&self) -> Option<Spinning> {
        self.as_embedded()?.embedding.spinning
    }

    /// Whether the solid is the outside of a shape.
    pub fn is_outside(&self) -> bool {
        self.as_embedded().is_some_and(|solid| solid.embedding.is_outside)
    }

    /// The corners of the box, from the centre and along the box's axes, outside which it is not drawn.
    pub fn window(&self) -> [DVec3; 2] {
        self.as_embedded().map_or([DVec3::NEG_INFINITY, DVec3::INFINITY], |solid| solid.window)
    }

    /// The depth in the solid that the grid sees, cut off at ±`reach`.
    #[inline]
    pub fn drawn_depth(&self, point: DVec3, reach: f64) -> f64 {
        match self.spinning().and_then(|spinning| spinning.lining) {
            Some(lining) => {
                let depth = -self.distance_within(point, reach + lining);
                depth.min(lining - depth).clamp(-reach, reach)
            }
            None => -self.distance_within(point, reach),
        }
    }

    /// Whether it is known to be convex, and so in one piece.
    pub fn is_convex(&self) -> bool {
        matches!(self.parts(), [part] if !part.primitive.may_be_concave())
    }

    /// The signed distance of a point in the body's frame from the surface, negative inside.
    ///
    /// Inside a union it is the depth in the part that holds the point deepest.
    pub fn distance(&self, point: DVec3) -> f64 {
        self.distance_within(point, f64::INFINITY)
    }

    /// The same, cut off at ±`reach`, which is quicker.
    #[inline]
    pub fn distance_within(&self, point: DVec3, reach: f64) -> f64 {
        let Solid { dimensions, ref parts, .. } = *self.0;
        distance_from_parts(dimensions, parts, flatten(dimensions, point), reach)
    }

    /// Whether it is known to equal another: as its clone, or as a sphere of the same radius.
    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
            || self.sphere_radius().is_some_and(|radius| other.sphere_radius() == Some(radius))
    }

    /// 2 or 3.
    pub fn dimensions(&self) -> usize {
        self.0.dimensions
    }

    /// The radius, if the shape is a sphere or a disk.
    pub fn sphere_radius(&self) -> Option<f64> {
        self.0.sphere_radius
    }

    /// The semi-axes, if the shape is a sphere or an ellipsoid.
    pub fn semi_axes(&self) -> Option<DVec3> {
        match self.parts() {
            [Part { primitive: Primitive::Ellipsoid { semi_axes }, orientation, .. }]
                if *orientation == DQuat::IDENTITY =>
            {
                Some(*semi_axes)
            }
            _ => self.sphere_radius().map(DVec3::splat),
        }
    }

    /// The axis of a spheroid, the long axis of an ellipse, or x for a sphere.
    pub fn symmetry_axis(&self) -> Option<DVec3> {
        let sides = self.semi_axes()?;
        let axis = match self.dimensions() {
            2 => usize::from(sides.y > sides.x),
            _ => (0..3).find(|axis| sides[(axis + 1) % 3] == sides[(axis + 2) % 3])?,
        };
        Some(DVec3::AXES[axis])
    }

    /// The radius of a ball about the centroid that holds the shape.
    pub fn bounding_radius(&self) -> f64 {
        self.0.bounding_radius
    }

    /// The radius of the largest ball inside the shape; in a union, inside its thinnest part. For an
    /// outside, that ball is in the fluid.
    pub fn smallest_semi_axis(&self) -> f64 {
        self.0.smallest_semi_axis
    }

    /// The volume; in 2D the area.
    pub fn volume(&self) -> f64 {
        self.0.volume
    }

    pub(super) fn parts(&self) -> &[Part] {
        &self.0.parts
    }

    pub(super) fn probes(&self) -> &Probes {
        &self.0.probes
    }
}

impl Outline for Shape {
    fn dimensions(&self) -> usize {
        self.0.dimensions
    }

    fn measure(&self, point: DVec3) -> (f64, DVec3) {
        let each = self.parts().iter().map(|part| {
            let (distance, gradient) =
                part.primitive.measure(self.0.dimensions, part.localize(point));
            (distance, part.orientation * gradient)
        });
        each.min_by(|a, b| a.0.total_cmp(&b.0)).expect("a shape has a part")
    }

    fn bounds(&self, orientation: DQuat) -> [DVec3; 2] {
        let along = flatten(self.0.dimensions, DVec3::ONE);
        bounds(self.probes().balls().flat_map(|ball| {
            [-1.0, 1.0].map(|side| orientation * ball.center + along * (side * ball.radius))
        }))
    }

    fn prolonged(&self, direction: DVec3, half_length: f64) -> Option<Box<dyn Outline>> {
        let [part] = self.parts() else { return None };
        let direction = part.orientation.conjugate() * direction;
        let part = Part { primitive: part.primitive.prolonged(direction, half_length)?, ..*part };
        Some(Box::new(Self(Arc::new(Solid { parts: vec![part], ..Solid::clone(&self.0) }))))
    }
}

#[inline]
fn flatten(dimensions: usize, vector: DVec3) -> DVec3 {
    if dimensions == 2 { vector.with_z(0.0) } else { vector }
}

fn unit_ball(dimensions: usize) -> f64 {
    if dimensions == 2 { PI } else { 4.0 / 3.0 * PI }
}

fn alone(primitive: Primitive) -> Vec<Part> {
    vec![Part { primitive, center: DVec3::ZERO, orientation: DQuat::IDENTITY }]
}

/// Points of a surface, and balls inside it that tell when two such surfaces coincide.
fn lining(points: impl Iterator<Item = DVec3>, cores: impl IntoIterator<Item = Ball>) -> Probes {
    Probes::new(points.map(|center| Ball { center, radius: 0.0 }).chain(cores).collect())
}

fn distance_from_parts(dimensions: usize, parts: &[Part], point: DVec3, reach: f64) -> f64 {
    let distance =
        |part: &Part| part.primitive.distance_within(dimensions, part.localize(point), reach);
    parts.iter().map(distance).fold(f64::INFINITY, f64::min)
}

/// The volume and the centroid of overlapping parts, from a lattice with their box's symmetries.
fn integrate(
    dimensions: usize,
    parts: &[Part],
    [low, high]: [DVec3; 2],
) -> Result<(f64, DVec3), String> {
    let samples = UNION_SAMPLES.min(40.0 * UNION_SAMPLES / parts.len() as f64);
    let mut spacing = (high - low).max_element() / 4095.3;
    let half = |spacing: f64| flatten(dimensions, ((high - low) / (2.0 * spacing) + 1.0).ceil());
    while (2.0 * half(spacing) + 1.0).element_product() > samples {
        spacing *= 1.03;
    }
    let half = half(spacing).as_ivec3();
    let (mut filled, mut moment) = (0.0, DVec3::ZERO);
    for k in -half.z..=half.z {
        for j in -half.y..=half.y {
            for i in -half.x..=half.x {
                let offset = DVec3::new(i.into(), j.into(), k.into()) * spacing;
                let distance =
                    distance_from_parts(dimensions, parts, low.midpoint(high) + offset, spacing);
                let fraction = (0.5 - distance / spacing).clamp(0.0, 1.0);
                filled += fraction;
                moment += fraction * offset;
            }
        }
    }
    if filled < 1.0 {
        return Err("the parts of the union are specks for their distance apart. Join them".into());
    }
    Ok((filled * spacing.powi(dimensions as i32), low.midpoint(high) + moment / filled))
}
