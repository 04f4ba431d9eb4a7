//! Bodies that are built into the box: those that reach through it, and the outsides of shapes.

use glam::DVec3;

use super::motion::trial_times;
use super::surroundings::Surroundings;
use super::values::{AXES, refuse_in_paper};
use crate::case::error::{Checked, Fault, refuse};
use crate::case::schema::{BodyKeys, NumberOrText};
use crate::case::{Domain, Formulation, Particle};
use crate::geometry::{Embedding, Pieces, Placed, Spinning};

/// The least and the greatest thickness, in cells, of the lining that stands for an outside which spins.
const LINING_CELLS: [f64; 2] = [3.0, 8.0];

/// The cells of fluid that must be left between that lining and the box's sides.
const CLEARANCE_CELLS: f64 = 1.0;

/// The cells by which a surface may be out of round, and yet be drawn only once.
const ROUNDNESS_CELLS: f64 = 0.05;

/// Keeps an outside in its place: it is fixed, unless it spins.
pub fn pin_outside(keys: &mut BodyKeys, surroundings: &Surroundings) -> Checked {
    if surroundings.formulation == Formulation::Paper {
        return refuse_in_paper("outside");
    } else if keys.spin.is_some() {
        let zero = NumberOrText::Number(0.0);
        keys.velocity.get_or_insert(vec![zero; surroundings.domain.dimensions]);
    } else {
        keys.fixed.get_or_insert(true);
    }
    Ok(())
}

/// Refuses an outside whose own keys let it move.
pub fn check_pinned(particle: &Particle) -> Checked {
    if particle.is_pinned() {
        return Ok(());
    }
    let key = if particle.velocity.is_some() { "velocity" } else { "fixed" };
    refuse(key, "the outside of a shape stays in its place, and can only spin. Remove this key.")
}

/// Builds a particle into the box, if it is an outside or reaches through the box.
pub fn embed(particle: &mut Particle, is_outside: bool, surroundings: &Surroundings) -> Checked {
    let (domain, region) = (surroundings.domain, surroundings.domain.region());
    if !particle.is_pinned() {
        return Ok(());
    } else if surroundings.formulation == Formulation::Paper {
        return check_for_paper(particle, domain);
    } else if !is_outside && !reaches_through(particle, domain) {
        return Ok(());
    }
    let cell = domain.cell_size();
    let mut embedding = Embedding { region, cell, reaches: [true; 3], is_outside, spinning: None };
    if !particle.fixed {
        fit_spin(particle, surroundings, &mut embedding)?;
    }
    let shape = particle
        .shape
        .embedded(particle.center, particle.orientation, embedding)
        .map_err(|cause| Fault::new("shape", format!("{cause}.")))?;
    if !particle.fixed
        && Pieces::of(&Placed { shape: &shape, ..particle.placed() }, &region, cell).is_some()
    {
        return refuse(
            "spin",
            "the solid is in several pieces, which cannot spin as one. Give each as a particle of its own.",
        );
    }
    particle.shape = shape;
    Ok(())
}

/// Whether a length is that of the box along an axis, but for the round-off of a surface's file.
fn is_long(domain: &Domain, axis: usize, length: f64) -> bool {
    length >= (1.0 - 1e-5) * domain.size[axis]
}

/// Whether a particle is large enough to reach through the box if it is turned to do so.
pub fn may_reach_through(particle: &Particle, domain: &Domain) -> bool {
    (0..domain.dimensions).any(|axis| is_long(domain, axis, 2.0 * particle.shape.bounding_radius()))
}

fn reaches_through(particle: &Particle, domain: &Domain) -> bool {
    may_reach_through(particle, domain) && {
        let [low, high] = particle.placed().bounds();
        (0..domain.dimensions).any(|axis| is_long(domain, axis, high[axis] - low[axis]))
    }
}

/// The paper's obstacle is one phase field, whose centre is its centroid in the box.
fn check_for_paper(particle: &Particle, domain: &Domain) -> Checked {
    let instead = "or set model.formulation = \"refined\"";
    let (periodic, across) = (domain.region().periodic, 2.0 * particle.shape.bounding_radius());
    for (axis, name) in AXES.iter().enumerate().take(domain.dimensions) {
        let (position, size) = (particle.center[axis], domain.size[axis]);
        if periodic[axis] && across >= size {
            return refuse(
                "radius",
                format!(
                    "in the paper's model no obstacle may touch its own periodic image, as along {name}. Make it smaller, {instead}."
                ),
            );
        } else if !periodic[axis] && (position <= 0.0 || position >= size) {
            return refuse(
                "center",
                format!(
                    "in the paper's model {name} = {position:?} must lie between the walls. Move it inward, {instead}."
                ),
            );
        }
    }
    Ok(())
}

/// A body that spins can reach through the box only along its spin, and needs room to turn across it.
fn fit_spin(
    particle: &Particle,
    surroundings: &Surroundings,
    embedding: &mut Embedding,
) -> Checked {
    let Embedding { region, cell, is_outside, .. } = *embedding;
    let spins = trial_times(surroundings.end).filter_map(|time| particle.given_spin(time));
    let greatest = spins.fold(DVec3::ZERO, |greatest, spin| greatest.max(spin.abs()));
    let greatest = if region.dimensions == 2 { DVec3::Z } else { greatest };
    embedding.reaches = [0, 1, 2].map(|axis| greatest[axis] == greatest.element_sum());
    let along =
        embedding.reaches.iter().position(|&is_along| is_along).map(|axis| DVec3::AXES[axis]);
    let body = particle.placed();
    let radius = body.swept_radius(along.unwrap_or(DVec3::ZERO));
    let [thinnest, thickest] = LINING_CELLS.map(|cells| cells * cell);
    let needed = radius + if is_outside { thinnest + CLEARANCE_CELLS * cell } else { 0.0 };
    let mut spare = f64::INFINITY;
    for axis in (0..region.dimensions).filter(|&axis| !embedding.reaches[axis]) {
        let (name, position, size) = (AXES[axis], particle.center[axis], region.size[axis]);
        let room = if region.periodic[axis] { 0.5 * size } else { position.min(size - position) };
        if room < needed - 1e-9 * size {
            return refuse(
                "spin",
                format!(
                    "to turn, the body needs {needed:.4e} on both sides of its centre along {name}, and has {room:.4e}. Enlarge the box. It may reach through only along its spin."
                ),
            );
        }
        spare = spare.min(room - radius);
    }
    embedding.spinning = Some(Spinning {
        radius,
        is_round: body.shape.sphere_radius().is_some()
            || along.is_some_and(|axis| body.is_round_about(axis, ROUNDNESS_CELLS * cell)),
        lining: is_outside.then(|| (0.5 * spare).clamp(thinnest, thickest)),
    });
    Ok(())
}
