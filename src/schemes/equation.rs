//! The momentum equation of one step, as every flow solver gets it:
//!
//! ```text
//! ρc(v − v°) = −∇p + ηΔv + s f + given forces + Σ spread(reactionᵢ)
//! ```

use decomposition::Field;

use super::step::Step;
use crate::balance::Balance;
use crate::bodies::{Forecast, Response, Twist};
use crate::fluid::Fluid;
use crate::forces::Forces;
use crate::grid::Lent;
use crate::phase::Phases;
use crate::rigid::Rigid;
use crate::solids::Solids;

pub struct Equation<'a> {
    pub step: &'a Step<'a>,
    pub fluid: &'a Fluid,
    pub forces: &'a Forces,
    pub forecast: &'a Forecast,
    pub phases: &'a mut Phases,
    pub rigid: &'a mut Rigid,
    pub solids: &'a mut Solids,
    pub response: &'a mut Response,
}

impl Equation<'_> {
    /// The Helmholtz shift ρc.
    pub fn shift(&self) -> f64 {
        self.fluid.density * self.step.stepping.rate
    }

    /// ρcv° + the given force per volume + those of drops and solids + a multiple of another force.
    pub fn source(&self, other: Option<(f64, &[Field])>) -> Lent<[Field]> {
        let mut source = self.fluid.inertial_force(&self.step.stepping, other);
        self.add_densities(&mut source);
        self.solids.add_force(&mut source);
        source
    }

    fn add_densities(&self, force: &mut [Field]) {
        self.forces.add_density(&self.fluid.grid, self.step.time, force);
        self.phases.add_surface_force(force);
    }

    /// Adds the given forces on the fluid and on the particles with fields, and the drops' tension. Collective.
    pub fn add_given_forces(&mut self, force: &mut [Field]) {
        self.add_densities(force);
        self.phases.spread(&|id| self.forces.load(id), force);
    }

    /// This rank's share of their power on a velocity, in which the particles have these motions.
    pub fn given_balance(&self, velocity: &[Field], motions: &[Twist]) -> Balance {
        let power = self.forces.power(&self.fluid.grid, self.step.time, velocity, motions);
        Balance { released: self.phases.surface_power(velocity), ..Balance::of_power(power) }
    }
}
