//! Puts the members of a population into the box, clear of walls and of earlier particles.

use glam::DVec3;

use super::draws::Draws;
use crate::case::resolve::crowd::{CLEARANCE, Crowd, extent};
use crate::case::{Contact, Particle};
use crate::geometry::{Region, wall_gap};

/// The box and the particles in it so far.
pub struct Room<'a> {
    region: Region,
    crowd: Crowd,
    particles: &'a mut Vec<Particle>,
}

impl<'a> Room<'a> {
    /// No newcomer may have a bounding radius above `largest`.
    pub fn new(region: Region, particles: &'a mut Vec<Particle>, largest: f64) -> Self {
        let mut crowd = Crowd::new(region, largest);
        for (id, particle) in particles.iter().enumerate() {
            crowd.insert(id, particle);
        }
        Self { region, crowd, particles }
    }

    fn has_space(&self, member: &Particle, clearance: f64) -> bool {
        wall_gap(&self.region, &member.placed()) >= clearance
            && self.crowd.closer_than(clearance, member, self.particles).next().is_none()
    }

    fn admit(&mut self, member: Particle) {
        self.crowd.insert(self.particles.len(), &member);
        self.particles.push(member);
    }

    /// Tries random places for each member in turn, and with `turn` random orientations too.
    ///
    /// The first tries keep a clearance, so that a dilute start is free of repulsion. It does not
    /// depend on the grid, so a finer grid gets the same particles.
    pub fn scatter(
        &mut self,
        members: Vec<Particle>,
        turn: bool,
        draws: &mut Draws,
    ) -> Result<(), String> {
        const TRIES: usize = 20_000;
        const TRIES_WITH_CLEARANCE: f64 = 100.0;
        let count = members.len();
        for (index, mut member) in members.into_iter().enumerate() {
            let widest = CLEARANCE * member.shape.smallest_semi_axis();
            let fraction = if member.is_squirmer() { Contact::GAP_FRACTION } else { 0.0 };
            let least = fraction * member.shape.smallest_semi_axis();
            let found = (0..TRIES).any(|attempt| {
                member.center = draws.point(self.region.size);
                if turn {
                    member.orientation = draws.rotation();
                }
                self.has_space(
                    &member,
                    (widest * (1.0 - attempt as f64 / TRIES_WITH_CLEARANCE)).max(least),
                )
            });
            if !found {
                return Err(format!(
                    "only {index} of {count} members fit at random. Ask for fewer or smaller ones, \
                     enlarge the box, or set placement = \"lattice\"."
                ));
            }
            self.admit(member);
        }
        Ok(())
    }

    /// Spreads the members, largest first, over the free sites of the coarsest lattice that has enough.
    pub fn arrange(&mut self, members: Vec<Particle>) -> Result<(), String> {
        let count = members.len();
        let no_room = || {
            format!(
                "{count} members do not fit on a lattice. Ask for fewer or smaller ones, enlarge \
                 the box, or align them with `angle`."
            )
        };
        let sites = self.free_sites(&members[0], count).ok_or_else(no_room)?;
        for (index, member) in members.into_iter().enumerate() {
            let member = Particle { center: sites[index * sites.len() / count], ..member };
            if !self.has_space(&member, 0.0) {
                return Err(no_room());
            }
            self.admit(member);
        }
        Ok(())
    }

    fn free_sites(&self, largest: &Particle, count: usize) -> Option<Vec<DVec3>> {
        /// Bounds the search when earlier particles block nearly everything.
        const MOST_SITES_PER_MEMBER: usize = 64;
        let Region { dimensions, size, .. } = self.region;
        let extent = extent(largest);
        let mut counts = [1_usize; 3];
        let mut wanted = count;
        while wanted <= MOST_SITES_PER_MEMBER * count {
            while counts.iter().product::<usize>() < wanted {
                let spare = |axis: usize| size[axis] / (counts[axis] + 1) as f64 / extent[axis];
                let roomiest =
                    (0..dimensions).rev().max_by(|&a, &b| spare(a).total_cmp(&spare(b)))?;
                if spare(roomiest) < 1.0 {
                    return None;
                }
                counts[roomiest] += 1;
            }
            let total = counts.iter().product();
            let site = |index: usize| {
                let cell = [
                    index % counts[0],
                    index / counts[0] % counts[1],
                    index / counts[0] / counts[1],
                ];
                let share = |axis: usize| (cell[axis] as f64 + 0.5) / counts[axis] as f64;
                size * DVec3::new(share(0), share(1), if dimensions == 3 { share(2) } else { 0.0 })
            };
            let is_free =
                |&center: &DVec3| self.has_space(&Particle { center, ..largest.clone() }, 0.0);
            let free: Vec<DVec3> = (0..total).map(site).filter(is_free).collect();
            if free.len() >= count {
                return Some(free);
            }
            wanted = total + count - free.len();
        }
        None
    }
}
