//! The mirrors of a cube under which a shape keeps its form. What is sampled from the shape is made to keep it too.

use glam::DVec3;

/// Their normals. The first entry that is not 0 is positive, so the sides that they face have a part in common.
const NORMALS: [[f64; 3]; 9] = [
    [1.0, 0.0, 0.0],
    [0.0, 1.0, 0.0],
    [0.0, 0.0, 1.0],
    [1.0, -1.0, 0.0],
    [1.0, 1.0, 0.0],
    [1.0, 0.0, -1.0],
    [1.0, 0.0, 1.0],
    [0.0, 1.0, -1.0],
    [0.0, 1.0, 1.0],
];

/// Planes through the origin.
pub struct Mirrors(Vec<DVec3>);

impl Mirrors {
    /// Those that pass a test, which is given the map from a point to its image.
    pub fn find(dimensions: usize, keeps_form: impl Fn(&dyn Fn(DVec3) -> DVec3) -> bool) -> Self {
        let normals = NORMALS.map(DVec3::from).into_iter();
        let normals = normals.filter(|normal| dimensions == 3 || normal.z == 0.0);
        Self(normals.filter(|&normal| keeps_form(&|point| reflect(point, normal))).collect())
    }

    /// The image of a point that lies in front of them all. Whole numbers stay whole.
    pub fn folded(&self, mut point: DVec3) -> DVec3 {
        // Nine reflections reach any image, and the limit keeps round-off on a plane from asking for more.
        for _ in 0..NORMALS.len() {
            let Some(&normal) = self.0.iter().find(|normal| normal.dot(point) < 0.0) else { break };
            point = reflect(point, normal);
        }
        point
    }

    /// A point and all its images, without those that lie within `tolerance` of another.
    pub fn images(&self, point: DVec3, tolerance: f64) -> Vec<DVec3> {
        let (mut images, mut done) = (vec![point], 0);
        while let Some(&point) = images.get(done) {
            for image in self.0.iter().map(|&normal| reflect(point, normal)) {
                if images.iter().all(|known| known.distance(image) > tolerance) {
                    images.push(image);
                }
            }
            done += 1;
        }
        images
    }

    /// A point, moved onto those of the planes that are within `reach`.
    pub fn snapped(&self, point: DVec3, reach: f64) -> DVec3 {
        let is_near = |normal: &DVec3| normal.normalize().dot(point).abs() < reach;
        let images = Self(self.0.iter().copied().filter(is_near).collect()).images(point, 0.0);
        images.iter().sum::<DVec3>() / images.len() as f64
    }
}

/// The image in one of [`NORMALS`], which only swaps entries and changes signs.
fn reflect(point: DVec3, normal: DVec3) -> DVec3 {
    let image = |axis: DVec3| axis - normal * (2.0 * normal.dot(axis) / normal.length_squared());
    image(DVec3::X) * point.x + image(DVec3::Y) * point.y + image(DVec3::Z) * point.z
}
