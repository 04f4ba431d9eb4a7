//! Keeps track of the messages that are under way while a rank works, and of what that work hides.

use std::array::from_fn;
use std::cell::Cell;
use std::time::{Duration, Instant};

/// 0.1, 0.3, 1, 3 and 10 Gbit/s, in bytes per second.
pub(crate) const LINK_RATES: [f64; 5] = [1.25e7, 3.75e7, 1.25e8, 3.75e8, 1.25e9];

type ByRate = [f64; LINK_RATES.len()];

/// The least time between two looks at the network. Each costs a call to the system, or the core if ranks share it.
const PAUSE: Duration = Duration::from_micros(250);

#[derive(Default)]
pub(crate) struct Overlap {
    /// The transits that have been started and not yet waited for.
    under_way: Cell<usize>,
    last_look: Cell<Option<Instant>>,
    /// For a link of each rate, which carries one message after another: the bytes that it would have carried
    /// during work, the seconds that the rank would have waited for it, and the time at which it falls idle.
    /// Time is the rank's work and that wait.
    pub hidden: Cell<ByRate>,
    waited: Cell<ByRate>,
    idle_from: Cell<ByRate>,
}

/// Some bytes that have left, and when each link has carried them.
pub(crate) struct Departure {
    bytes: f64,
    arrival: ByRate,
}

impl Overlap {
    pub fn depart(&self, work: Duration, bytes: usize) -> Departure {
        self.under_way.update(|count| count + 1);
        let (now, idle_from, bytes) = (self.time(work), self.idle_from.get(), bytes as f64);
        let arrival = from_fn(|at| now[at].max(idle_from[at]) + bytes / LINK_RATES[at]);
        self.idle_from.set(arrival);
        Departure { bytes, arrival }
    }

    fn time(&self, work: Duration) -> ByRate {
        self.waited.get().map(|waited| waited + work.as_secs_f64())
    }

    /// Calls `look` if something is under way, unless it has just done so.
    pub fn now_and_then(&self, look: impl FnOnce()) {
        if self.under_way.get() > 0 && self.last_look.get().is_none_or(|at| at.elapsed() > PAUSE) {
            look();
            self.last_look.set(Some(Instant::now()));
        }
    }

    /// The rank begins to wait.
    pub fn await_arrival(&self, work: Duration, Departure { bytes, arrival }: Departure) {
        self.under_way.update(|count| count - 1);
        let now = self.time(work);
        let wait: ByRate = from_fn(|at| (arrival[at] - now[at]).max(0.0));
        self.waited.update(|before| from_fn(|at| before[at] + wait[at]));
        self.hidden.update(|before| from_fn(|at| before[at] + bytes - wait[at] * LINK_RATES[at]));
    }
}

#[test]
fn work_hides_no_more_of_two_messages_than_the_link_carries() {
    let (overlap, milliseconds) = (Overlap::default(), Duration::from_millis);
    let departures = [0, 1].map(|time| overlap.depart(milliseconds(time), 250_000));
    for (departure, time) in departures.into_iter().zip([2, 3]) {
        overlap.await_arrival(milliseconds(time), departure);
    }
    for (hidden, rate) in overlap.hidden.get().into_iter().zip(LINK_RATES) {
        assert!((hidden - (3e-3 * rate).min(500_000.0)).abs() < 1e-3, "{hidden} at {rate}");
    }
}
