//! Chooses how the populations of a case are placed, and in what order.

use super::order::{Order, Supply};
use crate::case::error::Checked;
use crate::case::placement::{
    Lattice, Members, Misfit, Multitude, Packing, Room, Source, Start, arrange, scatter,
};
use crate::case::{Particle, limits};
use crate::geometry::Region;

pub struct Placing<'a> {
    pub region: Region,
    pub singles: &'a [Particle],
    /// Whether the members of a population may be made later, and need not be held.
    pub may_wait: &'a dyn Fn(&Order) -> bool,
    /// Builds those of a population's members into the box that reach through it.
    pub embed: &'a dyn Fn(&Order, Vec<Particle>) -> Checked<Supply>,
}

impl Placing<'_> {
    /// Places member after member, in the order of the ids. If random places run out, all are still wanted.
    pub fn in_turn(&self, orders: &mut [Order]) -> Checked {
        let mut placed = Vec::new();
        for index in 0..orders.len() {
            let order = &orders[index];
            if !order.is_wanted() {
                continue;
            }
            let mut draws = order.kind.draws_from(0);
            let members = order.draw(&mut draws, self.region.volume())?;
            let mut room = self.room(&orders[..index], order.kind.pattern.shape.bounding_radius());
            let (first, count) = (room.particles.len(), members.len());
            if order.recipe.is_lattice {
                arrange(&mut room, members).then_some(()).ok_or_else(|| order.misfit(count))?;
            } else if !scatter(&mut room, &order.kind, members, &mut draws) {
                placed.into_iter().for_each(|index: usize| orders[index].supply = Supply::Wanted);
                return Ok(());
            }
            orders[index].supply = (self.embed)(order, room.particles.split_off(first))?;
            placed.push(index);
        }
        placed.into_iter().for_each(|index| orders[index].count = orders[index].settled());
        Ok(())
    }

    /// Lays out the lattices, and then packs the random populations. What is placed last may be left for
    /// later; all else is held, since the others keep clear of it.
    pub fn together(&self, orders: &mut [Order]) -> Checked<Option<Packing>> {
        let wanted = || (0..orders.len()).filter(|&index| orders[index].is_wanted());
        for order in wanted().map(|index| &orders[index]) {
            let volume = order.count as f64 * order.kind.mean_volume();
            order.check_amount(order.count, volume, self.region.volume())?;
        }
        let (lattices, random): (Vec<_>, Vec<_>) =
            wanted().partition(|&index| orders[index].recipe.is_lattice);
        let mut groups: Vec<_> = lattices.into_iter().map(|index| vec![index]).collect();
        groups.extend(self.packings(orders, random));
        let mut last_packing = None;
        for (place, group) in groups.iter().enumerate() {
            let Multitude { populations, packing } = self.lay_out(orders, group)?;
            if place + 1 == groups.len()
                && group.iter().all(|&index| (self.may_wait)(&orders[index]))
            {
                for Members { kind, source, .. } in populations {
                    orders[kind.population].supply = Supply::Later(source);
                }
                last_packing = packing;
            } else {
                self.hold(orders, &Multitude { populations, packing })?;
            }
        }
        Ok(last_packing)
    }

    /// The random populations in groups that are packed together. A few large members go first, since
    /// they would make the tiles of all others large; so do those that are held beside those that wait.
    fn packings(
        &self,
        orders: &[Order],
        random: Vec<usize>,
    ) -> impl Iterator<Item = Vec<usize>> + use<> {
        let size = |index: usize| orders[index].kind.pattern.shape.bounding_radius();
        let usual =
            random.iter().copied().max_by_key(|&index| orders[index].count).map_or(0.0, size);
        let any_waits = random.iter().any(|&index| (self.may_wait)(&orders[index]));
        let (first, rest): (Vec<_>, Vec<_>) = random.into_iter().partition(|&index| {
            let is_few = orders[index].count <= limits::HELD_MEMBERS;
            (is_few && size(index) > 2.0 * usual) || (any_waits && !(self.may_wait)(&orders[index]))
        });
        [first, rest].into_iter().filter(|group| !group.is_empty())
    }

    /// One lattice or one packing, with ids that mean nothing yet.
    fn lay_out(&self, orders: &[Order], group: &[usize]) -> Checked<Multitude> {
        let group = || group.iter().map(|&index| &orders[index]);
        let largest = group().map(|order| order.kind.pattern.shape.bounding_radius());
        let room = self.room(orders, largest.fold(0.0, f64::max));
        let members = |order: &Order, source| Members {
            ids: 0..order.count,
            kind: order.kind.clone(),
            source,
        };
        let last @ Order { kind, count, .. } = group().next_back().expect("no group is empty");
        if last.recipe.is_lattice {
            let first = kind
                .member(Start { radius: kind.radius(1.0), ..kind.draw(&mut kind.draws_from(0)) });
            let lattice = Lattice::new(&room, &first, *count).ok_or_else(|| last.misfit(*count))?;
            let populations = vec![members(last, Source::Lattice(lattice, room.into()))];
            return Ok(Multitude { populations, packing: None });
        }
        let packing =
            Packing::new(room, group().map(|order| (order.kind.clone(), order.count)).collect());
        Ok(Multitude {
            populations: group().map(|order| members(order, Source::Packing)).collect(),
            packing: Some(packing.map_err(|_| last.misfit(*count))?),
        })
    }

    fn hold(&self, orders: &mut [Order], multitude: &Multitude) -> Checked {
        let misfit = |Misfit(index): Misfit| orders[index].misfit(orders[index].count);
        let mut all = multitude.placed_with(0..limits::PARTICLES).map_err(misfit)?.into_iter();
        for Members { ids, kind, .. } in &multitude.populations {
            let mut members: Vec<_> = all.by_ref().take(ids.len()).map(|each| each.1).collect();
            members.sort_by(|a, b| b.shape.volume().total_cmp(&a.shape.volume()));
            orders[kind.population].supply = (self.embed)(&orders[kind.population], members)?;
        }
        Ok(())
    }

    /// With the single particles and all members of some populations that have a place.
    fn room(&self, orders: &[Order], largest: f64) -> Room {
        let members =
            orders.iter().flat_map(|order| (0..order.settled()).map(|at| order.member(at)));
        Room::new(self.region, self.singles.iter().cloned().chain(members), largest)
    }
}
