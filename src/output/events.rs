//! Brings the tumbles and bounces of a step to rank 0, a bounded number at a time.

use decomposition::World;
use glam::DVec3;

use crate::bodies::{Bodies, Event, EventKind};

/// About so many events are on their way at once.
const PART: f64 = 4096.0;

/// The events of the last step, on all ranks.
pub struct Events<'a> {
    bodies: &'a Bodies,
    step: u64,
    /// By kind.
    counts: [f64; 2],
}

impl<'a> Events<'a> {
    /// None if there are none. Collective.
    pub fn of(bodies: &'a Bodies, step: u64) -> Option<Self> {
        let mut counts = [0.0; 2];
        bodies.events().iter().for_each(|event| counts[event.kind as usize] += 1.0);
        let counts = bodies.holdings.total(counts);
        (counts != [0.0; 2]).then_some(Self { bodies, step, counts })
    }

    /// Hands them to `take` on rank 0, in their order. Collective.
    pub fn gather(&self, mut take: impl FnMut(&[Event])) {
        let (mut own, world) = (self.bodies.events(), self.bodies.holdings.post().world());
        if !self.bodies.holdings.is_divided() {
            return take(own);
        }
        let parts = ((self.counts[0] + self.counts[1]) / PART).ceil();
        if parts > 1.0 {
            let place = self.places(world);
            for part in 1..parts as usize {
                let first;
                (first, own) =
                    own.split_at(own.partition_point(|it| place(it) < part as f64 * PART));
                take(&self.gather_part(world, first));
            }
        }
        take(&self.gather_part(world, own));
    }

    /// About how many events come before one. Tumbles are spread evenly over their times, and bounces
    /// over their tags. Collective.
    fn places(&self, world: &World) -> impl Fn(&Event) -> f64 + use<> {
        let key = |event: &Event| match event.kind {
            EventKind::Tumble => event.time,
            EventKind::Bounce => event.tag as f64,
        };
        let (mut extremes, counts) = ([[f64::NEG_INFINITY; 2]; 2], self.counts);
        for event in self.bodies.events() {
            let [low, high] = &mut extremes[event.kind as usize];
            (*low, *high) = (low.max(-key(event)), high.max(key(event)));
        }
        world.max(extremes.as_flattened_mut());
        move |event| {
            let (kind, [low, high]) = (event.kind as usize, extremes[event.kind as usize]);
            let share = (key(event) + low) / (high + low).max(f64::MIN_POSITIVE);
            [0.0, counts[0]][kind] + share * counts[kind]
        }
    }

    fn gather_part(&self, world: &World, own: &[Event]) -> Vec<Event> {
        let numbers = own.iter().flat_map(|&Event { time, tag, kind, swim, .. }| {
            [time, tag as f64, f64::from(kind == EventKind::Bounce), swim.x, swim.y, swim.z]
        });
        let event = |&[time, tag, bounces, x, y, z]: &[f64; 6]| {
            let kind = if bounces == 1.0 { EventKind::Bounce } else { EventKind::Tumble };
            Event { step: self.step, time, tag: tag as usize, kind, swim: DVec3::new(x, y, z) }
        };
        let all = world.gather(numbers.collect());
        let mut events: Vec<_> = all.as_chunks().0.iter().map(event).collect();
        events.sort_unstable_by(Event::order);
        events
    }
}
