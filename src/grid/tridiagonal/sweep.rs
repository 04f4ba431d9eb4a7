//! Takes all strips through the stages of a solve, and passes their sums between the ranks.

use decomposition::Relay;

use super::operator::{Operator, Sums};
use super::strip::{Strip, Strips, Wide};

/// Messages are moved on once in this many strips.
const STRIPS_BETWEEN_CALLS: usize = 16;

/// What lies between two stages: the sums of an operator's fields go along the lines.
#[derive(Clone, Copy)]
pub struct Join<'a> {
    pub operator: &'a Operator,
    /// In this many of its fields, the ranks at both ends then get the sums that [`Operator::at_ends`] takes.
    pub shared_ends: usize,
}

impl<'a> Join<'a> {
    pub fn of(operator: &'a Operator) -> Self {
        Self { operator, shared_ends: 0 }
    }

    fn finish(&self, batch: usize) {
        self.with_relay(batch, |relay| {
            relay.finish();
            relay.share_ends(self.shared_ends);
        });
    }

    fn with_relay(&self, batch: usize, work: impl FnOnce(&mut Relay)) {
        work(&mut self.operator.relays.borrow_mut()[batch]);
    }
}

/// Calls `work(stage, strip, sums)` for every strip and stage. There is one stage more than there are joins.
/// A stage finds the sums that have reached the rank, and leaves those that it has measured.
///
/// Whole lines go through all stages while they are in cache. Of split lines, one batch travels while the
/// other is worked on. Collective within a column.
pub fn sweep(strips: &Strips, joins: &[Join], work: &mut dyn FnMut(usize, &Strip, &mut Sums)) {
    let mut sums = [[Wide::ZERO; 2]; 3];
    if strips.are_whole {
        for strip in (0..strips.count()).map(|index| strips.get(index)) {
            for (stage, join) in joins.iter().enumerate() {
                work(stage, &strip, &mut sums);
                join.operator.close(strip.index, &mut sums);
            }
            work(joins.len(), &strip, &mut sums);
        }
        return;
    }
    let mut under_way: Option<(&Join, usize)> = None;
    for stage in 0..=joins.len() {
        let (before, after) = (joins[..stage].last(), joins.get(stage));
        for (batch, indices) in strips.batches.iter().enumerate() {
            if let Some((join, _)) = under_way.take_if(|(_, travelling)| *travelling == batch) {
                join.finish(batch);
            }
            for (place, index) in indices.clone().enumerate() {
                let lines = place * Wide::LINES..(place + 1) * Wide::LINES;
                if let Some(join) = before {
                    join.with_relay(batch, |relay| {
                        for (field, sums) in sums[..join.operator.fields()].iter_mut().enumerate() {
                            *sums = relay.gathered(field).map(|all| Wide::of(&all[lines.clone()]));
                        }
                    });
                }
                work(stage, &strips.get(index), &mut sums);
                if let Some(join) = after {
                    join.with_relay(batch, |relay| {
                        for (field, sums) in sums[..join.operator.fields()].iter().enumerate() {
                            for (all, sums) in relay.given(field).into_iter().zip(sums) {
                                all[lines.clone()].copy_from_slice(&sums.values());
                            }
                        }
                    });
                }
                if let Some((join, batch)) = under_way.filter(|_| place % STRIPS_BETWEEN_CALLS == 0)
                {
                    join.with_relay(batch, Relay::advance);
                }
            }
            // The later rounds of a batch block, so they would wait for whatever else was on the link.
            if let Some((join, other)) = under_way.take() {
                join.finish(other);
            }
            if let Some(join) = after {
                join.with_relay(batch, Relay::start);
                under_way = Some((join, batch));
            }
        }
    }
}
