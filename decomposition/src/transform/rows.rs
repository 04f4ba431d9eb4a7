//! The two places where a batch of lines lives: the work area, and rows anywhere in memory.
//!
//! A batch has one line per lane. Its entries are numbered as in the work area, where entries
//! 2p and 2p + 1 are the real and imaginary parts of point p of the complex transform.

use std::marker::PhantomData;

use super::butterfly::Point;
use super::lanes::Lanes;
use crate::cache::prefetch;

/// Access to a batch.
pub trait Entries<V: Lanes>: Copy {
    /// # Safety
    /// Here and below: the batch must have the entry or point, in memory that is alive.
    unsafe fn get(self, entry: usize) -> V;

    unsafe fn set(self, entry: usize, value: V);

    #[inline(always)]
    unsafe fn point(self, point: usize) -> Point<V> {
        // SAFETY: the caller's promise.
        unsafe { Point::new(self.get(2 * point), self.get(2 * point + 1)) }
    }

    #[inline(always)]
    unsafe fn set_point(self, point: usize, value: Point<V>) {
        // SAFETY: the caller's promise.
        unsafe {
            self.set(2 * point, value.re);
            self.set(2 * point + 1, value.im);
        }
    }
}

/// Consecutive vectors that stay in the first-level cache.
#[derive(Clone, Copy)]
pub struct Work<V>(pub *mut V);

impl<V: Lanes> Entries<V> for Work<V> {
    #[inline(always)]
    unsafe fn get(self, entry: usize) -> V {
        // SAFETY: the caller's promise.
        unsafe { V::load(self.0.add(entry).cast()) }
    }

    #[inline(always)]
    unsafe fn set(self, entry: usize, value: V) {
        // SAFETY: the caller's promise.
        unsafe { value.store(self.0.add(entry).cast()) }
    }
}

/// Entry e of a batch is the vector at `base + offsets[e]`. The table absorbs strides, the
/// reordering that a transform needs and the borders between messages, so none costs a copy.
#[derive(Clone, Copy)]
pub struct Rows<V> {
    base: *mut f64,
    offsets: *const usize,
    /// The base of a later batch, to be fetched meanwhile: no processor foresees these strides.
    later: *const f64,
    lanes: PhantomData<V>,
}

impl<V: Lanes> Rows<V> {
    #[inline(always)]
    pub fn new(base: *mut f64, offsets: &[usize], ahead: usize) -> Self {
        Self {
            base,
            offsets: offsets.as_ptr(),
            later: base.wrapping_add(ahead),
            lanes: PhantomData,
        }
    }

    /// # Safety
    /// The table must be alive and have the entry, and a vector must lie there.
    #[inline(always)]
    unsafe fn address(self, entry: usize) -> *mut f64 {
        // SAFETY: the caller's promise.
        unsafe {
            let offset = *self.offsets.add(entry);
            prefetch(self.later.wrapping_add(offset));
            self.base.add(offset)
        }
    }
}

impl<V: Lanes> Entries<V> for Rows<V> {
    #[inline(always)]
    unsafe fn get(self, entry: usize) -> V {
        // SAFETY: the caller's promise.
        unsafe { V::load(self.address(entry)) }
    }

    #[inline(always)]
    unsafe fn set(self, entry: usize, value: V) {
        // SAFETY: the caller's promise.
        unsafe { value.store(self.address(entry)) }
    }
}
