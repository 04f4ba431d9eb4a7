//! Storage for one block of values.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::cache::LINE;
use crate::pool::{HUGE_PAGE, Lease, Mapped};

/// The shortest field that is worth a place in a huge page.
const POOLED: usize = 4096;

/// Zeroed values that start on a 64-byte boundary. A [`Layout`](crate::Layout) says which is which.
pub struct Field(Storage);

enum Storage {
    Own { values: Vec<f64>, first: usize },
    Pooled(Lease),
    Mapped(Mapped),
}

impl Field {
    /// A field of `len` zeros.
    pub fn zeros(len: usize) -> Self {
        Self(match len {
            ..POOLED => {
                let mut values = vec![0.0; LINE + len];
                let first = values.as_ptr().align_offset(LINE * size_of::<f64>());
                values.truncate(first + len);
                Storage::Own { values, first }
            }
            POOLED..HUGE_PAGE => Storage::Pooled(Lease::zeros(len)),
            _ => {
                // Fields that start alike modulo a page would meet in the same sets of the cache
                // when a kernel streams through many of them, so each is shifted a little.
                static MADE: AtomicUsize = AtomicUsize::new(0);
                let shift = MADE.fetch_add(1, Relaxed).wrapping_mul(1031) % 1024 * LINE;
                Storage::Mapped(Mapped::zeros(shift, len))
            }
        })
    }
}

impl Default for Field {
    fn default() -> Self {
        Self(Storage::Own { values: Vec::new(), first: 0 })
    }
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
        match &self.0 {
            Storage::Own { values, first } => &values[*first..],
            Storage::Pooled(lease) => lease.values(),
            Storage::Mapped(map) => map.values(),
        }
    }
}

impl DerefMut for Field {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        match &mut self.0 {
            Storage::Own { values, first } => &mut values[*first..],
            Storage::Pooled(lease) => lease.values_mut(),
            Storage::Mapped(map) => map.values_mut(),
        }
    }
}

impl fmt::Debug for Field {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Field of {} values", self.len())
    }
}
