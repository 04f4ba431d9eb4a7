//! Packs several populations at random, so that any part of the result can be made by itself.
//!
//! The members are dealt to tiles, sown there, and pushed apart. A tile depends on a bounded number of
//! others, so a part costs the same in a box of any size, and is bit for bit that part of the whole.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use glam::DVec3;

use super::draws::{Draws, Purpose};
use super::grains::{Form, Grain, Grains};
use super::kind::{Kind, Start};
use super::relaxation::Relaxation;
use super::room::Room;
use super::tiles::{Block, Deal, Tile, Tiles, cells_within};

/// Radii in a range are rounded up to one of so many while they are packed, since shapes are slow to build.
const SIZES: usize = 64;

/// The members do not fit.
#[derive(Debug)]
pub struct Jam;

/// For each population of a packing, some members by their index.
pub type Packed = Vec<Vec<(usize, Start)>>;

#[derive(Debug)]
pub struct Packing {
    room: Room,
    relaxation: Relaxation,
    batches: Vec<Batch>,
}

/// One population.
#[derive(Debug)]
struct Batch {
    kind: Kind,
    deal: Deal,
    /// From the smallest to the largest.
    forms: Vec<Form>,
    /// Where the sequence of its sizes begins.
    first_size: f64,
}

impl Packing {
    /// For some members of each kind.
    pub fn new(room: Room, orders: Vec<(Kind, usize)>) -> Result<Self, Jam> {
        let volume: f64 =
            orders.iter().map(|(kind, count)| *count as f64 * kind.mean_volume()).sum();
        let taken: f64 = room.particles.iter().map(|each| each.shape.volume()).sum();
        // Obstacles may overlap. That errs towards a denser packing, which only takes more care.
        let fraction = volume / (room.region.volume() - taken).max(volume);
        let sizes =
            orders.iter().map(|(kind, _)| &kind.pattern.shape).fold([0.0; 2], |most, shape| {
                [shape.bounding_radius().max(most[0]), shape.smallest_semi_axis().max(most[1])]
            });
        let count = orders.iter().map(|order| order.1).sum();
        let relaxation = Relaxation::new(&room, count, fraction, sizes);
        let variance = compressibility(room.region.dimensions, fraction);
        let batch = |(kind, count): (Kind, usize)| {
            let deal = Deal::new(relaxation.tiles, &room, &kind, count, variance).ok_or(Jam)?;
            let sizes = if kind.radii.is_some() { SIZES } else { 1 };
            let form = |size: usize| Form {
                shape: kind.shape(kind.radius(size as f64 / sizes as f64)),
                turns: kind.is_turned_to_fit(),
                least_gap: kind.least_gap,
            };
            let (forms, first_size) =
                ((1..=sizes).map(form).collect(), kind.draws_from(0).fraction());
            Ok(Batch { kind, deal, forms, first_size })
        };
        let batches = orders.into_iter().map(batch).collect::<Result<_, _>>()?;
        Ok(Self { room, relaxation, batches })
    }

    /// The members that start in a box, or whose periodic images do.
    pub fn within(&self, [low, high]: [DVec3; 2]) -> Result<Packed, Jam> {
        let (Tiles { region, counts }, drift) = (self.relaxation.tiles, self.relaxation.drift);
        let tiles: BTreeSet<_> =
            cells_within(&region, counts, [low - drift, high + drift]).collect();
        // The allowance is for the round-off of a centre on a side.
        let reach = 0.5 * (high - low) + 1e-12 * region.size;
        let is_inside = |center: DVec3| {
            let offset = region.image(center - low.midpoint(high)).abs();
            (0..region.dimensions).all(|axis| offset[axis] <= reach[axis])
        };
        Ok(self.list(&self.make(&tiles)?, &tiles, |_, _, center| is_inside(center)))
    }

    /// For each population, the members with some indices, in that order.
    pub fn members(&self, wanted: &[Range<usize>]) -> Result<Packed, Jam> {
        let homes = self.batches.iter().zip(wanted).flat_map(|(batch, wanted)| {
            let members = |block: &Block| {
                block.members.start.max(wanted.start)..block.members.end.min(wanted.end)
            };
            batch.deal.find(|block| !members(block).is_empty())
        });
        let homes: BTreeSet<_> = homes.map(|block| block.first_tile()).collect();
        let grains = self.make(&self.with_neighbours(&homes))?;
        Ok(self.list(&grains, &homes, |batch, index, _| wanted[batch].contains(&index)))
    }

    fn with_neighbours(&self, tiles: &BTreeSet<Tile>) -> BTreeSet<Tile> {
        let mut all = BTreeSet::new();
        for &tile in tiles {
            all.extend(self.relaxation.tiles.around(tile).map(|(tile, _)| tile));
        }
        all
    }

    /// The grains that these tiles move, where they end up, and others that are not yet right.
    fn make(&self, tiles: &BTreeSet<Tile>) -> Result<Grains<'_>, Jam> {
        let Self { room, relaxation, .. } = self;
        let by_color = |&tile: &Tile| (Tiles::color(tile), tile);
        let (mut left, mut settling): (BTreeSet<_>, _) =
            (tiles.iter().map(by_color).collect(), Vec::new());
        while let Some((color, tile)) = left.pop_last() {
            let around = relaxation.tiles.around(tile).map(|(tile, _)| by_color(&tile));
            left.extend(around.filter(|neighbour| neighbour.0 < color));
            settling.push(tile);
        }
        let mut grains = self.swept(self.with_neighbours(&settling.iter().copied().collect()));
        for &tile in settling.iter().rev() {
            let draws = self.batches[0].draws(Purpose::Settling, &relaxation.tiles, tile);
            relaxation.settle(room, &mut grains, tile, draws).then_some(()).ok_or(Jam)?;
        }
        Ok(grains)
    }

    /// The grains of some tiles after all sweeps, and others that are not right.
    fn swept(&self, tiles: BTreeSet<Tile>) -> Grains<'_> {
        let Self { room, relaxation, .. } = self;
        let mut widened = vec![tiles];
        for ring in 0..relaxation.rings(relaxation.sweeps) {
            widened.push(self.with_neighbours(&widened[ring]));
        }
        let mut grains = self.sown(&widened[widened.len() - 1]);
        let mut moves = HashMap::new();
        for left in (1..=relaxation.sweeps).rev() {
            let tiles = &widened[relaxation.rings(left - 1)];
            for &tile in tiles {
                let at_rest = || vec![[DVec3::ZERO; 2]; grains[&tile].len()];
                relaxation.plan_sweep(
                    room,
                    &grains,
                    tile,
                    moves.entry(tile).or_insert_with(at_rest),
                );
            }
            for tile in tiles {
                let (own, bounds) =
                    (grains.get_mut(tile), relaxation.widened(*tile, relaxation.drift));
                own.into_iter()
                    .flatten()
                    .zip(&moves[tile])
                    .for_each(|(grain, &step)| grain.shift(step, bounds));
            }
        }
        grains
    }

    fn sown(&self, tiles: &BTreeSet<Tile>) -> Grains<'_> {
        let mut all = Grains::with_capacity(tiles.len());
        for batch in &self.batches {
            let orientation = batch.kind.pattern.orientation;
            for (tile, members) in batch.deal.members(tiles) {
                let mut draws = batch.draws(Purpose::Sowing, &self.relaxation.tiles, tile);
                all.entry(tile).or_default().extend(members.map(|index| {
                    let grain = Grain { form: batch.form(index), center: DVec3::ZERO, orientation };
                    self.relaxation.sow(&self.room, tile, grain, &mut draws)
                }));
            }
        }
        all
    }

    /// The members of some tiles that are `wanted`, given their population, index and centre.
    fn list(
        &self,
        grains: &Grains,
        tiles: &BTreeSet<Tile>,
        wanted: impl Fn(usize, usize, DVec3) -> bool,
    ) -> Packed {
        let (region, mut packed) = (self.room.region, vec![Vec::new(); self.batches.len()]);
        let dealt: Vec<_> = self.batches.iter().map(|batch| batch.deal.members(tiles)).collect();
        for &tile in tiles {
            let mut own = grains[&tile].iter();
            for (place, batch @ Batch { kind, .. }) in self.batches.iter().enumerate() {
                let members = dealt[place][&tile].clone();
                let mut draws = kind.draws_from(members.start);
                for (index, grain) in members.zip(&mut own) {
                    let drawn = kind.draw(&mut draws);
                    let wrapped = grain.center.rem_euclid(region.size);
                    let start = Start {
                        center: DVec3::select(region.periodic.into(), wrapped, grain.center),
                        orientation: if grain.form.turns {
                            grain.orientation
                        } else {
                            drawn.orientation
                        },
                        radius: kind.radius(batch.size(index)),
                    };
                    if wanted(place, index, start.center) {
                        packed[place].push((index, start));
                    }
                }
            }
        }
        packed.iter_mut().for_each(|members| members.sort_unstable_by_key(|member| member.0));
        packed
    }
}

impl Batch {
    /// How far a member's radius lies along the range. The first member is the largest and the last the
    /// smallest. Any run of the others covers the range evenly, so their volume hardly depends on luck.
    fn size(&self, index: usize) -> f64 {
        const GOLDEN_RATIO: f64 = 0.618_033_988_749_894_9;
        match index {
            _ if self.deal.count < 3 => 0.5,
            0 => 1.0,
            _ if index + 1 == self.deal.count => 0.0,
            _ => (self.first_size + index as f64 * GOLDEN_RATIO).fract(),
        }
    }

    fn form(&self, index: usize) -> &Form {
        match &self.forms[..] {
            [only] => only,
            forms => &forms[((self.size(index) * forms.len() as f64).ceil() as usize).max(1) - 1],
        }
    }

    fn draws(&self, purpose: Purpose, tiles: &Tiles, tile: Tile) -> Draws {
        let stream = (self.kind.seed, self.kind.population);
        Draws::of_part(stream, purpose, tiles.number(tile), tiles.region.dimensions)
    }
}

/// The variance over the mean of the number of hard spheres or disks in a large volume at equilibrium,
/// by scaled-particle theory.
fn compressibility(dimensions: usize, fraction: f64) -> f64 {
    match dimensions {
        2 => (1.0 - fraction).powi(3) / (1.0 + fraction),
        _ => (1.0 - fraction).powi(4) / (1.0 + 2.0 * fraction).powi(2),
    }
}
