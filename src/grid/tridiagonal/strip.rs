//! A rank's lines along the last axis, in strips that are solved side by side.

use std::ops::{Add, Mul, Range, Sub};

use decomposition::Layout;

use crate::grid::lanes::{Lanes, WIDTH, each};
use crate::grid::{Block, Grid};
use crate::linalg::prefetch;

/// A strip is two runs of this many neighbouring lines, which fill a line of the cache.
const RUN: usize = Block::LANES;

/// The most cells in a batch of split lines. Five batches of four fields are under way, and take 4 MB of cache.
/// Smaller ones would need more messages.
const BATCH_CELLS: usize = 24_576;

/// A value for each line of a strip. A recursion on fewer would wait for its own arithmetic.
#[derive(Clone, Copy)]
pub struct Wide([Lanes; 4]);

impl Wide {
    pub const LINES: usize = 2 * RUN;
    pub const ZERO: Self = Self([Lanes::ZERO; 4]);

    #[inline(always)]
    pub fn of_runs([first, second]: [&[f64]; 2]) -> Self {
        let ([a, b], [c, d]) = (halves(first), halves(second));
        Self([a, b, c, d])
    }

    #[inline(always)]
    pub fn of(values: &[f64]) -> Self {
        Self::of_runs([values, &values[RUN..]])
    }

    pub fn values(self) -> [f64; Self::LINES] {
        std::array::from_fn(|line| self.0[line / WIDTH].0[line % WIDTH])
    }

    #[inline(always)]
    pub fn map(self, function: impl Fn(f64) -> f64 + Copy) -> Self {
        Self(each(
            #[inline(always)]
            |part| self.0[part].map(function),
        ))
    }

    #[inline(always)]
    pub fn zip(self, other: Self, function: impl Fn(f64, f64) -> f64 + Copy) -> Self {
        Self(each(
            #[inline(always)]
            |part| self.0[part].zip(other.0[part], function),
        ))
    }

    /// The value where `weight` is positive, and 0 elsewhere, also in place of a NaN.
    #[inline(always)]
    pub fn within(self, weight: Self) -> Self {
        self.zip(weight, |value, weight| if weight > 0.0 { value } else { 0.0 })
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        let [a, b, c, d] = self.0;
        (a + b + c + d).sum()
    }
}

#[inline(always)]
fn halves(run: &[f64]) -> [Lanes; 2] {
    let parts = run[..RUN].as_chunks().0;
    [Lanes(parts[0]), Lanes(parts[1])]
}

macro_rules! operator {
    ($operator:ident $method:ident) => {
        impl $operator for Wide {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, f64::$method)
            }
        }

        impl $operator<f64> for Wide {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self([Lanes::splat(other); 4]))
            }
        }
    };
}

operator!(Add add);
operator!(Sub sub);
operator!(Mul mul);

/// Some lines, and where they lie in a field.
#[derive(Clone, Copy)]
pub struct Strip {
    pub index: usize,
    /// k, by which the difference from faces to cells multiplies each line, for each axis before the last.
    pub slopes: [Wide; 2],
    /// Σk². It is 0 for the mean and for padding, where a solve gives anything.
    pub eigenvalue: Wide,
    /// The first cells of its runs, and of those of the next strip.
    first: [usize; 2],
    next: [usize; 2],
    stride: usize,
}

impl Strip {
    #[inline(always)]
    pub fn get(&self, field: &[f64], cell: usize) -> Wide {
        let at = cell * self.stride;
        Wide::of_runs([&field[self.first[0] + at..], &field[self.first[1] + at..]])
    }

    /// [`Strip::get`], which also asks for that cell of the next strip. No processor foresees these strides.
    #[inline(always)]
    pub fn fetch(&self, field: &[f64], cell: usize) -> Wide {
        self.prefetch(field, cell);
        self.get(field, cell)
    }

    #[inline(always)]
    pub fn prefetch(&self, field: &[f64], cell: usize) {
        prefetch(field.as_ptr(), self.next[0] + cell * self.stride);
        prefetch(field.as_ptr(), self.next[1] + cell * self.stride);
    }

    #[inline(always)]
    pub fn set(&self, field: &mut [f64], cell: usize, Wide([a, b, c, d]): Wide) {
        // The last strip may have its first run twice, and then the second is padding.
        for (first, [low, high]) in [(self.first[1], [c, d]), (self.first[0], [a, b])] {
            let parts = field[first + cell * self.stride..][..RUN].as_chunks_mut().0;
            (parts[0], parts[1]) = (low.0, high.0);
        }
    }
}

/// All strips of a rank.
pub struct Strips {
    /// This rank's cells along the lines, and their size.
    pub cells: usize,
    pub spacing: f64,
    /// Whether its first cell, and its last, is beside a boundary.
    pub at_ends: [bool; 2],
    /// Whether no other rank has a part of them.
    pub(super) are_whole: bool,
    pub(super) batches: Vec<Range<usize>>,
    layout: Layout,
    stride: usize,
    runs_in_row: usize,
    runs: usize,
    /// Along x, padded to whole runs, with 1 for each line that is not padding; and along y.
    along: [Vec<f64>; 2],
    across: Vec<f64>,
}

impl Strips {
    pub fn new(grid: &Grid) -> Self {
        let (pencils, last) = (&grid.pencils, grid.dimensions - 1);
        let (layout, is_closed) = (*pencils.line_layout(), !pencils.periodic()[last]);
        let slopes = |axis: usize| -> Vec<f64> {
            pencils.slopes(axis).iter().map(|slope| slope / grid.spacing[axis]).collect()
        };
        let (cells, start) = (layout.cells[last], layout.start[last]);
        let runs_in_row = layout.cells[0].div_ceil(RUN);
        let mut along = [slopes(0), vec![1.0; layout.cells[0]]];
        along.iter_mut().for_each(|values| values.resize(runs_in_row * RUN, 0.0));
        let across = if last == 2 { slopes(1) } else { vec![0.0] };
        let (runs, count) = (runs_in_row * across.len(), (runs_in_row * across.len()).div_ceil(2));
        // All ranks of a column must cut alike.
        let mean_cells = grid.count(last) as usize / pencils.column().count();
        let batches = (count * Wide::LINES * mean_cells).div_ceil(BATCH_CELLS).min(count);
        let cut = |batch: usize| count * batch / batches;
        Self {
            cells,
            spacing: grid.spacing[last],
            at_ends: [start == 0, (start + cells) as isize == grid.count(last)]
                .map(|is_last| is_last && is_closed),
            are_whole: pencils.column().count() == 1,
            batches: (0..batches).map(|batch| cut(batch)..cut(batch + 1)).collect(),
            stride: layout.stride[last],
            layout,
            runs_in_row,
            runs,
            along,
            across,
        }
    }

    pub fn count(&self) -> usize {
        self.runs.div_ceil(2)
    }

    pub fn get(&self, index: usize) -> Strip {
        let place = |run: usize| {
            let run = run.min(self.runs - 1);
            (run % self.runs_in_row * RUN, run / self.runs_in_row)
        };
        let first = |(i, j): (usize, usize)| self.layout.origin + i + j * self.layout.stride[1];
        let places = [2 * index, 2 * index + 1].map(place);
        let [x, inside] =
            self.along.each_ref().map(|values| Wide::of_runs(places.map(|(i, _)| &values[i..])));
        let [low, high] = places.map(|(_, j)| [self.across[j]; RUN]);
        let y = Wide::of_runs([&low, &high]);
        let is_new = [f64::from(2 * index + 1 < self.runs); RUN];
        Strip {
            index,
            slopes: [x, y],
            eigenvalue: (x * x + y * y) * inside * Wide::of_runs([&[1.0; RUN], &is_new]),
            first: places.map(first),
            next: [2 * index + 2, 2 * index + 3].map(place).map(first),
            stride: self.stride,
        }
    }

    /// Room for one strip of a field, with a ghost at each end.
    pub fn scratch(&self) -> Vec<Wide> {
        vec![Wide::ZERO; self.cells + 2]
    }
}
