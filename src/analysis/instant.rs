//! The state between two steps, as the analysis gets it.

use crate::bodies::{Bodies, Forecast};
use crate::case::Setup;
use crate::fluid::Fluid;
use crate::forces::Forces;
use crate::grid::Stepping;
use crate::phase::{PhaseForecast, Phases};
use crate::rigid::Rigid;
use crate::solids::Solids;

/// Every measurement is collective, and none changes the course of a run.
pub struct Instant<'a, P> {
    pub setup: &'a Setup,
    pub time: f64,
    pub fluid: &'a Fluid,
    pub bodies: &'a mut Bodies,
    pub rigid: &'a mut Rigid,
    pub phases: &'a mut Phases,
    /// Placed where they are.
    pub solids: &'a mut Solids,
    pub forces: &'a Forces,
    /// Gives pⁿ of the fluid, which may cost a transform.
    pub pressure: P,
}

impl<P> Instant<'_, P> {
    /// The forecast of no step at all, with every particle's moments if they are to be `complete`.
    pub(super) fn present(&mut self, complete: bool) -> (Forecast, PhaseForecast) {
        let mut forecast = self.bodies.forecast();
        self.bodies.extrapolate(&Stepping::PRESENT, &mut forecast);
        let mut phases =
            self.phases.extrapolate(&Stepping::PRESENT, &self.bodies.all, &forecast, &|_| complete);
        phases.extra_energy += self.rigid.add_overlap(&forecast.poses, &mut phases.overlap);
        (forecast, phases)
    }
}
