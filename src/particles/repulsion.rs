//! The energy U that keeps particles off each other and off the walls, and its gradient.
//!
//! Obstacles repel neither each other nor the walls, so they may be built into both.

use glam::DVec3;

use super::body::{Pose, Screw};
use crate::case::{Repulsion, Setup};
use crate::geometry::{CellList, Placed, Region, Touch, wall_gap};

/// The widest gap that `least_gap` tells apart, in cells.
const WIDEST_GAP: f64 = 4.0;

/// Finds the particles that are close to each other.
pub struct Contacts {
    /// Particles of like size, smallest first. Each looks for partners in its own class and in
    /// the larger ones, so that a few large obstacles do not widen the search of all the rest.
    classes: Vec<SizeClass>,
    /// The pairs that the last search found.
    pairs: Vec<[usize; 2]>,
}

struct SizeClass {
    members: Vec<usize>,
    list: CellList,
}

impl Contacts {
    pub fn new(setup: &Setup) -> Self {
        let radius = |id: usize| setup.particles[id].shape.bounding_radius();
        let mut left: Vec<usize> = (0..setup.particles.len()).collect();
        let mut classes = Vec::new();
        while let Some(largest) = left.iter().map(|&id| radius(id)).reduce(f64::max) {
            let members = left.extract_if(.., |id| radius(*id) >= largest / 2.0).collect();
            let list = CellList::new(setup.domain.region(), search_reach(setup, 2.0 * largest));
            classes.insert(0, SizeClass { members, list });
        }
        Self { classes, pairs: Vec::new() }
    }

    /// Every pair that may be within range or within [`WIDEST_GAP`], but for two obstacles.
    ///
    /// The order depends on the centres alone, so sums over it are the same on every rank.
    pub(super) fn close_pairs(
        &mut self,
        setup: &Setup,
        center: impl Fn(usize) -> DVec3,
    ) -> &[[usize; 2]] {
        for class in &mut self.classes {
            class.list.clear();
            class.members.iter().for_each(|&id| class.list.insert(id, center(id)));
        }
        let region = setup.domain.region();
        let close = |i: usize, j: usize| {
            let (a, b) = (&setup.particles[i], &setup.particles[j]);
            let reach = search_reach(setup, a.shape.bounding_radius() + b.shape.bounding_radius());
            !(a.fixed && b.fixed) && region.image(center(j) - center(i)).length() < reach
        };
        self.pairs.clear();
        for (own, class) in self.classes.iter().enumerate() {
            for (other, partners) in self.classes.iter().enumerate().skip(own) {
                for &i in &class.members {
                    let found = partners.list.neighbours(center(i));
                    found
                        .filter(|&j| (other > own || j > i) && close(i, j))
                        .for_each(|j| self.pairs.push([i, j]));
                }
            }
        }
        &self.pairs
    }

    /// Returns U, and sets `gradients[i]` to ∂U/∂Rᵢ and ∂U/∂(rotation vector of i).
    pub fn evaluate(&mut self, setup: &Setup, poses: &[Pose], gradients: &mut [Screw]) -> f64 {
        gradients.fill(Screw::ZERO);
        let Some(law) = setup.repulsion else {
            return 0.0;
        };
        let region = setup.domain.region();
        let mut total = 0.0;
        for &[i, j] in self.close_pairs(setup, |id| poses[id].center) {
            let [a, b] = [i, j].map(|id| placed(setup, id, poses[id]));
            between(law, &region, &a, &b, |offset, (energy, gradient)| {
                total += energy;
                gradients[i] = gradients[i] + gradient;
                // U does not change if both move or turn as one.
                gradients[j].linear -= gradient.linear;
                gradients[j].angular -= gradient.angular - offset.cross(gradient.linear);
            });
        }
        for id in free(setup) {
            against_walls(law, &region, &placed(setup, id, poses[id]), |(energy, gradient)| {
                total += energy;
                gradients[id] = gradients[id] + gradient;
            });
        }
        // A sphere feels no torque, not even that of round-off.
        for (gradient, particle) in gradients.iter_mut().zip(&setup.particles) {
            if particle.shape.sphere_radius().is_some() || matches!(law, Repulsion::Centers { .. })
            {
                gradient.angular = DVec3::ZERO;
            }
        }
        total
    }

    /// The least distance from a free particle to another particle or a wall, at most 4 cells.
    pub fn least_gap(&mut self, setup: &Setup, poses: &[Pose]) -> f64 {
        let region = setup.domain.region();
        let mut least = WIDEST_GAP * setup.domain.cell_size();
        for pair in self.close_pairs(setup, |id| poses[id].center) {
            let [a, b] = pair.map(|id| placed(setup, id, poses[id]));
            least = a.closest(&region, &b, least).map_or(least, |touch| touch.distance);
        }
        let to_walls = |id| wall_gap(&region, &placed(setup, id, poses[id]));
        free(setup).map(to_walls).fold(least, f64::min)
    }
}

/// A particle's shape in a pose.
pub(super) fn placed(setup: &Setup, id: usize, pose: Pose) -> Placed<'_> {
    Placed { shape: &setup.particles[id].shape, center: pose.center, orientation: pose.orientation }
}

fn free(setup: &Setup) -> impl Iterator<Item = usize> {
    (0..setup.particles.len()).filter(|&id| !setup.particles[id].fixed)
}

/// The distance of centres within which a pair matters, given the sum of its bounding radii.
fn search_reach(setup: &Setup, extent: f64) -> f64 {
    let least = extent + WIDEST_GAP * setup.domain.cell_size();
    match setup.repulsion {
        Some(Repulsion::Centers { range, .. }) => least.max(range),
        Some(Repulsion::Surfaces { gap, .. }) => least.max(extent + gap),
        None => least,
    }
}

/// An energy, and its gradient for the first body.
type Term = (f64, Screw);

/// Hands `add` the terms of a pair, each with the offset from `a` to the image of `b`.
fn between(
    law: Repulsion,
    region: &Region,
    a: &Placed,
    b: &Placed,
    mut add: impl FnMut(DVec3, Term),
) {
    match law {
        Repulsion::Centers { strength, range, .. } => {
            let offset = region.image(b.center - a.center);
            let (toward, distance) = offset.normalize_and_length();
            add(offset, center_law(strength, range, distance, -toward));
        }
        Repulsion::Surfaces { strength, gap } => {
            let reach = a.shape.bounding_radius() + b.shape.bounding_radius() + gap;
            region.for_images(b.center - a.center, reach, |offset| {
                let mut patch = ContactPatch::new(gap);
                a.touches(b, offset, gap, |touch| patch.add(touch));
                add(offset, patch.term(strength));
            });
        }
    }
}

fn against_walls(law: Repulsion, region: &Region, body: &Placed, mut add: impl FnMut(Term)) {
    for wall in region.walls() {
        add(match law {
            Repulsion::Centers { strength, wall_range, .. } => {
                center_law(strength, wall_range, wall.distance(body.center), wall.normal)
            }
            Repulsion::Surfaces { strength, gap } => {
                let mut patch = ContactPatch::new(gap);
                body.wall_touches(&wall, gap, |touch| patch.add(touch));
                patch.term(strength)
            }
        });
    }
}

/// ε₂((R/r)⁶ − 1)² for r < R, where r grows along `away`.
fn center_law(strength: f64, range: f64, distance: f64, away: DVec3) -> Term {
    if distance >= range {
        return (0.0, Screw::ZERO);
    }
    let power = (range / distance).powi(6);
    let slope = -12.0 * strength * (power - 1.0) * power / distance;
    (strength * (power - 1.0).powi(2), Screw::linear(slope * away))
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
    slope: Screw,
}

impl ContactPatch {
    fn new(gap: f64) -> Self {
        Self { gap, sum: 0.0, slope: Screw::ZERO }
    }

    /// Returns the reach within which further touches count.
    fn add(&mut self, Touch { distance, normal, arm }: Touch) -> f64 {
        let closeness = 1.0 - distance / self.gap;
        let weight = closeness.powi(11);
        self.sum += weight * closeness;
        self.slope = self.slope + Screw { linear: normal, angular: arm.cross(normal) } * weight;
        self.gap
    }

    fn term(&self, strength: f64) -> Term {
        if self.sum == 0.0 {
            return (0.0, Screw::ZERO);
        }
        let energy = strength * self.sum.sqrt().sqrt();
        (energy, self.slope * (-3.0 * energy / (self.gap * self.sum)))
    }
}
