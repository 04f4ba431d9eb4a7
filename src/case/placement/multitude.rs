//! The populations that are too many for a rank to hold. It makes their members when it needs them.

use std::ops::Range;

use glam::DVec3;

use super::kind::{Kind, Start, Starts};
use super::lattice::Lattice;
use super::packing::{Jam, Packed, Packing};
use super::room::Room;
use crate::case::particle::Particle;

/// Where the members of a population come from.
#[derive(Debug)]
pub enum Source {
    /// With the room that it was laid out in. Radii fall evenly from the first member to the last.
    Lattice(Lattice, Box<Room>),
    /// The packing, whose populations are in the same order as here.
    Packing,
    /// The run that the case continues, of which a rank knows only a slice.
    Earlier(Starts),
}

#[derive(Debug)]
pub struct Members {
    pub ids: Range<usize>,
    pub kind: Kind,
    pub source: Source,
}

#[derive(Debug, Default)]
pub struct Multitude {
    pub populations: Vec<Members>,
    pub packing: Option<Packing>,
}

/// The index of a population whose members do not fit.
#[derive(Debug)]
pub struct Misfit(pub usize);

impl Multitude {
    /// At least the members that start in a box, or whose periodic images do, with their ids.
    #[cfg_attr(not(test), expect(dead_code, reason = "every rank still holds every particle"))]
    pub fn within(&self, corners: [DVec3; 2]) -> Result<Vec<(usize, Particle)>, Misfit> {
        let packed = self.packed(|packing| packing.within(corners))?;
        self.particles(packed, |members| match &members.source {
            Source::Lattice(lattice, _) => lattice.within(corners).collect(),
            _ => members.known(0..members.ids.len()).collect(),
        })
    }

    /// The members with some ids, in that order.
    pub fn members(&self, ids: Range<usize>) -> Result<Vec<(usize, Particle)>, Misfit> {
        let indices = |members: &Members| {
            let Range { start, end } = members.ids;
            ids.start.clamp(start, end) - start..ids.end.clamp(start, end) - start
        };
        let wanted: Vec<_> = self.in_packing().map(indices).collect();
        let packed = self.packed(|packing| packing.members(&wanted))?;
        self.particles(packed, |members| members.known(indices(members)).collect())
    }

    fn in_packing(&self) -> impl Iterator<Item = &Members> {
        self.populations.iter().filter(|members| matches!(members.source, Source::Packing))
    }

    fn packed(&self, ask: impl FnOnce(&Packing) -> Result<Packed, Jam>) -> Result<Packed, Misfit> {
        let last = self.in_packing().last().map_or(0, |members| members.kind.population);
        self.packing.as_ref().map_or(Ok(Vec::new()), ask).map_err(|Jam| Misfit(last))
    }

    /// Of each population, those that were `packed`, or else those with some `indices`.
    fn particles(
        &self,
        packed: Packed,
        indices: impl Fn(&Members) -> Vec<usize>,
    ) -> Result<Vec<(usize, Particle)>, Misfit> {
        let (mut packed, mut particles) = (packed.into_iter(), Vec::new());
        for members @ Members { ids, kind, source } in &self.populations {
            let starts = match source {
                Source::Packing => packed.next().expect("the packing has this population"),
                _ => indices(members).into_iter().map(|at| (at, members.start(at))).collect(),
            };
            for (index, start) in starts {
                members.has_space(index, start).then_some(()).ok_or(Misfit(kind.population))?;
                particles.push((ids.start + index, kind.member(start)));
            }
        }
        Ok(particles)
    }
}

impl Members {
    /// Those of some indices whose starts are known here.
    fn known(&self, indices: Range<usize>) -> Range<usize> {
        match &self.source {
            Source::Earlier(starts) => {
                indices.start.max(starts.first)..indices.end.min(starts.range().end)
            }
            _ => indices,
        }
    }

    fn start(&self, index: usize) -> Start {
        let (kind, mut draws) = (&self.kind, self.kind.draws_from(index));
        match &self.source {
            Source::Lattice(lattice, _) => Start {
                center: lattice.center(index),
                radius: kind.radius(1.0 - index as f64 / (self.ids.len() - 1).max(1) as f64),
                ..kind.draw(&mut draws)
            },
            Source::Earlier(starts) => kind.inherit(&mut draws, starts.held[index - starts.first]),
            Source::Packing => unreachable!("a packing makes its members together"),
        }
    }

    /// Whether a member is clear of all else. That is in doubt only if it has a heading of its own on a
    /// lattice, whose sites were chosen for the first member's.
    fn has_space(&self, index: usize, start: Start) -> bool {
        let (kind, Source::Lattice(lattice, room)) = (&self.kind, &self.source) else {
            return true;
        };
        if kind.is_sphere() || kind.speed.is_none() || kind.has_angle {
            return true;
        }
        let (member, reach) = (kind.member(start), 2.0 * kind.pattern.shape.bounding_radius());
        let is_clear_of = |other: usize| {
            let other = kind.member(self.start(other));
            other.placed().closest(&room.region, &member.placed(), 0.0).is_none()
        };
        let near = lattice.within([start.center - reach, start.center + reach]);
        room.has_space(member.placed(), 0.0) && near.filter(|&other| other < index).all(is_clear_of)
    }
}
