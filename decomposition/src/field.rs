//! Storage for one block of values.

use std::fmt;
use std::ops::{Deref, DerefMut};

/// Values in a cache line, and in the widest vector.
pub(crate) const LINE: usize = 8;

/// Zeroed values that start on a 64-byte boundary. A [`Layout`](crate::Layout) says which is which.
#[derive(Default)]
pub struct Field {
    storage: Vec<f64>,
    first: usize,
}

impl Field {
    /// A field of `len` zeros.
    pub fn zeros(len: usize) -> Self {
        // Aligning by hand keeps `calloc`, so pages that are never written take no memory.
        let mut storage = vec![0.0; len + LINE - 1];
        let first = storage.as_ptr().align_offset(LINE * size_of::<f64>());
        storage.truncate(first + len);
        Self { storage, first }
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
