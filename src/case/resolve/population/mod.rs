//! Many particles from each `[[population]]` entry.

mod heritage;
mod listed;
mod maker;
mod order;
mod placing;

use std::ops::Range;

use super::census::Tally;
use super::embed::embed;
use super::surroundings::Surroundings;
use crate::case::error::{Checked, Fault, refuse};
use crate::case::input::Files;
use crate::case::placement::{Members, Multitude, Packing, Source, Starts};
use crate::case::schema::PopulationKeys;
use crate::case::{Particle, limits};
pub use heritage::{Ancestors, Recipe};
use maker::Maker;
use order::{Order, Supply};
use placing::Placing;

/// A population that has been made.
#[derive(Clone, Debug)]
pub struct Population {
    pub ids: Range<usize>,
    pub recipe: Recipe,
}

/// All particles of a case.
pub struct Particles {
    pub populations: Vec<Population>,
    /// Those that are held, with their ids.
    pub held: Vec<(usize, Particle)>,
    pub multitude: Multitude,
}

/// What populations are made from, besides their keys.
pub struct Context<'a> {
    pub seed: u64,
    /// Of each population.
    pub surroundings: Vec<Surroundings<'a>>,
    pub ancestors: Option<&'a dyn Ancestors>,
}

/// Adds the members of all populations to the single particles, and counts them.
pub(super) fn populate(
    keys: &mut [PopulationKeys],
    context: &Context,
    files: &mut Files,
    singles: Vec<Particle>,
    tally: &mut Tally,
) -> Checked<Particles> {
    let (mut orders, mut total) = (Vec::new(), singles.len());
    for (index, keys) in keys.iter_mut().enumerate() {
        let (seed, surroundings) = (context.seed, &context.surroundings[index]);
        let order = context.order(Maker { keys, surroundings, files, seed, index }, total);
        orders.push(order.map_err(|fault| fault.under(format!("population.{index}")))?);
        total += orders[index].count;
    }
    context.inherit(&mut orders, singles.len()..total)?;
    let packing = context.place(&mut orders, &singles)?;

    let are_many = are_many(&orders);
    singles.iter().for_each(|single| tally.add_single(single));
    let (mut first, held) = (singles.len(), singles.into_iter().enumerate().collect());
    let multitude = Multitude { populations: Vec::new(), packing };
    let mut all = Particles { populations: Vec::new(), held, multitude };
    for order in orders {
        let ids = first..first + order.count;
        first = ids.end;
        order.recipe.check_limit(ids.end).map_err(|fault| order.blame(fault))?;
        // A restart must count as its run did, whichever of the two holds the members.
        match order.held().is_empty() || (are_many && context.may_wait(&order)) {
            true => tally.add_multitude(&order.kind, order.count),
            false => tally.add_population(order.count, |index| order.held()[index].clone()),
        }
        all.populations.push(Population { ids: ids.clone(), recipe: order.recipe });
        match order.supply {
            Supply::Held(members) => all.held.extend(ids.zip(members)),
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
    placed.map(|order| order.count).sum::<usize>() > limits::PLACED_IN_TURN
}

impl Context<'_> {
    /// Checks the keys of a population that follows so many particles, and reads its list.
    fn order(&self, mut maker: Maker, before: usize) -> Checked<Order> {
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
                let earlier =
                    earlier.map(|count| self.earlier_starts(index, 0..count)).transpose()?;
                let earlier = earlier.as_ref().map_or(&[][..], |starts| &starts.held);
                let (kind, members) =
                    listed::read(&mut maker, &name, earlier, limits::PARTICLES - before)?;
                Order { kind, recipe, count: members.len(), supply: self.embedded(index, members)? }
            }
            _ => {
                let hint = "Give exactly one; `file` is a list of particles, and a surface goes in shape_file.";
                return refuse("", format!("needs count, volume_fraction or file. {hint}"));
            }
        };
        recipe.check_limit(before.saturating_add(order.count))?;
        Ok(order)
    }

    /// Gives the populations, which have these ids, the members that they had in an earlier run.
    fn inherit(&self, orders: &mut [Order], ids: Range<usize>) -> Checked {
        let Some(ancestors) = self.ancestors else { return Ok(()) };
        let (are_many, slice, mut first) = (are_many(orders), ancestors.slice(ids.end), ids.start);
        for (index, order) in orders.iter_mut().enumerate() {
            let [low, high] =
                [slice.start, slice.end].map(|id| id.saturating_sub(first).min(order.count));
            first += order.count;
            if order.is_wanted() && ancestors.count(index, &order.recipe).is_some() {
                let waits = are_many && self.may_wait(order);
                let starts =
                    self.earlier_starts(index, if waits { low..high } else { 0..order.count });
                let supply = starts.and_then(|starts| self.inherited(order, starts, waits));
                order.supply = supply.map_err(|fault| order.blame(fault))?;
            }
        }
        Ok(())
    }

    fn earlier_starts(&self, population: usize, indices: Range<usize>) -> Checked<Starts> {
        let ancestors = self.ancestors.expect("they have counted this population");
        ancestors.starts(population, indices).map_err(|cause| Fault::new("", cause))
    }

    fn inherited(
        &self,
        Order { kind, .. }: &Order,
        starts: Starts,
        waits: bool,
    ) -> Checked<Supply> {
        let is_whole = starts.held.len() == starts.count;
        if is_whole && !waits {
            let mut draws = kind.draws_from(0);
            let members =
                starts.held.iter().map(|&start| kind.member(kind.inherit(&mut draws, start)));
            self.embedded(kind.population, members.collect())
        } else if kind.pattern.is_pinned() && !kind.pattern.fixed {
            let limit = limits::PLACED_IN_TURN;
            let cause = format!(
                "pins the members, which every rank must then hold, and the case has over {limit}. Take the first step on one rank."
            );
            refuse("velocity", cause)
        } else {
            // Any other change that would have them held is one that a restart refuses.
            Ok(Supply::Later(Source::Earlier(starts)))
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

    /// Whether, in a large case, a rank can do without the members that are not near it.
    fn may_wait(&self, Order { kind, recipe, .. }: &Order) -> bool {
        let formulation = self.surroundings[kind.population].formulation;
        !recipe.is_list() && formulation.is_rigid(&kind.pattern) && !kind.pattern.is_pinned()
    }

    fn embedded(&self, population: usize, mut members: Vec<Particle>) -> Checked<Supply> {
        members
            .iter_mut()
            .try_for_each(|member| embed(member, false, &self.surroundings[population]))?;
        Ok(Supply::Held(members))
    }
}
