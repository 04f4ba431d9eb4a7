//! Many particles from one entry.

use std::f64::consts::PI;
use std::path::PathBuf;

use crate::common::{Scratch, Table};
use crate::{check, start};

/// A channel of 4 × 2, periodic along x, with an obstacle of radius 0.4 on the seam.
fn channel(scratch: &Scratch, population: &str) -> PathBuf {
    let case = "domain = { size = [4, 2], cells = [256, 128], boundary = ['periodic', 'wall'] }\n\
                fluid = { density = 0.01, viscosity = 1 }\n\
                time = { step = 1e-3, end = 1 }\n\
                particle = [{ center = [0, 1], radius = 0.4, fixed = true }]\n\
                [[population]]\n";
    scratch.write("case.toml", format!("{case}{population}"))
}

/// Requires disks of this radius, from id 1 on, to be clear of each other, the obstacle and the walls.
fn assert_clear(table: &Table, radius: f64) {
    /// The table holds centres of mass on the grid, which differ a little from the given centres.
    const SLACK: f64 = 1e-3;
    let (x, y) = (table.column("x"), table.column("y"));
    for id in 1..x.len() {
        assert!(y[id].min(2.0 - y[id]) > radius - SLACK, "{id} is in a wall");
        for other in 0..id {
            let across = (x[id] - x[other] + 2.0).rem_euclid(4.0) - 2.0;
            let least = radius + if other == 0 { 0.4 } else { radius };
            assert!(across.hypot(y[id] - y[other]) > least - SLACK, "{id} overlaps {other}");
        }
    }
}

#[test]
fn random_members_are_clear_of_everything_and_depend_on_the_seed_alone() {
    let scratch = Scratch::new();
    let case = channel(&scratch, "count = 100\nradius = 0.1\nspeed = 0.5");
    let table = start(1, &case, &[]);
    assert_eq!(table.rows.len(), 101);
    assert_clear(&table, 0.1);
    let (px, py) = (&table.column("px")[1..], &table.column("py")[1..]);
    assert!(px.iter().zip(py).all(|(px, py)| (px.hypot(*py) - 0.5).abs() < 1e-14));
    // Uniform headings have a mean of 0, with a standard error of 0.5 / √200 per component.
    assert!([px, py].iter().all(|values| (values.iter().sum::<f64>() / 100.0).abs() < 0.11));

    start(3, &case, &[]).assert_close(&table, 1e-12, 1e-12);
    let moved = |setting| {
        let other = start(1, &case, &[setting]).column("x");
        table.column("x").iter().zip(other).any(|(x, other)| (x - other).abs() > 1e-2)
    };
    assert!(moved("seed=2"));
    assert!(!moved("population.0.speed=0") && !moved("domain.cells=[300,150]"));
}

#[test]
fn a_volume_fraction_is_met_with_radii_across_the_range() {
    let scratch = Scratch::new();
    let case = channel(&scratch, "volume_fraction = 0.3\nradius = [0.1, 0.2]");
    let volumes = &start(1, &case, &[]).column("volume")[1..];
    // To half a member, plus 3% for the diffuse surfaces.
    assert!((volumes.iter().sum::<f64>() - 2.4).abs() < PI * 0.02 + 0.072, "{volumes:?}");
    let radii: Vec<f64> = volumes.iter().map(|volume| (volume / PI).sqrt()).collect();
    assert!(radii.iter().all(|radius| (0.097..0.203).contains(radius)), "{radii:?}");
    assert!(radii[0] > 0.18 && radii[radii.len() - 1] < 0.12, "{radii:?}");
}

#[test]
fn members_too_dense_to_be_added_in_turn_are_packed() {
    let scratch = Scratch::new();
    let table = start(1, &channel(&scratch, "volume_fraction = 0.62\nradius = 0.1"), &[]);
    assert_eq!(table.rows.len(), 159);
    assert_clear(&table, 0.1);
}

#[test]
fn a_lattice_is_regular_and_leaves_out_blocked_sites() {
    let scratch = Scratch::new();
    let case = channel(&scratch, "count = 8\nradius = 0.15\nplacement = 'lattice'");
    let table = start(1, &case, &["particle=[]"]);
    for (id, (x, y)) in table.column("x").into_iter().zip(table.column("y")).enumerate() {
        let site = [(id % 4) as f64 + 0.5, (id / 4) as f64 + 0.5];
        assert!((x - site[0]).hypot(y - site[1]) < 1e-3, "{id} is at {x}, {y}");
    }
    // Denser than members can be added one by one.
    let dense = start(1, &case, &["population.0.count=66"]);
    assert_eq!(dense.rows.len(), 67);
    assert_clear(&dense, 0.15);
}

#[test]
fn rods_swim_along_themselves_and_do_not_cross() {
    let scratch = Scratch::new();
    let case =
        channel(&scratch, "count = 25\nshape = 'capsule'\nradius = 0.08\nlength = 0.6\nspeed = 2");
    let table = start(1, &case, &[]);
    let [x, y, px, py, qw, qz] = ["x", "y", "px", "py", "qw", "qz"].map(|name| table.column(name));
    let spine = |id: usize| {
        let at = move |point: i32| f64::from(point) * 0.011;
        let (center, swim) = ([x[id], y[id]], [px[id], py[id]]);
        (-10..=10).map(move |point| [0, 1].map(|axis| center[axis] + at(point) * swim[axis]))
    };
    for id in 1..26 {
        let (sin, cos) = (2.0 * qz[id].atan2(qw[id])).sin_cos();
        assert!((px[id] - 2.0 * cos).hypot(py[id] - 2.0 * sin) < 1e-12);
        for (a, b) in (1..id).flat_map(spine).flat_map(|a| spine(id).map(move |b| (a, b))) {
            assert!(
                ((a[0] - b[0] + 2.0).rem_euclid(4.0) - 2.0).hypot(a[1] - b[1]) > 0.155,
                "rod {id}"
            );
        }
    }
}

#[test]
fn the_columns_of_a_table_reach_each_member() {
    let scratch = Scratch::new();
    scratch.write("rods.csv", "x,y,angle,px,py\n1,1,90,0.1,0.2\n3,1,0,0,0\n");
    let table = start(
        1,
        &channel(&scratch, "file = 'rods.csv'\nshape = 'ellipsoid'\nsemi_axes = [0.3, 0.1]"),
        &[],
    );
    assert_eq!(
        (table.column("px"), table.column("py")),
        (vec![0.0, 0.1, 0.0], vec![0.0, 0.2, 0.0])
    );
    let turns = table.column("qz");
    assert!((turns[1] - 0.5_f64.sqrt()).abs() < 1e-15 && turns[2] == 0.0, "{turns:?}");
}

#[test]
fn a_population_that_cannot_be_made_says_why() {
    let scratch = Scratch::new();
    for (population, cause) in [
        ("volume_fraction = 0.8\nradius = 0.1", "fit at random"),
        ("volume_fraction = 0.85\nradius = 0.1\nplacement = 'lattice'", "do not fit on a lattice"),
        ("count = 1000\nradius = 0.1", "more volume than the box"),
        ("count = 2000000\nradius = 0.1", "at most 1000000"),
        ("count = 1000000\nradius = 0.01", "limit of 1000000 particles"),
        ("volume_fraction = 1e-4\nradius = 0.1", "half of one member"),
        ("count = 3\nvolume_fraction = 0.1\nradius = 0.1", "exactly one"),
        ("count = 3\nradius = [0.2, 0.1]", "[least, most]"),
    ] {
        check(&channel(&scratch, population))
            .finish()
            .expect_status(2)
            .expect_log(&["population.0", cause]);
    }
}

/// A search over all pairs would need 10¹¹ distances here, and run into the time limit of a job.
#[test]
fn a_great_many_are_placed_beside_a_large_obstacle() {
    let scratch = Scratch::new();
    let case = channel(&scratch, "count = 200000\nradius = 0.0015");
    let job = check(&case).set("domain.cells=[4000,2000]").args(["--ranks", "256"]);
    job.succeed().expect_log(&["# particles: 200001,"]);
}
