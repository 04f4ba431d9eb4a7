//! What a flow solve tells the bodies.

use super::spatial::{Twist, Wrench};
use crate::linalg::refill;

/// How each particle answers the flow, by id.
#[derive(Default)]
pub struct Response {
    /// V and Ω at the level x\*, where the step needs them.
    pub motions: Vec<Twist>,
    /// The load of its drag and its mount: first that of the last step, as a guess.
    pub reactions: Vec<Wrench>,
    /// The load of the surfaces that it touches.
    pub contacts: Vec<Wrench>,
}

impl Response {
    pub fn new(count: usize) -> Self {
        let mut response = Self::default();
        response.hold(count);
        response
    }

    /// Forgets its particles, and makes room for so many.
    pub fn hold(&mut self, count: usize) {
        refill([&mut self.motions, &mut self.reactions, &mut self.contacts], count, Twist::ZERO);
    }
}
