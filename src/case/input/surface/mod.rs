//! The triangles of an STL, OBJ or PLY file. The contents tell the format, not the name.

mod obj;
mod parts;
mod ply;
mod stl;

#[cfg(test)]
mod tests;

use glam::DVec3;

use super::text::{after, decode, filled_lines};
use crate::case::limits;
use parts::{Triangle, point};

/// At least one triangle, or the cause and the fix.
pub fn triangles(bytes: &[u8]) -> Result<Vec<Triangle>, String> {
    let triangles = read(bytes)?;
    if triangles.is_empty() {
        return Err("the file holds no triangles. Export the solid as a mesh of faces".into());
    }
    let is_usable = |corner: &DVec3| corner.abs().cmple(DVec3::splat(limits::MAGNITUDE)).all();
    match triangles.iter().position(|triangle| !triangle.iter().all(is_usable)) {
        Some(index) => Err(format!(
            "a vertex of triangle {index} is missing, too large or not finite. Export the solid again"
        )),
        None => Ok(triangles),
    }
}

fn read(bytes: &[u8]) -> Result<Vec<Triangle>, String> {
    // Binary STL has no mark, and its comment may begin as any other format does.
    if stl::has_exact_binary_size(bytes) {
        return stl::read_binary(bytes);
    } else if let Some((header, body)) = ply::split_binary(bytes) {
        return ply::read_binary(&header, body);
    }
    let text = decode(bytes).unwrap_or_default();
    let has_point = |line, keyword| after(line, keyword).and_then(point).is_some();
    for (_, line) in filled_lines(&text) {
        if line.eq_ignore_ascii_case("ply") {
            return ply::read_text(&text);
        } else if after(line, "endsolid").is_some() || has_point(line, "vertex") {
            return stl::read_text(&text);
        } else if has_point(line, "v") {
            return obj::read(&text);
        }
    }
    stl::read_binary(bytes)
}
