//! The numbers that a list gives.

use decomposition::{Bag, World};

use crate::case::input::Remarks;
use crate::case::meeting::Poll;

/// The line, then the cause and the fix.
pub type ListError = (usize, String);

/// A rank's rows of one frame, by column. They follow those of the ranks before it.
#[derive(Debug, Default)]
pub struct List {
    /// Each column that the file has, under this code's name for it.
    pub(super) columns: Vec<(&'static str, Vec<f64>)>,
    /// The line of each row, counted from 1.
    pub lines: Vec<usize>,
    /// Whether a simulation wrote it, so that it has columns that nobody chose for this case.
    pub is_recorded: bool,
    pub remarks: Remarks,
}

impl List {
    pub fn column(&self, name: &str) -> Option<&[f64]> {
        self.columns.iter().find(|(known, _)| *known == name).map(|(_, values)| values.as_slice())
    }

    pub(super) fn column_mut(&mut self, name: &str) -> Option<&mut Vec<f64>> {
        self.columns.iter_mut().find(|(known, _)| *known == name).map(|(_, values)| values)
    }

    /// Forgets those of these columns that it has.
    pub fn remove(&mut self, names: &[&str]) {
        self.columns.retain(|(name, _)| !names.contains(name));
    }

    /// The rows of all ranks. Collective.
    pub fn whole(&self, world: &World) -> Self {
        let columns = self.columns.iter().map(|(name, values)| (*name, world.concatenate(values)));
        Self {
            columns: columns.collect(),
            lines: world.concatenate(&self.lines),
            ..Self::default()
        }
    }

    /// The rows that reach this rank, in the order of their keys. `address` gives a row's rank and its key,
    /// unless it is to be left out. Collective.
    pub fn sent(&self, world: &World, address: impl Fn(usize) -> Option<(usize, f64)>) -> Self {
        let mut bag = Bag::default();
        for (row, &line) in self.lines.iter().enumerate() {
            let Some((rank, key)) = address(row) else { continue };
            let values = self.columns.iter().map(|(_, values)| values[row]);
            bag.push(rank, |record| record.extend([key, line as f64].into_iter().chain(values)));
        }
        let bag = bag.deliver(world);
        let mut rows: Vec<_> = bag.records().map(|row| (row[0], &row[1..])).collect();
        rows.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then_with(|| a.1[0].total_cmp(&b.1[0])));
        let empty = |(name, _): &(&'static str, _)| (*name, Vec::with_capacity(rows.len()));
        let mut list =
            Self { columns: self.columns.iter().map(empty).collect(), ..Self::default() };
        for (_, row) in &rows {
            list.lines.push(row[0] as usize);
            list.columns.iter_mut().zip(&row[1..]).for_each(|(column, &it)| column.1.push(it));
        }
        list
    }

    /// The least and the greatest value of all ranks in a column. Collective.
    pub fn range(&self, world: &World, name: &str) -> Option<[f64; 2]> {
        let greater = |[low, high]: [f64; 2], &value: &f64| [low.max(-value), high.max(value)];
        let mut greatest = self.column(name)?.iter().fold([f64::NEG_INFINITY; 2], greater);
        world.max(&mut greatest);
        Some([-greatest[0], greatest[1]])
    }

    /// Says which frame was read, if there were several.
    pub(super) fn note_frames(&mut self, frames: usize, which: &str) {
        if frames > 1 {
            self.remarks.notes.insert(0, format!("the last of {frames} frames is read: {which}"));
        }
    }

    /// Puts the rows in the order of their ids, if they have any. Each rank takes an equal range of ids. Collective.
    pub(super) fn sort_by_id(&mut self, world: &World) -> Result<(), ListError> {
        let Some(([least, most], ids)) = self.range(world, "id").zip(self.column("id")) else {
            return Ok(());
        };
        let rank = |id: f64| ((id - least) / (most - least) * world.size() as f64) as usize;
        let Self { columns, lines, .. } =
            self.sent(world, |row| Some((rank(ids[row]).min(world.size() - 1), ids[row])));
        (self.columns, self.lines) = (columns, lines);
        let ids = self.column("id").unwrap_or_default();
        let twice = ids.windows(2).position(|pair| pair[0] == pair[1]).map(|row| {
            let (id, first) = (ids[row], self.lines[row]);
            (self.lines[row + 1], format!("id {id} is on line {first} too. Remove one of the two."))
        });
        self.remove(&["id"]);
        world.first(twice).map_or(Ok(()), Err)
    }
}
