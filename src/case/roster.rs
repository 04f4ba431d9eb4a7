//! Who holds which particle. Every rank holds the common ones. The others roam: a rank holds them
//! only while they are near.

use std::ops::Range;
use std::sync::Arc;

use glam::DVec3;

use super::{Bounce, Particle, Setup, Support};
use crate::geometry::Region;

/// So many windows are dealt evenly over the ranks. More stay with the ranks that they lie on.
const MOST_DEALT_WINDOWS: usize = 64;

/// A particle with its tag: the id by which users know it.
pub type Tagged = (usize, Particle);

#[derive(Clone, Debug, Default)]
pub struct Roster {
    /// Each list is in the order of the tags.
    common: Arc<[Tagged]>,
    roaming: Arc<[Tagged]>,
    /// The greatest bounding radius of those that roam.
    pub largest: f64,
    /// Whether any of them has fields of its own.
    pub has_phases: bool,
}

impl Roster {
    /// The numbers in which a roaming particle travels.
    pub const PACKED: usize = 0;

    /// Sorts all particles of a case. Only members of these populations may roam.
    pub fn new(setup: &Setup, populations: impl Iterator<Item = Range<usize>>) -> Self {
        let (all, mut roams) = (&setup.particles, vec![false; setup.particles.len()]);
        let has_many_windows = setup.model.support == Support::Window
            && setup.phase_ids().count() > MOST_DEALT_WINDOWS;
        for ids in populations {
            // An obstacle that is not convex may be in pieces, whose mounts every rank holds.
            let may_roam = |id: usize| {
                (setup.is_rigid(id) || has_many_windows)
                    && all[id].shape.as_embedded().is_none()
                    && (all[id].shape.is_convex() || !all[id].fixed)
            };
            let is_roaming = ids.clone().all(may_roam);
            roams[ids].fill(is_roaming);
        }
        // Every rank steers a common swimmer, so it needs all that the swimmer may bounce off.
        if (0..all.len()).any(|id| !roams[id] && all[id].bounce != Bounce::None) {
            (0..all.len()).filter(|&id| all[id].is_pinned()).for_each(|id| roams[id] = false);
        }
        let (roaming, common): (Vec<_>, Vec<_>) =
            all.iter().cloned().enumerate().partition(|&(id, _)| roams[id]);
        Self {
            largest: roaming.iter().map(|each| each.1.shape.bounding_radius()).fold(0.0, f64::max),
            has_phases: roaming.iter().any(|&(id, _)| !setup.is_rigid(id)),
            common: common.into(),
            roaming: roaming.into(),
        }
    }

    /// The number of common particles.
    pub fn common(&self) -> usize {
        self.common.len()
    }

    pub fn any_roam(&self) -> bool {
        !self.roaming.is_empty()
    }

    /// At least the roaming particles that start in a box, or whose periodic images do, in any order.
    pub fn within(&self, _: &Region, _: [DVec3; 2]) -> impl Iterator<Item = Tagged> {
        self.roaming.iter().cloned()
    }

    /// The roaming particles with some tags, in that order.
    pub fn members(&self, tags: Range<usize>) -> impl Iterator<Item = Tagged> {
        self.roaming.iter().filter(move |each| tags.contains(&each.0)).cloned()
    }

    /// What sets a roaming particle apart from the others of its population.
    pub fn pack(&self, _: usize, _: &Particle) -> [f64; Self::PACKED] {
        []
    }

    pub fn unpack(&self, tag: usize, _: [f64; Self::PACKED]) -> Particle {
        self.roaming[self.roaming.partition_point(|each| each.0 < tag)].1.clone()
    }
}

impl Setup {
    /// The case as a rank sees it that holds these roaming particles, in the order of their tags.
    pub fn holding(&self, roaming: impl Iterator<Item = Tagged>) -> Self {
        let (tags, particles) = self.roster.common.iter().cloned().chain(roaming).unzip();
        Self {
            domain: self.domain.clone(),
            fluid: self.fluid.clone(),
            model: self.model.clone(),
            time: self.time.clone(),
            output: self.output.clone(),
            census: self.census.clone(),
            roster: self.roster.clone(),
            particles,
            tags,
            ..*self
        }
    }

    /// The id of the particle with a tag, if it is held.
    pub fn id_of(&self, tag: usize) -> Option<usize> {
        let (common, roaming) = self.tags.split_at(self.roster.common());
        let roams = |_| roaming.binary_search(&tag).map(|index| common.len() + index);
        common.binary_search(&tag).or_else(roams).ok()
    }
}
