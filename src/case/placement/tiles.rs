//! Cuts the box into tiles, and deals the members of a population to them.
//!
//! The box is halved again and again, and each cut divides the members of its block. So the members of
//! a tile are known after a logarithm's worth of draws, and the tiles in the order of the cuts hold the
//! members in the order of their ids.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use glam::{DQuat, DVec3};

use super::draws::{Draws, Purpose};
use super::kind::Kind;
use super::room::Room;
use crate::geometry::{Placed, Region, Shape};

/// The place of a tile along each axis.
pub type Tile = [usize; 3];

/// A block of a rectangular array.
pub type Cells = [Range<usize>; 3];

/// Cuts a block across its longest axis, unless it is one cell.
pub fn halves(cells: &Cells) -> Option<[Cells; 2]> {
    let axis =
        (0..3).max_by_key(|&axis| cells[axis].len()).filter(|&axis| cells[axis].len() > 1)?;
    let (mut halves, middle) =
        ([cells.clone(), cells.clone()], cells[axis].start.midpoint(cells[axis].end));
    (halves[0][axis].end, halves[1][axis].start) = (middle, middle);
    Some(halves)
}

/// The cells of an array over the whole box that meet a smaller box or its periodic images, each once.
pub fn cells_within(
    region: &Region,
    counts: [usize; 3],
    corners: [DVec3; 2],
) -> impl Iterator<Item = [usize; 3]> + use<> {
    let [xs, ys, zs] = [0, 1, 2].map(|axis| {
        let count = counts[axis] as i64;
        let [low, high] =
            corners.map(|at| (at[axis] / region.size[axis] * count as f64).floor() as i64);
        let cells = match region.periodic[axis] {
            true => low..=high.min(low + count - 1),
            false => low.clamp(0, count - 1)..=high.clamp(0, count - 1),
        };
        cells.map(move |cell| cell.rem_euclid(count) as usize)
    });
    let rows = zs.flat_map(move |z| ys.clone().map(move |y| (y, z)));
    rows.flat_map(move |(y, z)| xs.clone().map(move |x| [x, y, z]))
}

#[derive(Clone, Copy, Debug)]
pub struct Tiles {
    pub region: Region,
    /// Along a periodic axis 1 or even, so that no two neighbours have the same colour.
    pub counts: [usize; 3],
}

impl Tiles {
    /// As many as can be at least `side` long, but no more than `most`.
    pub fn new(region: Region, mut side: f64, most: usize) -> Self {
        loop {
            let counts = [0, 1, 2].map(|axis| match (region.size[axis] / side) as usize {
                count if count < 2 || axis >= region.dimensions => 1,
                count if region.periodic[axis] => count - count % 2,
                count => count,
            });
            if counts.iter().map(|&count| count as f64).product::<f64>() <= most.max(1) as f64 {
                return Self { region, counts };
            }
            side *= 1.05;
        }
    }

    pub fn count(&self) -> usize {
        self.counts.iter().product()
    }

    /// A number that no other tile has.
    pub fn number(&self, [x, y, z]: Tile) -> usize {
        x + self.counts[0] * (y + self.counts[1] * z)
    }

    /// Tiles wait for their neighbours of lower colours. The chains of that are shortest along z and
    /// longest along x, which in 3D a rank holds whole.
    pub fn color(tile: Tile) -> usize {
        tile[0] % 2 + 2 * (tile[1] % 2) + 4 * (tile[2] % 2)
    }

    pub fn sides(&self) -> DVec3 {
        self.region.size / vector(self.counts)
    }

    /// The low and the high corner of a tile.
    pub fn corners(&self, tile: Tile) -> [DVec3; 2] {
        [0.0, 1.0].map(|end| (vector(tile) + end) * self.sides())
    }

    /// A tile and those around it, each with the shift that takes it there across a periodic seam.
    pub fn around(&self, tile: Tile) -> impl Iterator<Item = (Tile, DVec3)> + use<> {
        let Self { region, counts } = *self;
        let [xs, ys, zs] = [0, 1, 2].map(|axis| {
            let (own, count) = (tile[axis] as i64, counts[axis] as i64);
            let places = match region.periodic[axis] && count > 1 {
                true => own - 1..=own + 1,
                false => (own - 1).max(0)..=(own + 1).min(count - 1),
            };
            places.map(move |place| {
                let laps = i64::from(place == count) - i64::from(place < 0);
                ((place - laps * count) as usize, laps as f64 * region.size[axis])
            })
        });
        let rows = zs.flat_map(move |z| ys.clone().map(move |y| (y, z)));
        rows.flat_map(move |(y, z)| {
            xs.clone().map(move |x| ([x.0, y.0, z.0], DVec3::new(x.1, y.1, z.1)))
        })
    }

    /// The part of a box that is at least `inset` from the walls.
    pub fn off_walls(&self, [low, high]: [DVec3; 2], inset: f64) -> [DVec3; 2] {
        let inset = DVec3::select(self.region.periodic.into(), DVec3::ZERO, DVec3::splat(inset));
        let [low, high] = [low.max(inset), high.min(self.region.size - inset)];
        if self.region.dimensions == 2 { [low, high.with_z(0.0)] } else { [low, high] }
    }
}

fn vector(counts: [usize; 3]) -> DVec3 {
    DVec3::from_array(counts.map(|count| count as f64))
}

/// The tiles on one side of some cuts.
#[derive(Clone)]
pub struct Block {
    /// 1 for the whole box. The halves of block n are 2n and 2n + 1.
    number: usize,
    pub cells: Cells,
    /// The indices of its members.
    pub members: Range<usize>,
}

impl Block {
    pub fn first_tile(&self) -> Tile {
        self.cells.clone().map(|cells| cells.start)
    }
}

/// Which members of one population each tile gets: as many as it has room for, on average.
#[derive(Debug)]
pub struct Deal {
    tiles: Tiles,
    pub count: usize,
    stream: (u64, usize),
    /// The variance of the members in a half, over that if they were independent.
    variance: f64,
    /// The radius of the ball whose room is measured. A layer of members on a surface holds more than the
    /// room of their centres suggests, and less than the whole free volume.
    probe: f64,
    /// The room in each block that particles may reach into.
    obstructed: HashMap<usize, f64>,
}

impl Deal {
    /// `None` if there is no room at all.
    pub fn new(
        tiles: Tiles,
        room: &Room,
        kind: &Kind,
        count: usize,
        variance: f64,
    ) -> Option<Self> {
        let (stream, probe) =
            ((kind.seed, kind.population), 0.5 * kind.pattern.shape.smallest_semi_axis());
        let mut deal = Self { tiles, count, stream, variance, probe, obstructed: HashMap::new() };
        let whole = tiles.counts.map(|count| 0..count);
        (deal.survey(room, kind, 1, whole, &room.all()) > 0.0).then_some(deal)
    }

    /// The tiles, in the order of the cuts, that are `wanted`, as all blocks around them must be.
    pub fn find(&self, wanted: impl Fn(&Block) -> bool) -> Vec<Block> {
        let (mut left, mut found) = (vec![self.whole()], Vec::new());
        while let Some(block) = left.pop() {
            if wanted(&block) {
                match halves(&block.cells) {
                    Some(halves) => left.extend(self.divide(&block, halves).into_iter().rev()),
                    None => found.push(block),
                }
            }
        }
        found
    }

    /// The indices of the members of some tiles. Each cut above them is drawn once.
    pub fn members(&self, tiles: &BTreeSet<Tile>) -> HashMap<Tile, Range<usize>> {
        let (mut left, mut found) = (vec![(self.whole(), Vec::from_iter(tiles))], HashMap::new());
        while let Some((block, tiles)) = left.pop() {
            match halves(&block.cells).filter(|_| !(tiles.is_empty() || block.members.is_empty())) {
                Some(halves) => {
                    let [low, high] = self.divide(&block, halves);
                    let is_low = |tile: &&Tile| (0..3).all(|axis| tile[axis] < low.cells[axis].end);
                    let (below, above) = tiles.into_iter().partition(is_low);
                    left.extend([(low, below), (high, above)]);
                }
                None => found.extend(tiles.into_iter().map(|&tile| (tile, block.members.clone()))),
            }
        }
        found
    }

    fn whole(&self) -> Block {
        Block { number: 1, cells: self.tiles.counts.map(|count| 0..count), members: 0..self.count }
    }

    fn divide(&self, block: &Block, [low, high]: [Cells; 2]) -> [Block; 2] {
        let Block { number, members, .. } = block;
        let rooms = [self.room(2 * number, &low), self.room(2 * number + 1, &high)];
        let (count, share) = (members.len() as f64, rooms[0] / (rooms[0] + rooms[1]));
        let mut draws = self.draws(Purpose::Dealing, *number);
        let spread = (self.variance * count * share * (1.0 - share)).sqrt();
        let below = count * share + spread * draws.deviate() + draws.fraction();
        // A block without room has no members, and its NaN becomes 0.
        let member = members.start + (below as usize).min(members.len());
        [
            Block { number: 2 * number, cells: low, members: members.start..member },
            Block { number: 2 * number + 1, cells: high, members: member..members.end },
        ]
    }

    fn draws(&self, purpose: Purpose, block: usize) -> Draws {
        Draws::of_part(self.stream, purpose, block, self.tiles.region.dimensions)
    }

    fn corners(&self, cells: &Cells) -> [DVec3; 2] {
        let ends = [cells.clone().map(|cells| cells.start), cells.clone().map(|cells| cells.end)];
        self.tiles.off_walls(ends.map(|end| vector(end) * self.tiles.sides()), self.probe)
    }

    fn room(&self, block: usize, cells: &Cells) -> f64 {
        self.obstructed.get(&block).copied().unwrap_or_else(|| {
            let [low, high] = self.corners(cells);
            Region { size: high - low, ..self.tiles.region }.volume()
        })
    }

    /// Measures the room in a block and in its parts, given the particles that may be `near` it.
    fn survey(
        &mut self,
        room: &Room,
        kind: &Kind,
        block: usize,
        cells: Cells,
        near: &[usize],
    ) -> f64 {
        let (open, [low, high]) = (self.room(block, &cells), self.corners(&cells));
        let (middle, radius) = (low.midpoint(high), 0.5 * low.distance(high));
        let near = room.near(near, middle, radius + kind.pattern.shape.bounding_radius());
        if near.is_empty() {
            return open;
        }
        let buries = |&place: &usize| {
            let body = room.particles[place].placed();
            body.shape.bounding_radius() > radius
                && body.distance_in(&room.region, middle, 2.0 * radius) < -1.5 * radius
        };
        let free = match halves(&cells) {
            _ if near.iter().any(buries) => 0.0,
            Some([first, second]) => {
                self.survey(room, kind, 2 * block, first, &near)
                    + self.survey(room, kind, 2 * block + 1, second, &near)
            }
            None => open * self.free_share(room, kind, block, [low, high]),
        };
        self.obstructed.insert(block, free);
        free
    }

    /// The share of a tile in which the probe has space, or 0 if a member finds none.
    fn free_share(&self, room: &Room, kind: &Kind, block: usize, [low, high]: [DVec3; 2]) -> f64 {
        const PROBES: usize = 256;
        /// For all tiles together, so that a few tiles may be searched closely.
        const TRIES: usize = 1 << 20;
        /// The steps of a sequence that fills a cube evenly: the inverse powers of the root of x⁴ = x + 1.
        const STEPS: DVec3 = DVec3::new(0.819172513396164, 0.671043606703789, 0.549700477901970);
        let mut draws = self.draws(Purpose::Probing, block);
        let first = draws.point(DVec3::ONE);
        let point = |index: usize| low + (first + index as f64 * STEPS).fract() * (high - low);
        let ball = Shape::sphere(room.region.dimensions, self.probe);
        let probe =
            |index| Placed { shape: &ball, center: point(index), orientation: DQuat::IDENTITY };
        let free = (0..PROBES).filter(|&index| room.has_space(probe(index), 0.0)).count();
        let fits = |index| {
            let member = Placed { center: point(index), ..kind.pattern.placed() };
            let orientation =
                if kind.is_turned_to_fit() { draws.rotation() } else { member.orientation };
            room.has_space(Placed { orientation, ..member }, 0.0)
        };
        let tries = (TRIES / self.tiles.count()).clamp(2 * PROBES, 64 * PROBES);
        if (0..tries).any(fits) { free.max(1) as f64 / PROBES as f64 } else { 0.0 }
    }
}
