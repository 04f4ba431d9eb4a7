//! Finds the obstacles that make one solid with each other, with their own images or with a wall.

use decomposition::Holdings;

use crate::case::Setup;
use crate::geometry::{CellList, Placed, wall_gap};
use crate::grid::solid::RAMP_REACH;

/// Each list holds sorted tags, of the obstacles that this rank held at the start.
#[derive(Default)]
pub struct Merged {
    /// Whether any rank has one.
    pub exists: bool,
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
    /// Collective.
    pub fn new(setup: &Setup, holdings: &Holdings) -> Self {
        let (region, ramp) = (setup.domain.region(), RAMP_REACH * setup.model.profile_width());
        let placed = |id: usize| setup.particles[id].placed();
        let is_embedded = |id: usize| placed(id).shape.as_embedded().is_some();
        let obstacles =
            || setup.rigid_ids().filter(|&id| setup.particles[id].fixed || is_embedded(id));
        let radius = |id: usize| placed(id).shape.bounding_radius();
        let (large, small): (Vec<_>, Vec<_>) = obstacles().partition(|&id| is_embedded(id));
        if holdings.total([(large.len() + small.len()) as f64]) == [0.0] {
            return Self::default();
        }
        let largest = small.iter().map(|&id| radius(id)).fold(0.0, f64::max);
        let mut list = CellList::new(region, 2.0 * (largest + ramp));
        // Those for which any of their holders finds something true, among the neighbours that it has.
        let those = |finds: &dyn Fn(usize) -> bool| {
            let mut votes = vec![0.0; setup.particles.len()];
            obstacles().for_each(|id| votes[id] = f64::from(finds(id)));
            holdings.combine(&mut votes, &mut []);
            votes.into_iter().map(|votes| votes > 0.0).collect::<Vec<_>>()
        };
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
        let covers = |other: usize, id: usize| {
            is_within(id, other) && (setup.tags[other] < setup.tags[id] || !is_within(other, id))
        };
        let buried = those(&|id| others(id).any(|other| covers(other, id)));
        // It is never asked of an outside.
        let meets = |id: usize, counts: &dyn Fn(&usize) -> bool| {
            let own = with_probes(placed(id));
            let touches = |other| own.closest(&region, &placed(other), 0.5 * ramp).is_some();
            wall_gap(&region, &own) < 0.5 * ramp || others(id).filter(counts).any(touches)
        };
        // A sphere that meets only its images is held as a lone one is.
        let held_twice = those(&|id| {
            let is_ball = with_probes(placed(id)).shape.sphere_radius().is_some()
                && !placed(id).shape.is_outside();
            (is_embedded(id) && !is_ball) || meets(id, &|&other| !buried[other])
        });
        let joined = those(&|id| placed(id).shape.is_outside() || meets(id, &|_| true));
        let tags = |is_listed: &dyn Fn(usize) -> bool| {
            let mut tags: Vec<_> =
                obstacles().filter(|&id| is_listed(id)).map(|id| setup.tags[id]).collect();
            tags.sort_unstable();
            tags
        };
        let all = tags(&|id| is_embedded(id) || joined[id]);
        Self {
            exists: holdings.total([all.len() as f64]) != [0.0],
            all,
            buried: tags(&|id| buried[id]),
            held_twice: tags(&|id| held_twice[id]),
            alone: tags(&|id| is_embedded(id) && !joined[id]),
        }
    }
}

/// A body in the shape in which it was given.
fn with_probes(body: Placed) -> Placed {
    Placed { shape: body.shape.as_given(), ..body }
}
