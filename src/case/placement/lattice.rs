//! The coarsest rectangular lattice with a free site for each member. Spare sites are left evenly.

use std::ops::Range;

use glam::DVec3;

use super::crowd::extent;
use super::room::Room;
use super::tiles::{Cells, cells_within, halves};
use crate::case::particle::Particle;
use crate::geometry::{Placed, Region, wall_gap};

#[derive(Debug)]
pub struct Lattice {
    region: Region,
    counts: [usize; 3],
    members: usize,
    /// The numbers of the sites that are not free, in order.
    blocked: Vec<usize>,
}

impl Lattice {
    /// `None` if there is no such lattice.
    pub fn new(room: &Room, largest: &Particle, members: usize) -> Option<Self> {
        /// Bounds the search when earlier particles block nearly everything.
        const MOST_SITES_PER_MEMBER: usize = 64;
        let (region, extent) = (room.region, extent(largest));
        let mut lattice = Self { region, counts: [1; 3], members, blocked: Vec::new() };
        let mut wanted = members;
        while wanted <= MOST_SITES_PER_MEMBER * members {
            let counts = &mut lattice.counts;
            while counts.iter().product::<usize>() < wanted {
                let spare =
                    |axis: usize| region.size[axis] / (counts[axis] + 1) as f64 / extent[axis];
                let roomiest =
                    (0..region.dimensions).rev().max_by(|&a, &b| spare(a).total_cmp(&spare(b)))?;
                if spare(roomiest) < 1.0 {
                    return None;
                }
                counts[roomiest] += 1;
            }
            lattice.blocked.clear();
            lattice.block(
                room,
                largest.placed(),
                lattice.counts.map(|count| 0..count),
                &room.all(),
            );
            lattice.blocked.sort_unstable();
            if lattice.free() >= members {
                return Some(lattice);
            }
            wanted = members + lattice.blocked.len();
        }
        None
    }

    /// Where the member with this index is.
    pub fn center(&self, member: usize) -> DVec3 {
        let (free_before, [nx, ny, _]) = (member * self.free() / self.members, self.counts);
        let mut skipped = 0..self.blocked.len();
        while !skipped.is_empty() {
            let middle = skipped.start.midpoint(skipped.end);
            match self.blocked[middle] - middle <= free_before {
                true => skipped.start = middle + 1,
                false => skipped.end = middle,
            }
        }
        let site = free_before + skipped.start;
        self.position([site % nx, site / nx % ny, site / nx / ny])
    }

    /// At least the members that are in a box, or whose periodic images are.
    pub fn within(&self, corners: [DVec3; 2]) -> impl Iterator<Item = usize> {
        let sites = cells_within(&self.region, self.counts, corners).map(|site| self.number(site));
        sites.filter_map(|site| {
            let free_before = site - self.blocked.binary_search(&site).err()?;
            let member = (free_before * self.members).div_ceil(self.free());
            (member * self.free() / self.members == free_before).then_some(member)
        })
    }

    fn free(&self) -> usize {
        self.counts.iter().product::<usize>() - self.blocked.len()
    }

    fn number(&self, [x, y, z]: [usize; 3]) -> usize {
        x + self.counts[0] * (y + self.counts[1] * z)
    }

    fn position(&self, site: [usize; 3]) -> DVec3 {
        let share = |axis: usize| (site[axis] as f64 + 0.5) / self.counts[axis] as f64;
        let depth = if self.region.dimensions == 3 { share(2) } else { 0.0 };
        self.region.size * DVec3::new(share(0), share(1), depth)
    }

    /// Finds those of some sites that have no space, given the particles that may be `near` them.
    fn block(&mut self, room: &Room, member: Placed, sites: Cells, near: &[usize]) {
        let ends: [fn(Range<usize>) -> usize; 2] = [|sites| sites.start, |sites| sites.end - 1];
        let [low, high] = ends.map(|end| self.position(sites.clone().map(end)));
        let Some(halves) = halves(&sites) else {
            if !room.has_space(Placed { center: low, ..member }, 0.0) {
                self.blocked.push(self.number(sites.map(ends[0])));
            }
            return;
        };
        let radius = 0.5 * low.distance(high) + member.shape.bounding_radius();
        let near = room.near(near, low.midpoint(high), radius);
        let is_in_wall = |center| wall_gap(&self.region, &Placed { center, ..member }) < 0.0;
        if !near.is_empty() || [low, high].into_iter().any(is_in_wall) {
            halves.into_iter().for_each(|half| self.block(room, member, half, &near));
        }
    }
}
