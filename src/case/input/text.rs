//! Text and numbers in the forms that programs and people save.

use decomposition::World;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::case::limits;
use crate::case::meeting::Poll;

/// How many lines of titles and comments may stand above a header.
pub const MOST_TITLE_LINES: usize = 100;

/// Text with `\n` for every line end, from UTF-8, UTF-16 or, failing those, Latin-1.
///
/// Keys and numbers are ASCII, so a wrong guess at the code page can only garble a comment or
/// lose a file name.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    decode_part(&World::solo(), bytes)
}

/// The same for a file of which each rank has some whole lines. Collective.
pub fn decode_part(world: &World, bytes: &[u8]) -> Result<String, String> {
    let start = world.first_few(4, bytes.iter().copied());
    let (encoding, mark) = evident_encoding(&start).unwrap_or_else(|| {
        (if world.any(str::from_utf8(bytes).is_err()) { WINDOWS_1252 } else { UTF_8 }, 0)
    });
    let own = if world.is_root() { &bytes[mark..] } else { bytes };
    let (text, _) = encoding.decode_without_bom_handling(own);
    // DOS tools end a file with Ctrl-Z, and some editors add a second byte-order mark.
    let text = text.trim_end_matches('\u{1a}').trim_start_matches('\u{feff}');
    if world.any(text.contains('\0')) {
        return Err(not_text(&start).into());
    }
    if !text.contains('\r') {
        return Ok(text.to_owned());
    }
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

/// The encoding that the first bytes of a file tell, and the length of its byte-order mark.
pub fn evident_encoding(start: &[u8]) -> Option<(&'static Encoding, usize)> {
    Encoding::for_bom(start).or(match start {
        [0, 1..=255, ..] => Some((UTF_16BE, 0)),
        [1..=255, 0, ..] => Some((UTF_16LE, 0)),
        _ => None,
    })
}

fn not_text(bytes: &[u8]) -> &'static str {
    match bytes {
        [0x1f, 0x8b, ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] => "this file is compressed. Unpack it.",
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            "this is a workbook or an archive, not plain text. Save the sheet as CSV, or unpack it."
        }
        _ => "this is not text in UTF-8 or UTF-16. Save it as plain text in UTF-8.",
    }
}

/// The lines that are not blank, trimmed, each after its number counted from 1.
pub fn filled_lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty())
}

/// A number within the limits, which may have a decimal comma, a typographic minus or Fortran's D.
pub fn number(word: &str) -> Option<f64> {
    let respelled = || word.replace(',', ".").replace('−', "-").replace(['d', 'D'], "e").parse();
    let number: f64 = word.parse().or_else(|_| respelled()).ok()?;
    (number.abs() <= limits::MAGNITUDE).then_some(number)
}

/// What follows a keyword that begins a line, in any letter case.
pub fn after<'a>(line: &'a str, keyword: &str) -> Option<&'a str> {
    let (head, rest) = line.split_at_checked(keyword.len())?;
    let is_whole = !rest.starts_with(char::is_alphanumeric);
    (head.eq_ignore_ascii_case(keyword) && is_whole).then(|| rest.trim_start())
}
