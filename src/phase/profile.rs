//! Draws a particle's φ from its shape, and measures it.

use glam::DVec3;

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

/// tanh by Lambert's continued fraction, within 1e-6 up to [`PROFILE_REACH`]. Unlike `f64::tanh` it vectorises.
#[inline(always)]
fn lambert_tanh(x: f64) -> f64 {
    let square = x * x;
    x * (135135.0 + square * (17325.0 + square * (378.0 + square)))
        / (135135.0 + square * (62370.0 + square * (3150.0 + square * 28.0)))
}

impl Particle {
    /// Writes the depth below the surface into φⁿ: exact within ±`reach`, and at least that far elsewhere.
    fn draw_depth(&mut self, shape: &Shape, pose: Pose, reach: f64) {
        let phase = &mut self.phase.now;
        if let Some(radius) = shape.sphere_radius() {
            let depth = map(self.frame.offsets(), move |[x, y, z]| {
                radius - (x * x + (y * y + z * z)).sqrt()
            });
            return self.grid.cells.set(phase, depth);
        }
        let (to_body, far) =
            (glam::DMat3::from_quat(pose.orientation.inverse()), shape.bounding_radius() + reach);
        self.grid.tabulate(phase, |cell| {
            let offset = self.frame.offset(cell);
            if offset.length_squared() > far * far {
                -reach
            } else {
                -shape.distance_within(to_body * offset, reach)
            }
        });
    }

    /// φⁿ ← ½(1 + tanh(depth/width)), with halos. The frame must be centred on the pose.
    pub fn draw_diffuse(&mut self, shape: &Shape, pose: Pose, width: f64) {
        self.draw_depth(shape, pose, f64::INFINITY);
        let inside = self.frame.site_mask(Site::Center);
        self.grid.cells.update(&mut self.phase.now, inside, |depth, inside| {
            inside * 0.5 * (1.0 + (depth / width).tanh())
        });
        self.grid.fill_scalar(&mut self.phase.now);
    }

    /// φⁿ ← the same profile, stretched by 0.5% so that it ends at [`PROFILE_REACH`] widths and
    /// any window holds all of it. Returns ∫φ and ∫φ(1 − φ). [`Particle::restore_mass`] must follow.
    pub fn draw_rigid(&mut self, shape: &Shape, pose: Pose, width: f64) -> [f64; 2] {
        self.draw_depth(shape, pose, PROFILE_REACH * width);
        let (steepness, scale) = (1.0 / width, 0.5 / lambert_tanh(PROFILE_REACH));
        let inside = self.frame.site_mask(Site::Center);
        self.grid.cells.update_with_integrals(&mut self.phase.now, inside, move |depth, inside| {
            let widths = depth * steepness;
            let rising = 0.5
                + scale * lambert_tanh(if widths < PROFILE_REACH { widths } else { PROFILE_REACH });
            let phase = if widths > -PROFILE_REACH { inside * rising } else { 0.0 };
            (phase, [phase, phase * (1.0 - phase)])
        })
    }

    /// φⁿ ← φⁿ + shift × φⁿ(1 − φⁿ), with halos. This moves the surface by shift × width/2, which
    /// makes up for the mass that sampling a moved profile gains or loses.
    pub fn restore_mass(&mut self, shift: f64) {
        // A profile much thinner than a cell may have no cell in its interface.
        let shift = if shift.is_finite() { shift } else { 0.0 };
        self.grid.cells.update(&mut self.phase.now, shift, |phase, shift| {
            phase + shift * phase * (1.0 - phase)
        });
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
