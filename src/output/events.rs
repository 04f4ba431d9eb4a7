//! Brings the tumbles and bounces of a step to rank 0.

use glam::DVec3;

use crate::bodies::{Bodies, Event, EventKind};

/// Those of all ranks in their order, on rank 0. None if there are none. Collective.
pub fn gather_events(bodies: &Bodies, step: u64) -> Option<Vec<Event>> {
    let (own, holdings) = (bodies.events(), &bodies.holdings);
    if holdings.total([own.len() as f64]) == [0.0] {
        return None;
    } else if !holdings.is_divided() {
        return Some(own.to_vec());
    }
    let numbers = own.iter().flat_map(|&Event { time, tag, kind, swim, .. }| {
        [time, tag as f64, f64::from(kind == EventKind::Bounce), swim.x, swim.y, swim.z]
    });
    let event = |&[time, tag, bounces, x, y, z]: &[f64; 6]| {
        let kind = if bounces == 1.0 { EventKind::Bounce } else { EventKind::Tumble };
        Event { step, time, tag: tag as usize, kind, swim: DVec3::new(x, y, z) }
    };
    let all = holdings.post().world().gather(numbers.collect());
    let mut events: Vec<_> = all.as_chunks().0.iter().map(event).collect();
    events.sort_unstable_by(Event::order);
    Some(events)
}
