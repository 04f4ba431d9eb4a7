//! Surfaces and lists from other programs, and from this one, through the binary.

use std::f64::consts::{PI, TAU};
use std::path::PathBuf;

use phasefsi::{Case, FieldName, Simulation, World};

use crate::common::{Scratch, Table, run};
use crate::{FLUID, check, start};

fn cube_case(scratch: &Scratch, bodies: &str) -> PathBuf {
    let fluid = "domain = { size = [1, 1, 1], cells = [32, 32, 32] }\n\
                 fluid = { density = 0.01, viscosity = 1 }\n\
                 time = { step = 1e-3, end = 1e-3 }\n";
    scratch.write("case.toml", format!("{fluid}{bodies}"))
}

/// An OBJ sphere on the x axis, whose seam is open by the round-off of sin and cos.
fn globe(x: f64, radius: f64, is_inverted: bool) -> String {
    let vertex = |(i, j): (u8, u8)| {
        let (ring, z) = (PI * f64::from(i) / 32.0).sin_cos();
        let (sin, cos) = (TAU * f64::from(j) / 32.0).sin_cos();
        format!("v {} {} {}\n", x + radius * ring * cos, radius * ring * sin, radius * z)
    };
    let face = if is_inverted { "f -1 -2 -3 -4\n" } else { "f -4 -3 -2 -1\n" };
    let square =
        |(i, j)| [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)].map(vertex).concat() + face;
    (0..32).flat_map(|i| (0..32).map(move |j| (i, j))).map(square).collect()
}

/// The volume fraction that `check` prints.
fn fraction(log: &str) -> f64 {
    log.split("volume fraction ").nth(1).unwrap()[..6].parse().unwrap()
}

#[test]
fn overlapping_shells_with_one_inverted_are_the_union_of_two_spheres() {
    let scratch = Scratch::new();
    scratch.write("pair.obj", globe(0.0, 0.22, false) + &globe(0.2, 0.17, true));
    let volume = |keys: &str| {
        let case = cube_case(&scratch, &format!("[[particle]]\ncenter = [0.5, 0.5, 0.5]\n{keys}"));
        start(1, &case, &[]).last("volume")
    };
    let exact =
        "shape = 'union'\npart = [{ radius = 0.22 }, { radius = 0.17, center = [0.2, 0, 0] }]";
    // The flat faces cut off about 1%.
    let ratio = volume("shape = 'obj'\nfile = 'pair.obj'") / volume(exact);
    assert!((ratio - 1.0).abs() < 0.015, "{ratio}");

    let pair = "particle = [{ center = [0.5, 0.5, 0.5], shape = 'obj', file = 'pair.obj' }]";
    let case = Case::load(&cube_case(&scratch, pair), &[]).unwrap();
    let phase = Simulation::new(&World::solo(), &case).unwrap().field(FieldName::PhaseSum).unwrap();
    let solid = (0..).zip(phase.values).filter(|cell| cell.1 > 0.5);
    let places: Vec<_> = solid.map(|(index, _)| (f64::from(index % 32) + 0.5) / 32.0).collect();
    let centroid = places.iter().sum::<f64>() / places.len() as f64;
    assert!((centroid - 0.5).abs() < 3e-3, "{centroid}");
}

#[test]
fn a_nested_shell_is_filled_unless_it_may_hold_particles() {
    let scratch = Scratch::new();
    scratch.write("ball.obj", globe(0.0, 0.45, false) + &globe(0.0, 0.3, true));
    let ball =
        "[[particle]]\ncenter = [0.5, 0.5, 0.5]\nshape = 'stl'\nfile = 'ball.obj'\nfixed = true\n";
    let swimmer = "[[particle]]\ncenter = [0.5, 0.5, 0.6]\nradius = 0.1\n";
    let sphere = |radius: f64| 4.0 / 3.0 * PI * radius.powi(3);
    for (keys, volume, said) in [
        ("", sphere(0.45), ["hollow = false\n", "(1) are filled"]),
        (swimmer, sphere(0.45) - sphere(0.3) + sphere(0.1), ["hollow = true\n", "bound cavities"]),
        ("hollow = true", sphere(0.45) - sphere(0.3), ["input-0.obj", "bound cavities"]),
    ] {
        let case = cube_case(&scratch, &format!("{ball}{keys}"));
        let log = check(&case).succeed().expect_log(&said).log();
        assert!(
            (fraction(&log) / volume - 1.0).abs() < 0.015 && !log.contains("overlap at"),
            "{log}"
        );
    }
}

#[test]
fn a_dump_gives_the_spheres_of_its_last_frame_and_the_run_says_so() {
    let scratch = Scratch::new();
    let frame = |step: u32, rows: &str| {
        format!(
            "ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS pp pp pp\n0 1\n0 1\n\
             0 1\nITEM: ATOMS id type x y z radius\n{rows}\n"
        )
    };
    let first = frame(0, "1 1 0.3 0.3 0.3 0.1\n2 1 0.6 0.6 0.6 0.1");
    scratch.write("p.txt", first + &frame(500, "2 1 0.75 0.7 0.65 0.21\n1 1 0.25 0.25 0.25 0.2"));
    let case = cube_case(&scratch, "population = [{ file = 'p.txt', fixed = true }]");
    let job = run(1, &case, &scratch.path("out")).set("time.end=0").succeed();
    job.expect_log(&["p.txt: the last of 2 frames is read: timestep 500"]);
    let singles = "particle = [{ center = [0.25, 0.25, 0.25], radius = 0.2, fixed = true },\n\
                   { center = [0.75, 0.7, 0.65], radius = 0.21, fixed = true }]";
    let expected = start(1, &cube_case(&scratch, singles), &[]);
    assert_eq!(Table::read(scratch.path("out/particles.csv")), expected);
}

#[test]
fn a_run_starts_where_the_table_of_another_ends() {
    let scratch = Scratch::new();
    let rods = "[[population]]\nshape = 'ellipsoid'\nsemi_axes = [0.15, 0.08]\nswim_turns = true\n";
    let first = scratch.write("first.toml", format!("{FLUID}{rods}count = 3\nspeed = 2"));
    run(1, &first, &scratch.path("out")).set("output.diagnostics_every=1").succeed();
    let next = scratch.write("next.toml", format!("{FLUID}{rods}file = 'out/particles.csv'"));
    check(&next).succeed().expect_log(&["the last of 3 frames is read: step 2"]);
    let (ended, begun) = (Table::read(scratch.path("out/particles.csv")), start(1, &next, &[]));
    for name in ["x", "y", "px", "py", "qw", "qz"] {
        let (ended, begun) = (ended.column(name), begun.column(name));
        assert_eq!(begun.len(), 3);
        assert!(ended[6..].iter().zip(&begun).all(|(a, b)| (a - b).abs() < 1e-14), "{name}");
    }
}

#[test]
fn spheres_that_settled_can_be_made_to_swim_each_its_own_way() {
    let scratch = Scratch::new();
    let spheres = format!("{FLUID}[[population]]\nradius = 0.1\n");
    let first = scratch.write("first.toml", format!("{spheres}count = 2\nforce = [0, -1]"));
    run(1, &first, &scratch.path("out")).succeed();
    let next =
        scratch.write("next.toml", format!("{spheres}file = 'out/particles.csv'\nspeed = 2"));
    let table = start(1, &next, &[]);
    let (px, py) = (table.column("px"), table.column("py"));
    assert!((px[0].hypot(py[0]) - 2.0).abs() < 1e-14 && (px[0] - px[1]).hypot(py[0] - py[1]) > 0.1);
}
