//! What the user should know of how a file was read.

use crate::case::error::excerpt;

#[derive(Debug, Default)]
pub struct Remarks {
    /// Choices that were made, each without a full stop.
    pub notes: Vec<String>,
    /// What may not be as it was meant, each with its cure.
    pub warnings: Vec<String>,
}

impl Remarks {
    /// Adds the remarks on one file, under its name.
    pub fn add(&mut self, name: &str, remarks: Self) {
        let named = |remark: String| format!("{}: {remark}", excerpt(name));
        self.notes.extend(remarks.notes.into_iter().map(named));
        self.warnings.extend(remarks.warnings.into_iter().map(named));
    }
}
