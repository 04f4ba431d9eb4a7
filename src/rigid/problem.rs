//! What a scheme hands to the constraint solve, and what it gets back.

use decomposition::Field;

use crate::bodies::{Twist, Wrench};
use crate::fluid::{Condition, FlowMap, Fluid, StokesFlow};
use crate::grid::Lent;
use crate::linalg::{Convergence, Limits};

/// The particles that are not rigid, as far as rows and loads act on them. Both methods are collective.
pub trait Others {
    fn spread(&mut self, loads: &[Wrench], force: &mut [Field]);
    fn average(&mut self, velocity: &[Field], motions: &mut [Twist]);
}

/// A force whose amplitude x obeys (force, v) + compliance × x = target.
#[derive(Clone, Copy)]
pub struct Scaled<'a> {
    /// The part that is a field, which the source already holds at the amplitude `guess`.
    pub field: Option<&'a [Field]>,
    /// The part that is a load on each particle.
    pub loads: &'a dyn Fn(usize) -> Wrench,
    pub condition: Condition,
    pub guess: f64,
}

/// What drives the flow of a step, besides the unknowns.
pub struct Problem<'a> {
    pub fluid: &'a Fluid,
    pub flow: &'a mut FlowMap,
    /// ρc
    pub shift: f64,
    /// The known force on the fluid.
    pub source: Lent<[Field]>,
    /// A velocity near the solution that meets the boundaries, with halos, if the flow map needs one.
    pub lift: Option<&'a [Field]>,
    /// The known load on each particle.
    pub loads: &'a dyn Fn(usize) -> Wrench,
    pub scaled: Option<Scaled<'a>>,
    pub others: &'a mut dyn Others,
    pub limits: Limits,
}

pub struct Solved {
    /// With halos on the velocity.
    pub flow: StokesFlow,
    /// Of the scaled force: that with which the flow was solved, and that which its condition then gives.
    pub amplitudes: [f64; 2],
    /// (scaled force, v)
    pub scaled_power: f64,
    pub convergence: Convergence,
}
