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

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use crate::transit::{Course, Transit};
use crate::{Pencils, World};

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
    /// The lines that it passes, by their places among those that any round does, and their decay in each
    /// direction. The first round passes all of those, and needs no list.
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

    /// Sends its lines of the sums of some fields, which each have so many.
    fn send(&self, transit: &mut Transit, sums: &[Vec<f64>; 2], [fields, passed]: [usize; 2]) {
        let len = fields * self.lines.len();
        for (message, sums) in transit.outgoing(len).into_iter().zip(sums) {
            for (part, sums) in message.chunks_mut(self.lines.len()).zip(sums.chunks(passed)) {
                part.iter_mut()
                    .zip(&self.lines)
                    .for_each(|(value, (line, _))| *value = sums[*line]);
            }
        }
        transit.start(self.course, len, [len; 2]);
    }

    /// Adds what has come, as it is when it arrives, to the gathered sums.
    fn add(&self, news: [&[f64]; 2], signs: &[f64], passed: usize, gathered: &mut [Vec<f64>; 2]) {
        for (direction, news) in news.into_iter().enumerate() {
            for (field, &sign) in signs.iter().enumerate() {
                let sign = if self.is_mirrored[direction] { sign } else { 1.0 };
                let (sums, news) =
                    (&mut gathered[direction][field * passed..], &news[field * self.lines.len()..]);
                for ((line, decay), news) in self.lines.iter().zip(news) {
                    sums[*line] += sign * decay[direction] * news;
                }
            }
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
    world: World,
    ring: Ring,
    rounds: Vec<Round>,
    /// The lines that outlast a whole ring, and the sum of all their laps.
    laps: Vec<(usize, f64)>,
    lines: usize,
    /// The runs of lines that are passed, and their count.
    runs: Vec<Range<usize>>,
    passed: usize,
    signs: Vec<f64>,
    /// Its buffers hold the given and the gathered sums, by direction, field and line. From the start to
    /// the finish they hold only the lines that are passed.
    first: Transit,
    /// That of the halos, for the rounds that block.
    later: Rc<RefCell<Transit>>,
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
            world: pencils.world().clone(),
            ring,
            rounds,
            laps: Vec::new(),
            lines: 0,
            runs: Vec::new(),
            passed: 0,
            signs: signs.to_vec(),
            first: Transit::new(pencils.world()),
            later: Rc::clone(&pencils.halos().transit),
        }
    }

    /// Takes the rate κ > 0 of each line. A line whose rate is infinite is not passed on, and gets 0.
    pub fn set_rates(&mut self, rates: impl IntoIterator<Item = f64>) {
        let lap = self.ring.cells_before(0, self.ring.len()) as f64;
        self.rounds.iter_mut().for_each(|round| round.lines.clear());
        self.laps.clear();
        self.runs.clear();
        (self.lines, self.passed) = (0, 0);
        for (line, rate) in rates.into_iter().enumerate() {
            self.lines += 1;
            match self.runs.last_mut() {
                _ if !rate.is_finite() => continue,
                Some(run) if run.end == line => run.end += 1,
                _ => self.runs.push(line..line + 1),
            }
            let is_passed = |round: &&mut Round| rate * (round.least_cells as f64) < Self::FADED;
            for round in self.rounds[1..].iter_mut().take_while(is_passed) {
                let decay = round.cells.map(|cells| (-rate * cells as f64).exp());
                round.lines.push((self.passed, decay));
            }
            if rate * lap < Self::FADED {
                self.laps.push((self.passed, -(-rate * lap).exp_m1().recip()));
            }
            self.passed += 1;
        }
    }

    /// Trades buffers with another relay, so that a few of them can serve many relays in turn. Both lose their sums.
    pub fn swap_buffers(&mut self, other: &mut Self) {
        std::mem::swap(&mut self.first, &mut other.first);
    }

    /// Where this rank's sums of a field belong, by direction and line. Each start uses them up.
    pub fn given(&mut self, field: usize) -> [&mut [f64]; 2] {
        let lines = self.lines;
        self.first
            .outgoing(self.signs.len() * lines)
            .map(|sums| &mut sums[field * lines..][..lines])
    }

    /// The sums that reach this rank, once [`finish`](Self::finish) has returned.
    pub fn gathered(&self, field: usize) -> [&[f64]; 2] {
        self.first.arrived().map(|sums| &sums[field * self.lines..][..self.lines])
    }

    /// Sends the given sums off, and returns at once.
    pub fn start(&mut self) {
        let (len, given) =
            (self.signs.len() * self.passed, self.first.outgoing(self.signs.len() * self.lines));
        for sums in given.into_iter().filter(|_| self.passed < self.lines) {
            let mut end = 0;
            for run in in_all_fields(&self.runs, self.signs.len(), self.lines) {
                sums.copy_within(run.clone(), end);
                end += run.len();
            }
        }
        self.first.start(self.rounds[0].course, len, [len; 2]);
    }

    /// Moves the messages on. Call it now and then during other work.
    pub fn advance(&mut self) {
        self.world.progress();
    }

    /// Waits for what [`start`](Self::start) has begun.
    pub fn finish(&mut self) {
        let Self { rounds, signs, passed, .. } = self;
        let ([given, gathered], passed) = (self.first.buffers(), *passed);
        for (sums, _) in gathered.iter_mut().zip(rounds[0].is_mirrored).filter(|each| each.1) {
            for (sums, sign) in sums.chunks_mut(passed.max(1)).zip(&*signs) {
                sums.iter_mut().for_each(|sum| *sum *= sign);
            }
        }
        for round in rounds[1..].iter().take_while(|round| !round.lines.is_empty()) {
            let transit = &mut self.later.borrow_mut();
            round.send(
                transit,
                if round.doubles { gathered } else { given },
                [signs.len(), passed],
            );
            round.add(transit.incoming(), signs, passed, gathered);
        }
        for sums in gathered {
            for sums in sums.chunks_mut(passed.max(1)).take(signs.len()) {
                self.laps.iter().for_each(|&(line, laps)| sums[line] *= laps);
            }
            let (mut end, mut filled) = (signs.len() * passed, signs.len() * self.lines);
            for run in in_all_fields(&self.runs, signs.len(), self.lines).rev() {
                sums[run.end..filled].fill(0.0);
                (end, filled) = (end - run.len(), run.start);
                if end < run.start {
                    sums.copy_within(end..end + run.len(), run.start);
                }
            }
            sums[..filled].fill(0.0);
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
            let (peer, transit) = (self.ring.ranks[other].0, &mut self.later.borrow_mut());
            let [_, gathered] = self.first.buffers();
            transit.outgoing(len)[0].copy_from_slice(&gathered[own][..len]);
            let course = Course { to: [Some((peer, 0)), None], from: [Some(peer), None] };
            transit.start(course, len, [len, 0]);
            gathered[1 - own][..len].copy_from_slice(&transit.incoming()[0][..len]);
        }
    }
}

/// Some runs of lines, where each of some fields follows the lines of the one before.
fn in_all_fields(
    runs: &[Range<usize>],
    fields: usize,
    lines: usize,
) -> impl DoubleEndedIterator<Item = Range<usize>> {
    let firsts = (0..fields).map(move |field| field * lines);
    firsts.flat_map(move |first| runs.iter().map(move |run| first + run.start..first + run.end))
}
