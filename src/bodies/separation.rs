//! The least change of the bodies' moves with which no gap closes too far, by projected Gauss–Seidel.

use super::gaps::Gap;
use super::spatial::{Twist, Wrench};

/// The share of a gap's least width that a sweep may still correct when the iteration stops.
pub const PRECISION: f64 = 1e-3;

/// Only converged moves are free of the order of the gaps, which would break a symmetry. So the
/// iteration goes on to this share, while it has visited no more gaps than costs next to nothing.
const ROUND_OFF: f64 = 1e-11;
const CHEAP_VISITS: usize = 2000;

/// Bodies that are jammed between others that cannot yield would take for ever.
const MOST_SWEEPS: usize = 2000;

/// The Lagrange multiplier of each gap.
#[derive(Default)]
pub struct Separation(Vec<f64>);

impl Separation {
    /// Changes the moves so that each gap widens by at least `needed`, which may be negative.
    /// `mobility` says how readily a body yields to a force and to a torque. Returns the multipliers.
    pub fn enforce(
        &mut self,
        gaps: &[Gap],
        needed: impl Fn(&Gap) -> f64,
        mobility: impl Fn(usize) -> [f64; 2],
        moves: &mut [Twist],
    ) -> &[f64] {
        let response = |id: usize, load: Wrench| {
            let [linear, angular] = mobility(id);
            Twist { linear: load.linear * linear, angular: load.angular * angular }
        };
        self.0.clear();
        self.0.resize(gaps.len(), 0.0);
        for sweep in 1..=MOST_SWEEPS {
            let share = if sweep * gaps.len() < CHEAP_VISITS { ROUND_OFF } else { 0.1 * PRECISION };
            let mut is_settled = true;
            for (gap, multiplier) in gaps.iter().zip(&mut self.0) {
                let ends = gap.loads(gap.normal).into_iter().flatten();
                let short =
                    needed(gap) - ends.clone().map(|(id, load)| load.dot(moves[id])).sum::<f64>();
                if short <= 0.0 && *multiplier == 0.0 {
                    continue;
                }
                let give: f64 = ends.clone().map(|(id, load)| load.dot(response(id, load))).sum();
                // Round-off gives a sphere an arm on which a torque alone must not act.
                if give > 1e-6 {
                    let change = (short / give).max(-*multiplier);
                    *multiplier += change;
                    ends.for_each(|(id, load)| moves[id] += response(id, load) * change);
                    is_settled &= (change * give).abs() < share * gap.least;
                }
            }
            if is_settled {
                break;
            }
        }
        &self.0
    }
}
