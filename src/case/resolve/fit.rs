//! Whether the particles fit the box and the grid.

use glam::DVec3;

use super::values::AXES;
use crate::case::error::{Checked, refuse};
use crate::case::placement::extent;
use crate::case::{Boundary, Domain, Opening, Particle, Setup};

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
