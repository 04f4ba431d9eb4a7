//! Warns of particles that fit the box only barely.

use decomposition::World;

use super::population::Particles;
use super::values::AXES;
use crate::case::{Material, Particle, Setup};
use crate::geometry::wall_gap;

/// The thickness of solid that the outside of a shape needs between that shape and a side of the box.
const LEAST_WALL_CELLS: f64 = 2.0;

/// The first outside that is too thin, and the first particle that starts in a wall or that could turn
/// into its own image. Collective.
pub fn warnings(world: &World, setup: &Setup, particles: &Particles) -> Vec<String> {
    let (region, specimens) = (setup.domain.region(), &setup.census.specimens[..]);
    let is_free = |each: &Particle| !each.fixed && each.shape.as_embedded().is_none();
    let is_in_wall = |each: &Particle| is_free(each) && wall_gap(&region, &each.placed()) < 0.0;
    let is_too_long = |each: &Particle| {
        let length = 2.0 * each.shape.bounding_radius();
        is_free(each)
            && each.material != Material::NonRotating
            && (0..region.dimensions)
                .any(|axis| region.periodic[axis] && length >= region.size[axis])
    };
    let is_near_wall = |center, radius| region.walls().any(|wall| wall.distance(center) <= radius);
    let in_wall = particles.given(is_near_wall).filter(|each| is_in_wall(&each.1));
    let mut in_wall = [in_wall.map(|each| each.0 as f64).fold(f64::INFINITY, f64::min)];
    world.min(&mut in_wall);
    let too_long = particles.held.iter().chain(specimens).filter(|each| is_too_long(&each.1));
    let thin =
        specimens.iter().filter(|(_, each)| each.shape.is_outside()).find_map(|(id, each)| {
            let least = 0.95 * LEAST_WALL_CELLS * setup.domain.cell_size();
            Some((id, each.shape.as_embedded()?.thin_axis(least)?))
        });
    [
        thin.map(|(id, axis)| {
            format!("the solid of particle {id} is under {LEAST_WALL_CELLS} cells thick at an end of {}, and lets fluid slip. Leave that much between its shape and the box's side, or let the shape reach through.", AXES[axis])
        }),
        (in_wall.into_iter().find(|id| id.is_finite()))
            .map(|id| format!("particle {id} reaches into a wall at the start. Move it inward.")),
        too_long.map(|each| each.0).min().map(|id| {
            format!("particle {id} will touch its own periodic image if it turns. Enlarge the box.")
        }),
    ]
    .into_iter()
    .flatten()
    .collect()
}
