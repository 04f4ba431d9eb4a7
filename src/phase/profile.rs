//! Draws a particle's φ from its shape, and measures it.

use glam::{DMat3, DVec3};

use super::law::Weight;
use super::particle::Particle;
use crate::bodies::Pose;
use crate::case::scales::PROFILE_REACH;
use crate::geometry::Shape;
use crate::grid::solid::root_solid_fraction;
use crate::grid::{Line, Site, lines, map};

/// The integrals of φ that a step keeps track of.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extent {
    /// ∫φ
    pub mass: f64,
    /// ∫φ²(3 − 2φ)
    pub volume: f64,
    /// ∫φ(x − R); refined, ∫φ²(3 − 2φ)(x − R), which a stirred tail of φ cannot pull on.
    pub moment: DVec3,
}

impl Extent {
    pub fn from_sums([mass, volume, x, y, z]: [f64; 5]) -> Self {
        Self { mass, volume, moment: DVec3::new(x, y, z) }
    }

    /// From R to the particle's centre.
    pub fn center(&self, weight: Weight) -> DVec3 {
        self.moment / if weight == Weight::Phase { self.mass } else { self.volume }
    }
}

impl Particle {
    /// φⁿ ← ½(1 + tanh(depth/width)), with halos. The frame must be centred on the pose.
    pub fn draw(&mut self, shape: &Shape, pose: Pose, width: f64) {
        let to_body = DMat3::from_quat(pose.orientation.inverse());
        self.grid.tabulate(&mut self.phase.now, |cell| {
            let offset = self.frame.offset(cell);
            let depth = shape.sphere_radius().map_or_else(
                || -shape.distance(to_body * offset),
                |radius| radius - offset.length(),
            );
            0.5 * (1.0 + (depth / width).tanh())
        });
        let inside = self.frame.site_mask(Site::Center);
        self.grid.cells.update(&mut self.phase.now, inside, |phase, inside| inside * phase);
        self.grid.fill_scalar(&mut self.phase.now);
    }

    /// The integrals of [`Extent::from_sums`], for φⁿ.
    pub fn extent(&self) -> [f64; 5] {
        let phase = self.grid.view(&self.phase.now);
        let [mass, volume, moments @ ..] =
            self.grid.cells.integrals((phase, self.frame.offsets()), move |(phase, [x, y, z])| {
                let filled = phase * phase * (3.0 - 2.0 * phase);
                [phase, filled, phase * x, phase * y, phase * z, filled * x, filled * y, filled * z]
            });
        let moment = &moments[if self.law.weight == Weight::Phase { 0 } else { 3 }..];
        [mass, volume, moment[0], moment[1], moment[2]]
    }

    /// For each axis, how much of the particle lies so near the ends of its window that its profile no longer fits.
    pub fn overhang(&self, width: f64, rims: &mut [Line; 3]) -> [f64; 3] {
        for (axis, rim) in rims.iter_mut().enumerate() {
            let (cells, margin) = (
                self.grid.cells.cells[axis],
                (PROFILE_REACH - 0.5) * width / self.grid.spacing[axis],
            );
            let near =
                |index: isize| (index as f64 + 0.5).min(cells as f64 - index as f64 - 0.5) < margin;
            rim.fill(cells, |index| f64::from(axis < self.grid.dimensions && near(index)));
        }

        let solid = map(self.grid.view(&self.phase.now), root_solid_fraction);
        self.grid.cells.integrals((solid, lines(rims.each_ref())), |(solid, [x, y, z])| {
            [solid * x, solid * y, solid * z]
        })
    }
}
