//! XYZ files, plain or extended: each frame is a count, a comment and a row for each particle.

use bytemuck::{Pod, Zeroable};
use glam::{DMat3, DVec3};

use super::cell::{Cell, adopt};
use super::columns::{self, Columns, Name};
use super::frame::{List, ListError};
use super::header::is_header_of;
use super::part::Part;
use super::rows::{Rows, check_announced, check_count};
use crate::case::error::excerpt;
use crate::case::input::text::{MOST_TITLE_LINES, filled_lines, number};
use crate::case::meeting::Poll;
use crate::geometry::Region;

const MOST_COMMENT_BYTES: usize = 1 << 16;

/// Whether a line is a name and three numbers, and perhaps more.
fn is_plain_row(line: &str) -> bool {
    line.split_whitespace().skip(1).take(3).filter_map(number).count() == 3
}

/// The line of the first count, if this is an XYZ file and not a table with a number for a title.
pub fn start(text: &str) -> Option<usize> {
    let mut lines = filled_lines(text).take(MOST_TITLE_LINES);
    let (start, count) = lines.find(|(_, line)| {
        line.split(|letter: char| letter.is_whitespace() || ",;".contains(letter))
            .all(|word| word.is_empty() || number(word).is_some())
    })?;
    count.parse::<usize>().ok()?;
    let ((second, comment), row) = (lines.next()?, lines.next().map_or("", |(_, row)| row));
    let is_plain = match second == start + 1 || !is_plain_row(comment) {
        true => is_plain_row(row) && !is_header_of(comment, row),
        false => true,
    };
    (is_plain || value(comment, "properties").is_some()).then_some(start)
}

/// The last of the frames so far.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Frame {
    /// Counted from 1.
    number: usize,
    /// The lines of its count, of its comment or else its count, and the last of its lines so far.
    count_line: usize,
    header: usize,
    last_line: usize,
    announced: usize,
    found: usize,
}

impl Frame {
    /// Goes on by a line that is not blank.
    fn take(&mut self, number: usize, line: &str, most: usize) -> Result<(), ListError> {
        // The comment may be blank, and so may a line that should not be there.
        let follows_count = self.number > 0 && self.last_line == self.count_line;
        if follows_count && (number == self.count_line + 1 || !is_plain_row(line)) {
            (self.header, self.last_line) = (number, number);
        } else if self.found < self.announced {
            (self.found, self.last_line) = (self.found + 1, number);
        } else if !line.starts_with('#') {
            let announced = line.parse().map_err(|_| {
                let cause =
                    "should begin a frame with its number of particles. Correct the count above";
                (number, format!("`{}` {cause}, or remove the line.", excerpt(line)))
            })?;
            check_count(announced, most).map_err(|cause| (number, cause))?;
            let [count_line, header, last_line] = [number; 3];
            *self = Self {
                number: self.number + 1,
                count_line,
                header,
                last_line,
                announced,
                found: 0,
            };
        }
        Ok(())
    }
}

/// Collective.
pub fn read(part: &Part, start: usize, region: &Region, most: usize) -> Result<List, ListError> {
    let from = |first: usize| part.filled_lines().skip_while(move |line| line.0 < first);
    // Only the count of one frame tells where the next begins, so the ranks count their lines in turn.
    let (world, mut outcome) = (part.world, Ok(()));
    let frame = world.in_turn(Frame::default(), |frame| {
        outcome = from(start).try_for_each(|(number, line)| frame.take(number, line, most));
    });
    world.settle(outcome)?;
    let Frame { header, count_line, last_line, .. } = frame;
    check_announced(count_line, frame.announced, frame.found)?;
    let [(_, comment), (first_line, first)] = &part.fetch(2, from(header))[..] else {
        unreachable!("the frame has a row");
    };
    let comment = if header == count_line { "" } else { comment };
    let at_header = |cause: String| (header, cause);
    let columns = columns(comment, first).map_err(at_header)?;
    let (mut rows, mut body) =
        (Rows::new(&columns, most), from(header + 1).take_while(|line| line.0 <= last_line));
    let outcome = body.try_for_each(|(number, line)| rows.push_words(number, line));
    let mut list = rows.finish(world, outcome, b' ', true)?;
    adopt(world, &mut list, cell(comment).map_err(at_header)?.as_ref(), region)?;
    list.note_frames(frame.number, &format!("from line {first_line}"));
    Ok(list)
}

/// The columns that `Properties` lists as name:type:count, or else those of a plain file.
fn columns(comment: &str, first_row: &str) -> Result<Columns, String> {
    if comment.len() > MOST_COMMENT_BYTES {
        return Err(format!(
            "the comment is past the limit of {MOST_COMMENT_BYTES} bytes. Cut it."
        ));
    }
    let extra = first_row.split_whitespace().count().saturating_sub(4);
    let plain = format!("species:s:1:pos:r:3:unnamed_column:r:{extra}");
    let properties = value(comment, "properties").map_or(plain, str::to_ascii_lowercase);
    let fields: Vec<&str> = properties.trim_end_matches(':').split(':').collect();
    let mut names = Vec::new();
    for property in fields.chunks(3) {
        let count =
            property.get(2).and_then(|count| count.parse::<usize>().ok()).ok_or_else(|| {
                format!(
                    "`{}` in Properties is not name:type:count. Mend it.",
                    excerpt(&property.join(":"))
                )
            })?;
        columns::check_count(names.len().saturating_add(count))?;
        let parts: &[&str] = match (property[0], count) {
            ("pos" | "position" | "positions", 2 | 3) => &["x", "y", "z"],
            ("swim", 2 | 3) => &["px", "py", "pz"],
            ("axis", 3) => &["axis_x", "axis_y", "axis_z"],
            // In the order in which OVITO writes it.
            ("orientation", 4) => &["qx", "qy", "qz", "qw"],
            // The atomic number.
            ("z", 1) if property[1] == "i" => &["element"],
            (_, 1) => &property[..1],
            _ => &[],
        };
        let part = |at: usize| match parts.get(at) {
            Some(part) => Name::new(part),
            None => Name::new(&format!("{}[{}]", property[0], at + 1)),
        };
        names.extend((0..count).map(part));
    }
    let mut columns = Columns::new(names);
    columns.read_as("id", ("id", 1.0));
    columns.check(false)?;
    match columns.fills("x") && columns.fills("y") {
        true => Ok(columns),
        false => Err("Properties has no positions. Add pos:R:3.".into()),
    }
}

/// The box of `Lattice`, `Origin` and `pbc`.
fn cell(comment: &str) -> Result<Option<Cell>, String> {
    let entries = |key: &str| {
        let is_gap = |letter: char| letter.is_whitespace() || ",[]".contains(letter);
        let words = value(comment, key)?.split(is_gap).filter(|word| !word.is_empty());
        Some(words.collect::<Vec<_>>())
    };
    let numbers = |words: Vec<&str>| words.into_iter().map(number).collect::<Option<Vec<f64>>>();
    let Some(lattice) = entries("lattice") else {
        return Ok(None);
    };
    let edges = match numbers(lattice).as_deref() {
        Some(all) if all.len() == 9 => DMat3::from_cols_slice(all),
        Some(&[x, y, z]) => DMat3::from_diagonal(DVec3::new(x, y, z)),
        _ => return Err("Lattice is not nine numbers with decimal points. Mend it.".into()),
    };
    let origin = match entries("origin").map_or(Some(vec![0.0; 3]), numbers).as_deref() {
        Some(&[x, y, z]) => DVec3::new(x, y, z),
        _ => return Err("Origin is not three numbers with decimal points. Mend it.".into()),
    };
    let flags = entries("pbc").unwrap_or_default();
    let repeats = |axis: usize| !flags.get(axis).is_some_and(|f| f.starts_with(['F', 'f', '0']));
    Ok(Some(Cell { origin, edges, periodic: [0, 1, 2].map(repeats) }))
}

/// The value of `key=value` in a comment, without its quotes or outer brackets.
fn value<'a>(comment: &'a str, key: &str) -> Option<&'a str> {
    let mut rest = comment;
    loop {
        let name;
        (name, rest) = token(rest)?;
        if let Some(tail) = rest.trim_start().strip_prefix('=') {
            let found;
            (found, rest) = token(tail)?;
            if name.eq_ignore_ascii_case(key) {
                return Some(found);
            }
        }
    }
}

/// The first word, quoted text or bracketed list, and what follows it.
fn token(text: &str) -> Option<(&str, &str)> {
    let text = text.trim_start();
    let first = text.chars().next()?;
    let inner = &text[first.len_utf8()..];
    let (mut depth, mut is_escaped) = (0, false);
    let end = match first {
        '"' | '\'' => inner.find(|letter| {
            let closes = letter == first && !is_escaped;
            is_escaped = letter == '\\' && !is_escaped;
            closes
        }),
        '[' | '{' => inner.find(|letter| {
            depth += i64::from("[{".contains(letter)) - i64::from("]}".contains(letter));
            depth < 0
        }),
        _ => {
            let length = inner.find(|letter: char| letter.is_whitespace() || letter == '=');
            return Some(text.split_at(first.len_utf8() + length.unwrap_or(inner.len())));
        }
    };
    Some(end.map_or((inner, ""), |end| (&inner[..end], &inner[end + 1..])))
}
