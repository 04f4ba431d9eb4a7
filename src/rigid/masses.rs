//! The excess mass of a body in the constraint solve. Each of its modes is a row, whose load is
//! −μc(rate − rate°).
//!
//! The row of a light body has a negative compliance, which conjugate gradients cannot take. They hold its
//! load, and [`correct_light_rows`] takes turns with them. That converges, since the body together with
//! the fluid in its place still has a positive mass.

use super::members::Members;
use super::mounts::mounted;
use super::rows::{End, Kind, Row, Rows};
use crate::bodies::{ExcessMass, Forecast, Twist, Wrench};
use crate::case::Setup;

/// A mode with less than this share of the greatest mass has none.
const MASSLESS: f64 = 1e-12;

/// Where the keys of these rows begin, after those of the mounts.
const FIRST_NUMBER: u32 = 6;

/// The loads of a body's excess mass that are known before the flow is.
#[derive(Clone, Copy, Default)]
pub struct KnownLoads {
    pub weight: Wrench,
    /// Of its gyration, and of the acceleration that is prescribed.
    pub inertial: Wrench,
}

/// Adds the rows of a body, if this rank keeps it. `rate` is c.
pub fn add_mass_rows(
    forecast: &Forecast,
    id: usize,
    [time, rate]: [f64; 2],
    members: &Members,
    rows: &mut Rows,
) -> KnownLoads {
    let (setup, base) = (&*forecast.setup, forecast.bases[id]);
    let particle = &setup.particles[id];
    let Some(mass) = ExcessMass::of(particle, forecast.poses[id].orientation) else {
        return KnownLoads::default();
    };
    if members.holdings.keeps(id) {
        let modes = mass.modes(setup.domain.dimensions, particle.freedom());
        let greatest = modes.iter().fold(0.0, |most, mode| mode.0.abs().max(most));
        for (number, (mass, wrench)) in (FIRST_NUMBER..).zip(modes) {
            if mass.abs() <= MASSLESS * greatest {
                continue;
            }
            let (compliance, mobility) = (1.0 / (mass * rate), members.mobility_along(id, wrench));
            // A light body may be free or jammed, so its corrections take the middle.
            let mobility =
                if mass > 0.0 { mobility } else { (0.5 * mobility).min(-compliance / 3.0) };
            let ends = [Some(End::central(id, wrench)), None];
            let (key, target) = ([members.tags[id], u32::MAX, number], wrench.dot(base));
            rows.push(
                Row::new(key, Kind::Mass, ends, compliance, target, mobility),
                &members.motions,
            );
        }
    }
    let prescribed = (mounted(particle, base, time) - base) * rate;
    KnownLoads {
        weight: mass.weight(setup.fluid.gravity),
        inertial: (mass.gyration(forecast.motions[id].angular) + mass.momentum(prescribed)) * -1.0,
    }
}

/// This rank's share of the square of the light rows' residual.
pub fn light_error(members: &Members, rows: &[Row]) -> f64 {
    let light = rows.iter().filter(|row| row.is_light());
    members.holdings.share(light.map(|row| -row.gain() * row.residual * row.residual).sum())
}

pub fn correct_light_rows(rows: &mut [Row]) {
    let light = rows.iter_mut().filter(|row| row.is_light());
    light.for_each(|row| row.load += row.gain() * row.residual);
}

/// Adds to the motions what the residuals of these rows would still change. A heavy body then keeps its
/// momentum exactly, however loosely the flow around it is solved. Collective.
pub fn settle_motions(setup: &Setup, rows: &[Row], members: &mut Members) {
    let changes = &mut members.trial_motions;
    changes.fill(Twist::ZERO);
    for row in rows.iter().filter(|row| row.kind == Kind::Mass) {
        for &End { id, wrench, .. } in row.ends() {
            changes[id] +=
                ExcessMass::motion_of_mode(&setup.particles[id], wrench) * row.unsettled();
        }
    }
    members.holdings.combine(changes, &mut []);
    members.motions.iter_mut().zip(&*changes).for_each(|(motion, &change)| *motion += change);
}
