//! What a flow solve tells the bodies.

use super::spatial::{Twist, Wrench};

/// How each particle answers the flow, by id.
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
        Self {
            motions: vec![Twist::ZERO; count],
            reactions: vec![Wrench::ZERO; count],
            contacts: vec![Wrench::ZERO; count],
        }
    }
}
