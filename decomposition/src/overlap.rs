//! Messages that are under way while a rank works: moving them on, and counting what that hides.

use std::cell::Cell;
use std::time::Duration;

use mpi::ffi;

use crate::World;

#[derive(Default)]
pub(crate) struct Overlap {
    /// The transits that have been started and not yet waited for.
    under_way: Cell<usize>,
    hidden: Cell<[f64; World::LINK_RATES.len()]>,
}

/// The rank's work when some bytes left.
pub(crate) struct Departure {
    work: Duration,
    bytes: usize,
}

impl World {
    /// 0.1, 0.3, 1, 3 and 10 Gbit/s, in bytes per second.
    pub const LINK_RATES: [f64; 5] = [1.25e7, 3.75e7, 1.25e8, 3.75e8, 1.25e9];

    /// Of the bytes that this rank has sent so far, those that a link of each of the
    /// [rates](Self::LINK_RATES) carries in the [work](Self::work) between sending them and waiting for them.
    pub fn hidden_bytes(&self) -> [f64; Self::LINK_RATES.len()] {
        self.overlap().hidden.get()
    }

    /// Lets MPI move on what is under way, which most libraries do only while they are being called.
    pub fn progress(&self) {
        /// No message has it, so the library finds none, and looks at the network.
        const UNUSED_TAG: std::ffi::c_int = 15;
        let Some(all) = self.raw().filter(|_| self.overlap().under_way.get() > 0) else { return };
        let (mut found, mut status) = (0, std::mem::MaybeUninit::uninit());
        // SAFETY: the call only fills `found` and `status`.
        unsafe {
            ffi::MPI_Iprobe(ffi::RSMPI_ANY_SOURCE, UNUSED_TAG, all, &mut found, status.as_mut_ptr())
        };
    }

    pub(crate) fn depart(&self, bytes: usize) -> Departure {
        self.overlap().under_way.update(|count| count + 1);
        Departure { work: self.work(), bytes }
    }

    /// The rank begins to wait. Work hides only one transit, so it counts for the last that was under way.
    pub(crate) fn await_arrival(&self, Departure { work, bytes }: Departure) {
        let Overlap { under_way, hidden } = self.overlap();
        under_way.update(|count| count - 1);
        if under_way.get() == 0 {
            let (seconds, before) = (self.work().saturating_sub(work).as_secs_f64(), hidden.get());
            let carried = |at: usize| (Self::LINK_RATES[at] * seconds).min(bytes as f64);
            hidden.set(std::array::from_fn(|at| before[at] + carried(at)));
        }
    }
}
