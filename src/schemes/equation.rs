//! The momentum equation of one step, as every flow solver gets it:
//!
//! ```text
//! ρc(v − v°) = −∇p + ηΔv + s f + given forces + Σ spread(reactionᵢ)
//! ```

use decomposition::Field;

use super::step::Step;
use crate::bodies::{Forecast, Twist, Wrench};
use crate::fluid::Fluid;
use crate::forces::Forces;
use crate::phase::Phases;

/// How each particle answers the flow, by id.
pub struct Response {
    /// V and Ω at the level x\*, where the step needs them.
    pub motions: Vec<Twist>,
    /// The load of its drag and its mount: first that of the last step, as a guess.
    pub reactions: Vec<Wrench>,
}

impl Response {
    pub fn new(count: usize) -> Self {
        Self { motions: vec![Twist::ZERO; count], reactions: vec![Wrench::ZERO; count] }
    }
}

pub struct Equation<'a> {
    pub step: &'a Step<'a>,
    pub fluid: &'a Fluid,
    pub forces: &'a Forces,
    pub forecast: &'a Forecast,
    pub phases: &'a mut Phases,
    pub response: &'a mut Response,
}

impl Equation<'_> {
    /// The Helmholtz shift ρc.
    pub fn shift(&self) -> f64 {
        self.fluid.density * self.step.stepping.rate
    }

    /// Adds the given forces on the fluid and on the particles with fields. Collective.
    pub fn add_given_forces(&mut self, force: &mut [Field]) {
        self.forces.add_density(&self.fluid.grid, self.step.time, force);
        self.phases.spread(&|id| self.forces.load(id), force);
    }

    /// This rank's share of their power. Needs the motions of that velocity.
    pub fn given_power(&self, velocity: &[Field]) -> f64 {
        self.forces.power(&self.fluid.grid, self.step.time, velocity, &self.response.motions)
    }
}
