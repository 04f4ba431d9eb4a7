//! Two time levels, and the coefficients that make Crank–Nicolson and BDF2 one method.

use decomposition::Field;

use super::Block;
use super::expr::{Expr, Term};
use crate::case::Method;

/// A quantity now (xⁿ) and one step ago (xⁿ⁻¹).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Levels<T> {
    pub now: T,
    pub old: T,
}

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

    pub fn field<'a>(self, block: &Block, levels: &'a Levels<Field>) -> Expr<impl Term + use<'a>> {
        self.fields(block, &levels.now, &levels.old)
    }

    pub fn fields<'a>(
        self,
        block: &Block,
        now: &'a Field,
        old: &'a Field,
    ) -> Expr<impl Term + use<'a>> {
        // A level without weight need not be fetched from memory.
        let old = if self.0 == 0.0 { now } else { old };
        super::map((block.view(now), block.view(old)), move |(now, old)| self.of(now, old))
    }

    /// Writes the blend into a field. If that field `holds_old`, it has been swapped with xⁿ⁻¹, which
    /// spares one stream from memory.
    pub fn write(self, block: &Block, field: &mut Field, levels: &Levels<Field>, holds_old: bool) {
        match holds_old {
            true => block.update(field, block.view(&levels.now), move |old, now| self.of(now, old)),
            false => block.set(field, self.field(block, levels)),
        }
    }
}

/// One step of either method. Each unknown is solved at a level x\*, where its time derivative
/// is c(x\* − x°) and its explicit value is x̄. Then xⁿ⁺¹ = xⁿ + k(x\* − xⁿ).
#[derive(Clone, Copy, Debug)]
pub struct Stepping {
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
        Self { rate: 0.0, reach: 1.0, base: Blend(0.0), forecast: Blend(0.0) };

    pub fn new(method: Method, step: f64, has_history: bool) -> Self {
        let (rate, reach, base, forecast) = match (method, has_history) {
            (Method::CrankNicolson, _) => (2.0, 2.0, 0.0, 0.5),
            (Method::Bdf2, true) => (1.5, 1.0, 1.0 / 3.0, 1.0),
            (Method::Bdf2, false) => (1.0, 1.0, 0.0, 0.0),
        };
        Self { rate: rate / step, reach, base: Blend(base), forecast: Blend(forecast) }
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
