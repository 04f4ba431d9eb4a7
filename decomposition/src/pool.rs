//! Memory in huge pages, shared by fields that are too small to fill one.
//!
//! A kernel streams through dozens of fields, and in small pages it waits for their addresses.

use std::collections::HashMap;
use std::ptr::NonNull;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use memmap2::{MmapMut, MmapRaw};

use crate::cache::LINE;

/// Values in a page of 2 MiB.
pub(crate) const HUGE_PAGE: usize = 1 << 18;

/// Values in one allocation of the pool.
const CHUNK: usize = 16 * HUGE_PAGE;

/// Values straight from the operating system, so that pages that are never written take no memory.
/// The allocator promises that only until it has freed a block as large.
pub(crate) struct Mapped {
    map: MmapRaw,
    /// In bytes.
    start: usize,
    /// In values.
    len: usize,
}

impl Mapped {
    /// `len` zeros that begin `shift` values into a huge page.
    pub fn zeros(shift: usize, len: usize) -> Self {
        let [page, shift, len] = [HUGE_PAGE, shift, len].map(|values| values * size_of::<f64>());
        let map = MmapMut::map_anon(page + shift + len)
            .unwrap_or_else(|error| panic!("no memory for a field of {len} bytes: {error}"));
        let first = map.as_ptr().align_offset(page);
        // A refusal costs only speed.
        #[cfg(target_os = "linux")]
        let _ = map.advise_range(memmap2::Advice::HugePage, first, (shift + len) / page * page);
        Self { map: map.into(), start: first + shift, len: len / size_of::<f64>() }
    }

    #[inline]
    fn pointer(&self) -> *mut f64 {
        self.map.as_mut_ptr().wrapping_add(self.start).cast()
    }

    #[inline]
    pub fn values(&self) -> &[f64] {
        // SAFETY: the values are aligned and lie in the map. The pool, which lends them, never calls this.
        unsafe { std::slice::from_raw_parts(self.pointer(), self.len) }
    }

    #[inline]
    pub fn values_mut(&mut self) -> &mut [f64] {
        // SAFETY: as for `values`.
        unsafe { std::slice::from_raw_parts_mut(self.pointer(), self.len) }
    }
}

/// Values within a chunk, which nothing else points to.
struct Run(NonNull<[f64]>);

// SAFETY: a run is used as the `&mut [f64]` that it was made from.
unsafe impl Send for Run {}
// SAFETY: likewise.
unsafe impl Sync for Run {}

/// Lives as long as any of its leases, and then frees its chunks.
#[derive(Default)]
struct Pool {
    chunks: Vec<Mapped>,
    /// The indices of the last chunk that were never lent.
    fresh: std::ops::Range<usize>,
    /// Runs that came back, by length.
    returned: HashMap<usize, Vec<Run>>,
}

impl Pool {
    fn take(&mut self, len: usize) -> Run {
        if let Some(Run(mut run)) = self.returned.get_mut(&len).and_then(Vec::pop) {
            // SAFETY: the run's chunk is alive, and its lease has ended.
            unsafe { run.as_mut() }.fill(0.0);
            return Run(run);
        }
        // An odd count of cache lines starts fields of one length in different sets of the cache.
        let room = (len.div_ceil(LINE) | 1) * LINE;
        if self.fresh.len() < room || self.chunks.is_empty() {
            self.fresh = 0..CHUNK.max(room);
            self.chunks.push(Mapped::zeros(0, self.fresh.len()));
        }
        let chunk = self.chunks.last().expect("there is a chunk");
        let start = NonNull::new(chunk.pointer().wrapping_add(self.fresh.start));
        self.fresh.start += room;
        Run(NonNull::slice_from_raw_parts(start.expect("a chunk is not null"), len))
    }
}

/// Values on loan from the pool.
pub(crate) struct Lease {
    run: Run,
    pool: Arc<Mutex<Pool>>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Lease {
    /// `len` zeros that start on a cache line.
    pub fn zeros(len: usize) -> Self {
        static SHARED: Mutex<Weak<Mutex<Pool>>> = Mutex::new(Weak::new());
        let mut shared = locked(&SHARED);
        let pool = shared.upgrade().unwrap_or_default();
        *shared = Arc::downgrade(&pool);
        let run = locked(&pool).take(len);
        Self { run, pool }
    }

    #[inline]
    pub fn values(&self) -> &[f64] {
        // SAFETY: the lease keeps the pool alive, and is the only way to its run.
        unsafe { self.run.0.as_ref() }
    }

    #[inline]
    pub fn values_mut(&mut self) -> &mut [f64] {
        // SAFETY: as for `values`.
        unsafe { self.run.0.as_mut() }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        locked(&self.pool).returned.entry(self.run.0.len()).or_default().push(Run(self.run.0));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn leases_are_apart_and_come_back_as_zeros() {
        let len = HUGE_PAGE - 3;
        let mut leases: Vec<_> = (0..20).map(|_| Lease::zeros(len)).collect();
        for (index, lease) in leases.iter_mut().enumerate() {
            assert_eq!(lease.values().as_ptr().addr() % 64, 0);
            lease.values_mut().fill(index as f64);
        }
        let address = leases.pop().expect("there are leases").values().as_ptr();
        let again = Lease::zeros(len);
        assert_eq!(again.values().as_ptr(), address);
        assert_eq!(again.values(), vec![0.0; len]);
        for (index, lease) in leases.iter().enumerate() {
            assert_eq!(lease.values(), vec![index as f64; len]);
        }
    }
}
