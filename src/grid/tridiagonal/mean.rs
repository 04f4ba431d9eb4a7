//! The line of the mean over the other axes: (σ − δ²)u = f + μ, where σ may be 0 and μ may hold the mean of u.
//!
//! Mirror images would cancel here, or never fade. But with zeros for ghosts the matrix T of N cells is
//! regular for every σ ≥ 0. With r + 1/r = 2 + σ and E(x) = (1 − r²ˣ)/(1 − r²), its inverse is
//!
//! ```text
//! T⁻¹ⱼₘ = rᵐ⁻ʲ⁺¹ E(j + 1) E(N − m) / E(N + 1)    for j ≤ m
//! ```
//!
//! So a rank needs two sums from each other rank, and one allreduce brings them. The true ghosts are then
//! sources in the two end cells. They and μ follow from the boundaries and the mean.

use std::ops::Range;

use super::operator::ratio;
use crate::grid::Grid;

/// How a ghost follows from the cells.
#[derive(Clone, Copy, PartialEq)]
pub enum Ends {
    Periodic,
    /// It is the cell beside it.
    Free,
    /// It is minus that.
    Held,
}

impl Ends {
    /// Those of the pressure, and of a flow that may slip.
    pub fn without_friction(grid: &Grid) -> Self {
        if grid.pencils.periodic()[grid.dimensions - 1] { Self::Periodic } else { Self::Free }
    }
}

/// This rank's part of the line. Most ranks have none, and only take part in the sums.
pub struct MeanLine {
    count: usize,
    /// The cells of each rank that has some, and this rank's place among them.
    parts: Vec<Range<usize>>,
    place: Option<usize>,
    /// Its first cell in a field, and the step to the next.
    origin: usize,
    stride: usize,
    sigma: f64,
    /// −ln r
    rate: f64,
    /// E(j + 1), E(N − j) and ψ = T⁻¹1, for this rank's cells and the one after them.
    weights: Vec<[f64; 3]>,
    /// Σψ over the whole line.
    total: f64,
    /// For each cell, the sum over it and all below it.
    rising: Vec<f64>,
}

impl MeanLine {
    /// With σ = 0.
    pub fn new(grid: &Grid) -> Self {
        let (layout, last) = (grid.pencils.line_layout(), grid.dimensions - 1);
        let has_mean = layout.start[0] == 0 && layout.cells[0] > 0;
        let rank = grid.world().rank();
        let mut line = Self {
            count: grid.count(last) as usize,
            parts: grid.pencils.column().map(|(_, cells)| cells).collect(),
            place: grid.pencils.column().position(|(other, _)| other == rank && has_mean),
            origin: layout.origin,
            stride: layout.stride[last],
            sigma: 0.0,
            rate: 0.0,
            weights: Vec::new(),
            total: 0.0,
            rising: Vec::new(),
        };
        line.set(0.0);
        line
    }

    pub fn set(&mut self, sigma: f64) {
        (self.sigma, self.rate) = (sigma, -ratio(sigma).ln());
        let Some(place) = self.place else { return };
        let (own, count, mut weights) =
            (&self.parts[place], self.count, std::mem::take(&mut self.weights));
        weights.clear();
        weights.extend((own.start..=own.end).map(|cell| {
            [self.series(2.0, cell + 1), self.series(2.0, count - cell), self.uniform(cell)]
        }));
        (self.weights, self.total) = (weights, (0..count).map(|cell| self.uniform(cell)).sum());
    }

    /// The indices of this rank's cells in a field.
    pub fn indices(&self) -> impl Iterator<Item = usize> + use<> {
        let (origin, stride) = (self.origin, self.stride);
        (0..self.own().len()).map(move |cell| origin + cell * stride)
    }

    /// Appends this rank's share of the sums of a source, given its cells. Returns Σψf².
    pub fn measure(&self, source: &[f64], sums: &mut Vec<f64>) -> f64 {
        let first = sums.len();
        sums.resize(first + self.sums_len(), 0.0);
        let Some(place) = self.place else { return 0.0 };
        let (sums, ratio) = (sums[first..].as_chunks_mut::<2>().0, self.decay(1));
        let cells = || source.iter().zip(&self.weights);
        sums[0] = [source.iter().sum(), cells().map(|(f, [.., psi])| f * psi).sum()];
        sums[1 + place] = [
            cells().fold(0.0, |sum, (f, [low, ..])| ratio * sum + low * f),
            cells().rev().fold(0.0, |sum, (f, [_, high, _])| ratio * sum + high * f),
        ];
        cells().map(|(f, [.., psi])| f * f * psi).sum()
    }

    /// The count of sums of one source.
    pub fn sums_len(&self) -> usize {
        2 * (1 + self.parts.len())
    }

    /// Adds up the ranks' shares of any sums. Collective.
    pub fn share(&self, grid: &Grid, sums: &mut [f64]) {
        if self.parts.len() > 1 {
            grid.world().sum(sums);
        }
    }

    /// The mean of a source that has these sums.
    pub fn mean(&self, sums: &[f64]) -> f64 {
        sums[0] / self.count as f64
    }

    /// The mean of u where nothing holds it but σ, or 0 without that.
    pub fn free_mean(&self, sums: &[f64]) -> f64 {
        if self.sigma > 0.0 { self.mean(sums) / self.sigma } else { 0.0 }
    }

    /// Turns this rank's cells of f into those of u, whose mean is held at `mean` or else is free.
    /// Returns μ, and this rank's share of Σ(δu)² over the high faces of the cells.
    pub fn solve(
        &mut self,
        line: &mut [f64],
        sums: &[f64],
        ends: Ends,
        mean: Option<f64>,
    ) -> [f64; 2] {
        let Some(place) = self.place else { return [0.0; 2] };
        let (own, ratio, parts) = (self.own(), self.decay(1), &sums.as_chunks::<2>().0[1..]);
        let whole = self.series(2.0, self.count + 1);
        // The sums of some ranks in their order, as they are in the last cell of those.
        let gather = |direction: usize, places: &mut dyn Iterator<Item = usize>| {
            places
                .fold(0.0, |sum, at| sum * self.decay(self.parts[at].len()) + parts[at][direction])
        };
        let all = 0..parts.len();
        let at_ends = [gather(1, &mut all.clone().rev()), gather(0, &mut all.clone())];
        let ([low, high], force) =
            self.close(at_ends.map(|sum| sum * ratio / whole), sums, ends, mean);

        let below = ratio * gather(0, &mut (0..place)) + self.decay(own.start) * low;
        let above = ratio * gather(1, &mut (place + 1..all.end).rev())
            + self.decay(self.count - own.end) * high;
        let mut carried = below;
        self.rising.clear();
        for (source, [low, ..]) in line.iter().zip(&self.weights) {
            self.rising.push(low * source + carried);
            carried = ratio * (low * source + carried);
        }
        let [low, high, psi] = self.weights[line.len()];
        let mut next = (high * ratio * carried + low * above) / whole + force * psi;
        let (mut carried, mut slopes) = (above, 0.0);
        for ((value, [low, high, psi]), rising) in
            line.iter_mut().zip(&self.weights).zip(&self.rising).rev()
        {
            let solved = ratio * (high * rising + low * carried) / whole + force * psi;
            slopes += (next - solved).powi(2);
            (carried, next, *value) = (ratio * (carried + high * *value), solved, solved);
        }
        [force, slopes]
    }

    /// With σ = 0: turns this rank's cells of f, on their low faces, into the p without a mean whose
    /// differences are f − `offset`.
    pub fn integrate(&self, line: &mut [f64], sums: &[f64], offset: f64) {
        let Some(place) = self.place else { return };
        let (count, parts) = (self.count as f64, &sums.as_chunks::<2>().0[1..]);
        let mean =
            parts.iter().map(|part| part[1]).sum::<f64>() / count - offset * (count + 1.0) / 2.0;
        let below: f64 = parts[..place].iter().map(|[up, down]| (up + down) / (count + 1.0)).sum();
        let mut sum = below - offset * self.own().start as f64 - mean;
        for value in line {
            sum += *value - offset;
            *value = sum;
        }
    }

    /// The two ghosts and μ, given T⁻¹f in the first and the last cell.
    fn close(
        &self,
        [low, high]: [f64; 2],
        sums: &[f64],
        ends: Ends,
        mean: Option<f64>,
    ) -> ([f64; 2], f64) {
        let (count, whole) = (self.count, self.series(2.0, self.count + 1));
        // What a ghost of 1 gives in the cell beside it, and in the one at the other end.
        let (near, far) =
            (self.decay(1) * self.series(2.0, count) / whole, self.decay(count) / whole);
        // The parts of the ghosts that are even and odd about the middle are multiples of those of the end cells.
        let [even_sign, odd_sign] = match ends {
            Ends::Periodic => [1.0, -1.0],
            Ends::Free => [1.0, 1.0],
            Ends::Held => [-1.0, -1.0],
        };
        let odd = 0.5 * (low - high) / (odd_sign - (near - far));
        let (at_ends, stiffness) = (0.5 * (low + high), even_sign - (near + far));
        let (even, force) = match mean.or((ends != Ends::Held).then(|| self.free_mean(sums))) {
            None => (at_ends / stiffness, 0.0),
            Some(mean) => {
                let (psi, missing) = (self.uniform(0), count as f64 * mean - sums[1]);
                let determinant = stiffness * self.total + 2.0 * psi * psi;
                (
                    (at_ends * self.total + psi * missing) / determinant,
                    (stiffness * missing - 2.0 * psi * at_ends) / determinant,
                )
            }
        };
        ([even + odd, even - odd], force)
    }

    fn own(&self) -> Range<usize> {
        self.place.map_or(0..0, |place| self.parts[place].clone())
    }

    fn decay(&self, cells: usize) -> f64 {
        (-self.rate * cells as f64).exp()
    }

    /// 1 + q + q² + … to `terms` terms, where q is r to a power.
    fn series(&self, power: f64, terms: usize) -> f64 {
        let (rate, terms) = (power * self.rate, terms as f64);
        if rate > 0.0 { (-rate * terms).exp_m1() / (-rate).exp_m1() } else { terms }
    }

    /// ψ
    fn uniform(&self, cell: usize) -> f64 {
        self.decay(1) * self.series(1.0, cell + 1) * self.series(1.0, self.count - cell)
            / (1.0 + self.decay(self.count + 1))
    }
}
