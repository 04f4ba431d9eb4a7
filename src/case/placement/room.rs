//! The box and the particles that are in it already, which newcomers keep clear of.

use glam::DVec3;

use super::crowd::Crowd;
use crate::case::particle::Particle;
use crate::geometry::{Placed, Region, Touch, wall_gap};

#[derive(Debug)]
pub struct Room {
    pub region: Region,
    pub particles: Vec<Particle>,
    crowd: Crowd,
}

impl Room {
    /// No newcomer may have a bounding radius above `largest`.
    pub fn new(region: Region, particles: impl Iterator<Item = Particle>, largest: f64) -> Self {
        let mut room = Self { region, particles: Vec::new(), crowd: Crowd::new(region, largest) };
        particles.for_each(|particle| room.admit(particle));
        room
    }

    pub fn admit(&mut self, particle: Particle) {
        self.crowd.insert(self.particles.len(), &particle);
        self.particles.push(particle);
    }

    pub fn has_space(&self, newcomer: Placed, clearance: f64) -> bool {
        wall_gap(&self.region, &newcomer) >= clearance
            && self.crowd.closer_than(clearance, newcomer, &self.particles).next().is_none()
    }

    /// The closest touch within `reach` with each wall and each particle.
    pub fn touches(&self, newcomer: Placed, reach: f64) -> impl Iterator<Item = Touch> {
        let walls =
            self.region.walls().filter_map(move |wall| newcomer.closest_to_wall(&wall, reach));
        let others = self.crowd.closer_than(reach, newcomer, &self.particles);
        walls.chain(others.map(move |(_, touch)| touch))
    }

    /// Those of some particles, by their place, that may reach into a ball.
    pub fn near(&self, places: &[usize], center: DVec3, radius: f64) -> Vec<usize> {
        /// Room for the error of tabulated distances.
        const MARGIN: f64 = 1.5;
        let reaches = |&place: &usize| {
            let (body, reach) = (self.particles[place].placed(), MARGIN * radius);
            let size = body.shape.bounding_radius();
            self.region.image(center - body.center).length() < size + reach
                && (size < radius || body.distance_in(&self.region, center, 2.0 * reach) < reach)
        };
        places.iter().copied().filter(reaches).collect()
    }

    /// The places of all particles.
    pub fn all(&self) -> Vec<usize> {
        (0..self.particles.len()).collect()
    }
}
