//! What the solver asks of a scheme, and the parts that a scheme works on.

use decomposition::Field;

use super::sav::{Sav, Scalars};
use super::step::{ConstraintReport, Step, StepError};
use crate::balance::Balance;
use crate::bodies::{Bodies, Forecast, Response};
use crate::fluid::Fluid;
use crate::forces::Forces;
use crate::grid::{Archive, Lent, Stepping};
use crate::linalg::Convergence;
use crate::phase::{PhaseForecast, Phases};
use crate::rigid::Rigid;
use crate::solids::Solids;

/// The physical state. Each part owns its own, and knows none of the others.
pub struct Parts {
    pub fluid: Fluid,
    pub bodies: Bodies,
    pub rigid: Rigid,
    pub phases: Phases,
    pub solids: Solids,
    pub forces: Forces,
    pub sav: Sav,
}

impl Parts {
    /// Sets each φ̄, and the overlap field with the rigid bodies in it. Collective.
    pub fn extrapolate_phases(
        &mut self,
        stepping: &Stepping,
        forecast: &Forecast,
    ) -> PhaseForecast {
        let mut ahead = self.phases.extrapolate_for_step(stepping, &self.bodies.all, forecast);
        ahead.extra_energy += self.rigid.add_overlap(&forecast.poses, &mut ahead.overlap);
        ahead
    }
}

/// What a scheme has found at the level x\*, besides the fields.
pub struct Solution {
    pub scalars: Scalars,
    /// This rank's share. Complete only if the step is measured.
    pub balance: Balance,
    pub convergence: Convergence,
    pub constraint: ConstraintReport,
}

/// A way to advance the fluid and the phase fields. It owns the pressure. Every method is collective.
pub trait Scheme {
    /// Advances the fields by one step, and fills in the bodies' response. A failure leaves the state as it was.
    fn advance(
        &mut self,
        parts: &mut Parts,
        step: &Step,
        forecast: &Forecast,
        response: &mut Response,
    ) -> Result<Solution, StepError>;

    /// Sets what the scheme needs before the first step of a run.
    fn start(&mut self, _parts: &mut Parts, _step: &Step, _forecast: &Forecast) {}

    /// Takes up parts that have just forgotten their history, for steps of a length.
    fn restart_history(&mut self, parts: &mut Parts, step: f64, forecast: &Forecast);

    /// pⁿ, with halos.
    fn pressure(&self, fluid: &Fluid) -> Lent<Field>;

    /// This rank's share of what the scheme's own variables add to the modified energy.
    fn energy(&self, fluid: &Fluid, step: f64) -> f64;

    /// Names the state. The parts must have been named before.
    fn archive(&mut self, parts: &mut Parts, archive: &mut dyn Archive);
}
