//! What a rank gets of a long list, which only rank 0 reads: the rows of its slice, and a digest of all.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::case::input::List;
use crate::case::placement::indices;
use crate::case::resolve::census::Counted;

/// What takes all rows to find.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Digest {
    pub population: usize,
    pub ids: Range<usize>,
    /// That of the file's copy.
    pub copy_name: String,
    /// That of the pattern of the members, if the list has radii.
    pub radius: Option<f64>,
    /// The start of a member that no other is larger than, as a row.
    pub largest: [f64; 8],
    pub counted: Counted,
}

#[derive(Debug)]
pub struct Extract {
    pub digest: Digest,
    /// The index of the table's first row. On rank 0 it has all.
    pub first: usize,
    pub table: List,
}

impl Extract {
    /// On rank 0: the rows of those members that are in a slice of the ids, as numbers.
    pub fn part(&self, slice: Range<usize>) -> Vec<f64> {
        self.table.to_numbers(indices(&self.digest.ids, &slice))
    }

    pub fn of_part(digest: Digest, slice: Range<usize>, part: &[f64]) -> Self {
        Self { first: indices(&digest.ids, &slice).start, table: List::from_numbers(part), digest }
    }
}
