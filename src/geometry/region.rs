//! The box: its periodic images and its walls.

use glam::DVec3;

/// How many boxes away images are sought. No particle or gap is several times its box.
const FARTHEST_IMAGE: f64 = 4.0;

/// The box from the origin to `size`. In 2D the third size is 1.
#[derive(Clone, Copy, Debug)]
pub struct Region {
    pub dimensions: usize,
    pub size: DVec3,
    pub periodic: [bool; 3],
}

/// One end of an axis that is not periodic.
#[derive(Clone, Copy, Debug)]
pub struct Wall {
    /// Points into the box.
    pub normal: DVec3,
    offset: f64,
}

impl Wall {
    /// The distance of a point from the wall, negative behind it.
    pub fn distance(&self, point: DVec3) -> f64 {
        self.normal.dot(point) + self.offset
    }
}

impl Region {
    /// The nearest periodic image of a separation.
    pub fn image(&self, mut separation: DVec3) -> DVec3 {
        for axis in (0..self.dimensions).filter(|&axis| self.periodic[axis]) {
            separation[axis] -= self.size[axis] * (separation[axis] / self.size[axis]).round();
        }
        separation
    }

    /// Calls `visit` with every periodic image of a separation that is shorter than `reach`.
    pub fn for_images(&self, separation: DVec3, reach: f64, mut visit: impl FnMut(DVec3)) {
        let nearest = self.image(separation);
        if nearest.length_squared() >= reach * reach {
            return;
        }
        let shifts = |axis: usize| {
            let repeats = axis < self.dimensions && self.periodic[axis];
            let most = if repeats { FARTHEST_IMAGE } else { 0.0 };
            let boxes = |end: f64| ((end - nearest[axis]) / self.size[axis]).clamp(-most, most);
            (boxes(-reach) as i32..=boxes(reach) as i32).map(f64::from)
        };
        for z in shifts(2) {
            for y in shifts(1) {
                for x in shifts(0) {
                    let image = nearest + DVec3::new(x, y, z) * self.size;
                    if image.length_squared() < reach * reach {
                        visit(image);
                    }
                }
            }
        }
    }

    /// Both walls of every axis that is not periodic.
    pub fn walls(&self) -> impl Iterator<Item = Wall> {
        let closed = (0..self.dimensions).filter(|&axis| !self.periodic[axis]);
        closed.flat_map(|axis| {
            let along = DVec3::AXES[axis];
            [(along, 0.0), (-along, self.size[axis])]
                .map(|(normal, offset)| Wall { normal, offset })
        })
    }

    /// The volume of the box; in 2D its area.
    pub fn volume(&self) -> f64 {
        (0..self.dimensions).map(|axis| self.size[axis]).product()
    }
}
