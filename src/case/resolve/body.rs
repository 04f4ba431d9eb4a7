//! What a particle is made of and what moves it.

use glam::DVec3;

use super::idle::Idle;
use super::mass::weigh;
use super::motion::{drive, drop_pushes};
use super::shape::orientation;
use super::surroundings::Surroundings;
use super::values::{refuse_in_paper, required, vector};
use crate::case::error::{Checked, refuse};
use crate::case::schema::{BodyKeys, ElasticForm, MaterialWord, Torque};
use crate::case::{Bounce, Elasticity, Formulation, Material, Particle, Propulsion, limits};
use crate::geometry::Shape;

/// What a population says of swimming, besides the keys of a particle.
#[derive(Clone, Copy, PartialEq)]
pub enum Swimming {
    AsKeysSay,
    /// It will give each member a swimming velocity.
    Anyway,
    /// Its speed is 0.
    Paused,
}

/// The particle that the keys describe, at the origin.
pub fn particle(
    keys: &mut BodyKeys,
    shape: Shape,
    surroundings: &Surroundings,
    swimming: Swimming,
) -> Checked<Particle> {
    let swims_anyway = swimming == Swimming::Anyway;
    let is_paused = swimming == Swimming::Paused || keys.swim.is_some();
    let dimensions = surroundings.domain.dimensions;
    let filled = |name, key: &mut Option<Vec<f64>>| {
        vector(name, key.get_or_insert(vec![0.0; dimensions]), dimensions)
    };
    let mut particle = Particle {
        shape,
        own_radius: 0.0,
        center: DVec3::ZERO,
        orientation: orientation(&keys.outline, dimensions)?,
        material: material(keys, surroundings)?,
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
        mass: None,
        start_velocity: None,
    };
    if swims_anyway {
        particle.swim = DVec3::ZERO;
    }
    check_tumble_rate(&particle, surroundings)?;
    drop_idle_on_mounts(&mut particle, &surroundings.idle)?;
    drive(keys, &mut particle, surroundings)?;
    weigh(keys, &mut particle, surroundings)?;
    if particle.swim == DVec3::ZERO && !swims_anyway {
        drop_steering(keys, &mut particle, &surroundings.idle, is_paused)?;
    }
    if !surroundings.has_obstacles && surroundings.domain.region().periodic == [true; 3] {
        surroundings.idle.check(
            &[("bounce", particle.bounce != Bounce::None)],
            &["boundary", "fixed", "particle", "population"],
            "without a wall or a fixed particle",
        )?;
    }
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

fn material(keys: &mut BodyKeys, surroundings: &Surroundings) -> Checked<Material> {
    let &Surroundings { formulation, elastic_form, ref idle, .. } = surroundings;
    let word = *keys.material.get_or_insert(MaterialWord::Rigid);
    if formulation == Formulation::Paper && word != MaterialWord::Rigid {
        return refuse_in_paper("material");
    }
    if !matches!(word, MaterialWord::Elastic | MaterialWord::NeoHookean) {
        idle.check(
            &[("shear_modulus", keys.shear_modulus.is_some())],
            &["material"],
            "unless material = \"elastic\" or \"neo-hookean\"",
        )?;
    }
    if word != MaterialWord::Viscous {
        idle.check(
            &[("viscosity", keys.viscosity.is_some()), ("tension", keys.tension.is_some())],
            &["material"],
            "unless material = \"viscous\"",
        )?;
    }
    Ok(match word {
        MaterialWord::Rigid => Material::Rigid,
        MaterialWord::NonRotating => Material::NonRotating,
        MaterialWord::Elastic => {
            let shear_modulus =
                required("shear_modulus", keys.shear_modulus, "an elastic particle")?;
            match elastic_form {
                ElasticForm::Solid => {
                    Material::Solid { elasticity: Elasticity::Hencky, shear_modulus }
                }
                ElasticForm::Phase => Material::Elastic { shear_modulus },
            }
        }
        MaterialWord::NeoHookean => Material::Solid {
            elasticity: Elasticity::NeoHookean,
            shear_modulus: required("shear_modulus", keys.shear_modulus, "a neo-Hookean particle")?,
        },
        MaterialWord::Viscous => Material::Viscous {
            viscosity: required("viscosity", keys.viscosity, "a viscous particle")?,
            tension: keys.tension,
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

/// Takes from an obstacle all that would move it, and from a nonrotating particle all that would turn it.
fn drop_idle_on_mounts(particle: &mut Particle, idle: &Idle) -> Checked {
    let torque = ("torque", particle.torque != DVec3::ZERO);
    if particle.fixed {
        let material = ("material", particle.material != Material::Rigid);
        idle.check(&[material, torque], &["fixed"], "on a fixed particle")?;
        (particle.material, particle.torque) = (Material::Rigid, DVec3::ZERO);
        drop_pushes(particle, idle, "fixed", "on a fixed particle")?;
    } else if particle.material == Material::NonRotating {
        let swim_turns = ("swim_turns", particle.swim_turns);
        idle.check(&[torque, swim_turns], &["material"], "on a nonrotating particle")?;
        (particle.torque, particle.swim_turns) = (DVec3::ZERO, false);
    }
    Ok(())
}

/// Takes from a particle that does not swim all that would steer it. One that `is_paused` has a speed
/// in the case, so nobody has forgotten to give it one.
fn drop_steering(
    keys: &BodyKeys,
    particle: &mut Particle,
    idle: &Idle,
    is_paused: bool,
) -> Checked {
    let steering = [
        ("tumble_rate", particle.tumble_rate != 0.0),
        ("rotational_diffusion", particle.rotational_diffusion != 0.0),
        ("swim_turns", keys.swim_turns == Some(true)),
        ("bounce", particle.bounce != Bounce::None),
    ];
    let reason = "on a particle that does not swim";
    match is_paused {
        true => idle.note(&steering, reason),
        false => idle.check(&steering, &["fixed", "velocity"], reason)?,
    }
    (particle.tumble_rate, particle.rotational_diffusion) = (0.0, 0.0);
    particle.bounce = Bounce::None;
    Ok(())
}
