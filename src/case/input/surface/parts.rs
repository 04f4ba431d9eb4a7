//! What the formats of surfaces share: vertices, faces and their limits.

use glam::DVec3;

use crate::case::error::excerpt;
use crate::case::input::text::number;
use crate::case::limits;

pub type Triangle = [DVec3; 3];

/// The values of a line. A comma within a word is a decimal mark, unless that leaves too few.
pub fn words(line: &str) -> Vec<&str> {
    let parted_by = |mark: char| {
        let words = line.split(|letter: char| letter.is_whitespace() || letter == mark);
        words
            .map(|word| word.trim_end_matches(','))
            .filter(|word| !word.is_empty())
            .collect::<Vec<_>>()
    };
    Some(parted_by(';')).filter(|words| words.len() >= 3).unwrap_or_else(|| parted_by(','))
}

/// The first three values of a line.
pub fn point(line: &str) -> Option<DVec3> {
    let [x, y, z] = words(line).first_chunk()?.map(number);
    Some(DVec3::new(x?, y?, z?))
}

pub fn bad_vertex(number: usize, line: &str) -> String {
    format!("line {number}: `{}` does not give three usable numbers. Mend it", excerpt(line))
}

/// Adds a flat face as a fan. Where the face is not convex, the fan's folds enclose nothing.
pub fn add_face(triangles: &mut Vec<Triangle>, corners: &[DVec3]) -> Result<(), String> {
    check_count(triangles.len() + corners.len().saturating_sub(2), "triangles", limits::TRIANGLES)?;
    triangles.extend((2..corners.len()).map(|at| [corners[0], corners[at - 1], corners[at]]));
    Ok(())
}

pub fn check_count(count: usize, what: &str, limit: usize) -> Result<(), String> {
    match count <= limit {
        true => Ok(()),
        false => Err(format!("the file is past the limit of {limit} {what}. Export it coarser")),
    }
}
