//! A shape together with its periodic images, and the part of their surface that faces the box.
//!
//! Outside, the least distance from any part or image is exact. Inside it is not: it also counts faces
//! that lie in another part, meet an image, or end on a side of the box. Those are no surfaces. The depth
//! is therefore measured to the level set a hair outside, which passes over all such joints.

use std::sync::OnceLock;

use glam::{DMat3, DQuat, DVec3};

use super::probes::{Ball, Probes};

/// The hair, in cells. Joints up to twice as wide are sealed.
pub const SEAL_CELLS: f64 = 0.05;

const MOST_IMAGES: f64 = 1000.0;

/// Points on the surface lie a cell apart, or as far as keeps their number below about this.
const MOST_POINTS: usize = 300_000;

/// The steps along the surface from the nearest of those points.
const MOST_SLIDES: usize = 12;

/// A solid in its own frame.
pub trait Outline: Send + Sync {
    fn dimensions(&self) -> usize;
    /// The signed distance from the nearest part, negative inside, and its gradient.
    fn measure(&self, point: DVec3) -> (f64, DVec3);
    /// The corners of the least box that holds it as it is turned.
    fn bounds(&self, orientation: DQuat) -> [DVec3; 2];
    /// The same without ends, if it keeps its section for `half_length` to both sides along a direction.
    fn prolonged(&self, direction: DVec3, half_length: f64) -> Option<Box<dyn Outline>>;
}

/// Vectors are along the axes of the box, and points are given from the shape's centre.
pub struct Tiling {
    shape: Box<dyn Outline>,
    to_shape: DMat3,
    /// The corners of the box around the shape.
    bounds: [DVec3; 2],
    /// Those of the part of space that counts: one period, or what lies between two sides.
    limits: [DVec3; 2],
    /// 0 along an axis without images.
    periods: DVec3,
    /// The nearest first.
    images: Vec<DVec3>,
    cell: f64,
    points: OnceLock<Probes>,
}

impl Tiling {
    pub fn new(
        mut shape: Box<dyn Outline>,
        orientation: DQuat,
        limits: [DVec3; 2],
        mut periods: DVec3,
        cell: f64,
    ) -> Result<Self, String> {
        let mut bounds = shape.bounds(orientation);
        let (to_shape, seal) = (DMat3::from_quat(orientation.inverse()), SEAL_CELLS * cell);
        let mut laps = DVec3::ZERO;
        for axis in 0..shape.dimensions() {
            let half = limits[1][axis].max(-limits[0][axis]);
            // A prism that reaches through the box needs neither ends nor images.
            if let Some(endless) = shape.prolonged(to_shape.col(axis), half - seal) {
                (shape, periods[axis]) = (endless, 0.0);
                (bounds[0][axis], bounds[1][axis]) = (f64::NEG_INFINITY, f64::INFINITY);
            } else if periods[axis] > 0.0 {
                let reach = (bounds[1] - limits[0]).max(limits[1] - bounds[0])[axis];
                laps[axis] = (reach / periods[axis]).floor().max(1.0);
            }
        }
        if (2.0 * laps + 1.0).element_product() > MOST_IMAGES {
            return Err(format!(
                "over {MOST_IMAGES} of its periodic images reach into the box. Make it shorter"
            ));
        }
        let mut images: Vec<_> = shifts(laps).map(|shift| shift * periods).collect();
        images.sort_by(|a, b| a.length_squared().total_cmp(&b.length_squared()));
        Ok(Self { shape, to_shape, bounds, limits, periods, images, cell, points: OnceLock::new() })
    }

    /// The part of the limits that the shape reaches into.
    pub fn filled(&self) -> [DVec3; 2] {
        [self.bounds[0].max(self.limits[0]), self.bounds[1].min(self.limits[1])]
    }

    pub fn contains(&self, point: DVec3) -> bool {
        self.rough(self.folded(point)).0 <= 0.0
    }

    /// The signed distance, negative inside, and its gradient. A depth beyond `reach` may be too small,
    /// but is not below `reach`.
    pub fn measure(&self, point: DVec3, reach: f64) -> (f64, DVec3) {
        let (point, seal) = (self.folded(point), SEAL_CELLS * self.cell);
        let (distance, gradient) = self.rough(point);
        if distance >= seal || distance <= -reach {
            return (distance, gradient);
        }
        let normal = gradient.normalize_or_zero();
        let foot = point + normal * (seal - distance);
        if self.is_between_sides(foot) && self.rough(foot).0 > 0.5 * seal {
            return (distance, normal);
        }
        let Some(foot) = self.nearest_on_surface(point, reach + seal) else {
            return (-reach.min(self.diameter()), normal);
        };
        (seal - point.distance(foot), (foot - point).normalize_or(normal))
    }

    fn diameter(&self) -> f64 {
        let [low, high] = self.filled();
        low.distance(high)
    }

    /// The least distance from any part of any image, and its gradient.
    fn rough(&self, point: DVec3) -> (f64, DVec3) {
        let mut least = (f64::INFINITY, DVec3::ZERO);
        for place in self.images.iter().map(|image| point - image) {
            let at_least = place.distance(place.clamp(self.bounds[0], self.bounds[1]));
            if at_least <= least.0.max(0.0) {
                let found = self.shape.measure(self.to_shape * place);
                least = if found.0 < least.0 { found } else { least };
            }
        }
        (least.0, self.to_shape.transpose() * least.1)
    }

    /// The same place within the limits; for one beyond a side, the nearest on it.
    fn folded(&self, mut point: DVec3) -> DVec3 {
        for axis in (0..3).filter(|&axis| self.periods[axis] > 0.0) {
            let (low, period) = (self.limits[0][axis], self.periods[axis]);
            point[axis] -= period * ((point[axis] - low) / period).floor();
        }
        self.between_sides(point)
    }

    fn between_sides(&self, point: DVec3) -> DVec3 {
        let clamped = point.clamp(self.limits[0], self.limits[1]);
        DVec3::select(self.periods.cmpgt(DVec3::ZERO), point, clamped)
    }

    fn is_between_sides(&self, point: DVec3) -> bool {
        point.distance(self.between_sides(point)) < 0.1 * SEAL_CELLS * self.cell
    }

    /// A point of the level set near another point, and the normal there.
    fn onto_surface(&self, mut point: DVec3) -> Option<(DVec3, DVec3)> {
        let seal = SEAL_CELLS * self.cell;
        for _ in 0..4 {
            let (distance, gradient) = self.rough(point);
            let normal = gradient.try_normalize()?;
            point += normal * (seal - distance);
            if (seal - distance).abs() < 0.01 * seal {
                return self.is_between_sides(point).then_some((point, normal));
            }
        }
        None
    }

    /// The nearest point of the level set, if there is one within about `reach`.
    fn nearest_on_surface(&self, point: DVec3, reach: f64) -> Option<DVec3> {
        let (points, mut start) = (self.points.get_or_init(|| self.scatter()), None);
        let mut reach = reach + 2.0 * self.cell;
        for shift in shifts(self.periods.ceil().min(DVec3::ONE)).map(|shift| shift * self.periods) {
            start = points.nearest(point + shift, &mut reach).map(|near| near - shift).or(start);
        }
        let ((mut foot, mut normal), mut stride) = (self.onto_surface(start?)?, self.cell);
        for _ in 0..MOST_SLIDES {
            let slide = (point - foot).reject_from_normalized(normal).clamp_length_max(stride);
            if slide.length() < 1e-6 * self.cell {
                break;
            }
            match self.onto_surface(self.between_sides(foot + slide)) {
                Some(next) if point.distance(next.0) < point.distance(foot) => {
                    (foot, normal) = next
                }
                _ => stride = 0.5 * slide.length(),
            }
        }
        Some(foot)
    }

    /// Points all over the level set, from the cubes that it passes through, halved again and again.
    fn scatter(&self) -> Probes {
        let along = DVec3::new(1.0, 1.0, (self.shape.dimensions() - 2) as f64);
        let [low, high] = self.filled();
        let (low, high) = (low - self.cell, high + self.cell);
        // The odd offset keeps points from being equally near in a symmetric case.
        let mut cubes =
            vec![(low.midpoint(high) + DVec3::new(0.13, 0.29, 0.37) * self.cell) * along];
        let mut side =
            self.cell * ((high - low).max_element() / self.cell + 1.0).log2().ceil().exp2();
        let corners = shifts(along).filter(|corner| corner.abs() == along).collect::<Vec<_>>();
        while side > 1.5 * self.cell && 4 * cubes.len() < MOST_POINTS {
            side /= 2.0;
            let is_crossed = |&center: &DVec3| {
                center.distance(center.clamp(low, high)) < side && self.rough(center).0.abs() < side
            };
            let halves = |center: DVec3| corners.iter().map(move |to| center + to * (0.5 * side));
            cubes = cubes.into_iter().flat_map(halves).filter(is_crossed).collect();
        }
        let points = cubes.into_iter().filter_map(|at| self.onto_surface(self.between_sides(at)));
        Probes::new(points.map(|(center, _)| Ball { center, radius: 0.0 }).collect())
    }
}

/// The vectors of whole numbers up to `most` in size.
fn shifts(most: DVec3) -> impl Iterator<Item = DVec3> {
    let along = move |axis: usize| (-most[axis] as i32..=most[axis] as i32).map(f64::from);
    along(2)
        .flat_map(move |z| along(1).flat_map(move |y| along(0).map(move |x| DVec3::new(x, y, z))))
}
