//! Sums that decay along the last axis, passed between the ranks that share its lines.
//!
//! A tridiagonal system with constant coefficients is solved by one first-order recursion up a line and
//! one down it. All that a rank needs of the others is where its two recursions start: Σ rᵈf over the
//! cells below its own, and over those above. Periodic seams and mirroring walls continue a line for ever.
//!
//! So each rank is two stations on a ring, one for each direction. A periodic axis has a ring for each
//! direction, and between walls a single ring goes up and comes back. In the first round a station hears
//! from the one before it, about every line. Each further round doubles the stations that it has heard
//! from, or adds one, but only for the lines that have not yet decayed below round-off. These are few.

use std::ops::Range;

use crate::Pencils;
use crate::transit::{Course, Transit};

/// The stations of a column. The first half go up through its ranks, and the second half come down.
struct Ring {
    ranks: Vec<(usize, Range<usize>)>,
    is_periodic: bool,
    /// This rank's stations, upward and downward.
    own: [usize; 2],
}

impl Ring {
    fn len(&self) -> usize {
        self.ranks.len() * if self.is_periodic { 1 } else { 2 }
    }

    /// The station that comes `steps` after another.
    fn after(&self, station: usize, steps: usize) -> usize {
        station / self.len() * self.len() + (station + steps) % self.len()
    }

    fn before(&self, station: usize, steps: usize) -> usize {
        self.after(station, self.len() - steps % self.len())
    }

    fn direction(&self, station: usize) -> usize {
        station / self.ranks.len()
    }

    fn holder(&self, station: usize) -> &(usize, Range<usize>) {
        &self.ranks[station.min(2 * self.ranks.len() - 1 - station)]
    }

    /// The cells of the `count` stations before one.
    fn cells_before(&self, station: usize, count: usize) -> usize {
        (1..=count).map(|steps| self.holder(self.before(station, steps)).1.len()).sum()
    }
}

/// One exchange, by which each station hears from further back.
struct Round {
    course: Course,
    /// Whether a station passes on all that it has heard, or else its own sums.
    doubles: bool,
    /// For each direction: whether the news has met a wall, and the cells that it has still to cross.
    is_mirrored: [bool; 2],
    cells: [usize; 2],
    /// The least such cells of any station, so that all agree on the lines.
    least_cells: usize,
    /// The lines that are passed, and their decay in each direction.
    lines: Vec<(usize, [f64; 2])>,
}

impl Round {
    /// The round for stations that have heard from `heard` others.
    fn new(ring: &Ring, heard: usize, doubles: bool) -> Self {
        let (own, steps) = (ring.own, if doubles { heard } else { heard + 1 });
        let (to, from) =
            (own.map(|own| ring.after(own, steps)), own.map(|own| ring.before(own, steps)));
        let shortest = ring.ranks.iter().map(|(_, cells)| cells.len()).min().unwrap_or(0);
        Self {
            course: Course {
                to: to.map(|to| Some((ring.holder(to).0, ring.direction(to)))),
                from: from.map(|from| Some(ring.holder(from).0)),
            },
            doubles,
            is_mirrored: [0, 1].map(|direction| ring.direction(from[direction]) != direction),
            cells: own.map(|own| ring.cells_before(own, heard)),
            least_cells: heard * shortest,
            lines: Vec::new(),
        }
    }
}

/// Passes the sums of some lines of [`Pencils::line_layout`] along a [column](Pencils::column).
///
/// A line whose rate is κ decays by r = exp(−κ) from cell to cell. Index 0 is the direction up the axis,
/// and 1 the direction down. A rank gives Σ rᵈf over its cells, where d counts from its last cell in that
/// direction. It gets the same sum over all cells before its own, where d counts from the nearest.
///
/// All ranks of a column must make the same calls. No other rank takes part.
pub struct Relay {
    ring: Ring,
    rounds: Vec<Round>,
    /// The lines that outlast a whole ring, and the sum of all their laps.
    laps: Vec<(usize, f64)>,
    lines: usize,
    signs: Vec<f64>,
    /// By direction, field and line.
    given: [Vec<f64>; 2],
    gathered: [Vec<f64>; 2],
    transit: Transit,
}

impl Relay {
    /// What has decayed by e to this power, about 10⁻¹⁸, is dropped.
    pub const FADED: f64 = 41.5;

    /// Without lines yet, for as many fields as there are `signs`. Beyond a wall a field is continued
    /// by its mirror image, times its sign.
    pub fn new(pencils: &Pencils, signs: &[f64]) -> Self {
        let ranks: Vec<_> = pencils.column().collect();
        let place = ranks.iter().position(|(rank, _)| *rank == pencils.world().rank());
        let place = place.expect("a rank is in its own column");
        let ring = Ring {
            own: [place, 2 * ranks.len() - 1 - place],
            is_periodic: pencils.periodic()[pencils.dimensions() - 1],
            ranks,
        };
        let mut rounds = vec![Round::new(&ring, 0, false)];
        // The binary digits of the ring's length say when to double and when to add one.
        for digit in (0..ring.len().ilog2()).rev() {
            let heard = ring.len() >> (digit + 1);
            rounds.push(Round::new(&ring, heard, heard > 1));
            if ring.len() >> digit & 1 == 1 {
                rounds.push(Round::new(&ring, 2 * heard, false));
            }
        }
        Self {
            ring,
            rounds,
            laps: Vec::new(),
            lines: 0,
            signs: signs.to_vec(),
            given: Default::default(),
            gathered: Default::default(),
            transit: Transit::new(pencils.world()),
        }
    }

    /// Takes the rate κ > 0 of each line. A line whose rate is infinite is not passed on, and gets 0.
    pub fn set_rates(&mut self, rates: impl IntoIterator<Item = f64>) {
        let lap = self.ring.cells_before(0, self.ring.len()) as f64;
        self.rounds.iter_mut().for_each(|round| round.lines.clear());
        self.laps.clear();
        self.lines = 0;
        for (line, rate) in rates.into_iter().enumerate() {
            let is_passed = |round: &&mut Round| rate * (round.least_cells as f64) < Self::FADED;
            for round in self.rounds.iter_mut().take_while(is_passed) {
                round.lines.push((line, round.cells.map(|cells| (-rate * cells as f64).exp())));
            }
            if rate * lap < Self::FADED {
                self.laps.push((line, -(-rate * lap).exp_m1().recip()));
            }
            self.lines += 1;
        }
        for sums in self.given.iter_mut().chain(&mut self.gathered) {
            sums.resize(self.signs.len() * self.lines, 0.0);
        }
    }

    /// Where this rank's sums of a field belong, by direction and line.
    pub fn given(&mut self, field: usize) -> [&mut [f64]; 2] {
        self.given.each_mut().map(|sums| &mut sums[field * self.lines..][..self.lines])
    }

    /// The sums that reach this rank, once [`finish`](Self::finish) has returned.
    pub fn gathered(&self, field: usize) -> [&[f64]; 2] {
        self.gathered.each_ref().map(|sums| &sums[field * self.lines..][..self.lines])
    }

    /// Sends the given sums off, and returns at once.
    pub fn start(&mut self) {
        self.send(0);
    }

    /// Moves the messages on. Call it now and then during other work.
    pub fn advance(&mut self) {
        self.transit.advance();
    }

    /// Waits for what [`start`](Self::start) has begun.
    pub fn finish(&mut self) {
        self.gathered.iter_mut().for_each(|sums| sums.fill(0.0));
        for index in 0..self.rounds.len() {
            if index > 0 {
                self.send(index);
            }
            let round = &self.rounds[index];
            for (direction, news) in self.transit.incoming().into_iter().enumerate() {
                for (field, &sign) in self.signs.iter().enumerate() {
                    let sign = if round.is_mirrored[direction] { sign } else { 1.0 };
                    let sums = &mut self.gathered[direction][field * self.lines..];
                    for ((line, decay), news) in
                        round.lines.iter().zip(&news[field * round.lines.len()..])
                    {
                        sums[*line] += sign * decay[direction] * news;
                    }
                }
            }
        }
        for sums in self.gathered.iter_mut().flat_map(|sums| sums.chunks_mut(self.lines.max(1))) {
            self.laps.iter().for_each(|&(line, laps)| sums[line] *= laps);
        }
    }

    /// Lets the ranks at both ends of the column know what has reached either end from beyond it,
    /// in the first `fields`: the upward sums of the first rank, and the downward sums of the last.
    pub fn share_ends(&mut self, fields: usize) {
        let (last, len) = (self.ring.ranks.len() - 1, fields * self.lines);
        let (own, other) = match self.ring.own {
            [0, _] => (0, last),
            [place, _] if place == last => (1, 0),
            _ => return,
        };
        if last > 0 && len > 0 {
            let peer = self.ring.ranks[other].0;
            self.transit.outgoing(len)[0].copy_from_slice(&self.gathered[own][..len]);
            let course = Course { to: [Some((peer, 0)), None], from: [Some(peer), None] };
            self.transit.start(course, len, [len, 0]);
            self.gathered[1 - own][..len].copy_from_slice(&self.transit.incoming()[0][..len]);
        }
    }

    fn send(&mut self, round: usize) {
        let Round { course, doubles, ref lines, .. } = self.rounds[round];
        let len = self.signs.len() * lines.len();
        let sums = if doubles { &self.gathered } else { &self.given };
        for (message, sums) in self.transit.outgoing(len).into_iter().zip(sums) {
            for (part, sums) in
                message.chunks_mut(lines.len().max(1)).zip(sums.chunks(self.lines.max(1)))
            {
                part.iter_mut().zip(lines).for_each(|(value, (line, _))| *value = sums[*line]);
            }
        }
        self.transit.start(course, len, [len; 2]);
    }
}
