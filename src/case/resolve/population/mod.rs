//! Many particles from each `[[population]]` entry.

mod heritage;
mod listed;
mod maker;
mod order;
mod particles;
mod placing;

use std::ops::Range;

use super::census::Tally;
use super::embed::{embed, may_reach_through};
use super::surroundings::Surroundings;
use crate::case::error::{Checked, Fault, refuse};
use crate::case::input::Files;
use crate::case::meeting::{Meeting, Poll};
use crate::case::placement::{Members, Multitude, Packing, Source, Start, Traits, indices};
use crate::case::schema::{ElasticForm, MaterialWord, PopulationKeys};
use crate::case::{Bounce, Boundary, Formulation, Particle, limits};
pub use heritage::{Ancestors, Recipe};
use listed::Listing;
use maker::Maker;
use order::{LongList, Order, Supply};
pub use particles::{Particles, Population};
use placing::Placing;

/// What populations are made from, besides their keys.
pub struct Context<'a> {
    pub meeting: &'a Meeting<'a>,
    pub seed: u64,
    /// Of each population.
    pub surroundings: Vec<Surroundings<'a>>,
    pub ancestors: Option<&'a dyn Ancestors>,
    pub allows_windows: bool,
    pub has_common_bouncers: bool,
}

/// Whether a swimmer that bounces may be common to all ranks, which then all need every obstacle.
pub fn has_common_bouncers(
    singles: &[Particle],
    populations: &[PopulationKeys],
    elastic_form: ElasticForm,
) -> bool {
    let has_phase = |word| {
        word == MaterialWord::Viscous
            || (word == MaterialWord::Elastic && elastic_form == ElasticForm::Phase)
    };
    singles.iter().any(|single| single.bounce != Bounce::None)
        || populations.iter().any(|PopulationKeys { body, .. }| {
            body.material.is_some_and(has_phase)
                && body.bounce.is_some_and(|word| Bounce::from(word) != Bounce::None)
        })
}

/// Adds the members of all populations to the single particles, and counts them. Collective.
pub(super) fn populate(
    keys: &mut [PopulationKeys],
    context: &Context,
    files: &mut Files,
    singles: Vec<Particle>,
    tally: &mut Tally,
) -> Checked<Particles> {
    let (mut orders, mut total) = (Vec::new(), singles.len());
    let earlier_total = total + context.inherited_count(keys);
    for (index, keys) in keys.iter_mut().enumerate() {
        let (seed, surroundings) = (context.seed, &context.surroundings[index]);
        let maker = Maker { keys, surroundings, files, seed, index };
        let order = context.order(maker, total, earlier_total);
        orders.push(order.map_err(|fault| fault.under(format!("population.{index}")))?);
        total += orders[index].count;
    }
    context.inherit(&mut orders, singles.len(), &context.meeting.world.slice(earlier_total))?;
    let packing = context.place(&mut orders, &singles)?;

    let are_many = are_many(&orders);
    singles.iter().for_each(|single| tally.add_single(single));
    let (mut first, held) = (singles.len(), singles.into_iter().enumerate().collect());
    let multitude = Multitude { populations: Vec::new(), packing };
    let mut all = Particles { populations: Vec::new(), held, lists: Vec::new(), multitude };
    for order in orders {
        let ids = first..first + order.count;
        first = ids.end;
        order.recipe.check_limit(ids.end).map_err(|fault| order.blame(fault))?;
        // A restart must count as its run did, whichever of the two holds the members.
        match &order.supply {
            Supply::Listed(list) => {
                let world = context.meeting.attend()?;
                tally.add_list(world, &order.kind, order.count, (list.first, &list.rows));
            }
            _ if order.settled() == 0 || (are_many && context.may_wait(&order)) => {
                tally.add_multitude(&order.kind, order.count)
            }
            _ => tally.add_population(order.count, |index| order.member(index)),
        }
        all.populations.push(Population { ids: ids.clone(), recipe: order.recipe });
        match order.supply {
            Supply::Held(members) => all.held.extend(ids.zip(members)),
            Supply::Listed(list) => {
                all.lists.push((ids, order.kind, LongList { all: Vec::new(), ..list }))
            }
            Supply::Later(source) => {
                all.multitude.populations.push(Members { ids, kind: order.kind, source });
            }
            Supply::Wanted => unreachable!("every population has been placed"),
        }
    }
    Ok(all)
}

/// Whether the case has too many members to place them in turn, or for each rank to hold them.
fn are_many(orders: &[Order]) -> bool {
    let placed = orders.iter().filter(|order| !order.recipe.is_list());
    placed.map(|order| order.count).sum::<usize>() > limits::HELD_MEMBERS
}

impl Context<'_> {
    /// The members of all populations in the earlier run.
    fn inherited_count(&self, keys: &[PopulationKeys]) -> usize {
        let count = |(index, keys)| self.ancestors?.count(index, &Recipe::of(keys));
        keys.iter().enumerate().filter_map(count).sum()
    }

    /// Checks the keys of a population that follows so many particles, and reads its list. After a
    /// restart, the ranks know the earlier starts of their slices of `earlier_total` ids.
    fn order(&self, mut maker: Maker, before: usize, earlier_total: usize) -> Checked<Order> {
        let (recipe, index) = (Recipe::of(maker.keys), maker.index);
        let earlier = self.ancestors.and_then(|ancestors| ancestors.count(index, &recipe));
        maker.check_keys()?;
        let order = match (recipe.count, recipe.volume_fraction, maker.keys.file.clone()) {
            (Some(_), None, None) | (None, Some(_), None) => {
                let kind = maker.kind_to_place()?;
                let room = maker.surroundings.domain.region().volume() / kind.mean_volume();
                let filling = recipe.volume_fraction.map(|share| (share * room).round() as usize);
                let count = earlier.or(recipe.count).or(filling).unwrap_or_default();
                Order { kind, recipe, count, supply: Supply::Wanted }
            }
            (None, None, Some(name)) => {
                let most = limits::PARTICLES - before;
                let mut listing = Listing::read(self.meeting, &mut maker, name, most)?;
                let earlier = (earlier == Some(listing.count)).then_some([before, earlier_total]);
                let supply = self.listed(&mut maker, &mut listing, earlier)?;
                Order { kind: listing.kind, recipe, count: listing.count, supply }
            }
            _ => {
                let hint = "Give exactly one; `file` is a list of particles, and a surface goes in shape_file.";
                return refuse("", format!("needs count, volume_fraction or file. {hint}"));
            }
        };
        recipe.check_limit(before.saturating_add(order.count))?;
        Ok(order)
    }

    /// The members of a list. If it continues an `earlier` one, that gives its first id and the number of all ids.
    fn listed(
        &self,
        maker: &mut Maker,
        listing: &mut Listing,
        earlier: Option<[usize; 2]>,
    ) -> Checked<Supply> {
        let (world, kind) = (self.meeting.attend()?, listing.kind.clone());
        let inherited = |maker: &mut Maker, listing: &Listing| {
            listing.members(maker, &self.earlier_starts(kind.population, listing.rows())?)
        };
        if listing.count > limits::HELD_MEMBERS {
            let (rows, first) = (world.settle(listing.members(maker, &[]))?, listing.rows().start);
            maker.surroundings.idle.share(world);
            let mut radius =
                [rows.iter().map(|row| row.start.radius).fold(kind.radius(1.0), f64::max)];
            world.max(&mut radius);
            let start = world.first(rows.first().map(|row| row.start.to_row()));
            let start = Start::from_row(start.expect("the list has rows"));
            let largest = Box::new(kind.member(Start { radius: radius[0], ..start }));
            if self.surely_roams(kind.population, &largest, listing.count) {
                let inherited = earlier.map(|[first_id, ids]| {
                    listing.slice(world, first_id, ids);
                    world.settle(inherited(maker, listing))
                });
                let inherited = inherited.transpose()?;
                return Ok(Supply::Listed(LongList {
                    rows,
                    first,
                    all: Vec::new(),
                    largest,
                    inherited,
                }));
            }
        }
        listing.gather(world);
        let rows = match earlier {
            Some(_) => inherited(maker, listing)?,
            None => listing.members(maker, &[])?,
        };
        self.embedded(kind.population, rows.into_iter().map(|row| kind.with_traits(row)).collect())
    }

    /// Gives the placed populations, whose ids begin with `first`, the members of an earlier run.
    fn inherit(&self, orders: &mut [Order], mut first: usize, slice: &Range<usize>) -> Checked {
        let Some(ancestors) = self.ancestors else { return Ok(()) };
        let are_many = are_many(orders);
        for (index, order) in orders.iter_mut().enumerate() {
            let ids = first..first + order.count;
            first = ids.end;
            if order.is_wanted() && ancestors.count(index, &order.recipe).is_some() {
                let own = (are_many && self.may_wait(order)).then(|| indices(&ids, slice));
                order.supply = self.inherited(order, own).map_err(|fault| order.blame(fault))?;
            }
        }
        Ok(())
    }

    /// All members of a population, or only this rank's `own`.
    fn inherited(&self, order: &Order, own: Option<Range<usize>>) -> Checked<Supply> {
        let (kind, indices) = (&order.kind, own.clone().unwrap_or(0..order.count));
        let mut draws = kind.draws_from(indices.start);
        let starts = self.earlier_starts(kind.population, indices)?.into_iter();
        let members = starts.map(|start| kind.member(kind.inherit(&mut draws, start)));
        match own {
            Some(own) => {
                let known = members.map(|member| Traits::of(&member)).collect();
                Ok(Supply::Later(Source::Known(own.start, known)))
            }
            None => self.embedded(kind.population, members.collect()),
        }
    }

    fn earlier_starts(&self, population: usize, indices: Range<usize>) -> Checked<Vec<Start>> {
        let ancestors = self.ancestors.expect("they have counted this population");
        let starts = ancestors.starts(population, indices.clone());
        match starts.map_err(|cause| Fault::new("", cause))? {
            starts if starts.len() == indices.len() => Ok(starts),
            _ => refuse(
                "",
                "the ranks have shared these members, but as the case has changed each would need others. Put the particles back as they were, or take one step on one rank first.",
            ),
        }
    }

    fn place(&self, orders: &mut [Order], singles: &[Particle]) -> Checked<Option<Packing>> {
        let Some(surroundings) = self.surroundings.first() else { return Ok(None) };
        // Members that are placed keep clear of all rows, on every rank.
        let (are_many, is_any_wanted) = (are_many(orders), orders.iter().any(Order::is_wanted));
        for order in orders.iter_mut().filter(|_| is_any_wanted) {
            if let Supply::Listed(list) = &mut order.supply {
                list.all = self.meeting.attend()?.concatenate(&list.rows);
            }
        }
        let placing = Placing {
            region: surroundings.domain.region(),
            singles,
            may_wait: &|order| are_many && self.may_wait(order),
            embed: &|order, members| {
                self.embedded(order.kind.population, members).map_err(|fault| order.blame(fault))
            },
        };
        if !are_many || self.ancestors.is_some_and(Ancestors::were_placed_in_turn) {
            placing.in_turn(orders)?;
        }
        placing.together(orders)
    }

    /// Whether, in a large case, a rank can do without the placed members that are not near it.
    fn may_wait(&self, Order { kind, recipe, count, .. }: &Order) -> bool {
        // The share of an opening that obstacles cover is found from the census.
        let is_open = self.surroundings[kind.population].domain.boundary.contains(&Boundary::Open);
        !(recipe.is_list() || (is_open && kind.pattern.is_pinned()))
            && self.surely_roams(kind.population, &kind.pattern, *count)
    }

    /// Whether all of so many members will roam, wherever they are and however they are turned.
    fn surely_roams(&self, population: usize, largest: &Particle, count: usize) -> bool {
        let Surroundings { domain, formulation, .. } = self.surroundings[population];
        let has_windows = self.allows_windows && count > limits::HELD_MEMBERS;
        let may_be_common = self.has_common_bouncers
            || may_reach_through(largest, domain)
            || (largest.fixed && !largest.shape.is_convex());
        formulation == Formulation::Refined
            && (!formulation.has_phase(largest) || has_windows)
            && !(largest.is_pinned() && may_be_common)
    }

    fn embedded(&self, population: usize, mut members: Vec<Particle>) -> Checked<Supply> {
        members
            .iter_mut()
            .try_for_each(|member| embed(member, false, &self.surroundings[population]))?;
        Ok(Supply::Held(members))
    }
}
