use std::panic::catch_unwind;
use std::process::Command;

use decomposition::World;
use glam::DVec3;

use super::{List, ListError, read_list};
use crate::case::input::dealing::deal;
use crate::case::input::samples::{damaged, saved_again};
use crate::geometry::Region;
use crate::geometry::samples::Random;

include!("../../../../tests/common/open_mpi.rs");

const BOX: Region = Region { dimensions: 3, size: DVec3::splat(4.0), periodic: [true; 3] };
/// The x, y, z and radius that every file below gives.
const SPHERES: [[f64; 4]; 2] = [[1.0, 0.5, 3.0, 0.25], [2.5, 2.0, 1.5, 0.5]];

fn dump(bounds: &str, names: &str, rows: &str) -> String {
    let count = rows.lines().count();
    format!(
        "ITEM: TIME\n0.5\nITEM: TIMESTEP\n70\nITEM: NUMBER OF ATOMS\n{count}\n\
         ITEM: BOX BOUNDS {bounds}\nITEM: ATOMS {names}\n{rows}\n"
    )
}

const CUBE: &str = "pp pp pp\n0 4\n0 4\n0 4";
const CENTRED: &str = "pp pp ff\n-2 2\n-2 2\n-2 2";
const ROWS: &str = "1 0.5 3 0.25\n2.5 2 1.5 0.5";
const PROPERTIES: &str = "Properties=pos:R:3:radius:R:1";

fn single_frames() -> Vec<String> {
    vec![
        dump(CUBE, "id type x y z radius", "7 1 2.5 2 1.5 0.5\n3 2 1 0.5 3 0.25"),
        dump(CENTRED, "xu yu zu diameter c_q[1]", "-1 -1.5 1 0.5 nan\n0.5 0 -0.5 1 0"),
        dump(CENTRED, "xs ys zsu radius", "0.25 0.125 0.75 0.25\n0.625 0.5 0.375 0.5"),
        dump("pp pp pp\n0 3\n0 3\n0 4", "xu yu z radius", "7 -2.5 3 0.25\n2.5 2 1.5 0.5"),
        dump("ss ss ss\n1 2.5\n0.5 2\n1.5 3", "xs ys zs radius", "0 0 1 0.25\n1 1 0 0.5"),
        dump(
            "xy xz yz pp pp pp\n-1 4 -1\n0 4 0\n0 4 0",
            "xs ys zs radius",
            "0.28125 0.125 0.75 0.25\n0.75 0.5 0.375 0.5",
        ),
        dump("abc origin pp pp pp\n4 0 0 0\n0 4 0 0\n0 0 4 0", "x y z radius", ROWS),
        format!("2\n{PROPERTIES}\n{ROWS}\n"),
        "2\nnote=\"no Properties=x:R:1 here\" Lattice = \"4 0 0 0 4 0 0 0 4\" Origin=[-2, -2, -2] \
         Properties=species:S:1:Z:I:1:pos:R:3:velo:R:3:Radius:R:1:id:I:1 pbc=\"T T F\"\n\
         C 6 0.5 0 -0.5 0 0 0 5d-1 9\nC 6 -1 -1.5 1 0 0 0 0.25 8\n"
            .into(),
        format!("# x y z radius\n{ROWS}\n"),
        format!("# x,y,z,r\n{ROWS}\n"),
        format!("x y z radius\n# x and y in mm\n{ROWS}\n"),
        "# x y z diameter\n1.000e+00,5.000e-01,3.000e+00,5.000e-01\n2.5,2,1.5,1\n".into(),
        ",Unnamed: 0,x,y,z,radius,colour\n0,0,1,0.5,3,0.25,red\n1,1,2.5,2,1.5,0.5,\n".into(),
        ";;;;\n;X (mm);Y (mm);Z [mm];Radius (mm)\n;1;0,5;3;0,25\n;2,5;2;1,5;0,5\n".into(),
        "|pos_x|pos_y|pos_z|radius|\n|===|===|===|===|\n|1|0.5|3|0.25|\n|2.5|2|1.5|0.5|\n".into(),
        format!("2\nx y z radius\n{ROWS}\n"),
        "name,x,y,z,radius\n-,mm,mm,mm,mm\na,1,0.5,3,0.25\nb,2.5,2,1.5,0.5\nTotal,3.5,2.5,4.5,\n"
            .into(),
        "note,x,y,z,radius\n\"a\n1,1,1,1,1\n\",1,0.5,3,0.25\n\"\nb\",2.5,2,1.5,0.5\n".into(),
        format!("x,y,z,radius,note\n1,0.5,3,0.25,\"{}\"\n2.5,2,1.5,0.5\n", "long\n".repeat(99)),
    ]
}

/// Files of three frames.
fn trajectories() -> Vec<String> {
    let early = "3 3 3 0.1\n2 2 2 0.1";
    vec![
        [early, "1 1 1 0.1", ROWS].map(|rows| dump(CUBE, "x y z radius", rows)).concat(),
        [early, early, ROWS].map(|rows| format!("2\n{PROPERTIES}\n{rows}\n")).concat(),
        "id,frame,x,y,z,radius\n0,9,3,3,3,1\n0,10,1,0.5,3,0.25\n0,2,3,3,3,1\n\
         id,frame,x,y,z,radius\n1,9,3,3,3,1\n1,10,2.5,2,1.5,0.5\n1,2,3,3,3,1\n"
            .into(),
    ]
}

fn read(bytes: impl AsRef<[u8]>) -> Result<List, ListError> {
    read_list(&World::solo(), bytes.as_ref(), &BOX, 10)
}

#[track_caller]
fn assert_spheres(bytes: &[u8], columns: usize) -> List {
    let file = String::from_utf8_lossy(bytes);
    let list = read(bytes).unwrap_or_else(|error| panic!("{error:?} in\n{file}"));
    for (at, name) in ["x", "y", "z", "radius"].into_iter().enumerate().take(columns) {
        assert_eq!(list.column(name), Some(&SPHERES.map(|row| row[at])[..]), "{name} in\n{file}");
    }
    list
}

#[test]
fn every_format_in_every_form_gives_the_same_particles() {
    for text in single_frames().iter().chain(&trajectories()) {
        saved_again(text).iter().for_each(|bytes| drop(assert_spheres(bytes, 4)));
    }
    let positions = [
        "2\n\nH 1 0.5 3\nH 2.5 2 1.5\n",
        "2\nAtoms. Timestep: 0\n1 1 0.5 3 7\n1 2.5 2 1.5 7\n",
        "1.0e+00 5.0e-01 3.0e+00\n2.5e+00 2.0e+00 1.5e+00\n",
        "1, 0.5, 3\n2.5, 2, 1.5\n",
    ];
    for text in positions {
        saved_again(text).iter().for_each(|bytes| drop(assert_spheres(bytes, 3)));
    }
}

#[test]
fn what_was_chosen_moved_or_left_out_is_said() {
    for text in trajectories() {
        assert!(read(&text).unwrap().remarks.notes[0].contains("last of 3 frames"), "{text}");
    }
    let files = single_frames();
    let remarks = |index: usize| {
        let remarks = read(&files[index]).unwrap().remarks;
        format!("{:?} {:?}", remarks.notes, remarks.warnings)
    };
    assert_eq!([0, 4, 6, 7, 9].map(remarks), ["[] []"; 5]);
    for (index, remark) in [
        (1, "z is moved by 2"),
        (1, "unused columns: c_q[1]"),
        (3, "box is 3 long in x and the case's 4"),
        (5, "tilted"),
        (17, "line 5 sums up"),
        (13, "[] [\"unknown columns are ignored: colour."),
    ] {
        assert!(remarks(index).contains(remark), "{} lacks {remark}", remarks(index));
    }
}

#[test]
fn turns_are_read_in_the_order_and_the_unit_of_each_format() {
    let list = read("1\nProperties=pos:R:3:orientation:R:4\n1 1 1 0.6 0 0 0.8\n").unwrap();
    assert_eq!(["qx", "qw"].map(|name| list.column(name).unwrap()[0]), [0.6, 0.8]);
    let list = read(dump(CUBE, "x y z quatw quati quatj quatk", "1 1 1 0.8 0.6 0 0")).unwrap();
    assert_eq!(["qx", "qw"].map(|name| list.column(name).unwrap()[0]), [0.6, 0.8]);
    let list = read("x,y,z,angle (rad)\n1,1,1,0.5\n").unwrap();
    assert_eq!(list.column("angle").unwrap(), [0.5_f64.to_degrees()]);
}

#[test]
fn a_flat_simulation_loses_its_height() {
    let text = dump("pp pp pp\n0 4\n0 4\n-0.5 0.5", "xs ys zs", "0.25 0.5 0.5\n0.5 0.5 0.5");
    let list =
        read_list(&World::solo(), text.as_bytes(), &Region { dimensions: 2, ..BOX }, 10).unwrap();
    assert_eq!((list.column("x"), list.column("z")), (Some(&[1.0, 2.0][..]), None));
}

/// Files, each with the line and the cause of its mistake.
fn broken() -> Vec<(String, usize, &'static str)> {
    let whole = dump(CUBE, "x y z radius", ROWS);
    vec![
        (whole.replace("\n2\n", "\n3\n"), 6, "announces 3 particles but has 2"),
        (whole.replace("\n2\n", "\n11\n"), 6, "limit of 10 rows"),
        (whole.replace(" 0.5\n", "\n"), 13, "3 values for 4 columns"),
        (whole.replacen("0 4", "0", 1), 8, "2 numbers of the box"),
        (whole.replace("x y z", "vx vy vz"), 11, "no positions"),
        (format!("{whole}ITEM: TIMESTEP\n80\n"), 14, "cut short"),
        (dump(CUBE, "id x y z", "4 1 1 1\n4 2 2 2"), 13, "id 4 is on line 12 too"),
        (format!("3\n{PROPERTIES}\n{ROWS}\n"), 1, "announces 3"),
        (format!("1\n{PROPERTIES}\n{ROWS}\n"), 4, "should begin a frame"),
        (format!("11\n{PROPERTIES}\n{ROWS}\n"), 1, "limit of 10 rows"),
        (format!("2\nProperties=pos:R\n{ROWS}\n"), 2, "name:type:count"),
        (format!("2\nProperties=pos:R:3:a:R:998\n{ROWS}\n"), 2, "limit of 1000 columns"),
        (format!("2\nLattice=\"4 4\" {PROPERTIES}\n{ROWS}\n"), 2, "Lattice"),
        (format!("# spheres\n{ROWS}\n"), 2, "4 are ambiguous in 3D"),
        ("1,2,#N/A\n1,2,3\n".into(), 1, "names the columns"),
        (format!("x y z\n{}", "1 1 1\n".repeat(11)), 12, "limit of 10 rows"),
        ("x,y,z\n1,1,1\nx,y,z\n2,2,2\n".into(), 3, "header comes again"),
        ("t,x,y,z\n0,1,1,1\n1,2,2,2\n".into(), 3, "frames or particles"),
        ("step,x,y,z\n0,1,1,1\n0,2,2,2\n5,1,1,1\n".into(), 4, "cut short"),
        ("x (mm),y (mm),z (m)\n1,1,1\n".into(), 1, "different units"),
        ("x,y,z\nmm,mm,m\n1,1,1\n".into(), 2, "different units"),
        ("x,y,z,diamter\n1,1,1,1\n".into(), 1, "Did you mean `diameter`?"),
        ("size x y z mass\n1 1 1 1\n".into(), 2, "fewer values"),
        ("x;y;z\n1;1;0,5\n2;2;2\n3;3;0.5\n".into(), 4, "both `0.5` and `0,5`"),
        ("x,y,z,note\n1,1,1,\"a\nb\"\n2,2,?,c\n".into(), 4, "not a usable number"),
        ("PK\u{3}\u{4}\0\0".into(), 1, "Save the sheet as CSV"),
    ]
}

#[test]
fn a_broken_or_ambiguous_list_names_its_line_and_cause() {
    for (text, line, cause) in broken() {
        let (found, message) = read(&text).err().unwrap_or_else(|| panic!("read:\n{text}"));
        assert!(found == line && message.contains(cause), "{found}: {message} in\n{text}");
    }
}

fn assert_damage_survived(rounds: usize) {
    let files: Vec<_> = single_frames().into_iter().chain(trajectories()).map(Vec::from).collect();
    let (mut random, mut accepted) = (Random::new(3), 0);
    for _ in 0..rounds {
        let bytes = damaged(&files, &mut random);
        let is_sound = catch_unwind(|| match read(&bytes) {
            Ok(list) => {
                assert!(!list.lines.is_empty() && list.column("x").is_some());
                for (_, values) in &list.columns {
                    assert!(values.len() == list.lines.len() && !values.iter().any(|v| v.is_nan()));
                }
                true
            }
            Err((line, _)) => {
                assert!((1..=bytes.len() + 1).contains(&line));
                false
            }
        });
        let is_sound =
            is_sound.unwrap_or_else(|_| panic!("this did it:\n{}", bytes.escape_ascii()));
        accepted += usize::from(is_sound);
    }
    assert!(accepted > rounds / 20, "only {accepted} files were read");
}

#[test]
fn damaged_lists_never_panic() {
    assert_damage_survived(2000);
}

#[test]
fn five_ranks_find_what_one_finds() {
    let launcher = std::env::var("MPIEXEC").unwrap_or_else(|_| "mpirun".to_owned());
    let mut job = Command::new("timeout");
    job.arg("300").args(launcher.split_whitespace()).args(["-n", "5"]);
    job.arg(std::env::current_exe().unwrap()).args(["--ignored", "as_one_of_several_ranks"]);
    let output = job.envs(OPEN_MPI_SETTINGS).output().unwrap();
    let [log, errors] = [&output.stdout, &output.stderr].map(|it| String::from_utf8_lossy(it));
    assert!(output.status.success() && log.matches("1 passed").count() == 5, "{log}{errors}");
}

#[test]
#[ignore = "another test starts it on each rank"]
fn as_one_of_several_ranks() {
    let (world, mut random) = (World::init().unwrap(), Random::new(4));
    let texts = [single_frames(), trajectories(), broken().into_iter().map(|it| it.0).collect()];
    let mut files: Vec<_> = texts.iter().flatten().flat_map(|text| saved_again(text)).collect();
    files.extend((0..500).map(|_| damaged(&files, &mut random)).collect::<Vec<_>>());
    for bytes in files {
        let part = deal(&world, bytes.len(), |part| Ok(bytes[part].to_vec())).unwrap();
        assert_eq!(world.concatenate(&part), bytes);
        let together = read_list(&world, &part, &BOX, 10).map(|own| {
            let whole = own.whole(&world);
            List { remarks: own.remarks, is_recorded: own.is_recorded, ..whole }
        });
        let [together, alone] = [together, read(&bytes)].map(|list| format!("{list:?}"));
        assert_eq!(together, alone, "in\n{}", bytes.escape_ascii());
    }
}

#[test]
#[ignore = "a long search"]
fn fuzz_lists() {
    assert_damage_survived(50_000);
}
