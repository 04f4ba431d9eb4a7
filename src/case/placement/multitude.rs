//! The populations that are too many for a rank to hold. It makes their members when it needs them.

use std::ops::Range;

use glam::DVec3;

use super::kind::{Kind, Start, Traits};
use super::lattice::Lattice;
use super::packing::{Jam, Packed, Packing};
use super::room::Room;
use crate::case::particle::Tagged;

/// Where the members of a population come from.
#[derive(Debug)]
pub enum Source {
    /// With the room that it was laid out in. Radii fall evenly from the first member to the last.
    Lattice(Lattice, Box<Room>),
    /// The packing, whose populations are in the same order as here.
    Packing,
    /// A list, or the run that the case continues. A rank knows only a slice, from this index on.
    Known(usize, Vec<Traits>),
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

/// The indices of those members of a population, which has some ids, that are among the `wanted` ids.
pub fn indices(ids: &Range<usize>, wanted: &Range<usize>) -> Range<usize> {
    let index = |id: usize| id.clamp(ids.start, ids.end) - ids.start;
    index(wanted.start)..index(wanted.end)
}

impl Multitude {
    /// At least those of the placed members that start in a box, or whose periodic images do.
    pub fn placed_within(&self, corners: [DVec3; 2]) -> Result<Vec<Tagged>, Misfit> {
        let packed = self.packed(|packing| packing.within(corners))?;
        self.placed(packed, |_, lattice| lattice.within(corners).collect())
    }

    /// The placed members with some ids, in that order.
    pub fn placed_with(&self, ids: Range<usize>) -> Result<Vec<Tagged>, Misfit> {
        let wanted: Vec<_> = self.in_packing().map(|members| indices(&members.ids, &ids)).collect();
        let packed = self.packed(|packing| packing.members(&wanted))?;
        self.placed(packed, |members, _| indices(&members.ids, &ids).collect())
    }

    /// The other members with some ids, as far as this rank knows them.
    pub fn known(&self, wanted: Range<usize>) -> impl Iterator<Item = Tagged> {
        self.populations.iter().flat_map(move |Members { ids, kind, source }| {
            let (first, known) = match source {
                Source::Known(first, known) => (ids.start + first, &known[..]),
                _ => (0, &[][..]),
            };
            let places = indices(&(first..first + known.len()), &wanted);
            places.map(move |place| (first + place, kind.with_traits(known[place])))
        })
    }

    /// The kind of the particle with an id, if it is a member.
    pub fn kind_of(&self, id: usize) -> Option<&Kind> {
        self.populations.iter().find(|each| each.ids.contains(&id)).map(|each| &each.kind)
    }

    fn in_packing(&self) -> impl Iterator<Item = &Members> {
        self.populations.iter().filter(|members| matches!(members.source, Source::Packing))
    }

    fn packed(&self, ask: impl FnOnce(&Packing) -> Result<Packed, Jam>) -> Result<Packed, Misfit> {
        let last = self.in_packing().last().map_or(0, |members| members.kind.population);
        self.packing.as_ref().map_or(Ok(Vec::new()), ask).map_err(|Jam| Misfit(last))
    }

    /// Those that were `packed`, and those of each lattice with some `indices`.
    fn placed(
        &self,
        packed: Packed,
        indices: impl Fn(&Members, &Lattice) -> Vec<usize>,
    ) -> Result<Vec<Tagged>, Misfit> {
        let (mut packed, mut particles) = (packed.into_iter(), Vec::new());
        for members @ Members { ids, kind, source } in &self.populations {
            let starts = match source {
                Source::Packing => packed.next().expect("the packing has this population"),
                Source::Lattice(lattice, room) => {
                    let start = |index| match members.has_space(lattice, room, index) {
                        true => Ok((index, members.start(lattice, index))),
                        false => Err(Misfit(kind.population)),
                    };
                    indices(members, lattice).into_iter().map(start).collect::<Result<_, _>>()?
                }
                Source::Known(..) => continue,
            };
            let member = |(index, start)| (ids.start + index, kind.member(start));
            particles.extend(starts.into_iter().map(member));
        }
        Ok(particles)
    }
}

impl Members {
    fn start(&self, lattice: &Lattice, index: usize) -> Start {
        Start {
            center: lattice.center(index),
            radius: self.kind.radius(1.0 - index as f64 / (self.ids.len() - 1).max(1) as f64),
            ..self.kind.draw(&mut self.kind.draws_from(index))
        }
    }

    /// Whether a member is clear of all else. That is in doubt only if it has a heading of its own,
    /// since the sites were chosen for the first member's.
    fn has_space(&self, lattice: &Lattice, room: &Room, index: usize) -> bool {
        let kind = &self.kind;
        if kind.is_sphere() || kind.speed.is_none() || kind.has_angle {
            return true;
        }
        let member = kind.member(self.start(lattice, index));
        let is_clear_of = |other: usize| {
            let other = kind.member(self.start(lattice, other));
            other.placed().closest(&room.region, &member.placed(), 0.0).is_none()
        };
        let reach = 2.0 * kind.pattern.shape.bounding_radius();
        let near = lattice.within([member.center - reach, member.center + reach]);
        room.has_space(member.placed(), 0.0) && near.filter(|&other| other < index).all(is_clear_of)
    }
}
