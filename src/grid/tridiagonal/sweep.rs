//! Takes all strips through the stages of a solve, and passes their sums between the ranks.

use std::ptr;

use decomposition::Relay;

use super::operator::{Operator, Sums};
use super::strip::{Strip, Strips, Wide};

/// Messages are moved on once in this many strips.
const STRIPS_BETWEEN_CALLS: usize = 16;

/// The turns between two stages of a batch. By so much a rank may run ahead of its neighbours.
const LAG: usize = 2;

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
/// Whole lines go through all stages while they are in cache. So do split lines, batch by batch: in each turn
/// every stage takes its next batch, while the sums of the others travel. Collective within a column.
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
    let (stages, batches) = (joins.len() + 1, strips.batches.len());
    let mut tasks = (0..batches + LAG * joins.len())
        .flat_map(|turn| (0..stages).filter_map(move |at| Some((at, turn.checked_sub(LAG * at)?))))
        .filter(|&(_, batch)| batch < batches)
        .peekable();
    // Only the batches under way have buffers, which so stay in cache too.
    let under_way = LAG * joins.len() + 1;
    let swap_buffers = |batches: [usize; 2]| {
        let is_first =
            |at: usize| !joins[..at].iter().any(|it| ptr::eq(it.operator, joins[at].operator));
        for at in (0..joins.len()).filter(|&at| is_first(at)) {
            if let Ok([one, other]) =
                joins[at].operator.relays.borrow_mut().get_disjoint_mut(batches)
            {
                one.swap_buffers(other);
            }
        }
    };
    while let Some((stage, batch)) = tasks.next() {
        let (before, after) = (joins[..stage].last(), joins.get(stage));
        if stage == 0 && batch >= under_way {
            swap_buffers([batch, batch - under_way]);
        }
        for (place, index) in strips.batches[batch].clone().enumerate() {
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
            if place % STRIPS_BETWEEN_CALLS == 0 {
                joins[0].with_relay(batch, Relay::advance);
            }
        }
        // The later rounds of a batch block, so they should not find another's first round on the link.
        let due = tasks.peek().and_then(|&(stage, batch)| Some((joins[..stage].last()?, batch)));
        let (own, other) = (due.filter(|due| due.1 == batch), due.filter(|due| due.1 != batch));
        other.inspect(|(join, batch)| join.finish(*batch));
        after.inspect(|join| join.with_relay(batch, Relay::start));
        own.inspect(|(join, batch)| join.finish(*batch));
    }
    (batches.saturating_sub(under_way)..batches).for_each(|at| swap_buffers([at, at % under_way]));
}
