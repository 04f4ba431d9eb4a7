//! The lines that one rank has of a list.

use decomposition::World;

use super::frame::ListError;
use crate::case::input::text::{MOST_TITLE_LINES, decode_part, filled_lines};
use crate::case::meeting::Poll;

/// The titles, a header, and as many lines again in which to find the first row.
const HEAD_LINES: usize = 3 * MOST_TITLE_LINES;

/// A line, after its number.
pub type Line = (usize, String);

pub struct Part<'a> {
    pub world: &'a World,
    /// The start of the file, which tells its format. Every rank has it.
    pub head: String,
    text: String,
    /// The lines of the ranks before this one.
    before: usize,
}

impl<'a> Part<'a> {
    /// Collective.
    pub fn decode(world: &'a World, bytes: &[u8]) -> Result<Self, ListError> {
        let mut text = decode_part(world, bytes).map_err(|cause| (1, cause))?;
        // Files that were joined have a byte-order mark at each seam.
        if text.contains('\u{feff}') {
            text = text.replace('\u{feff}', "");
        }
        let (filled, _) = world.line_up(filled_lines(&text).take(HEAD_LINES).count());
        let end = match HEAD_LINES.saturating_sub(filled.start) {
            0 => 0,
            wanted => {
                filled_lines(&text).nth(wanted).map_or(text.len(), |it| length(&text, it.0 - 1))
            }
        };
        let head = String::from_utf8(world.concatenate(&text.as_bytes()[..end]));
        let before = lines_before(world, &text);
        Ok(Self { world, head: head.expect("each part was text"), text, before })
    }

    /// This rank's lines that are not blank, trimmed, each after its number in the file.
    pub fn filled_lines(&self) -> impl Iterator<Item = (usize, &str)> + Clone {
        filled_lines(&self.text).map(|(number, line)| (self.before + number, line))
    }

    /// This rank's text below the line with a number.
    pub fn below(&self, line: usize) -> &str {
        &self.text[length(&self.text, line.saturating_sub(self.before))..]
    }

    /// The first few of some lines of all ranks. Collective.
    pub fn fetch<'b>(&self, most: usize, own: impl Iterator<Item = (usize, &'b str)>) -> Vec<Line> {
        self.world.first_few(most, own.map(|(number, line)| (number, line.to_owned())))
    }
}

/// How many lines end in the texts of the ranks before this one. Collective.
pub fn lines_before(world: &World, text: &str) -> usize {
    world.line_up(text.bytes().filter(|&byte| byte == b'\n').count()).0.start
}

/// The bytes in the first lines of a text.
fn length(text: &str, lines: usize) -> usize {
    text.split_inclusive('\n').take(lines).map(str::len).sum()
}
