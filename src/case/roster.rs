//! Who holds which particle. Every rank holds the common ones. The others roam: a rank holds them
//! only while they are near.

use std::ops::Range;
use std::sync::Arc;

use glam::DVec3;

use super::error::{Checked, Fault};
use super::particle::{Particle, Tagged};
use super::placement::{Misfit, Multitude, Traits};

#[derive(Clone, Debug, Default)]
pub struct Roster {
    /// Each list is in the order of the tags.
    pub(super) common: Arc<[Tagged]>,
    /// Those that roam: the members of small populations, which every rank keeps at hand, and the rest.
    pub(super) few: Arc<[Tagged]>,
    pub(super) many: Arc<Multitude>,
    /// For each population, its tags and what to say if its members turn out not to fit.
    pub(super) populations: Arc<[(Range<usize>, Fault)]>,
    /// The rows of all long lists.
    pub(super) listed: usize,
    /// The greatest bounding radius of those that roam.
    pub largest: f64,
    /// Whether any of them has fields of its own.
    pub has_phases: bool,
}

impl Roster {
    /// The number of common particles.
    pub fn common(&self) -> usize {
        self.common.len()
    }

    pub fn any_roam(&self) -> bool {
        !(self.few.is_empty() && self.many.populations.is_empty())
    }

    /// The tags of each population.
    pub fn populations(&self) -> impl Iterator<Item = Range<usize>> {
        self.populations.iter().map(|each| each.0.clone())
    }

    /// The roaming particles that a rank starts with, in the order of their tags. They are those whose
    /// centres it `owns`, all of which lie between two corners. Of a long list it takes its slice instead.
    pub fn starting(
        &self,
        corners: [DVec3; 2],
        owns: impl Fn(DVec3) -> bool,
        slice: Range<usize>,
    ) -> Checked<Vec<Tagged>> {
        let mut own = self.many.placed_within(corners).map_err(|misfit| self.fault(misfit))?;
        own.retain(|each| owns(each.1.center));
        own.extend(self.few.iter().filter(|each| owns(each.1.center)).cloned());
        Ok(sorted(own, self.many.known(slice)))
    }

    /// The roaming particles with some tags, in that order. Of a long list, or after a restart of a large
    /// case, a rank knows only those in its slice.
    pub fn members(&self, tags: Range<usize>) -> Checked<Vec<Tagged>> {
        let placed = self.many.placed_with(tags.clone()).map_err(|misfit| self.fault(misfit))?;
        Ok(sorted(placed, among(&self.few, &tags).iter().cloned().chain(self.many.known(tags))))
    }

    /// The same with the common ones.
    pub fn particles(&self, tags: Range<usize>) -> Checked<Vec<Tagged>> {
        Ok(sorted(self.members(tags.clone())?, among(&self.common, &tags).iter().cloned()))
    }

    /// Appends what another rank needs to make a roaming particle.
    pub fn pack(&self, tag: usize, particle: &Particle, record: &mut Vec<f64>) {
        if self.many.kind_of(tag).is_some() {
            record.extend_from_slice(bytemuck::cast_slice(&[Traits::of(particle)]));
        }
    }

    /// Takes that off the front of a record, and gives the particle, which this rank may hold already.
    pub fn unpack(&self, tag: usize, held: Option<&Particle>, record: &mut &[f64]) -> Particle {
        let Some(kind) = self.many.kind_of(tag) else {
            return among(&self.few, &(tag..tag + 1))[0].1.clone();
        };
        let numbers = record.split_off(..size_of::<Traits>() / size_of::<f64>());
        let traits = bytemuck::cast_slice(numbers.expect("it was packed"))[0];
        held.map_or_else(|| kind.with_traits(traits), Particle::clone)
    }

    fn fault(&self, Misfit(population): Misfit) -> Fault {
        self.populations[population].1.clone()
    }
}

fn among<'a>(list: &'a [Tagged], tags: &Range<usize>) -> &'a [Tagged] {
    let place = |tag: usize| list.partition_point(|each| each.0 < tag);
    &list[place(tags.start)..place(tags.end)]
}

fn sorted(mut list: Vec<Tagged>, more: impl Iterator<Item = Tagged>) -> Vec<Tagged> {
    list.extend(more);
    list.sort_unstable_by_key(|each| each.0);
    list
}
