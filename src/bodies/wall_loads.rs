//! The force on each wall of the box.

use std::ops::Add;

use glam::DVec3;

use crate::case::Domain;

/// By axis, on its low and its high end.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct WallLoads(pub [[DVec3; 2]; 3]);

impl WallLoads {
    pub fn on(&mut self, axis: usize, end: usize) -> &mut DVec3 {
        &mut self.0[axis][end]
    }

    /// On the wall with this normal, which points into the box.
    pub fn facing(&mut self, normal: DVec3) -> &mut DVec3 {
        self.on(normal.abs().max_position(), usize::from(normal.element_sum() < 0.0))
    }

    pub fn numbers(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.0)
    }

    pub fn per_area(self, domain: &Domain) -> Self {
        let volume = domain.region().volume();
        Self([0, 1, 2].map(|axis| self.0[axis].map(|force| force * (domain.size[axis] / volume))))
    }
}

impl Add for WallLoads {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self([0, 1, 2].map(|axis| [0, 1].map(|end| self.0[axis][end] + other.0[axis][end])))
    }
}
