//! How much of an inlet or an outlet the obstacles leave open.

use glam::DVec3;

use super::particle::Particle;
use super::setup::{Boundary, Domain, Setup};
use crate::geometry::Region;

/// One end of the open axis.
pub struct Opening<'a> {
    region: Region,
    cell: f64,
    axis: usize,
    /// Its place along the axis, and the place a cell further in.
    places: [f64; 2],
    /// Those that may reach it.
    obstacles: Vec<&'a Particle>,
}

impl<'a> Opening<'a> {
    /// `end` is 0 for the inlet and 1 for the outlet.
    pub fn new(setup: &'a Setup, axis: usize, end: usize) -> Self {
        let (domain, cell) = (&setup.domain, setup.domain.cell_size());
        let places = [[0.0, cell], [domain.size[axis], domain.size[axis] - cell]][end];
        let obstacles =
            setup.specimens().filter(|each| reaches(domain, each, axis, places[0])).collect();
        Self { region: domain.region(), cell, axis, places, obstacles }
    }

    /// The open share of the face that is in line with a position.
    pub fn share(&self, mut position: DVec3) -> f64 {
        let [on_end, further_in] = self.places.map(|place| {
            position[self.axis] = place;
            let distance =
                |each: &&Particle| each.placed().distance_in(&self.region, position, self.cell);
            -self.obstacles.iter().map(distance).fold(self.cell, f64::min) / self.cell
        });
        // A side that lies on the end has no depth there, and the gap before one that nearly does has no cells.
        let is_flush = further_in > 0.5 || (further_in > 0.0 && on_end.abs() < 0.05);
        let depth = if is_flush { further_in } else { on_end };
        (0.5 - depth).clamp(0.0, 1.0)
    }
}

/// Whether a particle is an obstacle that may cover some of the inlet or the outlet.
pub fn may_reach_an_opening(domain: &Domain, particle: &Particle) -> bool {
    let open = domain.boundary.iter().position(|&end| end == Boundary::Open);
    open.is_some_and(|axis| {
        [0.0, domain.size[axis]].into_iter().any(|end| reaches(domain, particle, axis, end))
    })
}

fn reaches(domain: &Domain, particle: &Particle, axis: usize, end: f64) -> bool {
    let apart = (particle.center[axis] - end).abs();
    particle.is_pinned() && apart < particle.shape.bounding_radius() + domain.cell_size()
}
