//! All particles of a case, while it is checked.

use std::ops::Range;

use glam::DVec3;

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
}

impl Particles {
    /// The long lists that no earlier run has had. Only those and the held particles need a check, since the
    /// others are placed clear of everything.
    pub fn new_lists(&self) -> impl Iterator<Item = &(Range<usize>, Kind, LongList)> {
        self.lists.iter().filter(|(_, _, list)| list.inherited.is_none())
    }

    /// This rank's particles of either sort that are `wanted`, given their centre and a bound on their radius.
    pub fn given(
        &self,
        wanted: impl Fn(DVec3, f64) -> bool + Copy,
    ) -> impl Iterator<Item = Tagged> {
        let held = self.held.iter();
        let held = held.filter(move |(_, each)| wanted(each.center, each.shape.bounding_radius()));
        held.cloned().chain(self.new_lists().flat_map(move |(ids, kind, list)| {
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
