//! A particle's own mass, its momentum at the start, and gravity.

use glam::DVec3;

use super::idle::Idle;
use super::surroundings::Surroundings;
use super::values::{refuse_in_paper, vector, vector_or_zero};
use crate::case::error::{Checked, refuse};
use crate::case::schema::BodyKeys;
use crate::case::{Formulation, Mass, Particle, Setup};

/// Sets the mass and the start velocity of a particle that has all its other keys.
pub fn weigh(keys: &BodyKeys, particle: &mut Particle, surroundings: &Surroundings) -> Checked {
    let Surroundings { domain, fluid, idle, .. } = surroundings;
    let density = keys.density.unwrap_or(fluid.density);
    let offset = vector_or_zero("mass_offset", &keys.mass_offset, domain.dimensions)?;
    let start = keys.start_velocity.as_ref();
    let start =
        start.map(|start| vector("start_velocity", start, domain.dimensions)).transpose()?;
    let given @ [own_density, off_centre, starts] = [
        ("density", density != fluid.density),
        ("mass_offset", offset != DVec3::ZERO),
        ("start_velocity", start.is_some()),
    ];
    let Some((key, _)) = given.iter().find(|key| key.1) else { return Ok(()) };
    if surroundings.formulation == Formulation::Paper {
        return refuse_in_paper(key);
    } else if particle.material.is_soft() {
        return refuse(key, "needs a rigid particle. Remove it, or change the material.");
    } else if particle.freedom() == [false; 2] {
        let switches = ["fixed", "velocity", "spin", "material"];
        return idle.check(&given, &switches, "on a particle whose whole motion is prescribed");
    } else if offset.length() >= particle.shape.bounding_radius() {
        return refuse("mass_offset", "puts the centre of mass outside the particle. Shorten it.");
    }

    if density == 0.0 {
        idle.check(&[off_centre], &["density"], "on a particle of density 0")?;
    }
    if own_density.1 || (off_centre.1 && density > 0.0) {
        particle.mass = Some(Mass { density, excess: density - fluid.density, offset });
    }
    if particle.velocity.is_some() {
        idle.check(&[starts], &["velocity"], "beside a prescribed velocity")
    } else if density + fluid.density == 0.0 {
        idle.check(&[starts], &["density"], "unless the particle or the fluid has a density")
    } else {
        particle.start_velocity = start;
        Ok(())
    }
}

pub fn check_gravity(setup: &Setup, idle: &Idle) -> Checked {
    idle.check(
        &[("gravity", setup.fluid.gravity != DVec3::ZERO && !setup.has_masses())],
        &["density", "mass_offset", "fixed", "particle", "population"],
        "unless a particle has a density or a mass_offset of its own",
    )
}
