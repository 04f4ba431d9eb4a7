//! Many particles from each `[[population]]` entry.

mod extract;
mod heritage;
mod listed;
mod maker;
mod order;
mod particles;
mod placing;

use std::ops::Range;

use decomposition::World;

use super::census::Tally;
use super::embed::{embed, may_reach_through};
use super::surroundings::Surroundings;
use crate::case::error::{Checked, Fault, refuse};
use crate::case::input::Files;
use crate::case::placement::{Members, Multitude, Packing, Source, Start, Traits, indices};
use crate::case::schema::{ElasticForm, MaterialWord, PopulationKeys};
use crate::case::{Bounce, Boundary, Formulation, Particle, limits};
pub use extract::{Digest, Extract};
pub use heritage::{Ancestors, Recipe};
use listed::Listing;
use maker::Maker;
use order::{LongList, Order, Supply};
pub use particles::{Particles, Population};
use placing::Placing;

/// What populations are made from, besides their keys.
pub struct Context<'a> {
    pub world: &'a World,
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

/// Adds the members of all populations to the single particles, and counts them. The lists of which
/// this rank has `extracts` are not read.
pub(super) fn populate(
    keys: &mut [PopulationKeys],
    context: &Context,
    (files, mut extracts): (&mut Files, Vec<Extract>),
    singles: Vec<Particle>,
    tally: &mut Tally,
) -> Checked<Particles> {
    let (mut orders, mut total) = (Vec::new(), singles.len());
    let slice = context.world.slice(total + context.inherited_count(keys));
    let digests: Vec<_> = extracts.iter().map(|each| each.digest.clone()).collect();
    for (index, keys) in keys.iter_mut().enumerate() {
        let extract = extracts.extract_if(.., |each| each.digest.population == index).next();
        let (seed, surroundings) = (context.seed, &context.surroundings[index]);
        let maker = Maker { keys, surroundings, files, seed, index };
        let order = context.order(maker, extract, total, &slice);
        orders.push(order.map_err(|fault| fault.under(format!("population.{index}")))?);
        total += orders[index].count;
    }
    context.inherit(&mut orders, singles.len(), &slice)?;
    // Members that are placed keep clear of all rows, on every rank.
    let may_deal = !orders.iter().any(Order::is_wanted);
    let packing = context.place(&mut orders, &singles)?;

    let are_many = are_many(&orders);
    singles.iter().for_each(|single| tally.add_single(single));
    let (mut first, held) = (singles.len(), singles.into_iter().enumerate().collect());
    let multitude = Multitude { populations: Vec::new(), packing };
    let mut all = Particles {
        populations: Vec::new(),
        held,
        lists: Vec::new(),
        multitude,
        extracts: Vec::new(),
    };
    for (population, order) in orders.into_iter().enumerate() {
        let ids = first..first + order.count;
        first = ids.end;
        order.recipe.check_limit(ids.end).map_err(|fault| order.blame(fault))?;
        // A restart must count as its run did, whichever of the two holds the members.
        let before = tally.mark();
        match digests.iter().find(|digest| digest.population == population) {
            Some(digest) => tally.add_counted(&order.kind, &digest.counted),
            None if order.settled() == 0 || (are_many && context.may_wait(&order)) => {
                tally.add_multitude(&order.kind, order.count)
            }
            None => tally.add_population(order.count, |index| order.member(index)),
        }
        let file = &keys[population].file;
        if let (Some((table, radius)), Supply::Listed(list)) = (order.table, &order.supply)
            && may_deal
            && keys.iter().filter(|other| other.file == *file).count() == 1
        {
            let digest = Digest {
                population,
                ids: ids.clone(),
                copy_name: file.clone().expect("a list has a file"),
                radius,
                largest: Start::of(&list.largest).to_row(),
                counted: tally.counted_since(before),
            };
            all.extracts.push(Extract { digest, first: 0, table });
        }
        all.populations.push(Population { ids: ids.clone(), recipe: order.recipe });
        match order.supply {
            Supply::Held(members) => all.held.extend(ids.zip(members)),
            Supply::Listed(list) => all.lists.push((ids, order.kind, list)),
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
    /// restart, this rank knows the earlier starts of a slice of the ids.
    fn order(
        &self,
        mut maker: Maker,
        extract: Option<Extract>,
        before: usize,
        slice: &Range<usize>,
    ) -> Checked<Order> {
        let (recipe, index) = (Recipe::of(maker.keys), maker.index);
        let earlier = self.ancestors.and_then(|ancestors| ancestors.count(index, &recipe));
        maker.check_keys()?;
        let order = match (recipe.count, recipe.volume_fraction, maker.keys.file.clone()) {
            (Some(_), None, None) | (None, Some(_), None) => {
                let kind = maker.kind_to_place()?;
                let room = maker.surroundings.domain.region().volume() / kind.mean_volume();
                let filling = recipe.volume_fraction.map(|share| (share * room).round() as usize);
                let count = earlier.or(recipe.count).or(filling).unwrap_or_default();
                Order { kind, recipe, count, supply: Supply::Wanted, table: None }
            }
            (None, None, Some(name)) => {
                let digest =
                    extract.as_ref().map(|each| (each.digest.ids.len(), each.digest.largest));
                let listing = match extract {
                    Some(extract) => Listing::of_extract(&mut maker, name, extract)?,
                    None => Listing::read(&mut maker, name, limits::PARTICLES - before)?,
                };
                let count = digest.map_or(listing.rows().len(), |digest| digest.0);
                let known =
                    (earlier == Some(count)).then(|| indices(&(before..before + count), slice));
                let largest = digest.map(|digest| Start::from_row(digest.1));
                let supply = self.listed(&mut maker, &listing, known, largest)?;
                let deals = self.world.is_root() && self.world.size() > 1;
                let table = deals.then_some((listing.table, listing.radius));
                Order { kind: listing.kind, recipe, count, supply, table }
            }
            _ => {
                let hint = "Give exactly one; `file` is a list of particles, and a surface goes in shape_file.";
                return refuse("", format!("needs count, volume_fraction or file. {hint}"));
            }
        };
        recipe.check_limit(before.saturating_add(order.count))?;
        Ok(order)
    }

    /// The members of a list. If it continues an earlier one, some indices are `known` to this rank.
    /// An extract comes with its `largest` member.
    fn listed(
        &self,
        maker: &mut Maker,
        listing: &Listing,
        known: Option<Range<usize>>,
        largest: Option<Start>,
    ) -> Checked<Supply> {
        let (kind, all) = (&listing.kind, listing.rows());
        let inherited = |maker: &mut Maker, rows: Range<usize>| {
            listing.members(maker, rows.clone(), &self.earlier_starts(kind.population, rows)?)
        };
        if largest.is_some() || all.len() > limits::HELD_MEMBERS {
            let rows = listing.members(maker, all.clone(), &[])?;
            let radius = rows.iter().map(|row| row.start.radius).fold(kind.radius(1.0), f64::max);
            let member = kind.member(largest.unwrap_or_else(|| Start { radius, ..rows[0].start }));
            if largest.is_some() || self.surely_roams(kind.population, &member, all.len()) {
                let held = |index: usize| index.clamp(all.start, all.end);
                let known = known.map(|rows| held(rows.start)..held(rows.end));
                let inherited = known.map(|rows| inherited(maker, rows)).transpose()?;
                let (first, largest) = (all.start, member.into());
                return Ok(Supply::Listed(LongList { rows, first, largest, inherited }));
            }
        }
        let rows = match known {
            Some(_) => inherited(maker, all)?,
            None => listing.members(maker, all, &[])?,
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
        let are_many = are_many(orders);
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
