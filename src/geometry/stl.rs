//! Reads an STL file and checks that its surface is closed.

use std::collections::BTreeMap;
use std::io::Cursor;

use glam::Vec3;

use super::facet::Facet;

const MOST_TRIANGLES: usize = 500_000;
/// Room for that many triangles as text.
const MOST_BYTES: usize = 200_000_000;
/// A binary file: a comment, the count of triangles, then the triangles.
const COMMENT_BYTES: usize = 80;
const HEADER_BYTES: usize = 84;
const TRIANGLE_BYTES: usize = 50;

type Triangle = [Vec3; 3];

/// The triangles of a closed surface, ASCII or binary, with every length multiplied by `scale`.
pub fn triangles(bytes: &[u8], scale: f64) -> Result<Vec<Facet>, String> {
    if bytes.len() > MOST_BYTES {
        return Err(too_large());
    }
    let triangles = read(bytes)?;
    if triangles.is_empty() {
        return Err("the STL file holds no triangles. Export the solid again".into());
    }
    if !triangles.iter().flatten().all(|corner| corner.is_finite()) {
        return Err("a vertex in the STL file is not finite. Export the solid again".into());
    }
    check_closed(&triangles)?;
    let facet = |triangle: &Triangle| Facet(triangle.map(|corner| corner.as_dvec3() * scale));
    Ok(triangles.iter().map(facet).collect())
}

fn too_large() -> String {
    format!(
        "the STL file is past the limit of {MOST_TRIANGLES} triangles and {} MB. Export a coarser \
         surface",
        MOST_BYTES / 1_000_000
    )
}

fn read(bytes: &[u8]) -> Result<Vec<Triangle>, String> {
    let broken = |error: std::io::Error| {
        format!("the STL file is cut short or is not STL ({error}). Export the solid again")
    };
    let mut triangles = Vec::new();
    for solid in solids(bytes) {
        let mut source = Cursor::new(solid);
        for triangle in stl_io::create_stl_reader(&mut source).map_err(broken)? {
            triangles.push(triangle.map_err(broken)?.vertices.map(|v| Vec3::from_array(v.0)));
            if triangles.len() > MOST_TRIANGLES {
                return Err(too_large());
            }
        }
    }
    Ok(triangles)
}

/// The solids of a file, each in the strict form that the reader takes.
///
/// Binary files may begin with "solid" too. Text may have a byte-order mark, capitals, a name in
/// any encoding or none, and several solids.
fn solids(bytes: &[u8]) -> Vec<Vec<u8>> {
    let count = bytes.get(COMMENT_BYTES..).and_then(<[u8]>::first_chunk);
    let binary_size =
        count.map(|&n| HEADER_BYTES + TRIANGLE_BYTES * u32::from_le_bytes(n) as usize);
    if binary_size.is_some_and(|size| size <= bytes.len()) && !bytes.starts_with(b"\xff\xfe") {
        return vec![[&[0; COMMENT_BYTES], &bytes[COMMENT_BYTES..]].concat()];
    }
    let text = encoding_rs::UTF_8.decode(bytes).0.to_ascii_lowercase();
    let mut solids: Vec<Vec<u8>> = Vec::new();
    for line in text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty()) {
        match solids.last_mut() {
            _ if line.starts_with("solid") => solids.push(b"solid part\n".into()),
            Some(solid) => solid.extend(line.bytes().chain([b'\n'])),
            None => return vec![bytes.into()],
        }
    }
    solids
}

/// In a closed surface whose triangles face one way, each edge is run as often up as down.
fn check_closed(triangles: &[Triangle]) -> Result<(), String> {
    // Adding zero makes −0 and +0 the same vertex.
    let key = |corner: Vec3| (corner + 0.0).to_array().map(f32::to_bits);
    let mut balance = BTreeMap::new();
    for &[a, b, c] in triangles {
        for (from, to) in [(a, b), (b, c), (c, a)].map(|(from, to)| (key(from), key(to))) {
            *balance.entry([from.min(to), from.max(to)]).or_insert(0) += from.cmp(&to) as i32;
        }
    }
    balance.retain(|_, excess| *excess != 0);
    let place = |edge: &[[u32; 3]; 2]| {
        let [from, to] = edge.map(|corner| corner.map(f32::from_bits));
        format!("from {from:?} to {to:?}")
    };
    let rim: Vec<_> = balance.iter().filter(|(_, excess)| *excess % 2 != 0).collect();
    match (rim.first(), balance.keys().next()) {
        (Some((edge, _)), _) => Err(format!(
            "the STL surface is open: {} edges lack a triangle on one side, one of them {}. Close \
             its holes and merge its vertices in a mesh editor",
            rim.len(),
            place(edge)
        )),
        (None, Some(edge)) => Err(format!(
            "the STL triangles that share the edge {} face opposite ways. Make the normals \
             consistent in a mesh editor",
            place(edge)
        )),
        (None, None) => Ok(()),
    }
}
