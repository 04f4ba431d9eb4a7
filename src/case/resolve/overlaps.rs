//! Finds particles that start in each other. The box is searched slab by slab, and ranks share the slabs.

use std::collections::HashMap;

use decomposition::World;
use glam::DVec3;

use super::population::Particles;
use crate::case::error::{Checked, refuse};
use crate::case::placement::Crowd;
use crate::case::{Particle, Repulsion, Setup};
use crate::geometry::Region;

/// The particles in a slab, on average.
const SLAB_PARTICLES: usize = 50_000;

/// Refuses two particles on one spot, and warns of the first two that overlap, in this rank's slabs. The
/// first `entries` particles are single ones.
pub fn check(
    world: &World,
    setup: &Setup,
    particles: &Particles,
    entries: usize,
) -> Checked<Option<String>> {
    let (region, slabs) = (setup.domain.region(), setup.count().div_ceil(SLAB_PARTICLES));
    let longest = (0..region.dimensions).max_by(|&a, &b| region.size[a].total_cmp(&region.size[b]));
    let (axis, mut first) = (longest.unwrap_or(0), None);
    let width = region.size[axis] / slabs as f64;
    for slab in world.slice(slabs) {
        let (middle, side) = ((slab as f64 + 0.5) * width, region.size[axis]);
        // Every slab asks this of every particle.
        let reaches = |center: DVec3, radius: f64| {
            let offset = match (region.periodic[axis], (center[axis] - middle).abs()) {
                (true, apart) if apart <= side => apart.min(side - apart),
                (true, _) => region.image(center - middle)[axis].abs(),
                (false, _) => (center[axis].clamp(0.0, side) - middle).abs(),
            };
            offset <= 0.5 * width + radius
        };
        let mut near: Vec<_> = particles.given(reaches).collect();
        near.sort_unstable_by_key(|each| each.0);
        let (ids, near): (Vec<_>, Vec<_>) = near.into_iter().unzip();
        if let Some([other, id]) = on_one_spot(setup, &near).map(|pair| pair.map(|at| ids[at])) {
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
        first = first.or_else(|| Some(overlapping(&region, &near)?.map(|at| ids[at])));
    }
    Ok(first.map(|[a, b]| format!("particles {a} and {b} overlap at the start. Move them apart.")))
}

/// Two particles that no repulsion can part. Obstacles may repeat, and a particle may lie in the middle
/// of another's hollow.
fn on_one_spot(setup: &Setup, particles: &[Particle]) -> Option<[usize; 2]> {
    let region = setup.domain.region();
    let clashes = |a: &Particle, b: &Particle| {
        let centers_repel = matches!(setup.repulsion, Some(Repulsion::Centers { .. }))
            && [a, b].iter().all(|each| each.shape.as_embedded().is_none());
        !(a.fixed && b.fixed)
            && (centers_repel || a.placed().closest(&region, &b.placed(), 0.0).is_some())
    };
    // For each particle, the last one before it on its spot.
    let (mut last, mut earlier) = (HashMap::new(), Vec::new());
    particles.iter().enumerate().find_map(|(id, particle)| {
        earlier.push(last.insert(particle.center.to_array().map(f64::to_bits), id));
        let mut others = std::iter::successors(earlier[id], |&other| earlier[other]);
        others.find(|&other| clashes(particle, &particles[other])).map(|other| [other, id])
    })
}

fn overlapping(region: &Region, particles: &[Particle]) -> Option<[usize; 2]> {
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
            .closer_than(-1e-9 * radius(id), particle.placed(), particles)
            .map(|(other, _)| other)
            .find(|&other| !(particle.fixed && particles[other].fixed));
        crowd.insert(id, particle);
        other.map(|other| [id.min(other), id.max(other)])
    })
}
