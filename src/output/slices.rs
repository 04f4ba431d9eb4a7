//! Sorts rows by the tags of their particles, and leaves each rank one slice of them to write.

use std::ops::Range;

use decomposition::store::Block;
use decomposition::{Bag, Post};

use crate::analysis::ParticleReport;
use crate::schemes::Solver;

/// This rank's rows of a sorted table.
pub struct Slice<Row> {
    pub rows: Vec<Row>,
    /// Their place in the table, and its length.
    pub place: Range<usize>,
    pub total: usize,
}

impl<Row> Slice<Row> {
    /// Takes any rows of any of `count` particles, and reads each from its numbers. Rows of one
    /// particle must come from one rank, and keep their order. Collective.
    pub fn sorted(
        post: &Post,
        count: usize,
        rows: impl Iterator<Item = (usize, impl AsRef<[f64]>)>,
        read: impl Fn(&[f64]) -> Row,
    ) -> Self {
        let mut bag = Bag::default();
        for (tag, numbers) in rows {
            bag.push(post.rank_of_item(tag.min(count - 1), count), |record| {
                record.push(tag as f64);
                record.extend_from_slice(numbers.as_ref());
            });
        }
        let bag = post.deliver(bag);
        let mut records: Vec<_> = bag.records().collect();
        records.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let (place, total) = post.world().line_up(records.len());
        Self { rows: records.iter().map(|record| read(&record[1..])).collect(), place, total }
    }

    /// Their place in a dataset with one number for each row.
    pub fn block(&self) -> Block {
        Block::range(self.total, self.place.clone())
    }
}

impl Slice<ParticleReport> {
    /// Of the present state. Collective.
    pub fn of_particles(solver: &mut Solver) -> Self {
        let (reports, post) = (solver.particles(), Post::new(solver.pencils()));
        let rows = reports.iter().map(|report| (report.tag as usize, report.numbers()));
        Self::sorted(&post, solver.setup().count(), rows, ParticleReport::from_numbers)
    }
}
