//! Decides which particles roam over the ranks, and which are common to all.

use std::sync::Arc;

use decomposition::World;

use super::population::Particles;
use crate::case::particle::Tagged;
use crate::case::placement::{Members, Multitude, Source, indices};
use crate::case::{Bounce, Roster, Setup, Support};

/// So many windows are dealt evenly over the ranks. More stay with the ranks that they lie on.
const MOST_DEALT_WINDOWS: usize = 64;

/// Sorts the particles, and leaves each rank the rows of long lists in its slice of the ids. Only members of
/// populations roam, and those that are not held always do. Collective.
pub fn roster(world: &World, setup: &Setup, particles: Particles) -> Roster {
    let Particles {
        populations,
        held,
        lists,
        multitude: Multitude { populations: mut many, packing },
        ..
    } = particles;
    let has_phase = |particle| setup.model.formulation.has_phase(particle);
    let has_many_windows =
        setup.model.support == Support::Window && setup.census.phases > MOST_DEALT_WINDOWS;
    // An obstacle that is not convex may be in pieces, whose mounts every rank holds.
    let may_roam = |(_, each): &Tagged| {
        (!setup.model.formulation.has_phase(each) || has_many_windows)
            && each.shape.as_embedded().is_none()
            && (each.shape.is_convex() || !each.fixed)
    };
    let mut roams = vec![false; held.len()];
    for population in &populations {
        let place = |id: usize| held.partition_point(|each| each.0 < id);
        let places = place(population.ids.start)..place(population.ids.end);
        roams[places.clone()].fill(held[places].iter().all(may_roam));
    }
    // Every rank steers a common swimmer, so it needs all that the swimmer may bounce off.
    if held.iter().zip(&roams).any(|(each, roams)| !roams && each.1.bounce != Bounce::None) {
        held.iter().zip(&mut roams).for_each(|(each, roams)| *roams &= !each.1.is_pinned());
    }
    let mut roams = roams.into_iter();
    let (few, common): (Vec<_>, Vec<_>) =
        held.into_iter().partition(|_| roams.next() == Some(true));

    let widest = (few.iter().map(|each| &each.1))
        .chain(many.iter().map(|members| &members.kind.pattern))
        .chain(lists.iter().map(|(_, _, list)| &*list.largest));
    let largest = widest.clone().map(|each| each.shape.bounding_radius()).fold(0.0, f64::max);
    let has_phases = widest.clone().any(has_phase);
    let listed = lists.iter().map(|(ids, ..)| ids.len()).sum();
    for (ids, kind, mut list) in lists {
        let own = indices(&ids, &world.slice(setup.count()));
        let known = list
            .inherited
            .take()
            .unwrap_or_else(|| list.in_slices(world, ids.start, setup.count()));
        many.push(Members { ids, kind, source: Source::Known(own.start, known) });
    }
    let populations = populations.iter().enumerate().map(|(index, each)| {
        (each.ids.clone(), each.recipe.misfit(each.ids.len()).under(format!("population.{index}")))
    });
    Roster {
        common: common.into(),
        few: few.into(),
        many: Arc::new(Multitude { populations: many, packing }),
        populations: populations.collect(),
        listed,
        largest,
        has_phases,
    }
}
