//! Storage for one block of values.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Values in a cache line, and in the widest vector.
pub(crate) const LINE: usize = 8;

/// Values in a page of 2 MiB.
const HUGE_PAGE: usize = 1 << 18;

/// Zeroed values that start on a 64-byte boundary. A [`Layout`](crate::Layout) says which is which.
#[derive(Default)]
pub struct Field {
    storage: Vec<f64>,
    first: usize,
}

impl Field {
    /// A field of `len` zeros.
    pub fn zeros(len: usize) -> Self {
        // Fields that start alike modulo a page would meet in the same sets of the cache when a
        // kernel streams through many of them, so each is shifted by up to 1/64 of its length.
        static MADE: AtomicUsize = AtomicUsize::new(0);
        let shifts = (len / (64 * LINE)).clamp(1, 1024);
        let shift = MADE.fetch_add(1, Relaxed).wrapping_mul(1031) % shifts * LINE;

        // Aligning by hand keeps `calloc`, so pages that are never written take no memory.
        let alignment = if len < HUGE_PAGE { LINE } else { HUGE_PAGE };
        let mut storage = vec![0.0; alignment + shift + len];
        let aligned = storage.as_ptr().align_offset(alignment * size_of::<f64>());
        storage.truncate(aligned + shift + len);
        ask_for_huge_pages(&mut storage[aligned..]);
        Self { storage, first: aligned + shift }
    }
}

/// A line along z touches one small page per value, more than the processor can keep track of.
fn ask_for_huge_pages(values: &mut [f64]) {
    let whole_pages = values.as_chunks_mut::<HUGE_PAGE>().0;
    if !whole_pages.is_empty() {
        #[cfg(target_os = "linux")]
        // SAFETY: the range is ours, and the advice changes no value. A refusal costs only speed.
        unsafe {
            let (start, bytes) = (whole_pages.as_mut_ptr(), size_of_val(whole_pages));
            libc::madvise(start.cast(), bytes, libc::MADV_HUGEPAGE);
        }
    }
}

/// Asks for the cache line at `address`, which need not be valid.
#[inline(always)]
pub(crate) fn prefetch(address: *const f64) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and every x86-64 processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

impl Clone for Field {
    fn clone(&self) -> Self {
        let mut copy = Self::zeros(self.len());
        copy.copy_from_slice(self);
        copy
    }

    fn clone_from(&mut self, source: &Self) {
        if self.len() == source.len() {
            self.copy_from_slice(source);
        } else {
            *self = source.clone();
        }
    }
}

impl Deref for Field {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.storage[self.first..]
    }
}

impl DerefMut for Field {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.first..]
    }
}

impl fmt::Debug for Field {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Field of {} values", self.len())
    }
}
