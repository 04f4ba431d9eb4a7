//! Wavefront OBJ: the faces of all objects and groups, without textures, normals or materials.

use std::fmt::Write;

use glam::DVec3;

use super::parts::{Triangle, bad_vertex, check_count, point};
use crate::case::input::text::{after, filled_lines};
use crate::case::limits;

pub fn read(text: &str) -> Result<Vec<Triangle>, String> {
    let (plain, numbers) = vertices_and_faces(text)?;
    let options = tobj::LoadOptions {
        single_index: true,
        triangulate: true,
        ignore_points: true,
        ignore_lines: true,
    };
    let mut unread = plain.as_bytes();
    let loaded = tobj::load_obj_buf(&mut unread, &options, |_| Ok(Default::default()));
    let (models, _) = loaded.map_err(|error| match error {
        tobj::LoadError::FaceParseError => {
            let read = plain[..plain.len() - unread.len()].lines().count();
            format!("line {}: the face is not a list of vertex numbers. Mend it", numbers[read - 1])
        }
        _ => "a face names a vertex that the file lacks; OBJ counts them from 1. Export the solid \
              again"
            .to_owned(),
    })?;
    let faces = models.iter().flat_map(|tobj::Model { mesh, .. }| {
        let corner = |index: u32| DVec3::from_slice(&mesh.positions[3 * index as usize..]);
        mesh.indices.as_chunks().0.iter().map(move |face| face.map(corner))
    });
    Ok(faces.collect())
}

/// The statements that give the shape, spelled strictly, and the line on which each began.
fn vertices_and_faces(text: &str) -> Result<(String, Vec<usize>), String> {
    let (mut plain, mut numbers) = (String::new(), Vec::new());
    let (mut vertices, mut triangles) = (0, 0);
    let mut lines = filled_lines(text).map(|(number, line)| {
        (number, line.split_once('#').map_or(line, |(statement, _)| statement.trim_end()))
    });
    while let Some((number, first)) = lines.next() {
        let mut line = first.to_owned();
        while line.ends_with('\\') && ["v", "f"].iter().any(|word| after(first, word).is_some()) {
            line.pop();
            line.push(' ');
            line.extend(lines.next().map(|(_, next)| next));
        }
        if let Some(rest) = after(&line, "v") {
            let DVec3 { x, y, z } = point(rest).ok_or_else(|| bad_vertex(number, &line))?;
            write!(plain, "v {x:e} {y:e} {z:e}").expect("a string takes any text");
            vertices += 1;
            check_count(vertices, "vertices", limits::SURFACE_VERTICES)?;
        } else if let Some(rest) = after(&line, "f") {
            plain.push('f');
            let rest = rest.replace('−', "-");
            let corners =
                rest.split(|letter: char| letter.is_whitespace() || ",;".contains(letter));
            let mut count = 0_usize;
            for corner in corners.filter(|corner| !corner.is_empty()) {
                // A corner without a vertex keeps its slash, and so is refused.
                let vertex = corner.split('/').next().filter(|vertex| !vertex.is_empty());
                plain.extend([" ", vertex.unwrap_or(corner)]);
                count += 1;
            }
            triangles += count.saturating_sub(2).max(1);
            check_count(triangles, "triangles", limits::TRIANGLES)?;
        } else if after(&line, "surf").is_some() {
            return Err(format!(
                "line {number}: curved patches are not read. Export the solid as a mesh of faces"
            ));
        } else {
            continue;
        }
        plain.push('\n');
        numbers.push(number);
    }
    Ok((plain, numbers))
}
