use std::panic::catch_unwind;

use glam::DVec3;

use super::{Triangle, triangles};
use crate::case::input::samples::{damaged, saved_again};
use crate::geometry::samples::Random;

/// A pyramid on a square.
const POINTS: [[f32; 3]; 5] =
    [[0.0, 0.0, 0.0], [1.5, 0.0, 0.0], [1.5, 1.5, 0.0], [0.0, 1.5, 0.0], [0.5, 0.25, -2.0]];
const FACES: [&[usize]; 5] = [&[0, 1, 2, 3], &[1, 0, 4], &[2, 1, 4], &[3, 2, 4], &[0, 3, 4]];

fn pyramid() -> Vec<Triangle> {
    let fan = |face: &'static [usize]| (2..face.len()).map(|at| [face[0], face[at - 1], face[at]]);
    let corner = |at: usize| DVec3::from(POINTS[at].map(f64::from));
    FACES.into_iter().flat_map(fan).map(|corners| corners.map(corner)).collect()
}

fn text_stl() -> String {
    let facet = |triangle: &Triangle| {
        let vertices = triangle.map(|v| format!("  vertex {} {} {}\n", v.x, v.y, v.z)).concat();
        format!("facet normal nan nan -1.#IND\n outer loop\n{vertices} endloop\nendfacet\n")
    };
    let solid = |part: &[Triangle]| {
        format!("solid\n{}endsolid vertex test\n", part.iter().map(facet).collect::<String>())
    };
    pyramid().chunks(4).map(solid).collect()
}

fn binary_stl(comment: &str, count: u32) -> Vec<u8> {
    let mut bytes = [format!("{comment:80}").as_bytes(), &count.to_le_bytes()].concat();
    for triangle in pyramid() {
        let numbers = [DVec3::NAN].into_iter().chain(triangle).flat_map(|v| v.to_array());
        bytes.extend(numbers.flat_map(|number| (number as f32).to_le_bytes()).chain([0, 0]));
    }
    bytes
}

const OBJ: &str = "\
mtllib absent.mtl
o pyramid
v 0 0 0
v 1.5 0 0 1.0
v 1.5 1.5 0 0.2 0.4 0.6 1
v 0 1.5 0 # the last of the base
vt 0.5
vn nan nan nan
usemtl
f 1/1/1 2/1/1 \\
 3/1/1 4/1/1
g sides
v .5 2.5D-1 -2.
s off
l 1 2
f 2//1 1//1 5//1
f -3 -4 -1
f 4/7 3/7 5/7
f 1 4 5
";

fn ply_header(format: &str) -> String {
    format!(
        "ply\nformat {format} 1.0\ncomment caf\u{e9}\nelement vertex 5\nproperty float nx\n\
         property float x\nproperty float y\nproperty double z\nelement face 5\n\
         property list uchar int vertex_indices\nproperty uchar red\nend_header\n"
    )
}

fn text_ply() -> String {
    let points = POINTS.map(|[x, y, z]| format!("nan {x} {y} {z}\n")).concat();
    let corners = |face: &[usize]| face.iter().map(|at| format!(" {at}")).collect::<String>();
    let faces = FACES.map(|face| format!("{}{} 255\n", face.len(), corners(face))).concat();
    ply_header("ascii") + &points + &faces
}

fn binary_ply(order: &str) -> Vec<u8> {
    let mut bytes = ply_header(&format!("binary_{order}_endian")).into_bytes();
    let mut put = |little: &[u8]| match order {
        "big" => bytes.extend(little.iter().rev()),
        _ => bytes.extend(little),
    };
    for [x, y, z] in POINTS {
        [f32::NAN, x, y].iter().for_each(|value| put(&value.to_le_bytes()));
        put(&f64::from(z).to_le_bytes());
    }
    for face in FACES {
        put(&[face.len() as u8]);
        face.iter().for_each(|&at| put(&(at as i32).to_le_bytes()));
        put(&[10]);
    }
    bytes
}

#[test]
fn every_format_in_every_form_gives_the_same_triangles() {
    let mut files = vec![
        binary_stl("solid but binary\nvertex 1 2 3\n", 6),
        binary_stl("ply\n", 0),
        [binary_stl("padded", 6), vec![0; 28]].concat(),
        binary_ply("little"),
        binary_ply("big"),
    ];
    for text in [text_stl(), OBJ.to_owned(), text_ply()] {
        files.extend(saved_again(&text));
        files.push(text.replace(".5", ",5").replace(".25", ",25").into());
        files.push(text.replace("1.5 ", "1.5, ").into());
    }
    for bytes in files {
        assert_eq!(triangles(&bytes), Ok(pyramid()), "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn a_binary_file_that_is_cut_short_is_refused() {
    for whole in [binary_stl("solid", 6), binary_ply("little")] {
        for length in 0..whole.len() {
            assert!(triangles(&whole[..length]).is_err(), "cut to {length} bytes");
        }
    }
}

#[test]
fn a_broken_file_is_refused_with_the_cause() {
    let (stl, ply) = (text_stl(), text_ply());
    let too_many = [&binary_stl("", 500_001)[..84], &vec![0; 50 * 500_001]].concat();
    assert!(triangles(&too_many).unwrap_err().contains("limit of 500000 triangles"));
    for (text, cause) in [
        ("x,y,z\n1,2,3\n".into(), "not STL, OBJ or PLY"),
        ("solid\nendsolid\n".into(), "no triangles"),
        (stl.replacen("1.5 0 0", "1.5 0", 1), "line 5: `vertex 1.5 0` does not give three"),
        (stl.replacen("vertex 1.5 0 0", "", 1), "line 7: the facet lacks a vertex"),
        (stl[..stl.rfind("endloop").unwrap()].into(), "cut short"),
        (OBJ.replace("v 0 1.5", "v 0 inf"), "line 6: "),
        (OBJ.replace("f 1 4 5", "f 1 4 x"), "line 19: the face"),
        (OBJ.replace("f 1 4 5", "f 0 3 4"), "counts them from 1"),
        (OBJ.replace("s off", "surf 0 1"), "line 14: curved"),
        (OBJ.replace("f 1 4 5", &format!("f{}", " 1".repeat(500_001))), "limit of 500000"),
        (ply.replace("property float y", "propety float y"), "line 7: `propety float y`"),
        (ply.replace("float y", "float v"), "missing"),
        (ply.replace("3 0 3 4", "3 0 3 5"), "face 4 names a vertex"),
        (ply.replace("3 0 3 4", "4 0 3"), "line 22: "),
        (ply.replace("face 5", "face 6"), "cut short"),
        (ply.replace("face 5", "face 0"), "no triangles"),
        (ply.replace("face 5", "face 500001"), "limit of 500000 triangles"),
        (ply.replace("vertex 5", "vertex 1500001"), "limit of 1500000 vertices"),
    ] {
        let message = triangles(text.as_bytes()).unwrap_err();
        assert!(message.contains(cause), "{message} lacks {cause}");
    }
}

fn assert_damage_survived(rounds: usize) {
    let files =
        [binary_stl("", 6), binary_ply("big"), text_stl().into(), OBJ.into(), text_ply().into()];
    let (mut random, mut accepted) = (Random::new(3), 0);
    for _ in 0..rounds {
        let bytes = damaged(&files, &mut random);
        let read = catch_unwind(|| triangles(&bytes));
        let read = read.unwrap_or_else(|_| panic!("this file did it:\n{}", bytes.escape_ascii()));
        accepted += usize::from(read.is_ok());
        assert!(read.iter().flatten().flatten().all(|corner| corner.is_finite()));
    }
    assert!(accepted > rounds / 20, "only {accepted} files were read");
}

#[test]
fn damaged_surfaces_never_panic() {
    assert_damage_survived(20_000);
}

#[test]
#[ignore = "a long search"]
fn fuzz_surfaces() {
    assert_damage_survived(1_000_000);
}
