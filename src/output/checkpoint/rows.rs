//! Reads the rows of the particles that this rank holds, and no others.

use std::ops::Range;

use decomposition::store::{Block, Reader};

/// A dataset whose first axis counts rows.
pub struct Rows<'a> {
    reader: &'a Reader,
    name: &'a str,
    shape: Vec<usize>,
}

/// The runs of tags that follow each other.
pub fn runs(tags: &[usize]) -> impl Iterator<Item = Range<usize>> {
    tags.chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..run[0] + run.len())
}

impl<'a> Rows<'a> {
    pub fn open(reader: &'a Reader, name: &'a str, columns: usize) -> Result<Self, String> {
        let shape = reader.shape(name)?;
        if !(1..=2).contains(&shape.len()) || *shape.get(1).unwrap_or(&1) != columns {
            return Err(format!("{name} has shape {shape:?}, not {columns} values in a row"));
        }
        Ok(Self { reader, name, shape })
    }

    pub fn count(&self) -> usize {
        self.shape[0]
    }

    /// The numbers of some ranges of rows, one after another.
    pub fn read(&self, ranges: impl IntoIterator<Item = Range<usize>>) -> Result<Vec<f64>, String> {
        let mut values = Vec::new();
        for rows in ranges {
            if rows.end > self.count() {
                return Err(format!("{} holds {} rows, not {}", self.name, self.count(), rows.end));
            }
            let (start, columns) = (values.len(), self.shape.get(1).copied());
            values.resize(start + rows.len() * columns.unwrap_or(1), 0.0);
            let block =
                columns.into_iter().fold(Block::range(self.count(), rows), Block::with_components);
            self.reader.block(self.name, &block, &mut values, start..)?;
        }
        Ok(values)
    }

    /// Where the rows lie whose first numbers, by which they are sorted, are among some tags.
    pub fn find(&self, tags: Range<usize>) -> Result<Range<usize>, String> {
        Ok(self.rows_before(tags.start)?..self.rows_before(tags.end)?)
    }

    fn rows_before(&self, tag: usize) -> Result<usize, String> {
        let mut rows = 0..self.count();
        while !rows.is_empty() {
            let middle = rows.start.midpoint(rows.end);
            let is_before = self.read(std::iter::once(middle..middle + 1))?[0] < tag as f64;
            rows = if is_before { middle + 1..rows.end } else { rows.start..middle };
        }
        Ok(rows.start)
    }
}
