//! shift − scale Δ on each line, as a recursion up the line and one down it.
//!
//! In units of the cell that is σ − δ², whose inverse on an endless line is rᵈ r/(1 − r²) at a distance d,
//! with r + 1/r = 2 + σ. So
//!
//! ```text
//! aⱼ = fⱼ + r aⱼ₋₁,    uⱼ = r (aⱼ + uⱼ₊₁)
//! ```
//!
//! Both start from sums Σ rᵈf over the cells beyond a rank's own. A periodic axis continues f by its
//! copies, and a boundary by its mirror images.

use std::cell::RefCell;

use decomposition::{Basis, Relay};

use super::strip::{Strip, Strips, Wide};
use crate::grid::Grid;

/// Where f is 0, a recursion would decay into subnormal numbers, on which some processors are very slow.
/// So once in this many cells, what is below the bound becomes 0.
const FLUSH: (usize, f64) = (16, 1e-200);

/// For each field, the sums that go up and down the lines: out of a rank's cells, or into them.
pub type Sums = [[Wide; 2]; 3];

/// The operator for up to three fields.
pub struct Operator {
    /// For each field: the sign of its mirror image, and whether it lives on faces between boundaries.
    signs: Vec<f64>,
    on_faces: Vec<bool>,
    is_periodic: bool,
    cells: usize,
    /// h²/scale
    gain: f64,
    /// For each strip: r, and the cells within which it has faded.
    ratios: Vec<Wide>,
    reaches: Vec<usize>,
    /// For each strip of whole lines: the decay along them, and the sum of all laps.
    closures: Vec<[Wide; 2]>,
    /// For each batch of split lines.
    pub(super) relays: RefCell<Vec<Relay>>,
}

impl Operator {
    /// For fields with these bases along the last axis. [`Operator::set`] must follow.
    pub fn new(grid: &Grid, strips: &Strips, bases: &[Basis]) -> Self {
        let sign = |basis: &Basis| match basis {
            Basis::Sine | Basis::SineFaces => -1.0,
            _ => 1.0,
        };
        let signs: Vec<_> = bases.iter().map(sign).collect();
        let batches = strips.batches.iter().filter(|_| !strips.are_whole);
        Self {
            relays: RefCell::new(batches.map(|_| Relay::new(&grid.pencils, &signs)).collect()),
            signs,
            on_faces: bases.iter().map(|&basis| basis == Basis::SineFaces).collect(),
            is_periodic: grid.pencils.periodic()[grid.dimensions - 1],
            cells: strips.cells,
            gain: f64::NAN,
            ratios: Vec::new(),
            reaches: Vec::new(),
            closures: Vec::new(),
        }
    }

    /// Takes the coefficients: a shift of at least 0, and a positive scale.
    pub fn set(&mut self, strips: &Strips, shift: f64, scale: f64) {
        let square = strips.spacing.powi(2);
        self.gain = square / scale;
        self.ratios.clear();
        self.ratios.extend((0..strips.count()).map(|index| {
            strips.get(index).eigenvalue.map(|eigenvalue| match eigenvalue > 0.0 {
                true => ratio(square * (shift / scale + eigenvalue)),
                false => 0.0,
            })
        }));
        // From the rounded r, so that the sums of other ranks fit this one's recursion.
        let rates = |ratios: &Wide| ratios.map(|ratio| -ratio.ln());
        self.reaches.clear();
        self.reaches.extend(self.ratios.iter().map(|ratios| {
            let slowest = ratios.values().into_iter().fold(0.0, f64::max);
            ((Relay::FADED / -slowest.ln()).ceil() as usize).min(strips.cells)
        }));
        let (cells, laps) = (strips.cells as f64, if self.is_periodic { 1.0 } else { 2.0 });
        self.closures.clear();
        self.closures.extend(self.ratios.iter().filter(|_| strips.are_whole).map(|ratios| {
            let decay = rates(ratios) * cells;
            [
                decay.map(|decay| if decay < Relay::FADED { (-decay).exp() } else { 0.0 }),
                decay.map(|decay| -(-laps * decay).exp_m1().recip()),
            ]
        }));
        for (relay, batch) in self.relays.get_mut().iter_mut().zip(&strips.batches) {
            relay
                .set_rates(self.ratios[batch.clone()].iter().flat_map(|each| rates(each).values()));
        }
    }

    pub(super) fn fields(&self) -> usize {
        self.signs.len()
    }

    /// The sums that leave this rank. `below` is a further source in the cell before its first.
    #[inline(always)]
    pub fn measure(
        &self,
        strip: &Strip,
        field: usize,
        below: Wide,
        source: impl Fn(usize) -> Wide,
    ) -> [Wide; 2] {
        let (ratio, reach) = (self.ratios[strip.index], self.reaches[strip.index]);
        let (mut up, mut down) = (if reach == self.cells { below } else { Wide::ZERO }, Wide::ZERO);
        for left in (0..reach).rev() {
            up = source(self.cells - 1 - left) + up * ratio;
            down = source(left) + down * ratio;
        }
        // A face is mirrored about the face after the last, so its sum is taken on to there.
        [if self.on_faces[field] { up * ratio } else { up }, down + below.zip(ratio, |a, b| a / b)]
    }

    /// Turns the sums that leave whole lines into those that come back to them.
    pub(super) fn close(&self, strip: usize, sums: &mut Sums) {
        let [decay, laps] = self.closures[strip];
        for ([up, down], &sign) in sums.iter_mut().zip(&self.signs) {
            if !self.is_periodic {
                (*up, *down) = (*down * sign + *up * decay, *up * sign + *down * decay);
            }
            (*up, *down) = (*up * laps, *down * laps);
        }
    }

    /// Fills a [scratch](Strips::scratch) with the solution, given the sums that reach this rank. For a field on
    /// faces between boundaries the source on those must be 0, and the low ghost is not the solution.
    #[inline(always)]
    pub fn solve(
        &self,
        strip: &Strip,
        (field, [up, down]): (usize, [Wide; 2]),
        below: Wide,
        source: impl Fn(usize) -> Wide,
        solution: &mut [Wide],
    ) {
        let ratio = self.ratios[strip.index];
        let (high, rest) = solution.split_last_mut().expect("there are ghosts");
        rest[0] = up + below;
        let mut carried = if self.on_faces[field] { rest[0] } else { rest[0] * ratio };
        for (cell, sum) in rest[1..].iter_mut().enumerate() {
            *sum = source(cell) + carried;
            carried = flushed(*sum * ratio, cell);
        }
        let (weight, mut value) = (ratio * self.gain, (carried + down) * self.peak(ratio));
        *high = value;
        for (cell, sum) in rest.iter_mut().enumerate().rev() {
            value = flushed(*sum * weight + value * ratio, cell);
            *sum = value;
        }
    }

    /// The solution in the first and the last cell of the axis, for a field without a gradient at its ends.
    /// It takes the sums that reach those from beyond.
    #[inline(always)]
    pub fn at_ends(&self, strip: &Strip, [up, down]: [Wide; 2]) -> [Wide; 2] {
        let ratio = self.ratios[strip.index];
        let weight = self.peak(ratio) * (ratio + 1.0);
        [up * weight, down * weight]
    }

    /// The solution where a source of 1 is, on an endless line.
    #[inline(always)]
    fn peak(&self, ratio: Wide) -> Wide {
        ratio.map(|ratio| ratio / ((1.0 - ratio) * (1.0 + ratio))) * self.gain
    }
}

/// The r ≤ 1 for which r + 1/r = 2 + σ.
pub(super) fn ratio(sigma: f64) -> f64 {
    2.0 / (2.0 + sigma + sigma.sqrt() * (4.0 + sigma).sqrt())
}

#[inline(always)]
fn flushed(values: Wide, cell: usize) -> Wide {
    if cell % FLUSH.0 != FLUSH.0 - 1 {
        return values;
    }
    // Without this the compiler would flush in every cell, and then choose.
    std::hint::black_box(());
    values.map(|value| if value.abs() < FLUSH.1 { 0.0 } else { value })
}
