//! The deformed surface of a solid, as a cloud of small plates, and the distance of a point from it.

use glam::{DMat3, DVec3};

/// How far to its side, in spacings of the lattice, a plate counts. The lattice may be stretched twofold.
const BLEND_SPACINGS: f64 = 2.0;

/// The part of the surface that a skin point stands for.
#[derive(Clone, Copy, Default)]
pub struct Plate {
    /// From the body's centre.
    pub place: DVec3,
    pub normal: DVec3,
    pub area: f64,
}

#[derive(Default)]
pub struct Outline {
    /// In the order of the skin points.
    pub plates: Vec<Plate>,
    /// The greatest distance of a plate from the centre.
    pub radius: f64,
    /// The plates lie within the ellipsoid x·Mx ≤ 1.
    metric: DMat3,
    /// The distance over which plates are blended.
    pub blend: f64,
}

impl Outline {
    /// Takes note of new plates, on a lattice of some spacing.
    pub fn enclose(&mut self, spacing: f64) {
        let places = || self.plates.iter().map(|plate| plate.place);
        let spread: DMat3 = places().map(|x| DMat3::from_cols(x * x.x, x * x.y, x * x.z)).sum();
        let metric = (spread + DMat3::IDENTITY * (spacing * spacing)).inverse();
        self.metric = metric / places().map(|x| x.dot(metric * x)).fold(0.0, f64::max);
        self.radius = places().map(DVec3::length_squared).fold(0.0, f64::max).sqrt();
        self.blend = BLEND_SPACINGS * spacing;
    }

    /// Whether a point may be within a distance of the surface, or inside it.
    pub fn may_be_near(&self, point: DVec3, reach: f64) -> bool {
        // The root of x·Mx is convex, so its tangent bounds the distance from the ellipsoid.
        let slope = self.metric * point;
        let square = point.dot(slope);
        square <= 1.0 || square - square.sqrt() < reach * slope.length()
    }

    /// The signed distance of a point and the normal there, from the closest of some plates and those
    /// around it. Each of these goes into `shares`, with its weight. `among` must have all plates within
    /// `reach` and a blend, and nothing is known of a point beyond that.
    pub fn measure(
        &self,
        among: &[usize],
        point: DVec3,
        reach: f64,
        shares: &mut Vec<(usize, f64)>,
    ) -> Option<(f64, DVec3)> {
        let square = |index: usize| self.plates[index].place.distance_squared(point);
        let (least, falloff) =
            (among.iter().map(|&index| square(index)).reduce(f64::min)?, self.blend.powi(-2));
        if least.sqrt() > reach + self.blend {
            return None;
        }
        let (mut total, mut middle, mut normal) = (0.0, DVec3::ZERO, DVec3::ZERO);
        let mut highest = f64::NEG_INFINITY;
        shares.clear();
        for &index in among {
            let closeness = 1.0 - (square(index) - least) * falloff;
            if closeness > 0.0 {
                let plate = self.plates[index];
                let weight = plate.area * closeness.powi(3);
                total += weight;
                middle += weight * plate.place;
                normal += weight * plate.normal;
                shares.push((index, weight));
                let doubt = (1.0 - closeness) * (self.blend + reach);
                highest = highest.max(plate.normal.dot(point - plate.place) - doubt);
            }
        }
        let normal = normal.try_normalize()?;
        shares.iter_mut().for_each(|share| share.1 /= total);
        // Around a sharp tip the blended plane may pass on the wrong side of the point.
        let away = point - middle / total;
        let (height, beside) = (normal.dot(away), least.sqrt() - 0.5 * self.blend);
        let distance = height.max(highest);
        // Past an edge the planes of the plates come closer than the plates do.
        let distance = if distance > 0.0 { distance.max(beside) } else { distance };
        let normal = normal + away * (4.0 * falloff * (distance.max(0.0) - height.max(0.0)));
        Some((distance, normal.try_normalize()?))
    }
}
