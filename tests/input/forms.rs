//! Files as people save them give the same result as clean ones.

use std::fs;

use crate::common::{Scratch, Table, run};
use crate::{FLUID, check, example, start, swimmer_case};

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

fn encodings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    vec![
        marked.clone().into(),
        text.replace('\n', "\r").into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        [b"# 5 \xb5m, 20 \xb0C\n", text.as_bytes()].concat(),
    ]
}

#[test]
fn every_form_of_a_case_file_reads_the_same() {
    let scratch = Scratch::new();
    let clean = swimmer_case();
    let read = |bytes: &[u8]| check(&scratch.write("case.toml", bytes)).succeed().stdout;
    let expected = read(clean.as_bytes());
    assert!(expected.contains("viscosity = 1.0") && expected.contains("\"wall\""), "{expected}");
    let spellings = [
        ("1.0", "1"),
        ("32", "32.0"),
        ("\"wall\"", "'Wall '"),
        ("0.2", "\"0.2\""),
        (" = ", "\u{a0}=\t"),
    ];
    let respelled = spellings.map(|(old, new)| clean.replace(old, new).into_bytes());
    for bytes in encodings(&clean).iter().chain(&respelled) {
        assert_eq!(read(bytes), expected, "{}", String::from_utf8_lossy(bytes));
    }
}

#[test]
fn lines_are_counted_rightly_in_every_encoding() {
    let scratch = Scratch::new();
    for bytes in &encodings(&swimmer_case().replace("0.2", "-0.2"))[..5] {
        check(&scratch.write("case.toml", bytes))
            .finish()
            .expect_status(2)
            .expect_log(&["case.toml:14:"]);
    }
}

const ROWS: &str = "x,y,radius\n0.25,0.5,0.125\n-0.3,0.4,0.2\n";

fn listed_case(scratch: &Scratch, rows: impl AsRef<[u8]>) -> std::path::PathBuf {
    scratch.write("rows.csv", rows);
    scratch.write("case.toml", format!("{FLUID}[[population]]\nfile = \"rows.csv\"\n"))
}

#[test]
fn every_form_of_a_table_gives_the_same_particles() {
    let scratch = Scratch::new();
    let expected = start(1, &listed_case(&scratch, ROWS), &[]);
    for (column, values) in [("x", [0.25, -0.3]), ("y", [0.5, 0.4])] {
        let found = expected.column(column);
        assert!((0..2).all(|id| (found[id] - values[id]).abs() < 1e-3), "{column}: {found:?}");
    }
    let forms = [
        "x;y;radius\n0,25;0,5;0,125\n-0,3;0,4;0,2\n",
        "sep=;\nX;Y;Radius;\n;;;\n0,25;0,5;0,125;\n\n−0,3;0,4;0,2;\n;;;",
        "Positions x and y, run 7\n\nx, y, radius\n\n 0.25 , 0.5, 1.25e-1\n# moved\n-0.3, 0.4, 0.2",
        "radius\tname\ty\tx\n0.125\tsmall one\t0.5\t0.25\n0.2\tlarge\t0.4\t-0.3\n",
        "\"\",\"x\",\"y\",\"radius\"\n1,\"0,25\",\"0,5\",\"0,125\"\n2,\"-0,3\",\"0,4\",\"0,2\"\n",
        "# x y z radius\n 0.25  0.5  0  0.125\n-0.3   0.4  0  0.2\n",
    ];
    for bytes in encodings(ROWS).into_iter().chain(forms.map(Vec::from)) {
        assert_eq!(
            start(1, &listed_case(&scratch, &bytes), &[]),
            expected,
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn a_wrong_or_ambiguous_table_names_its_line_and_cause() {
    let scratch = Scratch::new();
    for (rows, line, cause) in [
        ("0.25,0.5,0.125\n", 1, "names the columns"),
        ("x,y,radius\n", 1, "no row"),
        ("title\nx,y,radios\n0.5,0.5,0.2\n", 2, "Did you mean `radius`?"),
        ("x,y,x\n0.5,0.5,0.2\n", 1, "twice"),
        ("x,y,radius\n0,5,0,5,0,2\n", 2, "semicolons"),
        ("x;y;radius\n0,5;0,5;0,2\n\n\n1.250;0,5;0,2\n", 5, "ambiguous"),
        ("x;y;radius\n1.250;1;1\n", 2, "ambiguous"),
        ("x,y,radius\n\n0.5,0.5\n", 3, "column radius: the value is missing"),
        ("x,y,radius\n#DIV/0!,0.5,0.2\n0.5,0.5,0.2\n", 2, "column x"),
        ("x,y,radius\n0.5,NaN,0.2\n", 2, "column y"),
        ("x,y,radius\n0.5,0.5,0.2 mm\n", 2, "no unit"),
        ("x,y,radius\n0.5,0.5,-0.2\n", 2, "radius: is not above 0"),
        ("x,y,radius\n0.5,0.5,0.2\n0.1,1.5,0.2\n", 3, "between the walls"),
        ("x,y,z,radius\n0.5,0.5,0.5,0.2\n", 2, "z: has no effect in 2D"),
    ] {
        let place = format!("case.toml:13: population.0.file: rows.csv:{line}: ");
        check(&listed_case(&scratch, rows)).finish().expect_status(2).expect_log(&[&place, cause]);
    }
}

#[test]
fn the_written_case_runs_again_without_its_sources_from_odd_paths() {
    let scratch = Scratch::new();
    let rows = scratch.write("é & ü/my rows.csv", ROWS);
    let populations = "[[population]]\nfile = \"my rows.csv\"\n\
                       [[population]]\ncount = 2\nradius = [0.08, 0.1]\nspeed = 1\ntumble_rate = 900\n";
    let case = scratch.write("é & ü/my case.toml", format!("{FLUID}{populations}"));
    let [first, again, spread] =
        ["a & b/résultat 1", "again", "spread"].map(|name| scratch.path(name));
    run(1, &case, &first).set("fluid.viscosity=0.7").succeed();
    fs::remove_file(rows).unwrap();
    let written = first.join("case.toml");
    run(1, &written, &again).succeed();
    for name in ["case.toml", "diagnostics.csv", "particles.csv", "events.csv"] {
        assert_eq!(
            fs::read_to_string(again.join(name)).unwrap(),
            fs::read_to_string(first.join(name)).unwrap()
        );
    }
    assert_eq!(fs::read_to_string(&written).unwrap().matches("[[population]]").count(), 2);
    run(3, &written, &spread).succeed();
    Table::read(spread.join("particles.csv")).assert_close(
        &Table::read(first.join("particles.csv")),
        1e-9,
        1e-11,
    );
}

#[test]
fn overrides_reach_every_kind_of_value() {
    let settings = [
        "domain.boundary=[wall, Slip]",
        "domain.cells.1=48",
        "particle[0].swim=[1,2]",
        "time.method=CN",
        "time.wall_limit=12:00:00",
    ];
    let job = settings.iter().fold(check(&example("tumbling")), |job, setting| job.set(setting));
    job.succeed().expect_log(&[
        "boundary = [\"wall\", \"slip\"]",
        "cells = [64, 48]",
        "swim = [1.0, 2.0]",
        "method = \"cn\"",
        "wall_limit = \"12:00:00\"",
    ]);
}
