//! Many particles from one `[[population]]` entry.

mod draws;
mod listed;
mod maker;
mod placement;

use glam::DVec3;

use super::surroundings::Surroundings;
use crate::case::Particle;
use crate::case::error::{Checked, refuse};
use crate::case::input::Files;
use crate::case::schema::PopulationKeys;
use draws::Draws;
use maker::Maker;

/// Appends the members of the population with this index to `particles`.
pub(super) fn populate(
    keys: &mut PopulationKeys,
    surroundings: &Surroundings,
    files: &mut Files,
    (seed, index): (u64, usize),
    particles: &mut Vec<Particle>,
) -> Checked {
    let draws = Draws::new(seed, index, surroundings.domain.dimensions);
    let source = (keys.count, keys.volume_fraction, keys.file.clone());
    let first = particles.len();
    let mut maker = Maker { keys, surroundings, files, draws };
    maker.check_keys()?;
    match source {
        (Some(_), None, None) | (None, Some(_), None) => maker.generate(particles)?,
        (None, None, Some(name)) => listed::read(&mut maker, &name, particles)?,
        _ => {
            let hint =
                "Give exactly one; `file` is a CSV table, and an STL surface goes in shape_file.";
            return refuse("", format!("needs count, volume_fraction or file. {hint}"));
        }
    }
    if let Some(speed) = keys.speed.filter(|&speed| speed > 0.0) {
        for member in &mut particles[first..] {
            let axis = member.shape.symmetry_axis().filter(|_| member.is_squirmer());
            member.swim = speed * (member.orientation * axis.unwrap_or(DVec3::X));
        }
    }
    Ok(())
}
