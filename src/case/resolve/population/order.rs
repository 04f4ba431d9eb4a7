//! One population on its way from its keys to its members.

use decomposition::{Bag, World};

use super::heritage::Recipe;
use crate::case::error::{Checked, Fault, refuse};
use crate::case::placement::{Draws, Kind, Source, Traits};
use crate::case::{Particle, limits};

pub struct Order {
    pub kind: Kind,
    pub recipe: Recipe,
    /// Until they are drawn in turn, that which a volume fraction gives on average.
    pub count: usize,
    pub supply: Supply,
}

pub enum Supply {
    /// They have yet to be placed.
    Wanted,
    Held(Vec<Particle>),
    Listed(LongList),
    /// They are made when they are needed.
    Later(Source),
}

/// The members of a list, until the case has been checked and each rank keeps only its slice.
pub struct LongList {
    /// Those that this rank has read, from the index `first` on.
    pub rows: Vec<Traits>,
    pub first: usize,
    /// All of them, while other members are placed around them.
    pub all: Vec<Traits>,
    /// No member is larger.
    pub largest: Box<Particle>,
    /// After a restart, this rank's slice as it was drawn for the earlier run.
    pub inherited: Option<Vec<Traits>>,
}

impl LongList {
    /// Those in this rank's slice of so many ids, if the list begins at `first_id`. Collective.
    pub fn in_slices(&self, world: &World, first_id: usize, count: usize) -> Vec<Traits> {
        let mut bag = Bag::default();
        for (id, &row) in (first_id + self.first..).zip(&self.rows) {
            bag.push(world.rank_of_item(id, count), |record| {
                record.push(id as f64);
                record.extend_from_slice(bytemuck::cast_slice(&[row]));
            });
        }
        let bag = bag.deliver(world);
        let mut records: Vec<_> = bag.records().collect();
        records.sort_unstable_by_key(|record| record[0] as usize);
        records.iter().map(|record| bytemuck::cast_slice(&record[1..])[0]).collect()
    }
}

impl Recipe {
    pub fn is_list(&self) -> bool {
        self.count.is_none() && self.volume_fraction.is_none()
    }

    /// The key that says how many members there are.
    pub fn key(&self) -> &'static str {
        match (self.count, self.volume_fraction) {
            (Some(_), _) => "count",
            (_, Some(_)) => "volume_fraction",
            _ => "file",
        }
    }

    /// The fault of so many members that do not fit.
    pub fn misfit(&self, count: usize) -> Fault {
        let (place, fix) = match self.is_lattice {
            true => ("on a lattice", "align them with `angle`"),
            false => ("at random", "set placement = \"lattice\""),
        };
        let cause = format!(
            "{count} members do not fit {place}. Ask for fewer or smaller ones, enlarge the box, or {fix}."
        );
        Fault::new(self.key(), cause)
    }

    pub fn check_limit(&self, total: usize) -> Checked {
        let limit = limits::PARTICLES;
        if total <= limit {
            return Ok(());
        }
        refuse(
            self.key(),
            format!("takes the case past the limit of {limit} particles. Ask for fewer."),
        )
    }
}

impl Order {
    pub fn is_wanted(&self) -> bool {
        matches!(self.supply, Supply::Wanted)
    }

    /// How many members have a place already, and are at hand: none or all.
    pub fn settled(&self) -> usize {
        match &self.supply {
            Supply::Held(members) => members.len(),
            Supply::Listed(list) => list.all.len(),
            Supply::Wanted | Supply::Later(_) => 0,
        }
    }

    /// One of those.
    pub fn member(&self, index: usize) -> Particle {
        match &self.supply {
            Supply::Held(members) => members[index].clone(),
            Supply::Listed(list) => self.kind.with_traits(list.all[index]),
            Supply::Wanted | Supply::Later(_) => unreachable!("no member has a place"),
        }
    }

    /// A fault as the whole case sees it.
    pub fn blame(&self, fault: Fault) -> Fault {
        fault.under(format!("population.{}", self.kind.population))
    }

    pub fn misfit(&self, count: usize) -> Fault {
        self.blame(self.recipe.misfit(count))
    }

    /// Refuses no members at all, and members of a volume that cannot fit.
    pub fn check_amount(&self, count: usize, volume: f64, box_volume: f64) -> Checked {
        let cause = if volume > box_volume {
            "the members do not fit: they have more volume than the box. Ask for fewer or smaller ones."
        } else if count == 0 {
            "is less than half of one member. Raise it, or make the members smaller."
        } else {
            return Ok(());
        };
        Err(self.blame(Fault::new(self.recipe.key(), cause)))
    }

    /// As many members as `count` says, or as come nearest to the volume fraction, the largest first.
    pub fn draw(&self, draws: &mut Draws, box_volume: f64) -> Checked<Vec<Particle>> {
        let wanted = self.recipe.volume_fraction.map(|fraction| fraction * box_volume);
        let (mut members, mut volume) = (Vec::new(), 0.0);
        while Some(members.len()) != self.recipe.count && volume <= box_volume {
            let member = self.kind.member(self.kind.draw(draws));
            if wanted.is_some_and(|wanted| volume + member.shape.volume() / 2.0 > wanted) {
                break;
            }
            volume += member.shape.volume();
            members.push(member);
        }
        self.check_amount(members.len(), volume, box_volume)?;
        // Small ones fit between large ones, but not the other way round.
        members.sort_by(|a, b| b.shape.volume().total_cmp(&a.shape.volume()));
        Ok(members)
    }
}
