//! A table of numbers, as spreadsheets, NumPy, pandas, people and this code save it.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;

use decomposition::{Bag, World};

use super::columns::{FRAMES, Name};
use super::frame::{List, ListError};
use super::header::{Header, is_skipped, reader, spaced, trimmed};
use super::part::{Part, lines_before};
use super::rows::Rows;
use crate::case::error::excerpt;
use crate::case::input::text::number;
use crate::case::meeting::{Poll, hash};

/// Columns that together mark this code's `particles.csv`.
const OWN_COLUMNS: [&str; 5] = ["step", "time", "id", "mass", "volume"];
const MOST_NOTES: usize = 5;
/// How many ranks a value in quotes may run through, before rank 0 takes all rows.
const MOST_HANDOVERS: usize = 3;

/// Collective.
pub fn read(part: &Part, dimensions: usize, most_rows: usize) -> Result<List, ListError> {
    let (world, text) = (part.world, &part.head);
    let mut header =
        Header::find(text).map_or_else(|| Header::of_positions(text, dimensions), Ok)?;
    header.take_units(text);
    let is_own = OWN_COLUMNS.iter().all(|name| header.columns.place(name).is_some());
    header.columns.check(!is_own).map_err(|cause| (header.line, cause))?;
    let text = spaced(part.below(header.line), header.delimiter);
    let text = &in_whole_rows(world, text, header.delimiter);
    let body = Body { text, line: header.line + 1 + lines_before(world, text), header: &header };
    let frame = body.last_frame(world)?;
    let (mut rows, mut notes) = (Rows::new(&header.columns, most_rows), Vec::new());
    let outcome = body.for_each_row(|line, cells| match &frame {
        _ if is_summary(cells) => {
            notes.push(format!("line {line} sums up the others, and is skipped"));
            Ok(())
        }
        Some(frame) if number(cells[frame.place]) != Some(frame.value) => Ok(()),
        None if body.repeats_header(cells) => {
            let cause = "the header comes again, which is ambiguous: are these more particles or \
                         a later frame? Remove this line or the rows above, or add a column `step`.";
            Err((line, cause.into()))
        }
        _ => rows.push(line, cells),
    });
    let mut list = rows.finish(world, outcome, header.delimiter, is_own)?;
    list.remarks.notes.extend(world.first_few(MOST_NOTES, notes));
    if world.total(list.lines.len()) == 0 {
        return Err((header.line, "no row follows the header. Add one per particle.".into()));
    }
    if let Some(Frame { place, value, count }) = frame {
        list.note_frames(count, &format!("{} {value}", header.columns.names[place].word));
    }
    Ok(list)
}

/// A value in quotes may have line breaks. A rank whose lines end within one hands its last row on. Collective.
fn in_whole_rows<'a>(world: &World, mut text: Cow<'a, str>, delimiter: u8) -> Cow<'a, str> {
    let is_last = world.rank() + 1 == world.size();
    for _ in 0..=MOST_HANDOVERS {
        let end = if is_last { text.len() } else { end_of_whole_rows(&text, delimiter) };
        if !world.any(end < text.len()) {
            return text;
        }
        let received = world.pass_on(&text.as_bytes()[end..]);
        text = (String::from_utf8_lossy(&received).into_owned() + &text[..end]).into();
    }
    let mut all = String::new();
    world.funnel(text.as_bytes(), |part| all += &String::from_utf8_lossy(part));
    all.into()
}

fn end_of_whole_rows(text: &str, delimiter: u8) -> usize {
    if !(text.ends_with('\n') && text.contains('"')) {
        return text.len();
    }
    // One more letter is a row of its own, unless a quote is open.
    let mut rows = reader(text.as_bytes().chain(&b"."[..]), delimiter);
    let (mut record, mut start) = (csv::ByteRecord::new(), 0);
    while rows.read_byte_record(&mut record).unwrap_or(false) {
        start = record.position().map_or(start, |position| position.byte() as usize);
    }
    text.len() - text[start..].trim_start_matches('\n').len()
}

/// Whether a row is labelled as a spreadsheet's total or mean.
fn is_summary(cells: &[&str]) -> bool {
    const LABELS: [&str; 5] = ["total", "totals", "sum", "mean", "average"];
    let mut words = cells.iter().map(|cell| cell.strip_suffix(':').unwrap_or(cell));
    words.any(|word| LABELS.iter().any(|label| word.eq_ignore_ascii_case(label)))
}

/// The last of the frames that a column tells apart.
struct Frame {
    place: usize,
    value: f64,
    count: usize,
}

/// The rows of one frame, as far as they tell whether it is one.
struct Tally {
    rows: usize,
    first_line: usize,
    first_id: Option<String>,
}

/// This rank's part of what follows the header.
struct Body<'a> {
    text: &'a str,
    /// That on which it begins.
    line: usize,
    header: &'a Header,
}

impl Body<'_> {
    /// Visits the line and the values of each row, with at least as many values as columns.
    fn for_each_row(
        &self,
        mut visit: impl FnMut(usize, &[&str]) -> Result<(), ListError>,
    ) -> Result<(), ListError> {
        let (text, Header { delimiter, columns, .. }) = (self.text, self.header);
        let (mut line, mut counted) = (self.line, 0);
        let (mut reader, mut record) =
            (reader(text.as_bytes(), *delimiter), csv::StringRecord::new());
        while reader
            .read_record(&mut record)
            .map_err(|error| (line, format!("{error}. Save the table as CSV.")))?
        {
            // A record's position lies before the empty lines that the reader skipped.
            let position = record.position().map_or(counted, |position| position.byte() as usize);
            let start = text.len() - text[position..].trim_start_matches('\n').len();
            line += text[counted..start].matches('\n').count();
            counted = start;
            let mut cells: Vec<&str> = trimmed(&record, *delimiter).collect();
            if is_skipped(&cells) {
                continue;
            }
            // Among spaces a gap leaves no trace, and would shift the values after it.
            if *delimiter == b' '
                && cells.len() < columns.names.len()
                && columns.unused().count() > 0
            {
                let cause = "the row has fewer values than the header has names, so it is unclear \
                             which is which. Fill them in, or separate the values with commas.";
                return Err((line, cause.into()));
            }
            cells.resize(cells.len().max(columns.names.len()), "");
            visit(line, &cells)?;
        }
        Ok(())
    }

    fn repeats_header(&self, cells: &[&str]) -> bool {
        let columns = &self.header.columns;
        let place = columns.slots.iter().position(Option::is_some).unwrap_or(0);
        cells[place].starts_with(char::is_alphabetic)
            && Name::new(cells[place]) == columns.names[place]
    }

    /// The frame of the greatest step or time, if a column gives either. Collective.
    fn last_frame(&self, world: &World) -> Result<Option<Frame>, ListError> {
        let columns = &self.header.columns;
        let Some(place) = FRAMES.iter().find_map(|name| columns.place(name)) else {
            return Ok(None);
        };
        let (name, id) = (&columns.names[place].word, columns.place("id"));
        let mut frames = BTreeMap::new();
        world.settle(self.for_each_row(|line, cells| {
            let Some(value) = number(cells[place]).filter(|&value| value >= 0.0) else {
                let cause = format!(
                    "column {name}: `{}` tells no frame. Give a number from 0 up, or name the column `note`.",
                    excerpt(cells[place])
                );
                return if self.repeats_header(cells) { Ok(()) } else { Err((line, cause)) };
            };
            // The bits of numbers without a sign are in the order of the numbers.
            let tally = frames.entry(value.abs().to_bits()).or_insert_with(|| Tally {
                rows: 0,
                first_line: line,
                first_id: id.map(|id| cells[id].to_owned()),
            });
            tally.rows += 1;
            Ok(())
        }))?;
        let count = count_distinct(world, frames.keys().copied());
        let Some((value, last)) = pop_last(world, &mut frames) else {
            return Ok(None);
        };
        let cause = match pop_last(world, &mut frames) {
            Some((_, before)) if last.rows < before.rows => format!(
                "{name} {value} has {} rows and the one before {}, so it may be cut short. Keep \
                 only the rows that you mean.",
                last.rows, before.rows
            ),
            Some((_, before))
                if last.rows == 1 && (id.is_none() || last.first_id != before.first_id) =>
            {
                format!(
                    "each {name} has one row, which is ambiguous: are these frames or particles? \
                     Keep one row, or name the column `note`."
                )
            }
            _ => return Ok(Some(Frame { place, value, count })),
        };
        Err((last.first_line, cause))
    }
}

/// Takes the last of the frames of all ranks, and gives its value and its whole tally. Collective.
fn pop_last(world: &World, frames: &mut BTreeMap<u64, Tally>) -> Option<(f64, Tally)> {
    let mut last = [frames.last_key_value().map_or(-1.0, |(&bits, _)| f64::from_bits(bits))];
    world.max(&mut last);
    let own = frames.remove(&last[0].to_bits());
    let rows = world.total(own.as_ref().map_or(0, |tally| tally.rows));
    let (first_line, first_id) =
        world.first(own.map(|tally| (tally.first_line, tally.first_id)))?;
    Some((last[0], Tally { rows, first_line, first_id }))
}

/// How many different numbers the ranks have, given their bits. Equal ones meet on one rank. Collective.
fn count_distinct(world: &World, own: impl Iterator<Item = u64>) -> usize {
    let mut bag = Bag::default();
    for bits in own {
        let rank = hash(bits) as usize % world.size();
        bag.push(rank, |record| record.push(f64::from_bits(bits)));
    }
    let met: BTreeSet<_> = bag.deliver(world).records().map(|record| record[0].to_bits()).collect();
    world.total(met.len())
}
