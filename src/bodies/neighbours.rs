//! Finds the particles that are close to each other.

use std::rc::Rc;

use decomposition::Holdings;
use glam::DVec3;

use super::body::Pose;
use crate::case::{Contact, Repulsion, Setup};
use crate::geometry::{CellList, Placed, wall_gap};

/// The widest gap that `least_gap` tells apart, in cells.
const WIDEST_GAP: f64 = Contact::RANGE_CELLS;

/// The search for neighbours, with its bins.
pub struct Neighbours {
    pub holdings: Rc<Holdings>,
    /// Particles of like size, smallest first. Each looks for partners in its own class and in
    /// the larger ones, so that a few large obstacles do not widen the search of all the rest.
    classes: Vec<SizeClass>,
    /// The pairs that the last search found.
    pairs: Vec<[usize; 2]>,
}

struct SizeClass {
    members: Vec<usize>,
    /// Their greatest bounding radius.
    largest: f64,
    list: CellList,
}

impl Neighbours {
    pub fn new(setup: &Setup, holdings: &Rc<Holdings>) -> Self {
        let mut neighbours =
            Self { holdings: Rc::clone(holdings), classes: Vec::new(), pairs: Vec::new() };
        neighbours.hold(setup);
        neighbours
    }

    /// Takes up the particles that this rank now holds.
    pub fn hold(&mut self, setup: &Setup) {
        let radius = |id: usize| setup.particles[id].shape.bounding_radius();
        let greatest = (0..self.holdings.common()).map(radius).fold(setup.roster.largest, f64::max);
        let (mut radii, mut left, mut used) =
            (greatest / 2.0..f64::INFINITY, setup.particles.len(), 0);
        self.classes.reverse();
        while left > 0 {
            let members = (0..setup.particles.len()).filter(|&id| radii.contains(&radius(id)));
            if let Some(largest) = members.clone().map(radius).reduce(f64::max) {
                let reach = search_reach(setup, 2.0 * largest);
                if used == self.classes.len() {
                    let list = CellList::new(setup.domain.region(), reach);
                    self.classes.push(SizeClass { members: Vec::new(), largest, list });
                }
                let class = &mut self.classes[used];
                class.members.clear();
                class.members.extend(members);
                class.largest = largest;
                class.list.reset(reach);
                (left, used) = (left - class.members.len(), used + 1);
            }
            radii = radii.start / 2.0..radii.start;
        }
        self.classes.truncate(used);
        self.classes.reverse();
    }

    /// Sorts the particles into their bins.
    pub fn sort(&mut self, center: impl Fn(usize) -> DVec3) {
        for class in &mut self.classes {
            class.list.clear();
            class.members.iter().for_each(|&id| class.list.insert(id, center(id)));
        }
    }

    /// The particles that may be near one with this centre and bounding radius, as last sorted.
    pub fn around(&self, center: DVec3, radius: f64) -> impl Iterator<Item = usize> {
        self.classes.iter().flat_map(move |class| {
            // The bins of smaller particles are too narrow to search from a larger one.
            let binned = (radius <= class.largest).then(|| class.list.neighbours(center));
            let all = (radius > class.largest).then(|| class.members.iter().copied());
            binned.into_iter().flatten().chain(all.into_iter().flatten())
        })
    }

    /// Every pair that this rank keeps and that may be within range or within [`WIDEST_GAP`], but for two obstacles.
    pub fn close_pairs(&mut self, setup: &Setup, center: impl Fn(usize) -> DVec3) -> &[[usize; 2]] {
        let holdings = Rc::clone(&self.holdings);
        self.pairs_among(setup, center, |pair| holdings.keeps(holdings.keeper(pair)))
    }

    /// The same for any pairs that are `wanted`. Which of two comes first does not depend on the ranks.
    pub fn pairs_among(
        &mut self,
        setup: &Setup,
        center: impl Fn(usize) -> DVec3,
        wanted: impl Fn([usize; 2]) -> bool,
    ) -> &[[usize; 2]] {
        self.sort(&center);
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
                        .filter(|&j| (other > own || j > i) && close(i, j) && wanted([i, j]))
                        .for_each(|j| self.pairs.push([i, j]));
                }
            }
        }
        &self.pairs
    }

    /// The least distance from a free particle to another particle or a wall, at most 4 cells. Collective.
    pub fn least_gap(&mut self, setup: &Setup, poses: &[Pose]) -> f64 {
        let region = setup.domain.region();
        let mut least = WIDEST_GAP * setup.domain.cell_size();
        for pair in self.close_pairs(setup, |id| poses[id].center) {
            if pair.iter().any(|&id| setup.is_solid(id)) {
                continue;
            }
            let [a, b] = pair.map(|id| placed(setup, id, poses[id]));
            least = a.closest(&region, &b, least).map_or(least, |touch| touch.distance);
        }
        let to_walls = |id| wall_gap(&region, &placed(setup, id, poses[id]));
        let mut least = [free(setup).map(to_walls).fold(least, f64::min)];
        self.holdings.post().world().min(&mut least);
        least[0]
    }
}

/// A particle's shape in a pose.
pub fn placed(setup: &Setup, id: usize, pose: Pose) -> Placed<'_> {
    Placed { shape: &setup.particles[id].shape, center: pose.center, orientation: pose.orientation }
}

/// The particles that are neither obstacles nor solids, which follow their own surfaces.
pub fn free(setup: &Setup) -> impl Iterator<Item = usize> {
    (0..setup.particles.len()).filter(|&id| !setup.particles[id].fixed && !setup.is_solid(id))
}

/// The distance of centres within which a pair matters, given the sum of its bounding radii.
pub fn search_reach(setup: &Setup, extent: f64) -> f64 {
    let least = extent + WIDEST_GAP * setup.domain.cell_size();
    match setup.repulsion {
        Some(Repulsion::Centers { range, .. }) => least.max(range),
        Some(Repulsion::Surfaces { gap, .. }) => least.max(extent + gap),
        None => least,
    }
}
