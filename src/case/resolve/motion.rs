//! How a particle is driven besides by forces: by a squirming surface, or along a given course.

use std::sync::Arc;

use glam::{DQuat, DVec3};

use super::idle::Idle;
use super::surroundings::Surroundings;
use super::values::check_length;
use crate::case::error::{Checked, Fault, refuse};
use crate::case::schema::{BodyKeys, NumberOrText, PropulsionWord, Spin};
use crate::case::{Formula, Formulation, Material, Particle, Prescribed, Propulsion};

/// Sets the propulsion and the prescribed motion of a particle that has all its other keys.
pub fn drive(keys: &mut BodyKeys, particle: &mut Particle, surroundings: &Surroundings) -> Checked {
    let squirms = keys.propulsion == Some(PropulsionWord::Squirmer);
    let given = [
        ("propulsion", squirms),
        ("velocity", keys.velocity.is_some()),
        ("spin", keys.spin.is_some()),
    ];
    if let Some((key, _)) = given.iter().find(|key| key.1) {
        if surroundings.formulation == Formulation::Paper {
            return refuse(
                key,
                "the paper's model does not have this. Remove it, or set model.formulation = \"refined\".",
            );
        } else if particle.material.is_soft() {
            return refuse(key, "needs a rigid particle. Remove it, or change the material.");
        } else if particle.fixed {
            return surroundings.idle.check(&given, &["fixed"], "on a fixed particle");
        }
    }
    prescribe(keys, particle, surroundings)?;
    if squirms {
        return squirm(keys, particle);
    }
    surroundings.idle.check(
        &[("beta", keys.beta.is_some_and(|beta| beta != 0.0))],
        &["propulsion"],
        "unless propulsion = \"squirmer\"",
    )
}

/// Takes away all that would push a particle whose velocity the key `switch` decides.
pub fn drop_pushes(particle: &mut Particle, idle: &Idle, switch: &str, reason: &str) -> Checked {
    let pushes = [
        ("swim", particle.swim != DVec3::ZERO),
        ("force", particle.force != DVec3::ZERO),
        ("drag", particle.drag != 0.0),
    ];
    (particle.swim, particle.force, particle.drag) = (DVec3::ZERO, DVec3::ZERO, 0.0);
    idle.check(&pushes, &[switch], reason)
}

fn squirm(keys: &mut BodyKeys, particle: &mut Particle) -> Checked {
    particle.propulsion = Propulsion::Squirmer { beta: *keys.beta.get_or_insert(0.0) };
    if keys.swim_turns == Some(false) {
        return refuse(
            "swim_turns",
            "cannot be false for a squirmer, which turns with its body. Remove it.",
        );
    }
    particle.swim_turns = particle.material != Material::NonRotating;
    if particle.shape.symmetry_axis().is_none() {
        return refuse(
            "shape",
            "a squirmer must be a sphere, or an ellipsoid with two equal semi-axes. Change the shape or the propulsion.",
        );
    }
    align(particle, keys.outline.angle.is_some())
}

/// Makes an elongated squirmer swim along its axis, which is turned to p unless it `has_angle`.
pub fn align(particle: &mut Particle, has_angle: bool) -> Checked {
    let axis = particle.shape.symmetry_axis().filter(|_| particle.swims_along_its_axis());
    let (Some(axis), Some(heading)) = (axis, particle.swim.try_normalize()) else { return Ok(()) };
    if !has_angle {
        particle.orientation = match particle.shape.dimensions() {
            2 => DQuat::from_rotation_z(axis.truncate().angle_to(heading.truncate())),
            _ => DQuat::from_rotation_arc(axis, heading),
        };
    }
    // An ellipse has two axes to swim along. The allowance is for headings typed with a few digits.
    let axes = [axis, if particle.shape.dimensions() == 2 { DVec3::Z.cross(axis) } else { axis }];
    let along = axes
        .map(|axis| particle.orientation * axis)
        .into_iter()
        .find(|axis| axis.cross(heading).length() < 1e-2);
    let Some(along) = along else {
        return refuse(
            "swim",
            "must point along the squirmer's axis. Turn it, or leave out `angle`, and the body is turned to it.",
        );
    };
    particle.swim = along * particle.swim.length().copysign(along.dot(heading));
    Ok(())
}

fn prescribe(keys: &BodyKeys, particle: &mut Particle, surroundings: &Surroundings) -> Checked {
    let (dimensions, idle) = (surroundings.domain.dimensions, &surroundings.idle);
    let zero = || NumberOrText::Number(0.0);
    if let Some(entries) = &keys.velocity {
        check_length("velocity", entries.len(), dimensions)?;
        drop_pushes(particle, idle, "velocity", "beside a prescribed velocity")?;
        let padded = [0, 1, 2].map(|axis| entries.get(axis).cloned().unwrap_or_else(zero));
        particle.velocity = Some(formulas("velocity", padded, surroundings)?);
    }
    if let Some(spin) = &keys.spin {
        let entries = match (spin, dimensions) {
            (Spin::Number(rate), 2) => [zero(), zero(), NumberOrText::Number(*rate)],
            (Spin::Text(text), 2) => [zero(), zero(), NumberOrText::Text(text.clone())],
            (Spin::Vector(entries), 3) if entries.len() == 3 => {
                [0, 1, 2].map(|axis| entries[axis].clone())
            }
            _ => {
                return refuse(
                    "spin",
                    format!(
                        "does not suit a {dimensions}D case. Give one number or formula in 2D, three in 3D."
                    ),
                );
            }
        };
        let torque = ("torque", particle.torque != DVec3::ZERO);
        idle.check(&[torque], &["spin"], "beside a prescribed spin")?;
        particle.torque = DVec3::ZERO;
        if particle.material == Material::NonRotating {
            return idle.check(&[("spin", true)], &["material"], "on a nonrotating particle");
        }
        particle.spin = Some(formulas("spin", entries, surroundings)?);
    }
    Ok(())
}

fn formulas(
    key: &str,
    entries: [NumberOrText; 3],
    surroundings: &Surroundings,
) -> Checked<Prescribed> {
    let [x, y, z] = entries.map(|entry| {
        let text = match entry {
            NumberOrText::Number(number) => format!("{number:e}"),
            NumberOrText::Text(text) => text,
        };
        Formula::parse_of_time(&text).map_err(|cause| Fault::new(key, cause))
    });
    let mut given = Prescribed { formulas: Arc::new([x?, y?, z?]), greatest: 0.0, rate: 0.0 };
    given.greatest =
        trial_times(surroundings.end).map(|time| given.at(time).length()).fold(0.0, f64::max);
    // A jump that falls on a trial time lies on one side of it only.
    let instant = 1e-7 * surroundings.end;
    let change = |time: f64, by: f64| given.at(time + by).distance(given.at(time)) / instant;
    let slopes = trial_times(surroundings.end)
        .skip(1)
        .map(|time| change(time, instant).min(change(time, -instant)));
    given.rate = slopes.map(|slope| slope / given.greatest).fold(0.0, f64::max);
    match trial_times(surroundings.end).find(|&time| !given.at(time).is_finite()) {
        Some(time) => refuse(key, format!("is not a number at t = {time}. Change the formula.")),
        None => Ok(given),
    }
}

/// Times from the start to the end of a run, at uneven distances so that no period hides between them.
pub fn trial_times(end: f64) -> impl Iterator<Item = f64> {
    const TRIALS: u32 = 64;
    (0..=TRIALS).map(move |index| end * (f64::from(index) / f64::from(TRIALS)).powf(1.3))
}
