//! The real transform of one batch of lines, from the tables of a [`Plan`].

use super::butterfly::Point;
use super::lanes::Lanes;
use super::plan::{Pair, Plan};
use super::rows::{Entries, Rows, Work};
use crate::Basis;

/// Of the even and the odd samples of `Sine`.
const SIGNS: [f64; 2] = [1.0, -1.0];

/// A plan with a work area for it.
///
/// # Safety
/// Every method needs a work area of `plan.fft.points` points, and rows that are either the work
/// area itself, entry by entry, or apart from it, with a vector at each of its entries. Rows of
/// samples may be apart only if the plan `takes_sample_rows`, and rows of modes only if it
/// `fills_entries`.
#[derive(Clone, Copy)]
pub struct Batch<'a, V> {
    pub plan: &'a Plan,
    pub work: Work<V>,
    /// The work area as rows.
    pub staged: Rows<V>,
}

impl Pair {
    /// The modes made from points k and m − k.
    #[inline(always)]
    fn modes<V: Lanes>(&self, low: Point<V>, high: Point<V>) -> [Point<V>; 2] {
        let [first, second] = self.mix(high, low);
        [first.mapped(self.weights[0].forward), second.mapped(self.weights[1].forward)]
    }

    /// The inverse of [`modes`](Self::modes).
    #[inline(always)]
    fn points<V: Lanes>(&self, first: Point<V>, second: Point<V>) -> [Point<V>; 2] {
        self.mix(second.mapped(self.weights[1].inverse), first.mapped(self.weights[0].inverse))
    }

    /// a + iτ conj(b) and b − iτ conj(a).
    #[inline(always)]
    fn mix<V: Lanes>(&self, a: Point<V>, b: Point<V>) -> [Point<V>; 2] {
        let tau = a.re.like(self.tangent);
        [
            Point::new(a.re.add_product(tau, b.im), a.im.add_product(tau, b.re)),
            Point::new(b.re.sub_product(tau, a.im), b.im.sub_product(tau, a.re)),
        ]
    }
}

impl<V: Lanes> Batch<'_, V> {
    /// From the samples to the complex spectrum, in the work area.
    #[inline(always)]
    pub unsafe fn analyse(self, samples: Rows<V>) {
        let Self { plan, work, staged } = self;
        // SAFETY: the plan's entries lie in the work area and in the rows.
        unsafe {
            let zero = V::splat(0.0);
            if plan.basis == Basis::Sine {
                for (sample, &entry) in plan.sample_entries.iter().enumerate() {
                    work.set(entry, samples.get(entry).mul(V::splat(SIGNS[sample % 2])));
                }
            } else if plan.basis == Basis::SineFaces {
                let mut above = zero;
                for &entry in plan.sample_entries[1..].iter().rev() {
                    let here = samples.get(entry);
                    work.set(entry, above.sub(here));
                    above = here;
                }
                work.set(plan.sample_entries[0], above);
            }
            if !plan.fills_entries() {
                for point in 0..plan.fft.points {
                    work.set(2 * point + 1, zero);
                }
            }
            let points = if plan.is_sine() { staged } else { samples };
            plan.fft.run::<V, false>(points, work);
        }
    }

    /// From the complex spectrum in the work area to the samples.
    #[inline(always)]
    pub unsafe fn synthesise(self, samples: Rows<V>) {
        let Self { plan, work, staged } = self;
        // SAFETY: as for `analyse`.
        unsafe {
            let zero = V::splat(0.0);
            if !plan.fills_entries() {
                for entry in plan.count() + 1..2 * plan.fft.points {
                    work.set(entry, zero);
                }
            }
            let points = if plan.is_sine() { staged } else { samples };
            plan.fft.run::<V, true>(points, work);
            if plan.basis == Basis::Sine {
                for (sample, &entry) in plan.sample_entries.iter().enumerate() {
                    samples.set(entry, work.get(entry).mul(V::splat(SIGNS[sample % 2])));
                }
            } else if plan.basis == Basis::SineFaces {
                let mut sum = zero;
                for &entry in &plan.sample_entries {
                    let difference = work.get(entry);
                    samples.set(entry, sum);
                    sum = sum.add(difference);
                }
            }
        }
    }

    /// From the complex spectrum to the modes.
    #[inline(always)]
    pub unsafe fn write_modes(self, modes: Rows<V>) {
        let Self { plan, work, .. } = self;
        // SAFETY: the points of the singles and pairs lie in the work area.
        unsafe {
            for single in &plan.singles {
                let point = work.point(single.point);
                modes.set_point(single.point, point.mapped(single.weights.forward));
            }
            for (index, pair) in plan.pairs.iter().enumerate() {
                let (low, high) = (index + 1, plan.fft.points - 1 - index);
                let [first, second] = pair.modes(work.point(low), work.point(high));
                modes.set_point(low, first);
                modes.set_point(high, second);
            }
        }
    }

    /// From the modes to the complex spectrum.
    #[inline(always)]
    pub unsafe fn read_modes(self, modes: Rows<V>) {
        let Self { plan, work, .. } = self;
        // SAFETY: as for `write_modes`.
        unsafe {
            for single in &plan.singles {
                let mut point = modes.point(single.point);
                // Entries that are no modes have weight 0, but may hold NaN.
                if single.point == 0 && plan.basis == Basis::SineFaces {
                    point.re = V::splat(0.0);
                }
                if single.point == 0 && !plan.fills_entries() {
                    point.im = V::splat(0.0);
                }
                work.set_point(single.point, point.mapped(single.weights.inverse));
            }
            for (index, pair) in plan.pairs.iter().enumerate() {
                let (low, high) = (index + 1, plan.fft.points - 1 - index);
                let [first, second] = pair.points(modes.point(low), modes.point(high));
                work.set_point(low, first);
                work.set_point(high, second);
            }
        }
    }

    /// Divides each mode of the complex spectrum by `rest + factor * eigenvalue`.
    #[inline(always)]
    pub unsafe fn divide_modes(self, rest: V, factor: V) {
        let Self { plan, work, .. } = self;
        // SAFETY: as for `write_modes`.
        unsafe {
            for single in &plan.singles {
                let modes = work.point(single.point).mapped(single.weights.forward);
                let modes = self.divided(modes, single.point, rest, factor);
                work.set_point(single.point, modes.mapped(single.weights.inverse));
            }
            for (index, pair) in plan.pairs.iter().enumerate() {
                let (low, high) = (index + 1, plan.fft.points - 1 - index);
                let [first, second] = pair.modes(work.point(low), work.point(high));
                let [first, second] = pair.points(
                    self.divided(first, low, rest, factor),
                    self.divided(second, high, rest, factor),
                );
                work.set_point(low, first);
                work.set_point(high, second);
            }
        }
    }

    #[inline(always)]
    fn divided(self, modes: Point<V>, point: usize, rest: V, factor: V) -> Point<V> {
        let [first, second] = self.plan.entry_eigenvalues.as_chunks().0[point];
        let Point { re, im } = modes;
        Point::new(
            re.div_or_zero(rest.add_product(factor, re.like(first))),
            im.div_or_zero(rest.add_product(factor, im.like(second))),
        )
    }
}
