//! Pushes overlapping grains apart, in two stages.
//!
//! A *sweep* moves all grains at once, by a bounded distance. It treats every place alike, so a fixed
//! number of sweeps does most of the work without showing the tiles. Then the tiles *settle*, colour by
//! colour: each moves the grains in and near it until no overlap is left among its own and those that
//! have settled before.

use std::collections::VecDeque;

use glam::DVec3;

use super::crowd::CLEARANCE;
use super::draws::Draws;
use super::grains::{Encounter, Grain, Grains, Home, Move, Patch};
use super::room::Room;
use super::tiles::{Tile, Tiles};

/// The most that a sweep moves a grain, over its thickness.
const LONGEST_MOVE: f64 = 0.6;
/// The share of its last move that a grain keeps in a sweep.
const MOMENTUM: f64 = 0.5;
/// The fewest grains in a tile, on average.
const TILE_GRAINS: usize = 16;
/// After so many visits, a grain wants only the gap that it needs.
const PATIENCE: f64 = 200.0;
/// So often, a grain that still crosses another is put elsewhere.
const VISITS_PER_JUMP: u32 = 32;
/// A tile has jammed if so many visits per grain do not cut the overlaps to this share.
const ROUND: usize = 100;
const PROGRESS: f64 = 0.75;

/// How grains are moved. Gaps are over the thickness of the thinner grain.
#[derive(Debug)]
pub struct Relaxation {
    pub tiles: Tiles,
    pub sweeps: usize,
    /// How far a grain may get from its tile.
    pub drift: f64,
    /// The distance between centres within which grains may feel each other.
    reach: f64,
    /// The most that a sweep moves any grain.
    stride: f64,
    /// The gap that is kept while that is easy.
    clearance: f64,
    /// The most that a push adds to it at random.
    overshoot: f64,
}

impl Relaxation {
    /// For `count` grains that fill a fraction of the free volume, and have at most this bounding radius
    /// and thickness.
    pub fn new(room: &Room, count: usize, fraction: f64, [radius, thickness]: [f64; 2]) -> Self {
        // The share of random close packing, and by how much the grains could grow before they reach it.
        let is_flat = room.region.dimensions == 2;
        let crowding = (fraction / if is_flat { 0.84 } else { 0.64 }).min(0.95);
        let slack = 1.0 / if is_flat { crowding.sqrt() } else { crowding.cbrt() } - 1.0;
        let reach = 2.0 * radius + CLEARANCE * thickness;
        let drift = (1.0 + crowding) * reach;
        Self {
            // Two tiles of one colour must not reach the same grain.
            tiles: Tiles::new(room.region, 2.001 * (drift + reach), count / TILE_GRAINS),
            sweeps: (30.0 * crowding * crowding - 1.0) as usize,
            drift,
            reach,
            stride: LONGEST_MOVE * thickness,
            clearance: (0.5 * slack).min(CLEARANCE),
            overshoot: (0.7 * slack).min(1.0),
        }
    }

    /// How many rings of tiles around one must be there for it to be right after some more sweeps.
    pub fn rings(&self, sweeps: usize) -> usize {
        let cut = (0..3).filter(|&axis| self.tiles.counts[axis] > 1);
        let side = cut.map(|axis| self.tiles.sides()[axis]).fold(f64::INFINITY, f64::min);
        let drift = self.drift.min(self.sweeps as f64 * self.stride);
        let range = 2.0 * drift + sweeps as f64 * (self.reach + self.stride);
        if sweeps == 0 { 0 } else { (range / side).ceil() as usize }
    }

    /// The corners of a tile with a margin. Nothing bounds an axis that has one tile.
    pub fn widened(&self, tile: Tile, margin: f64) -> [DVec3; 2] {
        let margin = self.tiles.counts.map(|count| if count > 1 { margin } else { f64::INFINITY });
        let [low, high] = self.tiles.corners(tile);
        [low - DVec3::from_array(margin), high + DVec3::from_array(margin)]
    }

    /// A grain at a random place in a tile, clear of walls and obstacles if such a place is found.
    pub fn sow<'a>(
        &self,
        room: &Room,
        tile: Tile,
        mut grain: Grain<'a>,
        draws: &mut Draws,
    ) -> Grain<'a> {
        const TRIES: usize = 2000;
        let [low, high] = self.tiles.off_walls(self.tiles.corners(tile), grain.thickness());
        for _ in 0..TRIES {
            grain.center = low + draws.point(high - low);
            if grain.form.turns {
                grain.orientation = draws.rotation();
            }
            if room.has_space(grain.placed(), 0.0) {
                break;
            }
        }
        grain
    }

    /// Turns the last moves of a tile's grains into their next ones.
    pub fn plan_sweep(&self, room: &Room, all: &Grains, tile: Tile, moves: &mut [Move]) {
        let centers =
            all[&tile].iter().map(|grain| [grain.center - self.reach, grain.center + self.reach]);
        let Some(corners) = centers.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]) else { return };
        let patch = Patch::new(&self.tiles, all, tile, corners, self.reach);
        let (gap, mut near) = ((2.0 * self.clearance).min(CLEARANCE), Vec::new());
        for (place, home) in patch.homes.iter().enumerate().filter(|(_, home)| home.tile == tile) {
            let (grain, sum) = (patch.grains[place], &mut moves[home.place]);
            *sum = sum.map(|part| MOMENTUM * part);
            let mut add = |encounter: Encounter, gap: f64| {
                let [own, _] = patch.part(place, &encounter, gap, true);
                *sum = [sum[0] + own[0], sum[1] + own[1]];
            };
            let widest = gap * grain.thickness();
            patch.meet_room(place, room, widest).for_each(|encounter| add(encounter, widest));
            patch.neighbours(place, widest, &mut near);
            for &other in &near {
                let gap = widest.min(gap * patch.grains[other].thickness());
                patch.meet(place, other, gap).into_iter().for_each(|encounter| add(encounter, gap));
            }
            let length = sum[0].length().max(sum[1].length() * grain.form.shape.bounding_radius());
            *sum = sum.map(|part| part * (LONGEST_MOVE * grain.thickness() / length).min(1.0));
        }
    }

    /// Settles a tile, after its neighbours of lower colours. Returns whether that succeeded.
    pub fn settle(&self, room: &Room, all: &mut Grains, tile: Tile, draws: Draws) -> bool {
        let corners = self.widened(tile, self.drift + self.reach);
        let patch = Patch::new(&self.tiles, all, tile, corners, self.reach);
        // Those at the very edge could be pushed only inward.
        let [zone, inner] = [0.0, 0.5].map(|inset| {
            self.widened(tile, self.drift - inset * self.reach).map(|corner| corner - patch.origin)
        });
        let state = |(grain, home): (&Grain, &Home)| {
            let [low, high] = self.widened(home.tile, self.drift).map(|corner| corner + home.shift);
            let is_inside = (grain.center.cmpgt(inner[0]) & grain.center.cmplt(inner[1])).all();
            State {
                is_own: home.tile == tile,
                counts: Tiles::color(home.tile) <= Tiles::color(tile),
                bounds: (is_inside || home.tile == tile)
                    .then(|| [low.max(zone[0]), high.min(zone[1])]),
                ..State::default()
            }
        };
        let states = patch.grains.iter().zip(&patch.homes).map(state).collect();
        let mut settling =
            Settling { plan: self, room, tile, patch, states, queue: VecDeque::new(), draws };
        let has_settled = settling.run();
        let Settling { patch, states, .. } = settling;
        for ((grain, home), _) in
            patch.grains.iter().zip(&patch.homes).zip(states).filter(|each| each.1.has_moved)
        {
            let kept = all.get_mut(&home.tile).expect("the grain came from there");
            kept[home.place] = Grain { center: grain.center - home.shift, ..*grain };
        }
        has_settled
    }
}

#[derive(Default)]
struct State {
    is_own: bool,
    /// Whether it must end up clear. The grains of tiles that settle later only resist.
    counts: bool,
    /// Where it may go, if it may move.
    bounds: Option<[DVec3; 2]>,
    is_queued: bool,
    has_moved: bool,
    visits: u32,
}

/// One tile while it settles.
struct Settling<'a, 'b> {
    plan: &'a Relaxation,
    room: &'a Room,
    tile: Tile,
    patch: Patch<'b>,
    states: Vec<State>,
    /// The grains that may be too close to something.
    queue: VecDeque<usize>,
    draws: Draws,
}

impl<'b> Settling<'_, 'b> {
    fn run(&mut self) -> bool {
        for place in 0..self.states.len() {
            if self.states[place].is_own {
                self.enqueue(place);
            }
        }
        let movable = self.states.iter().filter(|state| state.bounds.is_some()).count();
        let (mut before, mut near) = (f64::INFINITY, Vec::new());
        loop {
            let mut overlap = 0.0;
            for _ in 0..ROUND * movable.max(TILE_GRAINS) {
                let Some(place) = self.queue.pop_front() else { return true };
                overlap += self.visit(place, &mut near);
            }
            if overlap >= PROGRESS * before || overlap.is_nan() {
                return false;
            }
            before = overlap;
        }
    }

    fn enqueue(&mut self, place: usize) {
        let state = &mut self.states[place];
        if state.counts && !std::mem::replace(&mut state.is_queued, true) {
            self.queue.push_back(place);
        }
    }

    /// Parts a grain from all that is too close. Returns the sum of the lengths that were lacking.
    fn visit(&mut self, place: usize, near: &mut Vec<usize>) -> f64 {
        let (state, grain) = (&mut self.states[place], self.patch.grains[place]);
        (state.is_queued, state.visits) = (false, state.visits + 1);
        let (visits, is_own) = (state.visits, state.is_own);
        let patience = 1.0 - f64::from(visits) / PATIENCE;
        let wanted = (self.plan.clearance * patience).max(grain.form.least_gap);
        let overshoot = self.plan.overshoot / (1.0 + 4.0 * f64::from(visits) / PATIENCE);
        let (mut sum, mut deepest) = (0.0, 0.0_f64);
        let mut part = |this: &mut Self, encounter: Encounter, gap: f64, thickness: f64| {
            sum += gap - encounter.touch.distance;
            deepest = deepest.max(-encounter.touch.distance / thickness);
            let gap = gap + overshoot * thickness * this.draws.fraction();
            this.part(place, &encounter, gap);
        };
        let widest = wanted * grain.thickness();
        for encounter in self.patch.meet_room(place, self.room, widest) {
            part(self, encounter, widest, grain.thickness());
        }
        self.patch.neighbours(place, CLEARANCE * grain.thickness(), near);
        for &other in near.iter() {
            let (partner, State { counts, bounds, .. }) =
                (self.patch.grains[other], &self.states[other]);
            let thickness = grain.thickness().min(partner.thickness());
            let gap = wanted.max(partner.form.least_gap) * thickness;
            if (*counts || (bounds.is_some() && patience > 0.0))
                && let Some(encounter) = self.patch.meet(place, other, gap)
            {
                part(self, encounter, gap, thickness);
            }
        }
        if is_own && visits % VISITS_PER_JUMP == 0 && deepest > 0.5 {
            let grain = self.plan.sow(self.room, self.tile, grain, &mut self.draws);
            self.put(place, Grain { center: grain.center - self.patch.origin, ..grain });
        }
        sum
    }

    fn part(&mut self, place: usize, encounter: &Encounter, gap: f64) {
        let other =
            encounter.other.map(|other| other.0).filter(|&at| self.states[at].bounds.is_some());
        let moves = self.patch.part(place, encounter, gap, other.is_some());
        for (place, step) in [Some(place), other].into_iter().flatten().zip(moves) {
            let mut grain = self.patch.grains[place];
            grain.shift(step, self.states[place].bounds.expect("only such grains are queued"));
            self.put(place, grain);
        }
    }

    fn put(&mut self, place: usize, grain: Grain<'b>) {
        self.patch.put(place, grain);
        self.states[place].has_moved = true;
        self.enqueue(place);
    }
}
