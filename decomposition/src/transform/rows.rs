//! The two places where a batch of lines lives: the work area, and rows anywhere in memory.
//!
//! A batch has one line per lane. Its entries are numbered as in the work area, where entries
//! 2p and 2p + 1 are the real and imaginary parts of point p of the complex transform.

use std::marker::PhantomData;

use super::butterfly::Point;
use super::lanes::{Lanes, prefetch};
use crate::field::LINE;

/// Consecutive vectors that stay in the first-level cache.
#[derive(Clone, Copy)]
pub struct Work<V>(pub *mut V);

impl<V: Lanes> Work<V> {
    /// # Safety
    /// Here and below: the entry or point must lie in the work area.
    #[inline(always)]
    pub unsafe fn get(self, entry: usize) -> V {
        // SAFETY: the caller's promise.
        unsafe { V::load(self.0.add(entry).cast()) }
    }

    #[inline(always)]
    pub unsafe fn set(self, entry: usize, value: V) {
        // SAFETY: the caller's promise.
        unsafe { value.store(self.0.add(entry).cast()) }
    }

    #[inline(always)]
    pub unsafe fn point(self, point: usize) -> Point<V> {
        // SAFETY: the caller's promise.
        unsafe { Point::new(self.get(2 * point), self.get(2 * point + 1)) }
    }

    #[inline(always)]
    pub unsafe fn set_point(self, point: usize, value: Point<V>) {
        // SAFETY: the caller's promise.
        unsafe {
            self.set(2 * point, value.re);
            self.set(2 * point + 1, value.im);
        }
    }
}

/// Entry e of a batch is the vector at `base + offsets[e]`. The table absorbs strides, the
/// reordering that a transform needs and the borders between messages, so none costs a copy.
#[derive(Clone, Copy)]
pub struct Rows<V> {
    base: *mut f64,
    offsets: *const usize,
    lanes: PhantomData<V>,
}

impl<V: Lanes> Rows<V> {
    #[inline(always)]
    pub fn new(base: *mut f64, offsets: &[usize]) -> Self {
        Self {
            base,
            offsets: offsets.as_ptr(),
            lanes: PhantomData,
        }
    }

    /// # Safety
    /// Here and below: the table must be alive and have the entry, and a vector must lie there.
    #[inline(always)]
    unsafe fn address(self, entry: usize) -> *mut f64 {
        // SAFETY: the caller's promise.
        unsafe { self.base.add(*self.offsets.add(entry)) }
    }

    #[inline(always)]
    pub unsafe fn get(self, entry: usize) -> V {
        // SAFETY: the caller's promise.
        unsafe {
            let address = self.address(entry);
            // The next batch lies beside this one, at strides that the processor cannot follow.
            prefetch(address.wrapping_add(LINE));
            V::load(address)
        }
    }

    #[inline(always)]
    pub unsafe fn set(self, entry: usize, value: V) {
        // SAFETY: the caller's promise.
        unsafe { value.store(self.address(entry)) }
    }

    #[inline(always)]
    pub unsafe fn point(self, point: usize) -> Point<V> {
        // SAFETY: the caller's promise.
        unsafe { Point::new(self.get(2 * point), self.get(2 * point + 1)) }
    }

    #[inline(always)]
    pub unsafe fn set_point(self, point: usize, value: Point<V>) {
        // SAFETY: the caller's promise.
        unsafe {
            self.set(2 * point, value.re);
            self.set(2 * point + 1, value.im);
        }
    }
}
