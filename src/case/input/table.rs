//! A CSV table of numbers, as spreadsheets and people save it.

use crate::case::error::{excerpt, suggest};

/// Columns that only label a row.
const LABELS: [&str; 6] = ["id", "name", "label", "note", "comment", "remark"];

/// The numbers of a CSV file, by column.
pub struct Table {
    /// The name of each column that the file has, and its values.
    columns: Vec<(&'static str, Vec<f64>)>,
    /// The line of each row, counted from 1.
    pub lines: Vec<usize>,
}

/// The line, then the cause and the fix.
pub type TableError = (usize, String);

impl Table {
    /// Reads the rows below the header, which is the first line that names the columns x and y.
    pub fn parse(text: &str, known: &[&'static str], most_rows: usize) -> Result<Self, TableError> {
        let header = Header::find(text)?;
        let slots = header.slots(known).map_err(|cause| (header.line, cause))?;
        let columns = slots.iter().flatten().map(|&name| (name, Vec::new())).collect();
        let mut table = Self { columns, lines: Vec::new() };
        let mut marks = DecimalMarks::default();
        let body = &text[header.end..];
        let (mut line, mut counted) = (header.line + 1, 0);
        for record in reader(body, header.delimiter).into_records() {
            let record =
                record.map_err(|error| (line, format!("{error}. Save the table as CSV.")))?;
            // A record's position lies before the empty lines that the reader skipped.
            let position = record.position().map_or(counted, |position| position.byte() as usize);
            let start = body.len() - body[position..].trim_start_matches('\n').len();
            line += body[counted..start].matches('\n').count();
            counted = start;
            let cells = header.cells(&record);
            if is_blank_or_comment(&cells) {
                continue;
            }
            if table.lines.len() == most_rows {
                return Err((
                    line,
                    format!("the table passes the limit of {most_rows} rows. Use fewer."),
                ));
            }
            table.push(line, &cells, &slots, &mut marks).map_err(|cause| (line, cause))?;
        }
        if table.lines.is_empty() {
            return Err((header.line, "no row follows the header. Add one per particle.".into()));
        }
        marks.check(header.delimiter)?;
        Ok(table)
    }

    fn push(
        &mut self,
        line: usize,
        cells: &[&str],
        slots: &[Option<&str>],
        marks: &mut DecimalMarks,
    ) -> Result<(), String> {
        if cells.iter().skip(slots.len()).any(|cell| !cell.is_empty()) {
            return Err("the row has more values than the header has names. Remove them; with \
                        decimal commas, separate the values with semicolons."
                .into());
        }
        let places = (0..slots.len()).filter(|&place| slots[place].is_some());
        for ((name, values), place) in self.columns.iter_mut().zip(places) {
            let cell = cells.get(place).copied().unwrap_or("");
            values
                .push(marks.number(cell, line).map_err(|cause| format!("column {name}: {cause}"))?);
        }
        self.lines.push(line);
        Ok(())
    }

    pub fn column(&self, name: &str) -> Option<&[f64]> {
        self.columns.iter().find(|(known, _)| *known == name).map(|(_, values)| values.as_slice())
    }
}

/// A row of values is no comment just because it begins with a spreadsheet error such as `#N/A`.
fn is_blank_or_comment(cells: &[&str]) -> bool {
    let Some((first, rest)) = cells.split_first() else {
        return true;
    };
    let is_alone = rest.iter().all(|cell| cell.is_empty());
    match first.strip_prefix('#') {
        Some(text) => is_alone || text.is_empty() || text.starts_with(' '),
        None => is_alone && first.is_empty(),
    }
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes())
}

struct Header {
    line: usize,
    /// Where the next line starts in the text.
    end: usize,
    delimiter: u8,
    names: Vec<String>,
}

impl Header {
    fn find(text: &str) -> Result<Self, TableError> {
        const MOST_TITLE_LINES: usize = 100;
        let mut end = 0;
        let mut found: Option<Self> = None;
        for (index, line) in text.split_inclusive('\n').take(MOST_TITLE_LINES).enumerate() {
            end += line.len();
            if found.is_some()
                && line.trim_start().starts_with(|letter: char| letter.is_ascii_digit())
            {
                break;
            }
            // The last candidate wins, since a title may speak of x and y too.
            let header = b",;\t| ".iter().find_map(|&delimiter| Self::read(line, delimiter));
            found = header.map(|header| Self { line: index + 1, end, ..header }).or(found);
        }
        let fix = "Put a line such as `x,y,radius` above the numbers.";
        found.ok_or((1, format!("no line names the columns x and y. {fix}")))
    }

    fn read(line: &str, delimiter: u8) -> Option<Self> {
        // NumPy writes its header as a comment.
        let record =
            reader(line.trim_start_matches(['#', ' ']), delimiter).into_records().next()?.ok()?;
        let mut header = Self { line: 0, end: 0, delimiter, names: Vec::new() };
        let names = header
            .cells(&record)
            .into_iter()
            .map(|name| name.to_lowercase().replace([' ', '-'], "_"));
        header.names = names.collect();
        while header.names.pop_if(|name| name.is_empty()).is_some() {}
        ["x", "y"].iter().all(|axis| header.names.iter().any(|name| name == axis)).then_some(header)
    }

    /// The trimmed values of a row. Spaces that align columns count as one delimiter.
    fn cells<'a>(&self, record: &'a csv::StringRecord) -> Vec<&'a str> {
        let cells = record.iter().map(|cell| cell.trim().trim_matches('"').trim());
        cells.filter(|cell| self.delimiter != b' ' || !cell.is_empty()).collect()
    }

    /// For each column, its name among `known`, or `None` if it only labels the rows.
    fn slots(&self, known: &[&'static str]) -> Result<Vec<Option<&'static str>>, String> {
        let slot = |(place, name): (usize, &String)| match known.iter().find(|known| *known == name)
        {
            Some(_) if self.names[..place].contains(name) => {
                Err(format!("column {name} appears twice. Remove one."))
            }
            Some(&known) => Ok(Some(known)),
            // Pandas and R leave their first column, the row number, unnamed.
            None if LABELS.contains(&name.trim_end_matches('s'))
                || (place == 0 && name.is_empty()) =>
            {
                Ok(None)
            }
            None => Err(format!(
                "unknown column `{}`. {} To have a column ignored, name it `note`.",
                excerpt(name),
                suggest(name, known.iter().copied())
            )),
        };
        self.names.iter().enumerate().map(slot).collect()
    }
}

/// Reads numbers, and watches that their points and commas can mean only one thing.
#[derive(Default)]
struct DecimalMarks {
    point: Mark,
    comma: Mark,
}

#[derive(Default)]
struct Mark {
    /// The first line and value that have this mark.
    first: Option<(usize, String)>,
    /// Whether some value shows that the mark does not group thousands.
    is_decimal: bool,
}

impl DecimalMarks {
    fn number(&mut self, cell: &str, line: usize) -> Result<f64, String> {
        if cell.is_empty() {
            return Err("the value is missing. Fill it in.".into());
        }
        let number = cell.replace(',', ".").replace('−', "-").parse::<f64>().ok();
        let number = number.filter(|number| number.abs() <= crate::case::limits::MAGNITUDE).ok_or_else(|| {
            format!("`{}` is not a usable number. Write it like 0.5, with no unit or thousands separator.", excerpt(cell))
        })?;
        for (sign, mark) in [('.', &mut self.point), (',', &mut self.comma)] {
            if let Some((whole, fraction)) =
                cell.trim_start_matches(['-', '−', '+']).split_once(sign)
            {
                mark.first.get_or_insert_with(|| (line, excerpt(cell)));
                mark.is_decimal |= fraction.len() != 3
                    || !(1..=3).contains(&whole.len())
                    || whole.starts_with('0');
            }
        }
        Ok(number)
    }

    fn check(self, delimiter: u8) -> Result<(), TableError> {
        let doubtful = match (self.point.first, self.comma.first) {
            (Some(point), Some(comma)) => {
                let (line, cause) =
                    (point.0.max(comma.0), format!("both `{}` and `{}`", point.1, comma.1));
                return Err((
                    line,
                    format!(
                        "the table has {cause}, which is ambiguous. Use one decimal mark and no thousands separators."
                    ),
                ));
            }
            // Semicolons come with decimal commas, and commas with decimal points.
            (Some(point), None) if delimiter == b';' && !self.point.is_decimal => point,
            (None, Some(comma)) if delimiter != b';' && !self.comma.is_decimal => comma,
            _ => return Ok(()),
        };
        let (line, value) = doubtful;
        Err((
            line,
            format!(
                "`{value}` is ambiguous: its mark may group thousands. Save the table with commas between values and decimal points."
            ),
        ))
    }
}
