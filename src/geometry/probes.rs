//! Balls that line a surface from inside, sorted into a tree.
//!
//! The distance from a shape to anything else is the least distance from one of its balls.

use glam::DVec3;

/// The most balls on one piece of a shape.
pub const MOST_BALLS: f64 = 40_000.0;

/// How fast a distance may change along a line: 1, and room for the error of tables.
const STEEPEST_SLOPE: f64 = 1.5;

#[derive(Clone, Copy, Debug)]
pub struct Ball {
    pub center: DVec3,
    pub radius: f64,
}

/// A ball, or the bounds of the `descendants` nodes that follow.
#[derive(Clone, Copy, Debug)]
struct Node {
    ball: Ball,
    descendants: usize,
}

#[derive(Clone, Debug)]
pub struct Probes {
    nodes: Vec<Node>,
}

impl Probes {
    pub fn new(mut balls: Vec<Ball>) -> Self {
        let mut probes = Self { nodes: Vec::with_capacity(2 * balls.len()) };
        if !balls.is_empty() {
            probes.grow(&mut balls);
        }
        probes
    }

    fn grow(&mut self, balls: &mut [Ball]) {
        if let [ball] = *balls {
            return self.nodes.push(Node { ball, descendants: 0 });
        }
        let [low, high] = bounds(balls.iter().map(|ball| ball.center));
        let center = low.midpoint(high);
        let extent = |ball: &Ball| STEEPEST_SLOPE * ball.center.distance(center) + ball.radius;
        let radius = balls.iter().map(extent).fold(0.0, f64::max);
        self.nodes.push(Node { ball: Ball { center, radius }, descendants: 2 * balls.len() - 2 });
        let (axis, half) = ((high - low).max_position(), balls.len() / 2);
        balls.select_nth_unstable_by(half, |a, b| a.center[axis].total_cmp(&b.center[axis]));
        self.grow(&mut balls[..half]);
        self.grow(&mut balls[half..]);
    }

    pub fn balls(&self) -> impl Iterator<Item = Ball> {
        self.nodes.iter().filter(|node| node.descendants == 0).map(|node| node.ball)
    }

    /// Visits the balls within `reach` of a solid, given `measure`, the distance of a point from it.
    ///
    /// `visit` gets the ball's distance, the reach and what else `measure` gave, and returns the new reach.
    pub fn search<T>(
        &self,
        reach: &mut f64,
        measure: impl Fn(DVec3) -> (f64, T),
        mut visit: impl FnMut(f64, f64, T) -> f64,
    ) {
        let mut next = 0;
        while let Some(&Node { ball, descendants }) = self.nodes.get(next) {
            let (distance, detail) = measure(ball.center);
            let near = distance - ball.radius < *reach;
            if near && descendants == 0 {
                *reach = visit(distance - ball.radius, *reach, detail);
            }
            next += if near { 1 } else { 1 + descendants };
        }
    }

    /// Of balls without a radius, the nearest to a point within `reach`, which becomes its distance.
    pub fn nearest(&self, point: DVec3, reach: &mut f64) -> Option<DVec3> {
        nearest_below(&self.nodes, point, reach)
    }
}

/// [`Probes::nearest`] for the first of some nodes.
fn nearest_below(nodes: &[Node], point: DVec3, reach: &mut f64) -> Option<DVec3> {
    let &Node { ball, descendants } = nodes.first()?;
    let at_least = point.distance(ball.center) - ball.radius / STEEPEST_SLOPE;
    if at_least >= *reach {
        return None;
    } else if descendants == 0 {
        *reach = at_least;
        return Some(ball.center);
    }
    let mut halves = [&nodes[1..], &nodes[2 + nodes[1].descendants..]];
    let [first, second] = halves.map(|half| point.distance_squared(half[0].ball.center));
    if second < first {
        halves.reverse();
    }
    halves.into_iter().fold(None, |found, half| nearest_below(half, point, reach).or(found))
}

/// The low and the high corner of the box around some points.
pub fn bounds(points: impl Iterator<Item = DVec3>) -> [DVec3; 2] {
    let empty = [DVec3::INFINITY, DVec3::NEG_INFINITY];
    points.fold(empty, |[low, high], point| [low.min(point), high.max(point)])
}

/// Points about `spacing` apart all over a box, which may be flat, a line or a point.
///
/// They have the symmetries of the box, so a symmetric contact gives no torque.
pub fn on_box(dimensions: usize, half_sides: DVec3, spacing: f64) -> Vec<DVec3> {
    let DVec3 { x, y, z } = half_sides;
    let by_area = (8.0 * (x * y + y * z + z * x) / MOST_BALLS).sqrt();
    let by_length = 8.0 * (x + y + z) / MOST_BALLS;
    let spacing = spacing.max(by_length).max(if dimensions == 3 { by_area } else { 0.0 });
    // The allowance keeps round-off, and so the unit of length, from changing a count.
    let steps = (half_sides / spacing - 1e-6).ceil().as_ivec3();
    let step = half_sides / steps.as_dvec3().max(DVec3::ONE);
    let mut points = Vec::new();
    for k in -steps.z..=steps.z {
        for j in -steps.y..=steps.y {
            let on_face = j.abs() == steps.y || (dimensions == 3 && k.abs() == steps.z);
            let stride = if on_face { 1 } else { (2 * steps.x).max(1) };
            let row = (-steps.x..=steps.x).step_by(stride as usize);
            points.extend(row.map(|i| DVec3::new(i.into(), j.into(), k.into()) * step));
        }
    }
    points
}

/// The diagonal of a box, if its higher powers are safely within the range of a float.
pub fn checked_size([low, high]: [DVec3; 2]) -> Result<f64, String> {
    const SIZES: std::ops::Range<f64> = 1e-30..1e30;
    let size = (high - low).length();
    if SIZES.contains(&size) {
        return Ok(size);
    }
    Err(format!(
        "the shape is {size:e} across. Scale it to between {:e} and {:e}",
        SIZES.start, SIZES.end
    ))
}
