//! Four neighbouring cells of a row, for work on scattered parts of the grid.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use super::block::Block;
use crate::linalg::prefetch;

/// The cells in a chunk. Chunks start at multiples of this along x.
pub const WIDTH: usize = 4;

/// A value for each cell of a chunk. Within [`crate::linalg::with_vectors`] it is one register.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(32))]
pub struct Lanes(pub [f64; WIDTH]);

impl Lanes {
    pub const ZERO: Self = Self([0.0; WIDTH]);
    /// The place of each cell in its chunk.
    pub const STEPS: Self = Self([0.0, 1.0, 2.0, 3.0]);

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; WIDTH])
    }

    #[inline(always)]
    pub fn map(self, function: impl Fn(f64) -> f64) -> Self {
        let [a, b, c, d] = self.0;
        Self([function(a), function(b), function(c), function(d)])
    }

    #[inline(always)]
    pub fn zip(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        let ([a, b, c, d], [e, f, g, h]) = (self.0, other.0);
        Self([function(a, e), function(b, f), function(c, g), function(d, h)])
    }

    /// The value where `weight` is positive, and 0 elsewhere, also in place of a NaN.
    #[inline(always)]
    pub fn within(self, weight: Self) -> Self {
        self.zip(weight, |value, weight| if weight > 0.0 { value } else { 0.0 })
    }

    /// 1/value where that is positive, and 0 elsewhere.
    #[inline(always)]
    pub fn reciprocal(self) -> Self {
        (Self::splat(1.0) / self).within(self)
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.zip(other, |a, b| if a > b { a } else { b })
    }

    #[inline(always)]
    pub fn clamp(self, limit: f64) -> Self {
        self.max(Self::splat(-limit)).map(|value| if value < limit { value } else { limit })
    }

    /// A bit for each cell whose value is positive.
    #[inline(always)]
    pub fn positives(self) -> u8 {
        let [a, b, c, d] = std::hint::black_box(self).0.map(|value| u8::from(value > 0.0));
        a | b << 1 | c << 2 | d << 3
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        let [even, odd] = self.halves();
        even + odd
    }

    /// The sums of the even and of the odd cells.
    #[inline(always)]
    pub fn halves(self) -> [f64; 2] {
        // A compiler that sees these pairs splits all that leads up to them into narrow vectors.
        let Self([a, b, c, d]) = std::hint::black_box(self);
        [a + c, b + d]
    }
}

macro_rules! operator {
    ($operator:ident $method:ident) => {
        impl $operator for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, f64::$method)
            }
        }

        impl $operator<f64> for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::splat(other))
            }
        }
    };
}

operator!(Add add);
operator!(Sub sub);
operator!(Mul mul);
operator!(Div div);

impl Neg for Lanes {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.map(f64::neg)
    }
}

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Lanes {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

/// An array from a function of the index. Unlike `std::array::from_fn`, it is sure to be inlined.
#[inline(always)]
pub fn each<const COUNT: usize>(mut value: impl FnMut(usize) -> Lanes) -> [Lanes; COUNT] {
    let mut values = [Lanes::ZERO; COUNT];
    let mut index = 0;
    while index < COUNT {
        values[index] = value(index);
        index += 1;
    }
    values
}

/// A chunk of some fields with ghosts, and its neighbours up to one cell away along each axis.
#[derive(Clone, Copy)]
pub struct Chunk {
    index: usize,
    stride: [usize; 3],
}

impl Block {
    /// The chunk that starts at an index.
    #[inline(always)]
    pub fn chunk(&self, index: usize) -> Chunk {
        Chunk { index, stride: self.stride }
    }
}

/// One cell along an axis, as an offset.
#[inline(always)]
pub fn along(axis: usize, by: isize) -> [isize; 3] {
    let mut offset = [0; 3];
    offset[axis] = by;
    offset
}

impl Chunk {
    /// Where the chunk at an offset starts. The check is the same for every offset, so it is made once.
    #[inline(always)]
    fn start(self, length: usize, [i, j, k]: [isize; 3]) -> usize {
        let [_, row, plane] = self.stride;
        let reach = 1 + row + plane;
        assert!(
            reach <= self.index && self.index + reach + WIDTH <= length,
            "a chunk is outside its field"
        );
        self.index.wrapping_add_signed(
            i.signum() + j.signum() * row as isize + k.signum() * plane as isize,
        )
    }

    #[inline(always)]
    pub fn get(self, field: &[f64], offset: [isize; 3]) -> Lanes {
        let start = self.start(field.len(), offset);
        // SAFETY: `start` has checked the two furthest corners.
        Lanes(unsafe { field.as_ptr().add(start).cast::<[f64; WIDTH]>().read() })
    }

    #[inline(always)]
    pub fn set(self, field: &mut [f64], offset: [isize; 3], value: Lanes) {
        let start = self.start(field.len(), offset);
        // SAFETY: as for `get`.
        unsafe { field.as_mut_ptr().add(start).cast::<[f64; WIDTH]>().write(value.0) }
    }

    #[inline(always)]
    pub fn add(self, field: &mut [f64], offset: [isize; 3], value: Lanes) {
        self.set(field, offset, self.get(field, offset) + value);
    }

    /// Asks early for the chunk in a neighbouring row, with the cell at each of its ends.
    #[inline(always)]
    pub fn prefetch_row(self, field: &[f64], j: isize, k: isize) {
        self.prefetch(field, [-1, j, k]);
        self.prefetch(field, [WIDTH as isize, j, k]);
    }

    /// Asks early for the memory at an offset.
    #[inline(always)]
    pub fn prefetch(self, field: &[f64], offset: [isize; 3]) {
        let [_, row, plane] = self.stride.map(|stride| stride as isize);
        prefetch(
            field.as_ptr(),
            self.index.wrapping_add_signed(offset[0] + offset[1] * row + offset[2] * plane),
        );
    }
}
