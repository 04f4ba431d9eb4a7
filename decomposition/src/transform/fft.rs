//! The complex FFT of a batch, one line per lane, without normalisation.
//!
//! Lengths with factors up to 7 run in place, by decimation in time; the inverse is the transpose
//! of that algorithm. Both want the samples in digit-reversed order, which is free because they
//! are reached through a table anyway. `rustfft` serves every other length.

use std::cell::RefCell;
use std::f64::consts::TAU;
use std::sync::Arc;

use rustfft::num_complex::Complex64;

use super::butterfly::{Point, butterfly};
use super::lanes::Lanes;
use super::rows::{Entries, Rows, Work};

/// A larger butterfly spills registers, and is slower than the pass that it saves.
const LARGEST_RADIX: usize = 8;

/// Calls a kernel with the radix as its last generic argument.
macro_rules! with_radix {
    ($radix:expr, $kernel:ident::<$($generic:tt),*>($($argument:expr),*)) => {
        match $radix {
            2 => $kernel::<$($generic),*, 2>($($argument),*),
            3 => $kernel::<$($generic),*, 3>($($argument),*),
            4 => $kernel::<$($generic),*, 4>($($argument),*),
            5 => $kernel::<$($generic),*, 5>($($argument),*),
            6 => $kernel::<$($generic),*, 6>($($argument),*),
            7 => $kernel::<$($generic),*, 7>($($argument),*),
            _ => $kernel::<$($generic),*, 8>($($argument),*),
        }
    };
}

/// Joins `radix` transforms of `span` points each into one.
pub struct Stage {
    radix: usize,
    span: usize,
    /// exp(−2πi jq / (radix span)) for j in 0..span and, fastest, q in 0..radix.
    twiddles: Vec<[f64; 2]>,
}

/// The plan for one length.
pub struct Fft {
    pub points: usize,
    stages: Vec<Stage>,
    general: Option<General>,
}

/// The fewest radices up to `largest` whose product is `points`, in falling order. Among equals,
/// those without a 2, which does the least work for its pass.
fn radices(points: usize, largest: usize) -> Option<Vec<usize>> {
    if points == 1 {
        return Some(Vec::new());
    }
    (2..=largest)
        .rev()
        .filter(|&radix| points.is_multiple_of(radix))
        .filter_map(|radix| Some([vec![radix], radices(points / radix, radix)?].concat()))
        .min_by_key(|radices| (radices.len(), radices.contains(&2)))
}

impl Fft {
    pub fn new(points: usize) -> Self {
        let mut stages = Vec::new();
        let mut span = 1;
        for radix in radices(points, LARGEST_RADIX).unwrap_or_default() {
            let len = radix * span;
            let twiddle = |index: usize| {
                let turns = (index / radix * (index % radix)) as f64 / len as f64;
                [(TAU * turns).cos(), -(TAU * turns).sin()]
            };
            let twiddles = (0..len).map(twiddle).collect();
            stages.push(Stage { radix, span, twiddles });
            span = len;
        }
        Self { points, general: stages.is_empty().then(|| General::new(points)), stages }
    }

    /// Whether the samples may lie outside the work area.
    pub fn takes_rows(&self) -> bool {
        self.general.is_none()
    }

    /// The point at which sample `index` must lie. Modes lie in their natural order.
    pub fn place(&self, mut index: usize) -> usize {
        let mut place = 0;
        for stage in self.stages.iter().rev() {
            place += index % stage.radix * stage.span;
            index /= stage.radix;
        }
        place + index
    }

    /// Transforms `samples` into `work`, or if `INVERSE`, `work` into `samples`.
    ///
    /// # Safety
    /// Both must hold `points` points. `samples` must be `work` itself, entry by entry, or if
    /// [`takes_rows`](Self::takes_rows), apart from it.
    #[inline(always)]
    pub unsafe fn run<V: Lanes, const INVERSE: bool>(&self, samples: Rows<V>, work: Work<V>) {
        let points = self.points;
        // SAFETY: the caller's promise; the radices multiply to `points`.
        unsafe {
            if let Some(general) = &self.general {
                let values = std::slice::from_raw_parts_mut(work.0.cast(), 2 * points * V::WIDTH);
                return general.run(values, V::WIDTH, INVERSE);
            }
            let (first, later) = (self.stages[0].radix, &self.stages[1..]);
            if !INVERSE {
                with_radix!(first, first_stage::<V, false>(points, samples, work));
            }
            for index in 0..later.len() {
                let stage = &later[if INVERSE { later.len() - 1 - index } else { index }];
                with_radix!(stage.radix, later_stage::<V, INVERSE>(points, stage, work));
            }
            if INVERSE {
                with_radix!(first, first_stage::<V, true>(points, samples, work));
            }
        }
    }
}

/// The stage next to the samples, which has no twiddles.
///
/// # Safety
/// As for [`Fft::run`], and `R` must divide `points`.
#[inline(always)]
unsafe fn first_stage<V: Lanes, const INVERSE: bool, const R: usize>(
    points: usize,
    samples: Rows<V>,
    work: Work<V>,
) {
    // SAFETY: every point is below `points`.
    unsafe {
        let mut z = [Point::new(V::splat(0.0), V::splat(0.0)); R];
        for block in 0..points / R {
            for (q, z) in z.iter_mut().enumerate() {
                *z = match INVERSE {
                    false => samples.point(block * R + q),
                    true => work.point(block * R + q).swapped(),
                };
            }
            butterfly(&mut z);
            for (q, z) in z.iter().enumerate() {
                match INVERSE {
                    false => work.set_point(block * R + q, *z),
                    true => samples.set_point(block * R + q, z.swapped()),
                }
            }
        }
    }
}

/// # Safety
/// `work` must hold `points` points, a multiple of the stage's length, and `R` must be its radix.
#[inline(always)]
unsafe fn later_stage<V: Lanes, const INVERSE: bool, const R: usize>(
    points: usize,
    stage: &Stage,
    work: Work<V>,
) {
    let span = stage.span;
    // SAFETY: every point is below `points`.
    unsafe {
        let mut z = [Point::new(V::splat(0.0), V::splat(0.0)); R];
        let mut block = 0;
        while block < points {
            for (j, twiddles) in stage.twiddles.as_chunks::<R>().0.iter().enumerate() {
                for (q, z) in z.iter_mut().enumerate() {
                    let point = work.point(block + j + q * span);
                    *z = match INVERSE {
                        false if q > 0 => point.times(twiddles[q]),
                        false => point,
                        true => point.swapped(),
                    };
                }
                butterfly(&mut z);
                for (q, z) in z.iter().enumerate() {
                    let point = match INVERSE {
                        false => *z,
                        true if q > 0 => z.times(twiddles[q]).swapped(),
                        true => z.swapped(),
                    };
                    work.set_point(block + j + q * span, point);
                }
            }
            block += R * span;
        }
    }
}

/// Any length, by `rustfft`, which wants one line after the other.
struct General {
    /// Forward and inverse.
    plans: [Arc<dyn rustfft::Fft<f64>>; 2],
    /// One line, then the plans' scratch.
    buffer: RefCell<Vec<Complex64>>,
}

impl General {
    fn new(points: usize) -> Self {
        let mut planner = rustfft::FftPlanner::new();
        let plans = [planner.plan_fft_forward(points), planner.plan_fft_inverse(points)];
        let [forward, inverse] = plans.each_ref().map(|plan| plan.get_inplace_scratch_len());
        let buffer = vec![Complex64::ZERO; points + forward.max(inverse)];
        Self { plans, buffer: RefCell::new(buffer) }
    }

    fn run(&self, work: &mut [f64], width: usize, inverse: bool) {
        let plan = &self.plans[usize::from(inverse)];
        let mut buffer = self.buffer.borrow_mut();
        let (line, scratch) = buffer.split_at_mut(plan.len());
        for lane in 0..width {
            for (value, point) in line.iter_mut().zip(work.chunks_exact(2 * width)) {
                *value = Complex64::new(point[lane], point[width + lane]);
            }
            plan.process_with_scratch(line, scratch);
            for (value, point) in line.iter().zip(work.chunks_exact_mut(2 * width)) {
                (point[lane], point[width + lane]) = (value.re, value.im);
            }
        }
    }
}
