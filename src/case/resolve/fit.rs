//! Whether the particles fit the box, the grid and each other.

use std::collections::HashMap;

use glam::DVec3;

use super::values::AXES;
use crate::case::error::{Checked, refuse};
use crate::case::placement::{Crowd, extent};
use crate::case::{Boundary, Domain, Material, Opening, Particle, Repulsion, Setup};
use crate::geometry::{Region, wall_gap};

/// The thickness of solid that the outside of a shape needs between that shape and a side of the box.
const LEAST_WALL_CELLS: f64 = 2.0;

pub fn check_center(particle: &Particle, domain: &Domain) -> Checked {
    /// Further out, round-off would blur the position.
    const MOST_PERIODS: f64 = 1e6;
    let periodic = domain.region().periodic;
    for axis in 0..domain.dimensions {
        let (name, position, size) = (AXES[axis], particle.center[axis], domain.size[axis]);
        let (is_inside, place) = match periodic[axis] || particle.fixed {
            true => (position.abs() < MOST_PERIODS * size, "too far from the box"),
            false => (0.0 < position && position < size, "not between the walls"),
        };
        if !is_inside {
            return refuse(
                "center",
                format!("{name} = {position:?} is {place}. Give a value between 0 and {size:?}."),
            );
        }
    }
    Ok(())
}

pub fn check_size(particle: &Particle, domain: &Domain) -> Checked {
    let shape = &particle.shape;
    let key = if shape.sphere_radius().is_some() { "radius" } else { "shape" };
    let (thickness, cell) = (2.0 * shape.smallest_semi_axis(), domain.cell_size());
    if thickness < cell {
        return refuse(
            key,
            format!(
                "the particle is {thickness:?} thick, less than a cell of {cell:?}. Enlarge it, or raise domain.cells."
            ),
        );
    }
    let region = domain.region();
    for (axis, name) in AXES.iter().enumerate().take(domain.dimensions) {
        let size = domain.size[axis];
        let (position, is_periodic) = (particle.center[axis], region.periodic[axis]);
        if particle.fixed && !is_periodic && !(0.0..=size).contains(&position) {
            let [low, high] = particle.placed().bounds();
            if position + high[axis] <= 0.0 || position + low[axis] >= size {
                return refuse(
                    "center",
                    format!(
                        "at {name} = {position:?} the obstacle lies wholly beyond the box. Move it inward, or remove it."
                    ),
                );
            }
        }
        if !particle.is_pinned()
            && 2.0 * shape.bounding_radius() >= size
            && extent(particle)[axis] >= size
        {
            let cause = if is_periodic {
                "touches its own periodic image"
            } else {
                "does not fit between the walls"
            };
            return refuse(
                key,
                format!(
                    "the particle {cause} along {name}. Make it smaller than {size:?} across, or enlarge the box. Only one that is fixed, or has a spin and a velocity of 0, may reach through."
                ),
            );
        }
    }
    Ok(())
}

/// Refuses two particles on one spot, which no repulsion can part. Obstacles may repeat, and a particle
/// may lie in the middle of another's hollow.
pub fn check_distinct(setup: &Setup, entries: usize) -> Checked {
    let (region, particles) = (setup.domain.region(), &setup.particles);
    let clashes = |a: &Particle, b: &Particle| {
        let centers_repel = matches!(setup.repulsion, Some(Repulsion::Centers { .. }))
            && [a, b].iter().all(|each| each.shape.as_embedded().is_none());
        !(a.fixed && b.fixed)
            && (centers_repel || a.placed().closest(&region, &b.placed(), 0.0).is_some())
    };
    // For each particle, the last one before it on its spot.
    let (mut last, mut earlier) = (HashMap::new(), Vec::new());
    for (id, particle) in particles.iter().enumerate() {
        earlier.push(last.insert(particle.center.to_array().map(f64::to_bits), id));
        let mut others = std::iter::successors(earlier[id], |&other| earlier[other]);
        if let Some(other) = others.find(|&other| clashes(particle, &particles[other])) {
            let key = if id < entries {
                format!("particle.{id}.center")
            } else {
                "population".to_owned()
            };
            return refuse(
                &key,
                format!("particles {other} and {id} have the same centre. Move or remove one."),
            );
        }
    }
    Ok(())
}

/// Refuses an inlet or an outlet that obstacles cover wholly.
pub fn check_openings(setup: &Setup) -> Checked {
    let domain = &setup.domain;
    let Some(axis) = domain.boundary.iter().position(|&end| end == Boundary::Open) else {
        return Ok(());
    };
    let mut counts = domain.cells;
    counts[axis] = 1;
    let face = |index: usize| {
        let cell =
            [index % counts[0], index / counts[0] % counts[1], index / counts[0] / counts[1]];
        let position = (DVec3::from_array(cell.map(|index| index as f64)) + 0.5) * domain.spacing();
        if domain.dimensions == 2 { position.with_z(0.0) } else { position }
    };
    for (end, name) in ["inlet", "outlet"].into_iter().enumerate() {
        let opening = Opening::new(setup, axis, end);
        if !(0..counts.iter().product()).any(|index| opening.share(face(index)) > 0.5) {
            return refuse(
                "domain.boundary",
                format!(
                    "obstacles cover the whole {name}. Move them; the shape of an outside must reach both ends of {}.",
                    AXES[axis]
                ),
            );
        }
    }
    Ok(())
}

/// The first outside that is too thin, and the first particle that starts in another, in a wall, or that
/// could turn into its own image.
pub fn warnings(setup: &Setup) -> Vec<String> {
    let (region, particles) = (setup.domain.region(), &setup.particles);
    let first_free = |test: &dyn Fn(&Particle) -> bool| {
        particles.iter().position(|particle| {
            !particle.fixed && particle.shape.as_embedded().is_none() && test(particle)
        })
    };
    let in_wall = first_free(&|particle| wall_gap(&region, &particle.placed()) < 0.0);
    let too_long = first_free(&|particle| {
        let length = 2.0 * particle.shape.bounding_radius();
        particle.material != Material::NonRotating
            && (0..region.dimensions)
                .any(|axis| region.periodic[axis] && length >= region.size[axis])
    });
    let thin = particles.iter().enumerate().filter(|(_, each)| each.shape.is_outside()).find_map(
        |(id, each)| {
            Some((
                id,
                each.shape
                    .as_embedded()?
                    .thin_axis(0.95 * LEAST_WALL_CELLS * setup.domain.cell_size())?,
            ))
        },
    );
    [
        thin.map(|(id, axis)| {
            format!("the solid of particle {id} is under {LEAST_WALL_CELLS} cells thick at an end of {}, and lets fluid slip. Leave that much between its shape and the box's side, or let the shape reach through.", AXES[axis])
        }),
        overlap(&region, particles)
            .map(|(a, b)| format!("particles {a} and {b} overlap at the start. Move them apart.")),
        in_wall
            .map(|id| format!("particle {id} reaches into a wall at the start. Move it inward.")),
        too_long.map(|id| {
            format!("particle {id} will touch its own periodic image if it turns. Enlarge the box.")
        }),
    ]
    .into_iter()
    .flatten()
    .collect()
}

fn overlap(region: &Region, particles: &[Particle]) -> Option<(usize, usize)> {
    let radius = |id: usize| particles[id].shape.bounding_radius();
    let mut largest_first: Vec<usize> = (0..particles.len()).collect();
    // Within an octave of size they go block by block, so that their neighbours are in the cache.
    largest_first.sort_by_cached_key(|&id| {
        let octave = radius(id).log2().ceil();
        let block = (region.image(particles[id].center) / (16.0 * octave.exp2())).floor();
        (-octave as i32, [block.z, block.y, block.x].map(|place| place as i32))
    });
    let mut crowd = Crowd::new(*region, 0.0);
    largest_first.into_iter().find_map(|id| {
        let particle = &particles[id];
        // Particles that just touch should not warn through round-off, and obstacles may overlap.
        let other = crowd
            .closer_than(-1e-9 * radius(id), particle.placed(), particles)
            .map(|(other, _)| other)
            .find(|&other| !(particle.fixed && particles[other].fixed));
        crowd.insert(id, particle);
        other.map(|other| (id.min(other), id.max(other)))
    })
}
