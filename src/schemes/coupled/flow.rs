//! The part of a sweep that finds the flow. A case picks its implementation once.

use decomposition::Field;

use crate::balance::Balance;
use crate::fluid::Condition;
use crate::grid::Lent;
use crate::schemes::equation::Equation;
use crate::schemes::sav::Sav;
use crate::schemes::step::{ConstraintReport, StepError};

/// v\*, p and q₂\*, as far as they are known.
pub struct Guess {
    pub velocity: Lent<[Field]>,
    pub pressure: Lent<Field>,
    pub repulsion: f64,
}

/// Every method that takes the equation is collective.
pub trait FlowStage {
    /// Starts a step.
    fn begin(&mut self, equation: &mut Equation, guess: &mut Guess, sav: &Sav);

    /// Whether a sweep depends on the guess of the pressure.
    fn iterates_pressure(&self) -> bool;

    /// The force without the couplings.
    fn known_force(&mut self, equation: &mut Equation, guess: &mut Guess) -> Lent<[Field]>;

    /// Improves the guess, as an affine function of it and of the force. Its velocity has halos on entry.
    fn solve(
        &mut self,
        equation: &mut Equation,
        force: Lent<[Field]>,
        guess: &mut Guess,
    ) -> Result<(), StepError>;

    /// Whether the sweeps leave some unknowns to [`Self::constrain`].
    fn has_frozen_constraints(&self) -> bool {
        false
    }

    /// Solves for those, and returns whether they have changed.
    fn constrain(
        &mut self,
        _equation: &mut Equation,
        _force: Lent<[Field]>,
        _guess: &mut Guess,
    ) -> Result<bool, StepError> {
        Ok(false)
    }

    /// Takes the guess as the solution: fills its halos, and sets the bodies' response. Returns this
    /// rank's share of the momentum equation's balance.
    fn finish(&mut self, equation: &mut Equation, guess: &mut Guess)
    -> (Balance, ConstraintReport);
}

/// The repulsion can be arbitrarily stiff, so q₂\* is found with the flow. With f = −Σ spread(Gᵢ), its
/// equation reads (f, v\*) + 2cq₂\* = 2cq₂° + ΣGᵢ·pᵢ. None while nothing is repelled.
pub fn repulsion_condition(equation: &Equation, sav: &Sav) -> Option<Condition> {
    let (forecast, stepping) = (equation.forecast, &equation.step.stepping);
    let compliance = 2.0 * stepping.rate;
    let target = compliance * stepping.base.scalar(sav.repulsion) + forecast.swimming_rate;
    forecast.has_repulsion.then_some(Condition { compliance, target })
}
