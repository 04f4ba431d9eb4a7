//! Messages whose length only the sender knows, and the collectives that are built of them.

use std::ffi::c_int;
use std::mem::MaybeUninit;
use std::ops::Range;

use bytemuck::Pod;
use mpi::ffi;

use crate::World;
use crate::partition::share;
use crate::world::checked;

/// Keeps letters apart from messages of known length.
const TAG: c_int = 7;

impl World {
    /// Sends a letter to each of some other ranks, and appends one from each of some to a list.
    /// A letter may be empty, and the size of `T` must divide 8. Only the ranks concerned call it.
    pub(crate) fn swap<'a, T: Pod>(
        &self,
        send: impl IntoIterator<Item = (usize, &'a [T])>,
        receive: impl IntoIterator<Item = (usize, &'a mut Vec<T>)>,
    ) {
        let Some(all) = self.raw() else { return };
        // A letter goes in parts, and ends with the first that is not full.
        let full = self.values_per_message() * size_of::<f64>();
        let mut requests = Vec::new();
        for (peer, letter) in send {
            let bytes: &[u8] = bytemuck::cast_slice(letter);
            let end = bytes.len().is_multiple_of(full).then_some(&bytes[..0]);
            for part in bytes.chunks(full).chain(end) {
                self.count_message(part.len());
                let (data, count, peer) =
                    (part.as_ptr().cast(), checked(part.len()), checked(peer));
                // SAFETY: `part` stays borrowed until the wait below; a panic before it aborts.
                unsafe {
                    let mut request = ffi::RSMPI_REQUEST_NULL;
                    ffi::MPI_Isend(data, count, ffi::RSMPI_UINT8_T, peer, TAG, all, &mut request);
                    requests.push(request);
                }
            }
        }
        for (peer, list) in receive {
            while self.waiting(|| receive_part(all, checked(peer), list)) == full {}
        }
        // SAFETY: every request was started above.
        unsafe { self.wait_for(&mut requests) };
    }

    /// The values of all ranks in their order on rank 0, and none on the others. They pass up a
    /// binary tree. Collective.
    pub fn gather(&self, values: Vec<f64>) -> Vec<f64> {
        self.gather_any(values)
    }

    fn gather_any<T: Pod>(&self, mut values: Vec<T>) -> Vec<T> {
        let rank = self.rank();
        for apart in self.doublings() {
            if rank & apart != 0 {
                self.swap([(rank - apart, &values[..])], []);
                return Vec::new();
            } else if rank + apart < self.size() {
                self.swap([], [(rank + apart, &mut values)]);
            }
        }
        values
    }

    /// The powers of two below the number of ranks.
    pub(crate) fn doublings(&self) -> impl Iterator<Item = usize> {
        (0..).map(|level| 1 << level).take_while(|&apart| apart < self.size())
    }

    /// The values of all ranks in their order, on every rank. Collective.
    pub fn gather_everywhere(&self, values: Vec<f64>) -> Vec<f64> {
        self.concatenate(&values)
    }

    /// The same for any plain values.
    pub fn concatenate<T: Pod>(&self, values: &[T]) -> Vec<T> {
        let mut bytes: Vec<u8> = self.gather_any(bytemuck::cast_slice(values).to_vec());
        self.broadcast(&mut bytes);
        bytes.chunks(size_of::<T>()).map(bytemuck::pod_read_unaligned).collect()
    }

    /// Sends bytes to the next rank, if there is one, and returns those of the rank before. Collective.
    pub fn pass_on(&self, bytes: &[u8]) -> Vec<u8> {
        let ([before, next], mut received) = (self.neighbours(), Vec::new());
        self.swap(next.map(|rank| (rank, bytes)), before.map(|rank| (rank, &mut received)));
        received
    }

    /// Lets one rank after another change a state, and returns what the last has made of it. Collective.
    pub fn in_turn<T: Pod>(&self, mut state: T, change: impl FnOnce(&mut T)) -> T {
        let ([before, next], mut received) = (self.neighbours(), Vec::<u8>::new());
        self.swap([], before.map(|rank| (rank, &mut received)));
        if before.is_some() {
            state = bytemuck::pod_read_unaligned(&received);
        }
        change(&mut state);
        let mut bytes = bytemuck::bytes_of(&state).to_vec();
        self.swap(next.map(|rank| (rank, &bytes[..])), []);
        self.broadcast_from(self.size() - 1, &mut bytes);
        bytemuck::pod_read_unaligned(&bytes)
    }

    fn neighbours(&self) -> [Option<usize>; 2] {
        [self.rank().checked_sub(1), Some(self.rank() + 1).filter(|&rank| rank < self.size())]
    }

    /// Hands the bytes of each rank in turn to `take` on rank 0, which never holds more. Collective.
    pub fn funnel(&self, bytes: &[u8], mut take: impl FnMut(&[u8])) {
        let mut letter = Vec::new();
        if !self.is_root() {
            // A letter that came unasked would wait in the memory of rank 0.
            self.swap([], [(0, &mut letter)]);
            return self.swap([(0, bytes)], []);
        }
        take(bytes);
        for rank in 1..self.size() {
            letter.clear();
            self.swap([(rank, &bytes[..0])], [(rank, &mut letter)]);
            take(&letter);
        }
    }

    /// Gives each rank the values that rank 0 makes for it, one rank after another. The size of `T`
    /// must divide 8. Collective.
    pub fn hand_out<T: Pod>(&self, mut make: impl FnMut(usize) -> Vec<T>) -> Vec<T> {
        let mut own = Vec::new();
        if self.is_root() {
            own = make(0);
            (1..self.size()).for_each(|rank| self.swap([(rank, &*make(rank))], []));
        } else {
            self.swap([], [(0, &mut own)]);
        }
        own
    }

    /// The same for each rank's [slice](Self::slice) of some items. Rank 0 gets none.
    pub fn deal(&self, count: usize, mut make: impl FnMut(Range<usize>) -> Vec<f64>) -> Vec<f64> {
        self.hand_out(|rank| match rank {
            0 => Vec::new(),
            _ => make(share(&(0..count), self.size(), rank)),
        })
    }

    /// Lays a number of items of each rank end to end. Returns the place of this rank's, and the
    /// whole length. Collective.
    pub fn line_up(&self, count: usize) -> (Range<usize>, usize) {
        let (own, mut end) = (count as u64, count as u64);
        if let Some(all) = self.raw().filter(|_| self.size() > 1) {
            let (from, to) = ((&raw const own).cast(), (&raw mut end).cast());
            // SAFETY: both buffers hold one value of the type that is named.
            unsafe { ffi::MPI_Scan(from, to, 1, ffi::RSMPI_UINT64_T, ffi::RSMPI_SUM, all) };
        }
        let mut total = [count as f64];
        self.sum(&mut total);
        (end as usize - count..end as usize, total[0] as usize)
    }
}

/// Appends the next part of a peer's letter to a list, and returns its bytes.
fn receive_part<T: Pod>(all: ffi::MPI_Comm, peer: c_int, list: &mut Vec<T>) -> usize {
    let (mut status, mut count, byte) = (MaybeUninit::uninit(), 0, list.len() * size_of::<T>());
    // SAFETY: the probe fills the status. The list is made long enough for the message that it found,
    // which is the next to match, and any bytes are a valid `T`.
    unsafe {
        ffi::MPI_Probe(peer, TAG, all, status.as_mut_ptr());
        ffi::MPI_Get_count(status.as_ptr(), ffi::RSMPI_UINT8_T, &mut count);
        list.resize((byte + count as usize).div_ceil(size_of::<T>()), T::zeroed());
        let data = list.as_mut_ptr().cast::<u8>().add(byte).cast();
        ffi::MPI_Recv(data, count, ffi::RSMPI_UINT8_T, peer, TAG, all, status.as_mut_ptr());
    }
    count as usize
}
