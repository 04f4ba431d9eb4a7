//! Whether the particles fit the box, the grid and each other.

use std::collections::HashMap;

use super::crowd::{Crowd, extent, placed};
use super::values::AXES;
use crate::case::error::{Checked, refuse};
use crate::case::{Domain, Material, Particle, Setup};
use crate::geometry::{Region, wall_gap};

pub fn check_center(particle: &Particle, domain: &Domain) -> Checked {
    /// Further out along a periodic axis, round-off would blur the position.
    const MOST_PERIODS: f64 = 1e6;
    let periodic = domain.region().periodic;
    for axis in 0..domain.dimensions {
        let (name, position, size) = (AXES[axis], particle.center[axis], domain.size[axis]);
        let (is_inside, place) = match periodic[axis] {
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
        // An obstacle may reach into a wall.
        let may_stick_out = particle.fixed
            && !region.periodic[axis]
            && shape.bounding_radius() < domain.size.length();
        if 2.0 * shape.bounding_radius() >= size
            && !may_stick_out
            && extent(particle, &region)[axis] >= size
        {
            let cause = if region.periodic[axis] {
                "touches its own periodic image"
            } else {
                "does not fit between the walls"
            };
            return refuse(
                key,
                format!(
                    "the particle {cause} along {name}. Make it smaller than {size:?} across, or enlarge the box."
                ),
            );
        }
    }
    Ok(())
}

/// Refuses two particles on one spot, which no repulsion can part.
pub fn check_distinct(particles: &[Particle], entries: usize) -> Checked {
    let mut seen = HashMap::new();
    for (id, particle) in particles.iter().enumerate() {
        if let Some(other) = seen.insert(particle.center.to_array().map(f64::to_bits), id)
            && !(particle.fixed && particles[other].fixed)
        {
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

/// The first particle that starts in another, in a wall, or that could turn into its own image.
pub fn warnings(setup: &Setup) -> Vec<String> {
    let (region, particles) = (setup.domain.region(), &setup.particles);
    let first_free = |test: &dyn Fn(&Particle) -> bool| {
        particles.iter().position(|particle| !particle.fixed && test(particle))
    };
    let in_wall = first_free(&|particle| wall_gap(&region, &placed(particle)) < 0.0);
    let too_long = first_free(&|particle| {
        let length = 2.0 * particle.shape.bounding_radius();
        particle.material != Material::NonRotating
            && (0..region.dimensions)
                .any(|axis| region.periodic[axis] && length >= region.size[axis])
    });
    [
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
            .closer_than(-1e-9 * radius(id), particle, particles)
            .find(|&other| !(particle.fixed && particles[other].fixed));
        crowd.insert(id, particle);
        other.map(|other| (id.min(other), id.max(other)))
    })
}
