//! Two time levels, and the coefficients that make Crank–Nicolson and BDF2 one method.

use std::ops::Deref;

use super::block::Block;
use super::expr::{Expr, Term, map};
use crate::case::Method;

/// A quantity now (xⁿ) and one step ago (xⁿ⁻¹).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct Levels<T> {
    pub now: T,
    pub old: T,
}

// SAFETY: both fields may be zeroed.
unsafe impl<T: bytemuck::Zeroable> bytemuck::Zeroable for Levels<T> {}
// SAFETY: two fields of one type, in the layout of C, leave no padding.
unsafe impl<T: bytemuck::Pod> bytemuck::Pod for Levels<T> {}

impl<T: Clone> Levels<T> {
    /// A quantity without a history.
    pub fn steady(value: T) -> Self {
        Self { old: value.clone(), now: value }
    }

    /// Forgets the history.
    pub fn restart(&mut self) {
        self.old.clone_from(&self.now);
    }

    /// Ends a step that has written xⁿ⁺¹ over xⁿ⁻¹.
    pub fn swap(&mut self) {
        std::mem::swap(&mut self.now, &mut self.old);
    }
}

/// xⁿ + weight × (xⁿ − xⁿ⁻¹): a point on the line through the two levels.
#[derive(Clone, Copy, Debug)]
pub struct Blend(pub f64);

impl Blend {
    #[inline(always)]
    pub fn of(self, now: f64, old: f64) -> f64 {
        now + self.0 * (now - old)
    }

    pub fn scalar(self, levels: Levels<f64>) -> f64 {
        self.of(levels.now, levels.old)
    }

    /// The blend of two levels of a field or a spectrum.
    pub fn field<'a, T: Deref<Target = [f64]>>(
        self,
        block: &Block,
        levels: &'a Levels<T>,
    ) -> Expr<impl Term + use<'a, T>> {
        self.fields(block, &levels.now, &levels.old)
    }

    pub fn fields<'a>(
        self,
        block: &Block,
        now: &'a [f64],
        old: &'a [f64],
    ) -> Expr<impl Term + use<'a>> {
        // A level without weight need not be fetched from memory.
        let old = if self.0 == 0.0 { now } else { old };
        map((block.view(now), block.view(old)), move |(now, old)| self.of(now, old))
    }

    /// The blends whose mean square is a method's measure of |x|²: xⁿ, and for BDF2 also 2xⁿ − xⁿ⁻¹.
    pub fn of_energy(method: Method) -> &'static [Self] {
        match method {
            Method::CrankNicolson => &[Self(0.0)],
            Method::Bdf2 => &[Self(0.0), Self(1.0)],
        }
    }

    /// The mean of something over [`Blend::of_energy`].
    pub fn energy_mean(method: Method, square: impl FnMut(Self) -> f64) -> f64 {
        let blends = Self::of_energy(method);
        blends.iter().copied().map(square).sum::<f64>() / blends.len() as f64
    }
}

/// One step of either method. Each unknown is solved at a level x\*, where its time derivative
/// is c(x\* − x°) and its explicit value is x̄. Then xⁿ⁺¹ = xⁿ + k(x\* − xⁿ).
#[derive(Clone, Copy, Debug)]
pub struct Stepping {
    /// τ
    pub step: f64,
    /// c
    pub rate: f64,
    /// k
    pub reach: f64,
    /// x°
    pub base: Blend,
    /// x̄
    pub forecast: Blend,
}

impl Stepping {
    /// No step at all: x̄ is xⁿ.
    pub const PRESENT: Self =
        Self { step: 0.0, rate: 0.0, reach: 1.0, base: Blend(0.0), forecast: Blend(0.0) };

    /// A step of length τ, after one of length `previous` if there is a history.
    pub fn new(method: Method, step: f64, previous: Option<f64>) -> Self {
        let ratio = previous.map_or(0.0, |previous| step / previous);
        let (rate, reach, base, forecast) = match method {
            Method::CrankNicolson => (2.0, 2.0, 0.0, 0.5 * ratio),
            Method::Bdf2 => {
                let wide = 1.0 + 2.0 * ratio;
                (wide / (1.0 + ratio), 1.0, ratio * ratio / wide, ratio)
            }
        };
        Self { step, rate: rate / step, reach, base: Blend(base), forecast: Blend(forecast) }
    }

    /// Whether it uses an older time level.
    pub fn has_history(&self) -> bool {
        self.forecast.0 > 0.0
    }

    /// τ over the last one; 0 without a history.
    pub fn ratio(&self) -> f64 {
        self.forecast.0 * self.reach
    }

    /// xⁿ⁺¹
    #[inline(always)]
    pub fn next(&self, now: f64, solved: f64) -> f64 {
        now + self.reach * (solved - now)
    }

    /// Ends the step of a scalar.
    pub fn advance(&self, levels: &mut Levels<f64>, solved: f64) {
        *levels = Levels { now: self.next(levels.now, solved), old: levels.now };
    }
}

#[test]
fn steps_of_any_two_lengths_are_second_order() {
    for method in [Method::CrankNicolson, Method::Bdf2] {
        let (step, previous) = (0.3, 0.2);
        let stepping = Stepping::new(method, step, Some(previous));
        let level = step / stepping.reach;
        // A line is extrapolated exactly, and a parabola is integrated exactly.
        assert!((stepping.forecast.of(0.0, -previous) - level).abs() < 1e-15);
        let solved = stepping.base.of(0.0, previous * previous) + 2.0 * level / stepping.rate;
        assert!((stepping.next(0.0, solved) - step * step).abs() < 1e-15);
    }
}
