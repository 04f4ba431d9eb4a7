//! The least change of the bodies' moves with which no gap closes too far.
//!
//! It is a projected Jacobi iteration on the gaps' multipliers, with Nesterov's momentum. A body shares
//! its mass among the gaps that press on it, which makes a sweep stable. No gap comes before another, so
//! neither the ranks nor the order of the list change the result.

use bytemuck::{Pod, Zeroable};
use decomposition::Holdings;

use super::gaps::Gap;
use super::spatial::{Twist, Wrench};

/// The share of a gap's least width that a sweep may still correct when the iteration stops.
pub const PRECISION: f64 = 1e-3;

/// The iteration goes on to this share while it has visited no more gaps than costs next to nothing.
/// A gap that is short by less does not press.
const ROUND_OFF: f64 = 1e-11;
const CHEAP_VISITS: f64 = 4000.0;

/// Bodies that are jammed between others that cannot yield would take for ever.
const MOST_SWEEPS: usize = 2000;

/// The sweeps from one allreduce to the next.
const SWEEPS_PER_CHECK: usize = 4;

#[derive(Clone, Copy)]
struct Multiplier {
    /// By how much the gap is too narrow without any change.
    shortage: f64,
    /// Whether it has ever been too narrow. Only then does it take a share of its bodies.
    presses: bool,
    value: f64,
    /// The value with the momentum added.
    ahead: f64,
}

/// The load of the gaps that press on a body, and their number.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Pressure {
    load: Wrench,
    gaps: f64,
}

#[derive(Default)]
pub struct Separation {
    multipliers: Vec<Multiplier>,
    pressures: Vec<Pressure>,
}

impl Separation {
    /// Changes the moves so that each gap widens by at least `needed`, which may be negative.
    /// `mobility` says how readily a body yields to a force and to a torque. Returns whether any gap on
    /// any rank has pressed. Collective.
    pub fn enforce(
        &mut self,
        holdings: &Holdings,
        gaps: &[Gap],
        needed: impl Fn(&Gap) -> f64,
        mobility: impl Fn(usize) -> [f64; 2],
        moves: &mut [Twist],
    ) -> bool {
        let response = |id: usize, load: Wrench| {
            let [linear, angular] = mobility(id);
            Twist { linear: load.linear * linear, angular: load.angular * angular }
        };
        self.multipliers.clear();
        self.multipliers.extend(gaps.iter().map(|gap| Multiplier {
            shortage: needed(gap) - ends(gap).map(|(id, load)| load.dot(moves[id])).sum::<f64>(),
            presses: false,
            value: 0.0,
            ahead: 0.0,
        }));
        self.pressures.clear();
        self.pressures.resize(moves.len(), Pressure::zeroed());
        let (mut share, mut age) = (ROUND_OFF, 0.0);
        for sweep in 0..MOST_SWEEPS {
            let mut findings = self.sweep(gaps, response, share, age / (age + 3.0));
            let is_check = sweep % SWEEPS_PER_CHECK == 0;
            self.press(
                holdings,
                gaps,
                |each| each.ahead,
                if is_check { &mut findings } else { &mut [] },
            );
            age += 1.0;
            if is_check {
                let [pressing, unsettled, backwards] = findings;
                if pressing == 0.0 {
                    return false;
                } else if unsettled == 0.0 {
                    break;
                }
                age = if sweep == 0 || backwards > 0.0 { 0.0 } else { age };
                share = if sweep as f64 * pressing < CHEAP_VISITS {
                    ROUND_OFF
                } else {
                    0.1 * PRECISION
                };
            }
        }
        self.press(holdings, gaps, |each| each.value, &mut []);
        for (id, (by, pressure)) in moves.iter_mut().zip(&self.pressures).enumerate() {
            *by += response(id, pressure.load);
        }
        true
    }

    /// Those of the last solve, by gap.
    pub fn multipliers(&self) -> impl Iterator<Item = f64> {
        self.multipliers.iter().map(|each| each.value)
    }

    /// Returns how many gaps press, how many are off by more than a share of their least width, and by
    /// how much the momentum has carried them past their goal.
    fn sweep(
        &mut self,
        gaps: &[Gap],
        response: impl Fn(usize, Wrench) -> Twist,
        share: f64,
        momentum: f64,
    ) -> [f64; 3] {
        let (mut pressing, mut unsettled, mut backwards) = (0.0, 0.0, 0.0);
        for (gap, each) in gaps.iter().zip(&mut self.multipliers) {
            let (mut short, mut give, mut shared_give) = (each.shortage, 0.0, 0.0);
            let is_idle = |(id, _): (usize, Wrench)| self.pressures[id].gaps == 0.0;
            if short <= 0.0 && ends(gap).all(is_idle) {
                continue;
            }
            for (id, load) in ends(gap) {
                let (yielded, pressure) = (response(id, load), self.pressures[id]);
                short -= pressure.load.dot(yielded);
                give += load.dot(yielded);
                shared_give += load.dot(yielded) * pressure.gaps;
            }
            if each.presses {
                let value = (each.ahead + short / shared_give).max(0.0);
                let (correction, change) = ((value - each.ahead) * shared_give, value - each.value);
                unsettled += f64::from(correction.abs() >= share * gap.least);
                backwards -= correction * change;
                (each.value, each.ahead) = (value, value + momentum * change);
            // Round-off gives a sphere an arm on which a torque alone must not act.
            } else if short > ROUND_OFF * gap.least && give > 1e-6 {
                (each.presses, unsettled) = (true, unsettled + 1.0);
            }
            pressing += f64::from(each.presses);
        }
        [pressing, unsettled, backwards]
    }

    /// Sets the pressures to those of some multipliers, and sums some scalars on the way. Collective.
    fn press(
        &mut self,
        holdings: &Holdings,
        gaps: &[Gap],
        value: impl Fn(&Multiplier) -> f64,
        scalars: &mut [f64],
    ) {
        self.pressures.fill(Pressure::zeroed());
        for (gap, each) in gaps.iter().zip(&self.multipliers).filter(|(_, each)| each.presses) {
            for (id, load) in ends(gap) {
                self.pressures[id].load += load * value(each);
                self.pressures[id].gaps += 1.0;
            }
        }
        holdings.combine(&mut self.pressures, scalars);
    }
}

/// The loads of a unit multiplier.
fn ends(gap: &Gap) -> impl Iterator<Item = (usize, Wrench)> {
    gap.loads(gap.normal).into_iter().flatten()
}
