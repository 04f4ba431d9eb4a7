//! Finds the particles near a new one, in a time that does not grow with their number.

use std::collections::BTreeMap;

use glam::DVec3;

use crate::case::particle::Particle;
use crate::geometry::{CellList, Placed, Region, Touch};

/// The largest gap that may be asked about, over the bounding radius of the particle that asks.
pub const CLEARANCE: f64 = 1.0 / 3.0;

/// One cell list per octave of size, so that a large obstacle does not coarsen the search.
#[derive(Debug)]
pub struct Crowd {
    region: Region,
    visitor_radius: f64,
    octaves: BTreeMap<i32, CellList>,
}

impl Crowd {
    /// A particle that asks must be no larger than `visitor_radius`, or than every member's octave.
    pub fn new(region: Region, visitor_radius: f64) -> Self {
        Self { region, visitor_radius, octaves: BTreeMap::new() }
    }

    pub fn insert(&mut self, id: usize, particle: &Particle) {
        let octave = particle.shape.bounding_radius().log2().ceil();
        let largest = octave.exp2();
        let reach = largest + (1.0 + CLEARANCE) * largest.max(self.visitor_radius);
        let list =
            self.octaves.entry(octave as i32).or_insert_with(|| CellList::new(self.region, reach));
        list.insert(id, particle.center);
    }

    /// The members, by their place in `particles`, whose surface is within `least` of the visitor's,
    /// each with the visitor's closest touch.
    pub fn closer_than(
        &self,
        least: f64,
        visitor: Placed,
        particles: &[Particle],
    ) -> impl Iterator<Item = (usize, Touch)> {
        let near = self.octaves.values().flat_map(move |list| list.neighbours(visitor.center));
        near.filter_map(move |id| {
            let member = particles[id].placed();
            let touch = member.closest(&self.region, &visitor, least)?;
            let arm = touch.arm - self.region.image(visitor.center - member.center);
            Some((id, Touch { normal: -touch.normal, arm, ..touch }))
        })
    }
}

/// The sides of the least box about the particle's centre that holds it as it is turned.
pub fn extent(particle: &Particle) -> DVec3 {
    let [low, high] = particle.placed().bounds();
    2.0 * high.max(-low)
}
