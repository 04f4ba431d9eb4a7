//! What a particle is made of and what moves it.

use glam::DVec3;

use super::motion::drive;
use super::shape::orientation;
use super::surroundings::Surroundings;
use super::values::{refuse_in_paper, required, vector};
use crate::case::error::{Checked, refuse, refuse_idle};
use crate::case::schema::{BodyKeys, MaterialWord, Torque};
use crate::case::{Bounce, Formulation, Material, Particle, Propulsion, limits};
use crate::geometry::Shape;

/// The particle that the keys describe, at the origin.
///
/// `swims_anyway` says that the caller will give it a swimming velocity of its own.
pub fn particle(
    keys: &mut BodyKeys,
    shape: Shape,
    surroundings: &Surroundings,
    swims_anyway: bool,
) -> Checked<Particle> {
    let dimensions = surroundings.domain.dimensions;
    let filled = |name, key: &mut Option<Vec<f64>>| {
        vector(name, key.get_or_insert(vec![0.0; dimensions]), dimensions)
    };
    let mut particle = Particle {
        shape,
        center: DVec3::ZERO,
        orientation: orientation(&keys.outline, dimensions)?,
        material: material(keys, surroundings.formulation)?,
        fixed: keys.fixed.unwrap_or(false),
        drag: *keys.drag.get_or_insert(0.0),
        swim: if swims_anyway && keys.swim.is_none() {
            DVec3::ZERO
        } else {
            filled("swim", &mut keys.swim)?
        },
        has_own_heading: false,
        swim_turns: keys.swim_turns.unwrap_or(false),
        force: filled("force", &mut keys.force)?,
        torque: torque(keys.torque.as_ref(), dimensions)?,
        tumble_rate: *keys.tumble_rate.get_or_insert(0.0),
        bounce: keys.bounce.map_or(Bounce::None, Bounce::from),
        propulsion: Propulsion::Glider,
        rotational_diffusion: keys.rotational_diffusion.unwrap_or(0.0),
        velocity: None,
        spin: None,
    };
    check_tumble_rate(&particle, surroundings)?;
    refuse_idle_keys(&particle, surroundings, swims_anyway)?;
    drive(keys, &mut particle, surroundings)?;
    Ok(particle)
}

pub fn check_tumble_rate(particle: &Particle, surroundings: &Surroundings) -> Checked {
    let limit = limits::TUMBLES_PER_STEP;
    if particle.tumble_rate * surroundings.step <= limit {
        return Ok(());
    }
    refuse(
        "tumble_rate",
        format!("passes the limit of {limit} tumbles in a step. Lower it or time.step."),
    )
}

fn material(keys: &mut BodyKeys, formulation: Formulation) -> Checked<Material> {
    let word = *keys.material.get_or_insert(MaterialWord::Rigid);
    if formulation == Formulation::Paper && word != MaterialWord::Rigid {
        return refuse_in_paper("material");
    }
    if word != MaterialWord::Elastic {
        refuse_idle(
            &[("shear_modulus", keys.shear_modulus.is_some())],
            "unless material = \"elastic\"",
        )?;
    }
    if word != MaterialWord::Viscous {
        refuse_idle(&[("viscosity", keys.viscosity.is_some())], "unless material = \"viscous\"")?;
    }
    Ok(match word {
        MaterialWord::Rigid => Material::Rigid,
        MaterialWord::NonRotating => Material::NonRotating,
        MaterialWord::Elastic => Material::Elastic {
            shear_modulus: required("shear_modulus", keys.shear_modulus, "an elastic particle")?,
        },
        MaterialWord::Viscous => Material::Viscous {
            viscosity: required("viscosity", keys.viscosity, "a viscous particle")?,
        },
    })
}

fn torque(key: Option<&Torque>, dimensions: usize) -> Checked<DVec3> {
    match (key, dimensions) {
        (None | Some(Torque::AboutZ(0.0)), _) => Ok(DVec3::ZERO),
        (Some(Torque::AboutZ(torque)), 2) => Ok(DVec3::Z * *torque),
        (Some(Torque::Vector(torque)), 3) => Ok(DVec3::from_array(*torque)),
        _ => refuse(
            "torque",
            format!("does not suit a {dimensions}D case. Give one number in 2D, three in 3D."),
        ),
    }
}

fn refuse_idle_keys(
    particle: &Particle,
    surroundings: &Surroundings,
    swims_anyway: bool,
) -> Checked {
    let swim = ("swim", particle.swim != DVec3::ZERO);
    let torque = ("torque", particle.torque != DVec3::ZERO);
    let swim_turns = ("swim_turns", particle.swim_turns);
    let bounce = ("bounce", particle.bounce != Bounce::None);
    if particle.fixed {
        let material = ("material", particle.material != Material::Rigid);
        let force = ("force", particle.force != DVec3::ZERO);
        refuse_idle(
            &[material, swim, force, torque, ("drag", particle.drag != 0.0)],
            "on a fixed particle",
        )?;
    }
    if !swim.1 && !swims_anyway {
        let tumble_rate = ("tumble_rate", particle.tumble_rate != 0.0);
        let diffusion = ("rotational_diffusion", particle.rotational_diffusion != 0.0);
        refuse_idle(
            &[tumble_rate, diffusion, swim_turns, bounce],
            "on a particle that does not swim",
        )?;
    }
    if particle.material == Material::NonRotating {
        refuse_idle(&[torque, swim_turns], "on a nonrotating particle")?;
    }
    if !surroundings.has_obstacles && surroundings.domain.region().periodic == [true; 3] {
        refuse_idle(&[bounce], "without a wall or a fixed particle")?;
    }
    Ok(())
}
