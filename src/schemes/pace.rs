//! Chooses the length of each step, where the case leaves it out.
//!
//! The lengths are rungs of a ladder, so that neither the ranks nor any other round-off changes them.

use super::clock::Clock;
use super::scheme::Parts;
use super::step::StepError;
use crate::bodies::Bodies;
use crate::case::limits;
use crate::case::pace::{Pace, Rates};
use crate::case::speed::{resistance, swept_radius};
use crate::fluid::Fluid;

/// The rungs in a factor of 2, and how many a step may climb.
const RUNGS: f64 = 16.0;
const CLIMB: f64 = 2.0;

/// The most by which the pace grows from one step to the next.
pub fn growth() -> f64 {
    (CLIMB / RUNGS).exp2()
}

/// The clock after the next step. Collective.
pub fn next_clock(clock: &Clock, pace: &Pace, parts: &Parts) -> Result<Clock, StepError> {
    let setup = &parts.bodies.setup;
    let Rates { travel, drive, turning, .. } = rates_of_bodies(&parts.bodies, clock.time_step);
    let flow = if pace.follows_flow() { rate_of_flow(&parts.fluid) } else { 0.0 };
    let mut greatest = [travel, drive, turning, flow];
    parts.fluid.grid.world().max(&mut greatest);
    let [travel, drive, turning, flow] = greatest;

    let limit = pace.limit(clock.time(), Rates { travel, drive, turning, flow });
    if limit * (limits::STEPS as f64) < setup.time.end {
        return Err(StepError::TooShort { step: clock.step + 1, length: limit });
    }
    let wanted = limit.min(clock.pace * clock.previous_step().map_or(1.0, |_| growth()));
    // The odd offset keeps round numbers away from the cuts.
    let rung = (RUNGS * (wanted / setup.time.step).log2() + 0.01).floor();
    Ok(clock.paced(setup.time.step * (rung / RUNGS).exp2(), &setup.time, &setup.output))
}

/// Of those on this rank, after a step of some length.
fn rates_of_bodies(Bodies { setup, all, .. }: &Bodies, length: f64) -> Rates {
    let mut rates = Rates::default();
    for (body, particle) in all.iter().zip(&setup.particles).filter(|each| !each.1.looks_fixed()) {
        // A Brownian move has no speed.
        let moved = body.last_move * f64::from(!setup.is_noisy());
        let [speed, spin] = [moved.linear, moved.angular].map(|moved| moved.length() / length);
        let swept =
            if particle.shape.sphere_radius().is_some() { 0.0 } else { swept_radius(particle) };
        // A force meets more resistance than this among walls and neighbours.
        let pushed = 0.25 * body.force.length()
            / (resistance(&setup.domain, &setup.fluid, particle) + particle.drag);
        rates.travel = rates.travel.max(speed + spin * swept);
        rates.drive = rates.drive.max(body.swim.length()).max(pushed);
        rates.turning = rates.turning.max(spin).max(body.tumble_rate);
    }
    rates
}

/// The most cells that this rank's flow crosses in a unit of time, along any axis.
fn rate_of_flow(fluid: &Fluid) -> f64 {
    let grid = &fluid.grid;
    let of = |axis: usize| grid.cells.greatest(&fluid.velocity()[axis].now) / grid.spacing[axis];
    grid.axes().map(of).fold(0.0, f64::max)
}
