//! What tests share: seeded points, one shape of each kind, and gaps without a reach.

use glam::{DQuat, DVec3};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::{Enclosure, Placed, Region, Shape};

pub struct Random {
    generator: ChaCha8Rng,
    dimensions: usize,
}

impl Random {
    pub fn new(dimensions: usize) -> Self {
        Self { generator: ChaCha8Rng::seed_from_u64(7), dimensions }
    }

    /// Uniform in [−1, 1).
    pub fn number(&mut self) -> f64 {
        f64::from(self.generator.next_u32() as i32) / f64::from(i32::MIN).abs()
    }

    /// Uniform among the first `count` whole numbers.
    pub fn below(&mut self, count: usize) -> usize {
        (self.generator.next_u64() % count as u64) as usize
    }

    /// Uniform in the square or cube from −1 to 1.
    pub fn point(&mut self) -> DVec3 {
        let (x, y) = (self.number(), self.number());
        DVec3::new(x, y, if self.dimensions == 2 { 0.0 } else { self.number() })
    }

    pub fn turn(&mut self) -> DQuat {
        let axis = if self.dimensions == 2 { DVec3::Z } else { self.point().normalize() };
        DQuat::from_axis_angle(axis, 3.0 * self.number())
    }
}

/// The least distance between two surfaces over all periodic images; negative if they overlap.
pub fn gap(region: &Region, a: &Placed, b: &Placed) -> f64 {
    let extent = a.shape.bounding_radius() + b.shape.bounding_radius();
    let most = region.image(b.center - a.center).length() + extent;
    a.closest(region, b, most).map_or(most, |touch| touch.distance)
}

/// The 12 triangles of a box, facing outward.
pub fn box_triangles(center: DVec3, half_sides: DVec3) -> Vec<[DVec3; 3]> {
    let faces = [0, 1, 2].into_iter().flat_map(|axis| [(axis, 1.0), (axis, -1.0)]);
    let halves = faces.flat_map(|(axis, side)| {
        let [normal, u, v] = [0, 1, 2].map(|next| DVec3::AXES[(axis + next) % 3]);
        let (normal, u) = (normal * side, u * side);
        [1.0, -1.0].map(|half| [-u - v, u - v, u + v].map(|corner| normal + half * corner))
    });
    halves.map(|triangle| triangle.map(|corner| center + half_sides * corner)).collect()
}

/// The solid inside some triangles.
pub fn meshed(triangles: &[[DVec3; 3]], scale: f64) -> Result<Shape, String> {
    Shape::enclosed(&Enclosure::of_surface(triangles, scale, false)?)
}

/// An L of area 12 with its centroid at (5/3, 5/3).
pub const ELL: [[f64; 2]; 6] =
    [[0.0, 0.0], [4.0, 0.0], [4.0, 2.0], [2.0, 2.0], [2.0, 4.0], [0.0, 4.0]];

/// One shape of each kind, the sphere first, with smallest semi-axes of about `unit`.
pub fn shapes(dimensions: usize, unit: f64) -> Vec<Shape> {
    let sides = DVec3::new(2.0, 1.0, 1.5);
    let ball = |x: f64| (Shape::sphere(dimensions, unit), DVec3::X * x * unit, DQuat::IDENTITY);
    let faceted = match dimensions {
        2 => Shape::polygon(&ELL.map(|vertex| vertex.map(|entry| entry * unit))),
        _ => meshed(&box_triangles(DVec3::ONE, sides), unit),
    };
    vec![
        Shape::sphere(dimensions, unit),
        Shape::ellipsoid(dimensions, sides * unit),
        Shape::capsule(dimensions, unit, 6.0 * unit),
        Shape::rounded_box(dimensions, sides * unit, 0.3 * unit),
        Shape::union(vec![ball(1.0), ball(2.5)]).unwrap(),
        faceted.unwrap(),
    ]
}
