//! STL, as text or binary. Normals are never read: programs write zeros, NaN or the wrong sign.

use glam::Vec3;

use super::parts::{Triangle, add_face, bad_vertex, check_count, point, words};
use crate::case::input::text::{after, filled_lines};
use crate::case::limits;

/// A binary file: a comment, the count of triangles, then the triangles.
const COMMENT_BYTES: usize = 80;
/// A normal, three vertices and two spare bytes.
const TRIANGLE_BYTES: usize = 50;

/// The count that a binary file states, and what follows it.
fn split(bytes: &[u8]) -> Option<(usize, &[u8])> {
    let (count, body) = bytes.get(COMMENT_BYTES..)?.split_first_chunk()?;
    Some((u32::from_le_bytes(*count) as usize, body))
}

pub fn has_exact_binary_size(bytes: &[u8]) -> bool {
    split(bytes).is_some_and(|(count, body)| count * TRIANGLE_BYTES == body.len())
}

pub fn read_binary(bytes: &[u8]) -> Result<Vec<Triangle>, String> {
    let (count, body) =
        split(bytes)
            .filter(|(count, body)| count * TRIANGLE_BYTES <= body.len())
            .ok_or("the file is cut short, or is not STL, OBJ or PLY. Export the solid again")?;
    let (records, _) = body.as_chunks::<TRIANGLE_BYTES>();
    // A program that writes to a pipe cannot go back to fill in the count.
    let count = if count == 0 { records.len() } else { count };
    check_count(count, "triangles", limits::TRIANGLES)?;
    let triangle = |record: &[u8; TRIANGLE_BYTES]| {
        let (numbers, _) = record.as_chunks();
        let value = |at: usize| f32::from_le_bytes(numbers[at]);
        [3, 6, 9].map(|at| Vec3::new(value(at), value(at + 1), value(at + 2)).as_dvec3())
    };
    Ok(records[..count].iter().map(triangle).collect())
}

/// Reads the runs of vertices, in any number of solids.
pub fn read_text(text: &str) -> Result<Vec<Triangle>, String> {
    let (mut triangles, mut corners, mut is_in_facet) = (Vec::new(), Vec::new(), false);
    for (number, line) in filled_lines(text) {
        if let Some(rest) = after(line, "vertex").filter(|_| is_in_facet) {
            let corner = point(rest).filter(|_| words(rest).len() == 3);
            corners.push(corner.ok_or_else(|| bad_vertex(number, line))?);
        } else if ["facet", "outer", "endloop", "endfacet"].iter().any(|w| after(line, w).is_some())
        {
            if (1..3).contains(&corners.len()) {
                return Err(format!("line {number}: the facet lacks a vertex. Mend it"));
            }
            add_face(&mut triangles, &corners)?;
            corners.clear();
            is_in_facet = !line.starts_with(['e', 'E']);
        }
    }
    match is_in_facet {
        true => Err("the STL file is cut short within a facet. Export the solid again".into()),
        false => Ok(triangles),
    }
}
