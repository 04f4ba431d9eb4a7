//! Many particles from one `[[population]]` entry.

mod draws;
mod listed;
mod maker;
mod placement;
mod starts;

use std::iter::repeat;

use glam::DVec3;

use super::surroundings::Surroundings;
use crate::case::Particle;
use crate::case::error::{Checked, refuse};
use crate::case::input::Files;
use crate::case::schema::PopulationKeys;
use draws::Draws;
use maker::Maker;
use starts::Recipe;
pub use starts::{Drawn, Population, Start};

/// Appends the members of the population with this index to `particles`.
pub(super) fn populate(
    keys: &mut PopulationKeys,
    surroundings: &Surroundings,
    files: &mut Files,
    (seed, index): (u64, usize),
    earlier: Option<&Drawn>,
    particles: &mut Vec<Particle>,
) -> Checked<Population> {
    let draws = Draws::new(seed, index, surroundings.domain.dimensions);
    let source = (keys.count, keys.volume_fraction, keys.file.clone());
    let (first, recipe) = (particles.len(), Recipe::of(keys));
    let earlier = earlier.filter(|drawn| drawn.recipe.is_none_or(|earlier| earlier == recipe));
    let earlier = earlier.map_or(&[][..], |drawn| &drawn.starts);
    let mut maker = Maker { keys, surroundings, files, draws, earlier, drawn_radii: Vec::new() };
    maker.check_keys()?;
    match source {
        (Some(_), None, None) | (None, Some(_), None) => maker.generate(particles)?,
        (None, None, Some(name)) => listed::read(&mut maker, &name, particles)?,
        _ => {
            let hint = "Give exactly one; `file` is a list of particles, and a surface goes in shape_file.";
            return refuse("", format!("needs count, volume_fraction or file. {hint}"));
        }
    }
    let radii = maker.drawn_radii.iter().copied().chain(repeat(0.0));
    let start = |(member, radius): (&Particle, _)| Start {
        center: member.center,
        orientation: member.orientation,
        radius,
    };
    let starts = particles[first..].iter().zip(radii).map(start).collect();
    let has_speed = maker.has_speed();
    if let Some(speed) = keys.speed.filter(|_| has_speed) {
        for member in &mut particles[first..] {
            let axis = member.shape.symmetry_axis().filter(|_| member.is_squirmer());
            member.swim = speed * (member.orientation * axis.unwrap_or(DVec3::X));
            member.has_own_heading =
                keys.body.outline.angle.is_none() || member.shape.sphere_radius().is_none();
        }
    }
    Ok(Population { ids: first..particles.len(), recipe, starts })
}
