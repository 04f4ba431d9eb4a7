//! The numbers that a list gives.

use std::ops::Range;

use super::columns::KNOWN;
use crate::case::input::Remarks;

/// The line, then the cause and the fix.
pub type ListError = (usize, String);

/// The numbers of one frame, by column.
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

    /// Some rows as plain numbers: their count, their lines, and each known column after its place among those.
    pub fn to_numbers(&self, rows: Range<usize>) -> Vec<f64> {
        let mut numbers = vec![rows.len() as f64];
        numbers.extend(self.lines[rows.clone()].iter().map(|&line| line as f64));
        for (place, name) in KNOWN.into_iter().enumerate() {
            if let Some(values) = self.column(name) {
                numbers.push(place as f64);
                numbers.extend_from_slice(&values[rows.clone()]);
            }
        }
        numbers
    }

    /// The list of those rows.
    pub fn from_numbers(numbers: &[f64]) -> Self {
        let (lines, columns) = numbers[1..].split_at(numbers[0] as usize);
        let columns = columns.chunks(1 + lines.len());
        Self {
            columns: columns
                .map(|column| (KNOWN[column[0] as usize], column[1..].to_vec()))
                .collect(),
            lines: lines.iter().map(|&line| line as usize).collect(),
            ..Self::default()
        }
    }

    /// Says which frame was read, if there were several.
    pub(super) fn note_frames(&mut self, frames: usize, which: &str) {
        if frames > 1 {
            self.remarks.notes.insert(0, format!("the last of {frames} frames is read: {which}"));
        }
    }

    /// Puts the rows in the order of their ids, if they have any.
    pub(super) fn sort_by_id(&mut self) -> Result<(), ListError> {
        let Some(ids) = self.column("id") else {
            return Ok(());
        };
        let mut order: Vec<(f64, usize)> = ids.iter().copied().zip(0..).collect();
        order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        if let Some(pair) = order.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            let (id, first) = (pair[0].0, self.lines[pair[0].1]);
            let cause = format!("id {id} is on line {first} too. Remove one of the two.");
            return Err((self.lines[pair[1].1], cause));
        }
        self.remove(&["id"]);
        for (_, values) in &mut self.columns {
            *values = order.iter().map(|&(_, row)| values[row]).collect();
        }
        self.lines = order.iter().map(|&(_, row)| self.lines[row]).collect();
        Ok(())
    }
}
