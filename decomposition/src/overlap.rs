//! Keeps track of the messages that are under way while a rank works, and of what that work hides.

use std::cell::Cell;
use std::time::{Duration, Instant};

/// 0.1, 0.3, 1, 3 and 10 Gbit/s, in bytes per second.
pub(crate) const LINK_RATES: [f64; 5] = [1.25e7, 3.75e7, 1.25e8, 3.75e8, 1.25e9];

/// The least time between two looks at the network. Each costs a call to the system, or the core if ranks share it.
const PAUSE: Duration = Duration::from_micros(250);

#[derive(Default)]
pub(crate) struct Overlap {
    /// The transits that have been started and not yet waited for.
    under_way: Cell<usize>,
    last_look: Cell<Option<Instant>>,
    /// The bytes that a link of each rate would have carried during work.
    pub hidden: Cell<[f64; LINK_RATES.len()]>,
}

/// The rank's work when some bytes left.
pub(crate) struct Departure {
    work: Duration,
    bytes: usize,
}

impl Overlap {
    pub fn depart(&self, work: Duration, bytes: usize) -> Departure {
        self.under_way.update(|count| count + 1);
        Departure { work, bytes }
    }

    /// Calls `look` if something is under way, unless it has just done so.
    pub fn now_and_then(&self, look: impl FnOnce()) {
        if self.under_way.get() > 0 && self.last_look.get().is_none_or(|at| at.elapsed() > PAUSE) {
            look();
            self.last_look.set(Some(Instant::now()));
        }
    }

    /// The rank begins to wait. Work hides only one transit, so it counts for the last that was under way.
    pub fn await_arrival(&self, work: Duration, departure: Departure) {
        self.under_way.update(|count| count - 1);
        if self.under_way.get() == 0 {
            let seconds = work.saturating_sub(departure.work).as_secs_f64();
            let carried = LINK_RATES.map(|rate| (rate * seconds).min(departure.bytes as f64));
            self.hidden.update(|before| std::array::from_fn(|at| before[at] + carried[at]));
        }
    }
}
