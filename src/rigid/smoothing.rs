//! Takes the error of a noisy solve out of the rates across narrow gaps.
//!
//! The error is a share of the thermal speed of a free body. That may be more than all the noise of a stiff
//! film, and would spoil the thermal drift. So the motions yield to the residuals of the films, in a model
//! without a flow: each body has the friction of a lone one, and each row its resistance.

use super::members::Members;
use super::rows::{Kind, Row};
use crate::bodies::{Twist, Wrench};
use crate::case::Setup;
use crate::linalg::chebyshev_weights;

/// The model is solved for its stiffest motions, down to this share of their resistance, to 1%.
const LEAST_SHARE: f64 = 0.005;
const STEPS: usize = 38;

/// The resistance of a stop in the model, over that of its bodies alone.
const STOP: f64 = 300.0;

/// Changes the motions, by id, which leave out the `swimming` that the rows see. Collective.
pub fn smooth_motions(
    setup: &Setup,
    rows: &[Row],
    members: &Members,
    swimming: &dyn Fn(usize) -> Twist,
    motions: &mut [Twist],
) {
    let seen: Vec<_> = motions.iter().enumerate().map(|(id, &own)| own + swimming(id)).collect();
    let springs: Vec<_> = rows.iter().filter_map(|row| Spring::of(row, &seen)).collect();
    // With these shares of their mobility, all bodies together never overshoot.
    let mut hindrances = vec![0.0; motions.len()];
    for Spring { row, resistance, .. } in &springs {
        row.ends().for_each(|end| hindrances[end.id] += resistance * row.mobility);
    }
    members.holdings.combine(&mut hindrances, &mut []);

    let zeros = || vec![Twist::ZERO; motions.len()];
    let (mut sums, mut changes, mut loads) = (zeros(), zeros(), zeros());
    for [keep, weight] in chebyshev_weights(LEAST_SHARE).take(STEPS) {
        loads.fill(Wrench::ZERO);
        for Spring { row, resistance, load } in &springs {
            let load = load - resistance * row.rate(&sums);
            row.ends().for_each(|end| loads[end.id] += end.wrench * load);
        }
        members.holdings.combine(&mut loads, &mut []);
        for (id, particle) in setup.particles.iter().enumerate() {
            let (freedom, mobility) = (particle.freedom(), members.mobility[id]);
            let [linear, angular] = [0, 1].map(|part| f64::from(freedom[part]) * mobility[part]);
            let Wrench { linear: force, angular: torque } = loads[id];
            let wanted = Twist { linear: force * linear, angular: torque * angular } - sums[id];
            changes[id] = changes[id] * keep + wanted * (weight / (1.0 + hindrances[id]));
            sums[id] += changes[id];
        }
    }
    motions.iter_mut().zip(sums).for_each(|(motion, sum)| *motion += sum);
}

/// A row in the model.
struct Spring<'a> {
    row: &'a Row,
    resistance: f64,
    /// That which it still lacks.
    load: f64,
}

impl<'a> Spring<'a> {
    fn of(row: &'a Row, motions: &[Twist]) -> Option<Self> {
        let residual = || row.target - row.compliance * row.load - row.rate(motions);
        let (resistance, load) = match row.kind {
            Kind::Film => (1.0 / row.compliance + row.beside, residual() / row.compliance),
            Kind::Stop(_) => (STOP / row.mobility, STOP / row.mobility * residual()),
            Kind::Drag | Kind::Mass if !row.is_light() => (1.0 / row.compliance, 0.0),
            _ => return None,
        };
        Some(Self { row, resistance, load })
    }
}
