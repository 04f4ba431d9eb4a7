//! The material points of an undeformed shape: one for each cube of a lattice that the shape reaches into.

use glam::{DQuat, DVec3};

use crate::geometry::{Placed, Shape};

/// The samples along each axis of a cube near the surface.
const SAMPLES: usize = 4;

/// A material point that stands for a part of the surface too.
#[derive(Clone, Copy)]
pub struct SkinPoint {
    pub point: usize,
    /// That part's area times its outward normal.
    pub area: DVec3,
    /// From the point to the surface.
    pub lift: DVec3,
}

pub struct Lattice {
    pub spacing: f64,
    /// The centroid of the shape's part in each cube, and the volume of that part.
    pub places: Vec<DVec3>,
    pub volumes: Vec<f64>,
    /// In the order of the points.
    pub skin: Vec<SkinPoint>,
}

impl Lattice {
    pub fn new(shape: &Shape, cell: f64) -> Self {
        let (dimensions, spacing) = (shape.dimensions(), cell.min(shape.smallest_semi_axis()));
        let body = Placed { shape, center: DVec3::ZERO, orientation: DQuat::IDENTITY };
        let (fine, mut lattice) = (
            spacing / SAMPLES as f64,
            Self { spacing, places: Vec::new(), volumes: Vec::new(), skin: Vec::new() },
        );
        let [low, high] = body.bounds();
        let counts =
            (high.max(-low) / spacing + 0.5).ceil().to_array().map(|half| 2 * half as usize);
        for center in cubes(dimensions, counts, spacing) {
            let depth = -shape.distance_within(center, 3.0 * spacing);
            let (mut volume, mut moment, mut area) = (0.0, DVec3::ZERO, 0.0);
            if depth > 2.0 * spacing {
                volume = spacing.powi(dimensions as i32);
            } else if depth > -spacing {
                for offset in cubes(dimensions, [SAMPLES; 3], fine) {
                    let depth = -body.distance(center + offset);
                    let filled =
                        (0.5 + depth / fine).clamp(0.0, 1.0) * fine.powi(dimensions as i32);
                    volume += filled;
                    moment += filled * offset;
                    // This weight has the integral 1 over the depth.
                    area += filled * 2.0 * (1.0 - depth / spacing).max(0.0) / spacing;
                }
            }
            if volume > 0.0 {
                lattice.push(&body, center + moment / volume, volume, area);
            }
        }
        let scale = shape.volume() / lattice.volumes.iter().sum::<f64>();
        lattice.volumes.iter_mut().for_each(|volume| *volume *= scale);
        lattice
    }

    fn push(&mut self, body: &Placed, place: DVec3, volume: f64, area: f64) {
        let (distance, gradient) = body.measure(place);
        if let Some(normal) = gradient.try_normalize().filter(|_| area > 0.0) {
            let (point, lift) = (self.places.len(), -distance * normal);
            self.skin.push(SkinPoint { point, area: area * normal, lift });
        }
        self.places.push(place);
        self.volumes.push(volume);
    }
}

/// The centres of a block of cubes around the origin.
fn cubes(dimensions: usize, [x, y, z]: [usize; 3], side: f64) -> impl Iterator<Item = DVec3> {
    let z = if dimensions == 2 { 1 } else { z };
    let middle = DVec3::new(x as f64 - 1.0, y as f64 - 1.0, z as f64 - 1.0) / 2.0;
    (0..x * y * z).map(move |index| {
        let digits = [index % x, index / x % y, index / x / y];
        (DVec3::from_array(digits.map(|digit| digit as f64)) - middle) * side
    })
}
