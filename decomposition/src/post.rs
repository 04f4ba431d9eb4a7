//! Carries records of any length to the ranks that they are addressed to.

use std::collections::BTreeMap;

use crate::partition::Partition;
use crate::{Pencils, World};

/// A point of the grid, in cells from its origin. It may lie outside.
pub type Point = [f64; 3];

/// Knows which rank is where, and how to reach it.
#[derive(Clone)]
pub struct Post {
    world: World,
    partition: Partition,
    periodic: [bool; 3],
}

/// Records one after another, each behind its address and its length.
#[derive(Default)]
pub struct Bag(Vec<f64>);

impl Bag {
    /// Adds a record for a rank. `write` appends its numbers.
    pub fn push(&mut self, rank: usize, write: impl FnOnce(&mut Vec<f64>)) {
        let start = self.0.len() + 2;
        self.0.extend([rank as f64, 0.0]);
        write(&mut self.0);
        self.0[start - 1] = (self.0.len() - start) as f64;
    }

    /// The records, without their addresses.
    pub fn records(&self) -> impl Iterator<Item = &[f64]> {
        self.entries().map(|entry| &entry[2..])
    }

    /// Delivers them where there is no grid yet, in log₂ of the ranks hops, and returns those for this
    /// rank in no certain order. Collective.
    pub fn deliver(mut self, world: &World) -> Self {
        let (rank, size) = (world.rank(), world.size());
        for hop in world.doublings() {
            let (mut kept, mut letter) = (Vec::new(), Vec::new());
            for entry in self.entries() {
                let goes = ((entry[0] as usize + size - rank) % size) & hop != 0;
                if goes { &mut letter } else { &mut kept }.extend_from_slice(entry);
            }
            self.0 = kept;
            let (to, from) = ((rank + hop) % size, (rank + size - hop) % size);
            world.swap([(to, &letter[..])], [(from, &mut self.0)]);
        }
        self
    }

    fn entries(&self) -> impl Iterator<Item = &[f64]> {
        let mut rest = &self.0[..];
        std::iter::from_fn(move || rest.split_off(..2 + *rest.get(1)? as usize))
    }
}

impl Post {
    /// For the ranks that share a grid.
    pub fn new(pencils: &Pencils) -> Self {
        let (world, partition) = (pencils.world().clone(), *pencils.partition());
        Self { world, partition, periodic: pencils.periodic() }
    }

    /// Those ranks.
    pub fn world(&self) -> &World {
        &self.world
    }

    /// The low and the high corner of this rank's cells.
    pub fn own_box(&self) -> [Point; 2] {
        let own = self.partition.physical(self.world.rank());
        [own.clone().map(|cells| cells.start as f64), own.map(|cells| cells.end as f64)]
    }

    /// The rank whose cells hold a point or a periodic image of it, or else are nearest to it.
    pub fn rank_at(&self, point: Point) -> usize {
        self.ranks_within([point; 2]).next().expect("every box meets a rank")
    }

    /// The ranks whose cells meet a box, from its low to its high corner. Each comes once.
    pub fn ranks_within(&self, [low, high]: [Point; 2]) -> impl Iterator<Item = usize> + use<> {
        let partition = self.partition;
        let [first, second] = [0, 1].map(|side| {
            let axis = partition.dimensions - 2 + side;
            let (cells, parts) = (partition.cells[axis] as i64, partition.ranks[side] as i64);
            let [low, high] = [low, high].map(|corner| corner[axis].floor() as i64);
            let [low, high] = match self.periodic[axis] {
                true => {
                    let start = low.rem_euclid(cells);
                    [start, start + high.saturating_sub(low).clamp(0, cells)]
                }
                false => [low, high.max(low)].map(|cell| cell.clamp(0, cells - 1)),
            };
            // The inverse of `share`, which goes on counting beyond a periodic seam.
            let [low, high] = [low, high].map(|cell| cell * parts / cells);
            (low..=high.min(low + parts - 1)).map(move |index| (index % parts) as usize)
        });
        second.flat_map(move |b| first.clone().map(move |a| partition.rank([a, b])))
    }

    /// The rank in whose [`slice`](World::slice) an item lies.
    pub fn rank_of_item(&self, item: usize, count: usize) -> usize {
        self.world.rank_of_item(item, count)
    }

    /// Delivers records that go no further than some cells along each axis from the sender's own.
    /// Those ranks exchange one message each way. Collective, with the same `reach` on every rank.
    pub fn deliver_near(&self, bag: Bag, reach: [usize; 3]) -> Bag {
        let ([low, high], cells) = (self.own_box(), self.partition.cells);
        let reach = [0, 1, 2].map(|axis| reach[axis].min(cells[axis]) as f64);
        let low = [0, 1, 2].map(|axis| low[axis] - reach[axis]);
        let high = [0, 1, 2].map(|axis| high[axis] - 1.0 + reach[axis]);
        self.hand_on(bag, self.ranks_within([low, high]), |rank| rank)
    }

    /// Delivers records to any ranks: along the rows of the process grid, then along its columns. Collective.
    pub fn deliver(&self, mut bag: Bag) -> Bag {
        let (partition, own) = (self.partition, self.partition.coordinates(self.world.rank()));
        for side in 0..2 {
            let in_line = |index: usize| {
                let mut coordinates = own;
                coordinates[side] = index;
                partition.rank(coordinates)
            };
            let next = |rank: usize| in_line(partition.coordinates(rank)[side]);
            bag = self.hand_on(bag, (0..partition.ranks[side]).map(in_line), next);
        }
        bag
    }

    /// Gives each record to the `next` rank on its way, which is one of the `peers`.
    fn hand_on(
        &self,
        bag: Bag,
        peers: impl Iterator<Item = usize>,
        next: impl Fn(usize) -> usize,
    ) -> Bag {
        let mut outgoing: BTreeMap<_, _> = peers.map(|peer| (peer, Vec::new())).collect();
        for entry in bag.entries() {
            let letter = outgoing.get_mut(&next(entry[0] as usize));
            letter.expect("a record stays within the reach").extend_from_slice(entry);
        }
        drop(bag);
        let mut kept = outgoing.remove(&self.world.rank()).unwrap_or_default();
        let mut incoming = vec![Vec::new(); outgoing.len()];
        self.world.swap(
            outgoing.iter().map(|(&peer, letter)| (peer, &letter[..])),
            outgoing.keys().copied().zip(&mut incoming),
        );
        kept.extend(incoming.into_iter().flatten());
        Bag(kept)
    }
}
