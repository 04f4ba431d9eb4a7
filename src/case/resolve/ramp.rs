//! Whether obstacles can have the narrow ramp. Two narrow ramps that meet leave no cell in which the fluid
//! can shear, so bodies that slide past each other there would lock.

use glam::DVec3;

use crate::case::scales::OBSTACLE_RAMP;
use crate::case::{Census, Contact, Domain, Particle};

/// `model.obstacle_ramp`, unless the case gives it.
pub fn default(domain: &Domain, census: &Census) -> f64 {
    if may_be_grazed(domain, census) { 1.0 } else { OBSTACLE_RAMP }
}

pub fn warning(ramp: f64, domain: &Domain, census: &Census) -> Option<String> {
    let is_narrow = ramp < 1.0 && census.specimens().any(Particle::is_sharp);
    (is_narrow && may_be_grazed(domain, census)).then(|| {
        format!(
            "model.obstacle_ramp = {ramp} gives wrong forces and torques where a body or a wall slides \
             within a cell of an obstacle. Set it to 1."
        )
    })
}

/// Whether anything may slide past an obstacle within the range of contact.
fn may_be_grazed(domain: &Domain, census: &Census) -> bool {
    let (region, reach) = (domain.region(), Contact::RANGE_CELLS * domain.cell_size());
    let spins = |each: &Particle| each.spin.as_ref().is_some_and(|spin| spin.greatest > 0.0);
    let closed = (0..domain.dimensions).filter(|&axis| !region.periodic[axis]);
    let slides = closed.flat_map(|axis| domain.wall_velocity[axis].map(|each| each != DVec3::ZERO));
    let walls: Vec<_> = region.walls().zip(slides).collect();
    let all: Vec<_> = census.specimens().collect();
    if !all.iter().all(|each| each.is_pinned()) {
        return true;
    } else if all.len() < census.count {
        // The other members of a population may be anywhere.
        return all.iter().any(|each| spins(each)) || walls.iter().any(|wall| wall.1);
    }

    let at_wall = |each: &Particle| {
        let mut sliding = walls.iter().filter(|wall| wall.1 || spins(each));
        sliding.any(|wall| each.placed().closest_to_wall(&wall.0, reach).is_some())
    };
    let at_own_image = |each: &Particle| {
        let width = 2.0 * each.shape.bounding_radius() + reach;
        let mut periodic = (0..domain.dimensions).filter(|&axis| region.periodic[axis]);
        spins(each) && periodic.any(|axis| width > domain.size[axis])
    };
    let at_spinner = |id: usize| {
        let mut others = (0..all.len()).filter(|&other| other != id);
        others.any(|other| {
            (all[id].is_sharp() || all[other].is_sharp())
                && all[id].placed().closest(&region, &all[other].placed(), reach).is_some()
        })
    };
    all.iter().any(|each| each.is_sharp() && (at_wall(each) || at_own_image(each)))
        || (0..all.len()).any(|id| spins(all[id]) && at_spinner(id))
}
