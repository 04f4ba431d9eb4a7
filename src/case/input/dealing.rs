//! Gives each rank an equal part of a text file, in whole lines.
//!
//! Only rank 0 reads the file, one part at a time. So no node needs to see it but one, and copies that
//! differ from node to node cannot be mixed.

use std::ops::Range;

use decomposition::World;
use encoding_rs::{UTF_16BE, UTF_16LE};

use super::text::evident_encoding;

/// The bytes that are searched at once for the end of a line.
const WINDOW: usize = 1024;

/// This rank's part of a file of some length. Only rank 0 calls `read`. Collective.
pub fn deal(
    world: &World,
    length: usize,
    read: impl Fn(Range<usize>) -> Result<Vec<u8>, String>,
) -> Result<Vec<u8>, String> {
    let read = |part: Range<usize>| if part.is_empty() { Ok(Vec::new()) } else { read(part) };
    let (mut start, mut outcome) = (0, Ok(()));
    let mut next = |rank: usize| {
        let least = (length * (rank + 1)).div_ceil(world.size());
        let end = if least <= start { start } else { line_start(least, length, &read)? };
        read(std::mem::replace(&mut start, end)..end)
    };
    let own = world.hand_out(|rank| match outcome.clone().and_then(|()| next(rank)) {
        Ok(part) => part,
        Err(cause) => {
            outcome = Err(cause);
            Vec::new()
        }
    });
    world.agree(outcome).map(|()| own)
}

/// The first place from `least` on where a line begins that is not empty, or else the end of the file.
fn line_start(
    least: usize,
    length: usize,
    read: &impl Fn(Range<usize>) -> Result<Vec<u8>, String>,
) -> Result<usize, String> {
    let breaks: [&[u8]; 2] = match evident_encoding(&read(0..length.min(2))?) {
        Some((encoding, _)) if encoding == UTF_16LE => [b"\n\0", b"\r\0"],
        Some((encoding, _)) if encoding == UTF_16BE => [b"\0\n", b"\0\r"],
        _ => [b"\n", b"\r"],
    };
    let unit = breaks[0].len();
    for start in (least.next_multiple_of(unit)..length).step_by(WINDOW) {
        let window = read(start - unit..length.min(start + WINDOW))?;
        let are_breaks = || window.chunks(unit).map(|each| breaks.contains(&each));
        if let Some(at) = are_breaks().zip(are_breaks().skip(1)).position(|(a, b)| a && !b) {
            return Ok(start + at * unit);
        }
    }
    Ok(length)
}
