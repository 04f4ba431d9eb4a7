//! Gathers the rows of one frame into a list.

use decomposition::World;

use super::columns::Columns;
use super::frame::{List, ListError};
use super::marks::DecimalMarks;
use crate::case::error::excerpt;
use crate::case::meeting::Poll;

pub struct Rows<'a> {
    columns: &'a Columns,
    list: List,
    marks: DecimalMarks,
    most: usize,
}

impl<'a> Rows<'a> {
    pub fn new(columns: &'a Columns, most: usize) -> Self {
        let empty = columns.slots.iter().flatten().map(|&(name, _)| (name, Vec::new())).collect();
        let list = List { columns: empty, ..List::default() };
        Self { columns, list, marks: DecimalMarks::default(), most }
    }

    pub fn push(&mut self, line: usize, cells: &[&str]) -> Result<(), ListError> {
        self.list.lines.push(line);
        check_count(self.list.lines.len(), self.most).map_err(|cause| (line, cause))?;
        let slots = &self.columns.slots;
        if cells.iter().skip(slots.len()).any(|cell| !cell.is_empty()) {
            let cause = "the row has more values than the header has names. Remove them; with \
                         decimal commas, separate the values with semicolons.";
            return Err((line, cause.into()));
        }
        let read = slots.iter().enumerate().filter_map(|(place, slot)| Some((place, (*slot)?.1)));
        for ((name, values), (place, factor)) in self.list.columns.iter_mut().zip(read) {
            let number = self.marks.number(cells.get(place).copied().unwrap_or(""), line);
            values
                .push(factor * number.map_err(|cause| (line, format!("column {name}: {cause}")))?);
        }
        Ok(())
    }

    /// Adds a row of words. A missing one would shift the rest, so all must be there.
    pub fn push_words(&mut self, number: usize, line: &str) -> Result<(), ListError> {
        let (words, names): (Vec<&str>, _) =
            (line.split_whitespace().collect(), &self.columns.names);
        if words.len() == names.len() {
            return self.push(number, &words);
        }
        let (found, wanted) = (words.len(), names.len());
        Err((
            number,
            format!("the row has {found} values for {wanted} columns. Mend or remove it."),
        ))
    }

    /// The list, which says what it leaves unused, or the first mistake in the `outcome` of any rank. Collective.
    pub fn finish(
        self,
        world: &World,
        mut outcome: Result<(), ListError>,
        delimiter: u8,
        is_recorded: bool,
    ) -> Result<List, ListError> {
        let (place, _) = world.line_up(self.list.lines.len());
        if place.contains(&self.most) {
            let line = self.list.lines[self.most - place.start];
            outcome = check_count(place.end, self.most).map_err(|cause| (line, cause));
        }
        world.settle(outcome)?;
        self.marks.check(world, delimiter)?;
        let mut list = List { is_recorded, ..self.list };
        let unused = self.columns.unused().collect::<Vec<_>>().join(", ");
        match (unused.is_empty(), is_recorded) {
            (true, _) => {}
            (_, true) => list.remarks.notes.push(format!("unused columns: {}", excerpt(&unused))),
            (_, false) => list.remarks.warnings.push(format!(
                "unknown columns are ignored: {}. Rename those that should count, and name the others `note`.",
                excerpt(&unused)
            )),
        }
        Ok(list)
    }
}

/// Refuses more rows than the case has room for.
pub fn check_count(rows: usize, most: usize) -> Result<(), String> {
    match rows <= most {
        true => Ok(()),
        false => Err(format!("the table passes the limit of {most} rows. Use fewer.")),
    }
}

/// Refuses a frame that is empty, or that has not the rows that it announced on `line`.
pub fn check_announced(line: usize, announced: usize, found: usize) -> Result<(), ListError> {
    let cause = match (announced, found) {
        (0, 0) => "the last frame is empty. Remove it.".into(),
        _ if announced == found => return Ok(()),
        _ => format!(
            "the frame announces {announced} particles but has {found}. If it is cut short, remove it."
        ),
    };
    Err((line, cause))
}
