//! The shape and orientation of a particle.

use glam::{DQuat, DVec3};

use super::idle::Idle;
use super::surroundings::Surroundings;
use super::values::{refuse_in_paper, required, vector, vector_or_zero};
use crate::case::Formulation;
use crate::case::error::{Checked, Fault, refuse, refuse_idle};
use crate::case::input::Files;
use crate::case::schema::{BodyKeys, OutlineKeys, PartKeys, ShapeWord};
use crate::geometry::Shape;

/// The keys of a shape that a particle and a population spell differently.
pub struct ShapeSource<'a> {
    pub radius: Option<f64>,
    pub file_key: &'static str,
    pub file: &'a mut Option<String>,
}

pub fn shape(
    keys: &mut BodyKeys,
    source: ShapeSource,
    surroundings: &Surroundings,
    files: &mut Files,
) -> Checked<Shape> {
    let dimensions = surroundings.domain.dimensions;
    let word = *keys.outline.shape.get_or_insert(ShapeWord::Sphere);
    if surroundings.formulation == Formulation::Paper && word != ShapeWord::Sphere {
        return refuse_in_paper("shape");
    }
    check_foreign(
        &surroundings.idle,
        word,
        &[
            ("part", keys.part.is_some(), &[ShapeWord::Union]),
            ("vertices", keys.vertices.is_some(), &[ShapeWord::Polygon]),
            (source.file_key, source.file.is_some(), &[ShapeWord::Stl]),
            ("scale", keys.scale.is_some_and(|scale| scale != 1.0), &[ShapeWord::Stl]),
            ("hollow", keys.hollow == Some(true), &[ShapeWord::Stl]),
        ],
    )?;
    if let Some(shape) =
        primitive(&mut keys.outline, source.radius, dimensions, &surroundings.idle)?
    {
        return Ok(shape);
    }
    let user = &label(word);
    match (word, dimensions) {
        (ShapeWord::Union, _) => {
            union(required("part", keys.part.as_mut(), user)?, dimensions, &surroundings.idle)
        }
        (ShapeWord::Polygon, 2) => {
            Shape::polygon(required("vertices", keys.vertices.as_ref(), user)?)
                .map_err(|cause| Fault::new("vertices", cause))
        }
        (ShapeWord::Stl, 3) => {
            let name = required(source.file_key, source.file.as_mut(), user)?;
            // A sealed cavity matters only as a vessel for particles.
            let is_vessel = keys.fixed == Some(true) && surroundings.has_free_particles;
            let hollow = keys.hollow.unwrap_or(is_vessel);
            let surface = files
                .surface(name, *keys.scale.get_or_insert(1.0), hollow)
                .map_err(|cause| Fault::new(source.file_key, cause))?;
            keys.hollow = keys.hollow.or(surface.is_nested.then_some(hollow));
            Ok(surface.shape)
        }
        _ => refuse(
            "shape",
            format!("does not suit a {dimensions}D case. Use \"polygon\" in 2D and \"stl\" in 3D."),
        ),
    }
}

/// A sphere, ellipsoid, capsule, cylinder or box; `None` for any other shape.
fn primitive(
    keys: &mut OutlineKeys,
    radius: Option<f64>,
    dimensions: usize,
    idle: &Idle,
) -> Checked<Option<Shape>> {
    let word = *keys.shape.get_or_insert(ShapeWord::Sphere);
    check_foreign(
        idle,
        word,
        &[
            (
                "radius",
                radius.is_some(),
                &[ShapeWord::Sphere, ShapeWord::Capsule, ShapeWord::Cylinder],
            ),
            ("semi_axes", keys.semi_axes.is_some(), &[ShapeWord::Ellipsoid]),
            ("length", keys.length.is_some(), &[ShapeWord::Capsule, ShapeWord::Cylinder]),
            ("sides", keys.sides.is_some(), &[ShapeWord::Box]),
            (
                "corner_radius",
                keys.corner_radius.is_some_and(|radius| radius != 0.0),
                &[ShapeWord::Box],
            ),
        ],
    )?;
    let user = &label(word);
    let lengths = |name, key: &Option<Vec<f64>>| {
        vector(name, required(name, key.as_ref(), user)?, dimensions)
    };
    Ok(Some(match word {
        ShapeWord::Sphere => Shape::sphere(dimensions, required("radius", radius, user)?),
        ShapeWord::Ellipsoid => {
            Shape::ellipsoid(dimensions, lengths("semi_axes", &keys.semi_axes)?)
        }
        ShapeWord::Capsule => {
            let (radius, length) =
                (required("radius", radius, user)?, required("length", keys.length, user)?);
            if length < 2.0 * radius {
                let least = 2.0 * radius;
                return refuse(
                    "length",
                    format!("counts from tip to tip. Give at least twice the radius, {least}."),
                );
            }
            Shape::capsule(dimensions, radius, length)
        }
        ShapeWord::Cylinder => Shape::cylinder(
            dimensions,
            required("radius", radius, user)?,
            required("length", keys.length, user)?,
        ),
        ShapeWord::Box => {
            let half_sides = lengths("sides", &keys.sides)? / 2.0;
            let corner_radius = *keys.corner_radius.get_or_insert(0.0);
            if (0..dimensions).any(|axis| corner_radius > half_sides[axis]) {
                return refuse(
                    "corner_radius",
                    "is too large for the box. Give at most half the shortest side.",
                );
            }
            Shape::rounded_box(dimensions, half_sides, corner_radius)
        }
        ShapeWord::Union | ShapeWord::Polygon | ShapeWord::Stl => return Ok(None),
    }))
}

fn union(parts: &mut [PartKeys], dimensions: usize, idle: &Idle) -> Checked<Shape> {
    let place = |keys: &mut PartKeys, name: &str| {
        let Some(shape) = primitive(&mut keys.outline, keys.radius, dimensions, &idle.under(name))?
        else {
            return refuse(
                "shape",
                "cannot be part of a union. Use a sphere, ellipsoid, capsule, cylinder or box.",
            );
        };
        Ok((
            shape,
            vector_or_zero("center", &keys.center, dimensions)?,
            orientation(&keys.outline, dimensions)?,
        ))
    };
    let parts = parts.iter_mut().enumerate();
    let placed = parts.map(|(index, keys)| {
        let name = format!("part.{index}");
        place(keys, &name).map_err(|fault| fault.under(name))
    });
    Shape::union(placed.collect::<Checked<_>>()?).map_err(|cause| Fault::new("part", cause))
}

/// Judges each key that is set although `word` is not among the shapes that use it.
fn check_foreign(idle: &Idle, word: ShapeWord, keys: &[(&str, bool, &[ShapeWord])]) -> Checked {
    let mut foreign = keys.iter().filter(|(_, is_set, users)| *is_set && !users.contains(&word));
    foreign.try_for_each(|(key, _, users)| {
        let reason = format!("with {}, only with {}", label(word), label(users[0]));
        idle.check(&[(key, true)], &["shape"], &reason)
    })
}

fn label(word: ShapeWord) -> String {
    format!("shape = \"{word:?}\"").to_lowercase()
}

pub fn orientation(keys: &OutlineKeys, dimensions: usize) -> Checked<DQuat> {
    let axis = keys.axis.map_or(DVec3::Z, DVec3::from_array);
    if dimensions == 2 || keys.angle.is_none() {
        refuse_idle(&[("axis", axis != DVec3::Z)], "in 2D, or without an angle")?;
    }
    let Some(axis) = axis.try_normalize() else {
        return refuse("axis", "has no direction. Give a vector other than 0.");
    };
    Ok(DQuat::from_axis_angle(axis, keys.angle.unwrap_or(0.0).to_radians()))
}
