//! Rigid motions and the loads that work on them.

use bytemuck::{Pod, Zeroable};
use glam::{DQuat, DVec3};

/// A velocity and a spin, or a translation and a rotation vector.
pub type Twist = SpatialVector;

/// A force and a torque.
pub type Wrench = SpatialVector;

/// A linear and an angular vector.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct SpatialVector {
    pub linear: DVec3,
    pub angular: DVec3,
}

impl SpatialVector {
    pub const ZERO: Self = Self { linear: DVec3::ZERO, angular: DVec3::ZERO };

    /// One without an angular part.
    pub fn linear(linear: DVec3) -> Self {
        Self { linear, angular: DVec3::ZERO }
    }

    /// The load of a force at a point, given from the centre.
    pub fn at(arm: DVec3, force: DVec3) -> Self {
        Self { linear: force, angular: arm.cross(force) }
    }

    /// The unit vector of a rigid mode: 0 to 2 translate, 3 to 5 turn.
    pub fn unit(mode: usize) -> Self {
        let mut vector = Self::ZERO;
        vector[mode] = 1.0;
        vector
    }

    /// Both parts, turned.
    pub fn turned(self, turn: DQuat) -> Self {
        Self { linear: turn * self.linear, angular: turn * self.angular }
    }

    /// The power of a load on a motion.
    pub fn dot(self, other: Self) -> f64 {
        self.linear.dot(other.linear) + self.angular.dot(other.angular)
    }
}

impl std::ops::Add for SpatialVector {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self { linear: self.linear + other.linear, angular: self.angular + other.angular }
    }
}

impl std::ops::Sub for SpatialVector {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl std::ops::AddAssign for SpatialVector {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl std::ops::Mul<f64> for SpatialVector {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self { linear: self.linear * factor, angular: self.angular * factor }
    }
}

impl std::ops::Index<usize> for SpatialVector {
    type Output = f64;
    fn index(&self, mode: usize) -> &f64 {
        if mode < 3 { &self.linear[mode] } else { &self.angular[mode - 3] }
    }
}

impl std::ops::IndexMut<usize> for SpatialVector {
    fn index_mut(&mut self, mode: usize) -> &mut f64 {
        if mode < 3 { &mut self.linear[mode] } else { &mut self.angular[mode - 3] }
    }
}

impl From<[f64; 6]> for SpatialVector {
    fn from(modes: [f64; 6]) -> Self {
        Self { linear: DVec3::from_slice(&modes), angular: DVec3::from_slice(&modes[3..]) }
    }
}

impl From<SpatialVector> for [f64; 6] {
    fn from(vector: SpatialVector) -> Self {
        std::array::from_fn(|mode| vector[mode])
    }
}
