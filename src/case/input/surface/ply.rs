//! PLY, as text or binary in either byte order: the elements `vertex` and `face`.

use glam::DVec3;
use ply_rs_bw::parser::{Parser, Reader};
use ply_rs_bw::ply::{
    ElementDef, Encoding, Header, Property, PropertyAccess, PropertyAccessResult,
};

use super::parts::{Triangle, add_face, check_count, words};
use crate::case::error::excerpt;
use crate::case::input::text::{after, filled_lines, number};
use crate::case::limits;

const END: &str = "end_header";
const MOST_HEADER_BYTES: usize = 1 << 16;

/// The header and the body of a binary file.
pub fn split_binary(bytes: &[u8]) -> Option<(String, &[u8])> {
    let head = &bytes[..bytes.len().min(MOST_HEADER_BYTES)];
    let is_end =
        |word: &[u8]| b"\r\n".contains(&word[0]) && word[1..].eq_ignore_ascii_case(END.as_bytes());
    let (header, rest) = bytes.split_at(head.windows(END.len() + 1).position(is_end)? + 1);
    let header = String::from_utf8_lossy(header).replace("\r\n", "\n").replace('\r', "\n") + END;
    let is_binary =
        |line: &str| after(line, "format").and_then(|rest| after(rest, "binary")).is_some();
    let rest = &rest[END.len()..];
    let body = rest.strip_prefix(b"\r\n").or(rest.get(1..))?;
    header.lines().any(|line| is_binary(line.trim())).then_some((header, body))
}

pub fn read_binary(header: &str, mut body: &[u8]) -> Result<Vec<Triangle>, String> {
    let (header, parser) = (read_header(&mut filled_lines(header), false)?, Parser::new());
    assemble(&header, |element| {
        match header.encoding {
            Encoding::BinaryBigEndian => parser.read_big_endian_element(&mut body, element),
            _ => parser.read_little_endian_element(&mut body, element),
        }
        .map_err(|_| cut_short(element))
    })
}

pub fn read_text(text: &str) -> Result<Vec<Triangle>, String> {
    let mut lines = filled_lines(text).filter(|(_, line)| !line.starts_with('#'));
    let (header, parser) = (read_header(&mut lines, true)?, Parser::new());
    assemble(&header, |element| {
        let (line_number, line) = lines.next().ok_or_else(|| cut_short(element))?;
        let respelled = || {
            // What is no number may stand in a normal. As infinity it is refused in a vertex.
            let word = |word| number(word).map_or("1e999".into(), |number| number.to_string());
            words(line).into_iter().map(word).collect::<Vec<_>>().join(" ")
        };
        let item = parser.read_ascii_element(line, element);
        item.or_else(|_| parser.read_ascii_element(&respelled(), element)).map_err(|_| {
            let (line, name) = (excerpt(line), excerpt(&element.name));
            format!(
                "line {line_number}: `{line}` is not a {name} as the header describes it. Mend it"
            )
        })
    })
}

fn cut_short(element: &ElementDef) -> String {
    let ElementDef { count, name, .. } = element;
    format!(
        "the PLY file is cut short or damaged within its {count} of `{}`. Export the solid again",
        excerpt(name)
    )
}

/// Reads from the line `ply` to the end of the header. In text, every `float` keeps all its digits.
fn read_header<'a>(
    lines: &mut impl Iterator<Item = (usize, &'a str)>,
    is_text: bool,
) -> Result<Header, String> {
    let (mut plain, mut kept) = (String::new(), Vec::new());
    let is_first = |line: &str| line.trim_start_matches('\u{feff}').eq_ignore_ascii_case("ply");
    for (number, line) in lines.skip_while(|(_, line)| !is_first(line)) {
        if after(line, "comment").is_some() || plain.len() > MOST_HEADER_BYTES {
            continue;
        }
        let lower = line.trim_start_matches('\u{feff}').to_ascii_lowercase();
        let widen =
            |word| if is_text && ["float", "float32"].contains(&word) { "double" } else { word };
        plain += &(lower.split_whitespace().map(widen).collect::<Vec<_>>().join(" ") + "\n");
        kept.push((number, line));
        if lower == END {
            break;
        }
    }
    let header = Parser::<Item>::new().read_header(&mut Reader::new(plain.as_bytes()));
    header.map_err(|error| match error.line().and_then(|line| kept.get(line - 1)) {
        Some((number, line)) => {
            format!("line {number}: `{}` does not belong in a PLY header. Mend it", excerpt(line))
        }
        None => "the PLY header lacks its start, format or end. Export the solid again".into(),
    })
}

/// The triangles of the faces, given the means to read the next item of the body.
fn assemble(
    header: &Header,
    mut next: impl FnMut(&ElementDef) -> Result<Item, String>,
) -> Result<Vec<Triangle>, String> {
    let count = |name: &str| header.elements.get(name).map_or(0, |element| element.count);
    check_count(count("vertex"), "vertices", limits::SURFACE_VERTICES)?;
    check_count(count("face"), "triangles", limits::TRIANGLES)?;
    let (mut points, mut faces) = (Vec::new(), Vec::new());
    for element in header.elements.values().filter(|element| !element.properties.is_empty()) {
        for _ in 0..element.count {
            let item = next(element)?;
            match element.name.as_str() {
                "vertex" => points.push(item.point),
                "face" => faces.push(item.corners),
                _ => {}
            }
        }
    }
    let mut triangles = Vec::new();
    for (index, face) in faces.iter().enumerate() {
        let corners: Option<Vec<_>> =
            face.iter().map(|&corner| points.get(corner as usize).copied()).collect();
        let corners = corners.ok_or_else(|| {
            format!(
                "face {index} names a vertex that the file lacks; PLY counts them from 0. Export \
                 the solid again"
            )
        })?;
        add_face(&mut triangles, &corners)?;
    }
    Ok(triangles)
}

/// A vertex or a face.
struct Item {
    point: DVec3,
    corners: Vec<u32>,
}

impl PropertyAccess for Item {
    fn new() -> Self {
        Self { point: DVec3::NAN, corners: Vec::new() }
    }

    fn set_property(&mut self, name: &str, property: Property) -> PropertyAccessResult {
        if let Some(axis) = ["x", "y", "z"].iter().position(|axis| *axis == name) {
            self.point[axis] = match property {
                Property::Double(value) => value,
                other => other.to_f32_lossy().map_or(f64::NAN, f64::from),
            };
        } else if ["vertex_indices", "vertex_index"].contains(&name) {
            self.corners = property.to_u32_list().unwrap_or_else(|| vec![u32::MAX]);
        }
        PropertyAccessResult::Set
    }
}
