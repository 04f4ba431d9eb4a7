//! Finds the obstacles that make one solid with each other, with their own images or with a wall.

use crate::case::Setup;
use crate::geometry::{CellList, Placed, wall_gap};
use crate::grid::solid::RAMP_REACH;

/// Each list is sorted.
#[derive(Default)]
pub struct Merged {
    /// Those whose ramps meet another's or a wall, and those that are built into the box.
    pub all: Vec<usize>,
    /// Those within another, which need no mount.
    pub buried: Vec<usize>,
    /// Those whose solid has another mount, a wall or its own images to hold it.
    pub held_twice: Vec<usize>,
    /// Those that meet only their own images. Their mount bears their whole force, but not their whole torque.
    pub alone: Vec<usize>,
}

impl Merged {
    pub fn new(setup: &Setup) -> Self {
        let (region, ramp) = (setup.domain.region(), RAMP_REACH * setup.model.profile_width());
        let placed = |id: usize| setup.particles[id].placed();
        let is_embedded = |id: usize| placed(id).shape.as_embedded().is_some();
        let obstacles =
            || setup.rigid_ids().filter(|&id| setup.particles[id].fixed || is_embedded(id));
        let radius = |id: usize| placed(id).shape.bounding_radius();
        let (large, small): (Vec<_>, Vec<_>) = obstacles().partition(|&id| is_embedded(id));
        if large.is_empty() && small.is_empty() {
            return Self::default();
        }
        let largest = small.iter().map(|&id| radius(id)).fold(0.0, f64::max);
        let mut list = CellList::new(region, 2.0 * (largest + ramp));
        small.iter().for_each(|&id| list.insert(id, placed(id).center));
        let others = |id: usize| {
            let near = list.neighbours(placed(id).center).filter(move |_| !is_embedded(id));
            let all = if is_embedded(id) { &small[..] } else { &[] };
            near.chain(all.iter().chain(&large).copied()).filter(move |&other| other != id)
        };
        let is_within = |id: usize, other: usize| {
            let arm = region.image(placed(id).center - placed(other).center);
            !is_embedded(id) && placed(other).distance(arm) <= -radius(id)
        };
        // Of two that are the same, the first keeps its mount.
        let covers =
            |other: usize, id: usize| is_within(id, other) && (other < id || !is_within(other, id));
        let buried: Vec<_> =
            obstacles().filter(|&id| others(id).any(|other| covers(other, id))).collect();
        // It is never asked of an outside.
        let meets = |id: usize, counts: &dyn Fn(&usize) -> bool| {
            let own = with_probes(placed(id));
            let touches = |other| own.closest(&region, &placed(other), 0.5 * ramp).is_some();
            wall_gap(&region, &own) < 0.5 * ramp || others(id).filter(counts).any(touches)
        };
        // A sphere that meets only its images is held as a lone one is.
        let is_held_twice = |&id: &usize| {
            let is_ball = with_probes(placed(id)).shape.sphere_radius().is_some()
                && !placed(id).shape.is_outside();
            (is_embedded(id) && !is_ball) || meets(id, &|id| buried.binary_search(id).is_err())
        };
        let is_alone = |&id: &usize| !placed(id).shape.is_outside() && !meets(id, &|_| true);
        Self {
            all: obstacles().filter(|&id| is_embedded(id) || meets(id, &|_| true)).collect(),
            held_twice: obstacles().filter(is_held_twice).collect(),
            alone: large.iter().copied().filter(is_alone).collect(),
            buried,
        }
    }
}

/// A body in the shape in which it was given.
fn with_probes(body: Placed) -> Placed {
    Placed { shape: body.shape.as_given(), ..body }
}
