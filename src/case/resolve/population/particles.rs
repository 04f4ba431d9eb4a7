//! All particles of a case, while it is checked.

use std::ops::Range;

use glam::DVec3;

use super::extract::Extract;
use super::heritage::Recipe;
use super::order::LongList;
use crate::case::particle::Tagged;
use crate::case::placement::{Kind, Multitude};

/// A population that has been made.
#[derive(Clone, Debug)]
pub struct Population {
    pub ids: Range<usize>,
    pub recipe: Recipe,
}

pub struct Particles {
    pub populations: Vec<Population>,
    /// Those that every rank holds, in the order of their ids.
    pub held: Vec<Tagged>,
    /// Each with its ids.
    pub lists: Vec<(Range<usize>, Kind, LongList)>,
    pub multitude: Multitude,
    /// On rank 0, the lists that the other ranks need not read.
    pub extracts: Vec<Extract>,
}

impl Particles {
    /// The held and the listed particles that are `wanted`, given their centre and a bound on their radius.
    ///
    /// The others need no check. They are placed clear of everything, or an earlier run has had them.
    pub fn given(
        &self,
        wanted: impl Fn(DVec3, f64) -> bool + Copy,
    ) -> impl Iterator<Item = Tagged> {
        let held = self.held.iter();
        let held = held.filter(move |(_, each)| wanted(each.center, each.shape.bounding_radius()));
        let lists = self.lists.iter().filter(|(_, _, list)| list.inherited.is_none());
        held.cloned().chain(lists.flat_map(move |(ids, kind, list)| {
            let (rows, radius) =
                ((ids.start + list.first..).zip(&list.rows), list.largest.shape.bounding_radius());
            rows.filter(move |(_, row)| wanted(row.start.center, radius))
                .map(|(id, &row)| (id, kind.with_traits(row)))
        }))
    }

    /// Whether some soft particles are not held.
    pub fn needs_windows(&self) -> bool {
        let kinds = self.multitude.populations.iter().map(|members| &members.kind);
        kinds
            .chain(self.lists.iter().map(|list| &list.1))
            .any(|kind| kind.pattern.material.has_phase())
    }
}
