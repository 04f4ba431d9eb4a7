//! A particle seen from outside: where it is and how it moves. Every rank holds every body.

use glam::{DQuat, DVec3};

/// A position and an orientation.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pose {
    /// Unwrapped: it keeps growing across a periodic seam.
    pub center: DVec3,
    /// Turns the body's frame into the box's.
    pub orientation: DQuat,
}

impl Pose {
    /// The pose after a translation and a turn by a rotation vector.
    pub fn moved(self, by: Screw) -> Self {
        Self {
            center: self.center + by.linear,
            orientation: (DQuat::from_scaled_axis(by.angular) * self.orientation).normalize(),
        }
    }
}

/// A linear and an angular vector: a velocity and a spin, or a force and a torque.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Screw {
    pub linear: DVec3,
    pub angular: DVec3,
}

impl Screw {
    pub const ZERO: Self = Self { linear: DVec3::ZERO, angular: DVec3::ZERO };

    /// A screw without an angular part.
    pub fn linear(linear: DVec3) -> Self {
        Self { linear, angular: DVec3::ZERO }
    }

    /// The unit screw of a rigid mode: 0 to 2 translate, 3 to 5 turn.
    pub fn unit(mode: usize) -> Self {
        let mut screw = Self::ZERO;
        screw[mode] = 1.0;
        screw
    }

    /// The power of a load on a motion.
    pub fn dot(self, other: Self) -> f64 {
        self.linear.dot(other.linear) + self.angular.dot(other.angular)
    }
}

impl std::ops::Add for Screw {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self { linear: self.linear + other.linear, angular: self.angular + other.angular }
    }
}

impl std::ops::Mul<f64> for Screw {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self { linear: self.linear * factor, angular: self.angular * factor }
    }
}

impl std::ops::Index<usize> for Screw {
    type Output = f64;
    fn index(&self, mode: usize) -> &f64 {
        if mode < 3 { &self.linear[mode] } else { &self.angular[mode - 3] }
    }
}

impl std::ops::IndexMut<usize> for Screw {
    fn index_mut(&mut self, mode: usize) -> &mut f64 {
        if mode < 3 { &mut self.linear[mode] } else { &mut self.angular[mode - 3] }
    }
}

/// The part of a particle's state that is not a field.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Body {
    pub pose: Pose,
    /// The translation and the rotation vector of the last step.
    pub last_move: Screw,
    /// p, the swimming velocity.
    pub swim: DVec3,
    /// m = ∫φ, which never changes.
    pub mass: f64,
    /// ∫φ²(3 − 2φ) at the start.
    pub start_volume: f64,
    /// ∫φ²(3 − 2φ) now and one step ago. Kept up to date for soft particles alone.
    pub volume: [f64; 2],
    /// The load that drag or a mount put on the fluid through this body in the last step.
    pub hold: Screw,
    /// When the next tumble is due; infinite if there is none.
    pub next_tumble: f64,
    /// How many random events this body has drawn: the counter of its random stream.
    pub draws: u64,
}

impl From<[f64; 6]> for Screw {
    fn from(modes: [f64; 6]) -> Self {
        Self { linear: DVec3::from_slice(&modes), angular: DVec3::from_slice(&modes[3..]) }
    }
}

impl From<Screw> for [f64; 6] {
    fn from(screw: Screw) -> Self {
        std::array::from_fn(|mode| screw[mode])
    }
}
