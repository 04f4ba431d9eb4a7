//! The second moments of a shape, from which its moment of inertia follows.

use glam::{DMat3, DVec3, IVec3};

use super::probes::bounds;
use super::shape::Shape;

/// The points at which a shape without a formula is sampled.
const SAMPLES: f64 = 60_000.0;

impl Shape {
    /// The mean of rrᵀ over it.
    pub fn spread(&self) -> DMat3 {
        *self.known_spread().get_or_init(|| spread(self))
    }
}

fn spread(shape: &Shape) -> DMat3 {
    let dimensions = shape.dimensions();
    let used = DVec3::new(1.0, 1.0, dimensions as f64 - 2.0);
    let semi_axes = shape.sphere_radius().map(DVec3::splat).or(shape.semi_axes());
    if let Some(semi_axes) = semi_axes {
        return DMat3::from_diagonal(semi_axes * semi_axes * used / (dimensions as f64 + 2.0));
    }
    // The lattice has the symmetries of the box around the shape.
    let balls = shape.probes().balls();
    let [low, high] = bounds(balls.flat_map(|b| [b.center - b.radius, b.center + b.radius]));
    let (middle, sides) = (low.midpoint(high) * used, (high - low) * used);
    let box_volume: f64 = (0..dimensions).map(|axis| sides[axis]).product();
    let spacing = (box_volume / SAMPLES).powf(1.0 / dimensions as f64);
    let half: IVec3 = ((0.5 * sides / spacing + 1.0).ceil() * used).as_ivec3();
    let (mut filled, mut sum) = (0.0, DMat3::ZERO);
    for k in -half.z..=half.z {
        for j in -half.y..=half.y {
            for i in -half.x..=half.x {
                let at = middle + IVec3::new(i, j, k).as_dvec3() * spacing;
                let share = (0.5 - shape.distance_within(at, spacing) / spacing).clamp(0.0, 1.0);
                filled += share;
                sum += DMat3::from_cols(at * at.x, at * at.y, at * at.z) * share;
            }
        }
    }
    sum / filled
}

#[test]
fn sampled_shapes_have_their_known_moments() {
    use glam::DQuat;
    let half = DVec3::new(3.0, 1.0, 0.5);
    let (block, turn) = (Shape::rounded_box(3, half, 0.0), DQuat::from_rotation_z(0.6));
    let of_block = DMat3::from_diagonal(half * half / 3.0);
    let turned = DMat3::from_quat(turn) * of_block * DMat3::from_quat(turn).transpose();
    let wedge = DMat3::from_cols_array(&[0.5, -0.5, 0.0, -0.5, 2.0, 0.0, 0.0, 0.0, 0.0]);
    for (shape, exact) in [
        (Shape::union(vec![(block.clone(), DVec3::ONE, turn)]).unwrap(), turned),
        (block, of_block),
        (Shape::cylinder(3, 1.0, 6.0), DMat3::from_diagonal(DVec3::new(3.0, 0.25, 0.25))),
        (Shape::polygon(&[[0.0, 0.0], [3.0, 0.0], [0.0, 6.0]]).unwrap(), wedge),
    ] {
        assert!(shape.spread().abs_diff_eq(exact, 0.006), "{} is not {exact}", shape.spread());
    }
}
