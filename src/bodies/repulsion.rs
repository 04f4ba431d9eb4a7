//! The energy U that keeps particles off each other and off the walls, and its gradient.
//!
//! Obstacles repel neither each other nor the walls, so they may be built into both.

use glam::DVec3;

use super::body::Pose;
use super::neighbours::{Neighbours, free, placed};
use super::spatial::Wrench;
use super::wall_loads::WallLoads;
use crate::case::{Repulsion, Setup};
use crate::geometry::{Placed, Region, Touch, Wall};

/// Returns U, and sets `gradients[i]` to ∂U/∂Rᵢ and ∂U/∂(rotation vector of i). Adds to the loads on the
/// walls. Collective.
pub fn repulsion(
    neighbours: &mut Neighbours,
    setup: &Setup,
    poses: &[Pose],
    gradients: &mut [Wrench],
    on_walls: &mut WallLoads,
) -> f64 {
    gradients.fill(Wrench::ZERO);
    let Some(law) = setup.repulsion else {
        return 0.0;
    };
    let region = setup.domain.region();
    let (mut total, has_contact) = (0.0, |id: usize| setup.contact.is_some() && setup.is_rigid(id));
    for &[i, j] in neighbours.close_pairs(setup, |id| poses[id].center) {
        // A solid has a contact of its own, which follows its deformed surface.
        if (has_contact(i) && has_contact(j)) || setup.is_solid(i) || setup.is_solid(j) {
            continue;
        }
        let [a, b] = [i, j].map(|id| placed(setup, id, poses[id]));
        between(law, &region, &a, &b, |offset, (energy, gradient)| {
            total += energy;
            gradients[i] += gradient;
            // U does not change if both move or turn as one.
            gradients[j].linear -= gradient.linear;
            gradients[j].angular -= gradient.angular - offset.cross(gradient.linear);
        });
    }
    let holdings = &neighbours.holdings;
    for id in free(setup).filter(|&id| !has_contact(id) && holdings.keeps(id)) {
        against_walls(law, &region, &placed(setup, id, poses[id]), |wall, (energy, gradient)| {
            total += energy;
            gradients[id] += gradient;
            *on_walls.facing(wall.normal) += gradient.linear;
        });
    }
    holdings.combine(gradients, std::slice::from_mut(&mut total));
    // A sphere feels no torque, not even that of round-off.
    for (gradient, particle) in gradients.iter_mut().zip(&setup.particles) {
        if particle.shape.sphere_radius().is_some() || matches!(law, Repulsion::Centers { .. }) {
            gradient.angular = DVec3::ZERO;
        }
    }
    total
}

/// An energy, and its gradient for the first body.
type Term = (f64, Wrench);

/// Hands `add` the terms of a pair, each with the offset from `a` to the image of `b`.
fn between(
    law: Repulsion,
    region: &Region,
    a: &Placed,
    b: &Placed,
    mut add: impl FnMut(DVec3, Term),
) {
    match law {
        Repulsion::Centers { strength, range, wall_range } => {
            let offset = region.image(b.center - a.center);
            let (toward, distance) = offset.normalize_and_length();
            // A body that is built into the box repels a centre as a wall does.
            let from = |solid: &Placed, arm: DVec3, sign: f64| {
                let (distance, normal) = solid.measure(arm);
                center_law(strength, wall_range, distance, normal * sign)
            };
            let term = match [a, b].map(|body| body.shape.as_embedded().is_some()) {
                [false, false] => center_law(strength, range, distance, -toward),
                [false, true] => from(b, -offset, 1.0),
                [true, false] => from(a, offset, -1.0),
                [true, true] => return,
            };
            add(offset, term);
        }
        Repulsion::Surfaces { strength, gap } => {
            a.for_images(region, b, gap, |offset| {
                let mut patch = ContactPatch::new(gap);
                a.touches(b, offset, gap, |touch| patch.add(touch));
                add(offset, patch.term(strength));
            });
        }
    }
}

fn against_walls(law: Repulsion, region: &Region, body: &Placed, mut add: impl FnMut(&Wall, Term)) {
    for wall in region.walls() {
        add(
            &wall,
            match law {
                Repulsion::Centers { strength, wall_range, .. } => {
                    center_law(strength, wall_range, wall.distance(body.center), wall.normal)
                }
                Repulsion::Surfaces { strength, gap } => {
                    let mut patch = ContactPatch::new(gap);
                    body.wall_touches(&wall, gap, |touch| patch.add(touch));
                    patch.term(strength)
                }
            },
        );
    }
}

/// ε₂((R/r)⁶ − 1)² for r < R, where r grows along `away`.
fn center_law(strength: f64, range: f64, distance: f64, away: DVec3) -> Term {
    if distance >= range {
        return (0.0, Wrench::ZERO);
    }
    let power = (range / distance).powi(6);
    let slope = -12.0 * strength * (power - 1.0) * power / distance;
    (strength * (power - 1.0).powi(2), Wrench::linear(slope * away))
}

/// The touches of two bodies, summed to strength × (Σ xₖ¹²)^¼ with xₖ = 1 − dₖ/gap.
///
/// One touch gives strength × x³. The high power keeps a long contact at the size of its closest
/// touch, and unlike a maximum it has a continuous gradient when a rod rocks on its side.
struct ContactPatch {
    gap: f64,
    /// Σ xₖ¹²
    sum: f64,
    /// Σ xₖ¹¹ ∇dₖ
    slope: Wrench,
}

impl ContactPatch {
    fn new(gap: f64) -> Self {
        Self { gap, sum: 0.0, slope: Wrench::ZERO }
    }

    /// Returns the reach within which further touches count.
    fn add(&mut self, Touch { distance, normal, arm }: Touch) -> f64 {
        let closeness = 1.0 - distance / self.gap;
        let weight = closeness.powi(11);
        self.sum += weight * closeness;
        self.slope += Wrench { linear: normal, angular: arm.cross(normal) } * weight;
        self.gap
    }

    fn term(&self, strength: f64) -> Term {
        if self.sum == 0.0 {
            return (0.0, Wrench::ZERO);
        }
        let energy = strength * self.sum.sqrt().sqrt();
        (energy, self.slope * (-3.0 * energy / (self.gap * self.sum)))
    }
}
