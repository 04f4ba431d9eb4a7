//! Finds the line that names a table's columns, and what parts its values.

use super::columns::{Columns, Name};
use crate::case::input::text::{MOST_TITLE_LINES, number};

/// A space stands for any run of spaces and tabs.
const DELIMITERS: &[u8] = b",;\t| ";
const MOST_LINE_BYTES: usize = 1 << 16;

pub struct Header {
    /// Counted from 1. Without a header, the line before the first row.
    pub line: usize,
    /// Where the next line starts in the text.
    end: usize,
    pub delimiter: u8,
    pub columns: Columns,
}

impl Header {
    /// The line that names x and y and best fits the row below it, since a title may name them too.
    pub fn find(text: &str) -> Option<Self> {
        let (mut best, mut end): (Option<(_, Self)>, _) = (None, 0);
        for (index, line) in head(text).enumerate() {
            end += line.len();
            let starts_with_digit = line.trim_start().starts_with(|c: char| c.is_ascii_digit());
            if best.as_ref().is_some_and(|((fits, _), _)| *fits) && starts_with_digit {
                break;
            }
            // Of equal readings, the first delimiter and the last line win.
            for (delimiter, columns) in readings(line).into_iter().rev() {
                let row = first_row(&text[end..], delimiter).unwrap_or_default();
                let merit = (fits(&columns, &row), usize::MAX - columns.unused().count());
                if best.as_ref().is_none_or(|(best, _)| merit >= *best) {
                    best = Some((merit, Self { line: index + 1, end, delimiter, columns }));
                }
            }
        }
        best.map(|(_, header)| header)
    }

    /// Takes in the next line, if it gives the units of the columns.
    pub fn take_units(&mut self, text: &str) {
        const LENGTHS: [&str; 9] = ["-", "m", "cm", "mm", "µm", "μm", "um", "nm", "px"];
        let rest = &text[self.end..];
        let blank = rest.len() - rest.trim_start_matches('\n').len();
        let line = head(&rest[blank..]).next().unwrap_or("");
        let row = cells(&line.to_lowercase(), self.delimiter).unwrap_or_default();
        let units: Vec<_> =
            row.iter().map(|cell| cell.trim_matches(['(', ')', '[', ']'])).collect();
        let mut read = units.iter().zip(&self.columns.slots).filter(|(_, slot)| slot.is_some());
        if read.clone().all(|(unit, _)| number(unit).is_none())
            && read.any(|(unit, _)| LENGTHS.contains(unit))
        {
            for (name, unit) in self.columns.names.iter_mut().zip(units) {
                name.unit = (!["", "-"].contains(&unit)).then(|| unit.to_owned());
            }
            (self.line, self.end) = (self.line + blank + 1, self.end + blank + line.len());
        }
    }

    /// For a table without names, whose first row of numbers has one for each axis.
    pub fn of_positions(text: &str, dimensions: usize) -> Result<Self, (usize, String)> {
        let (mut end, axes) = (0, &["x", "y", "z"][..dimensions]);
        let fix = format!(
            "Put a line such as `{},radius` above the numbers; numpy.savetxt takes it as header=.",
            axes.join(",")
        );
        for (line, row) in head(text).enumerate() {
            let numbers = DELIMITERS.iter().rev().find_map(|&delimiter| {
                let cells = cells(row, delimiter).filter(|cells| cells.len() > 1)?;
                let is_number = |cell: &String| number(cell).is_some() && !cell.ends_with(',');
                cells.iter().all(is_number).then_some((delimiter, cells.len()))
            });
            match numbers {
                Some((delimiter, count)) if count == dimensions => {
                    let columns = Columns::new(axes.iter().copied().map(Name::new).collect());
                    return Ok(Self { line, end, delimiter, columns });
                }
                Some((_, count)) => {
                    let cause = format!("no line names the columns, and {count} are ambiguous");
                    return Err((line + 1, format!("{cause} in {dimensions}D. {fix}")));
                }
                // A damaged first row must not pass for a title.
                None if row.split([',', ';', '\t', '|', ' ']).filter_map(number).count() > 1
                    && !row.starts_with('#') =>
                {
                    return Err((line + 1, format!("no line names the columns x and y. {fix}")));
                }
                None => end += row.len(),
            }
        }
        Err((1, format!("no line names the columns x and y. {fix}")))
    }
}

fn head(text: &str) -> impl Iterator<Item = &str> {
    text.split_inclusive('\n').take(MOST_TITLE_LINES)
}

/// Whether a line names the columns of this row.
pub fn is_header_of(line: &str, row: &str) -> bool {
    readings(line).iter().any(|(delimiter, columns)| {
        cells(row, *delimiter).is_some_and(|row| row.len() == columns.names.len())
    })
}

/// The ways to read a line as a header, each with a delimiter for the rows below.
fn readings(line: &str) -> Vec<(u8, Columns)> {
    // NumPy and others write the header as a comment, and part its words as they were typed.
    let names = line.trim_start_matches(['#', '%', ' ']);
    let is_comment = line.trim_start().starts_with(['#', '%']);
    let mut readings = Vec::new();
    for &own in DELIMITERS {
        let names: Vec<Name> = cells(names, own).iter().flatten().map(|n| Name::new(n)).collect();
        let columns = || Columns::new(names.clone());
        if names.len() > 1 && ["x", "y"].iter().all(|axis| columns().fills(axis)) {
            let others = DELIMITERS.iter().filter(|&&other| is_comment && other != own);
            readings.extend([own].iter().chain(others).map(|&delimiter| (delimiter, columns())));
        }
    }
    readings
}

fn first_row(body: &str, delimiter: u8) -> Option<Vec<String>> {
    let mut rows = head(body).filter_map(|line| cells(line, delimiter));
    rows.find(|row| !is_skipped(&row.iter().map(String::as_str).collect::<Vec<_>>()))
}

/// Whether a row has a number for each column that is read, and nothing beyond the last.
fn fits(columns: &Columns, row: &[String]) -> bool {
    let is_number = |cell: &String| number(cell).is_some() && !cell.ends_with(',');
    let mut read = (0..columns.slots.len()).filter(|&place| columns.slots[place].is_some());
    row.len() <= columns.names.len() && read.all(|place| row.get(place).is_some_and(is_number))
}

/// The values of one line, without the empty ones at its end.
fn cells(line: &str, delimiter: u8) -> Option<Vec<String>> {
    if line.len() > MOST_LINE_BYTES {
        return None;
    }
    let record =
        reader(spaced(line, delimiter).as_bytes(), delimiter).into_records().next()?.ok()?;
    let mut cells: Vec<String> = trimmed(&record, delimiter).map(str::to_owned).collect();
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    Some(cells)
}

/// Where spaces part the values, tabs and no-break spaces do too.
pub fn spaced(text: &str, delimiter: u8) -> std::borrow::Cow<'_, str> {
    match delimiter == b' ' && (text.contains('\t') || text.contains('\u{a0}')) {
        true => text.replace(['\t', '\u{a0}'], " ").into(),
        false => text.into(),
    }
}

pub fn reader<R: std::io::Read>(text: R, delimiter: u8) -> csv::Reader<R> {
    csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text)
}

/// The trimmed values of a row. Spaces that align columns count as one delimiter.
pub fn trimmed(record: &csv::StringRecord, delimiter: u8) -> impl Iterator<Item = &str> {
    let cells = record.iter().map(|cell| cell.trim().trim_matches('"').trim());
    cells.filter(move |cell| delimiter != b' ' || !cell.is_empty())
}

/// Whether a row is blank, a comment or a rule. A row of values is no comment just because it
/// begins with a spreadsheet error such as `#N/A`.
pub fn is_skipped(cells: &[&str]) -> bool {
    let is_rule = |cell: &&str| cell.len() > 2 && cell.bytes().all(|byte| b"-=:`".contains(&byte));
    match cells.first().and_then(|first| first.strip_prefix('#')) {
        Some(text) => {
            text.is_empty() || text.starts_with(' ') || cells[1..].iter().all(|c| c.is_empty())
        }
        None => cells.iter().all(|cell| cell.is_empty() || is_rule(cell)),
    }
}
