//! A particle seen from outside: where it is and how it moves.

use bytemuck::{Pod, Zeroable};
use glam::{DQuat, DVec3};

use super::spatial::{Twist, Wrench};
use crate::grid::Levels;

/// A position and an orientation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Pose {
    /// Unwrapped: it keeps growing across a periodic seam.
    pub center: DVec3,
    /// Turns the body's frame into the box's.
    pub orientation: DQuat,
}

impl Pose {
    /// The translation and the rotation vector that lead here from another pose.
    pub fn since(self, before: Self) -> Twist {
        let turn = self.orientation * before.orientation.conjugate();
        Twist {
            linear: self.center - before.center,
            angular: if turn.w < 0.0 { -turn } else { turn }.to_scaled_axis(),
        }
    }

    /// The pose after a translation and a turn by a rotation vector.
    pub fn moved(self, by: Twist) -> Self {
        if by == Twist::ZERO {
            return self;
        }
        Self {
            center: self.center + by.linear,
            orientation: (DQuat::from_scaled_axis(by.angular) * self.orientation).normalize(),
        }
    }
}

/// The part of a particle's state that is not a field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Body {
    pub pose: Pose,
    /// The translation and the rotation vector of the last step.
    pub last_move: Twist,
    /// p, the swimming velocity.
    pub swim: DVec3,
    /// The direction that p had when a restart stopped it; 0 if none has.
    pub rest_heading: DVec3,
    /// m = ∫φ, which never changes.
    pub mass: f64,
    /// ∫φ²(3 − 2φ) at the start.
    pub start_volume: f64,
    /// ∫φ²(3 − 2φ) now and one step ago. Kept up to date for soft particles alone.
    pub volume: [f64; 2],
    /// The load that drag or a mount put on the fluid through this body in the last step.
    pub reaction: Wrench,
    /// A rigid body's V and Ω at the levels x\* of the last two steps.
    pub motion: Levels<Twist>,
    /// V and Ω of a body with a mass of its own, now and one step ago. A squirmer's V includes its swimming.
    pub velocity: Levels<Twist>,
    /// What the repulsion took from a rigid glider's p in the last step.
    pub stall: DVec3,
    /// The load of the surfaces that a rigid body touched in the last step, without that of the fluid between.
    pub contact: Wrench,
    /// F, and the rate of tumbles: those of the case, until a program sets others.
    pub force: DVec3,
    pub tumble_rate: f64,
    /// When the next tumble is due; infinite if there is none.
    pub next_tumble: f64,
    /// How many random events this body has drawn: the counter of its random stream.
    pub draws: u64,
}
