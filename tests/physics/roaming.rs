//! Members of populations go from rank to rank, and the result does not show it.

use crate::study::{Results, SCHEMES, Study};

/// Cells of about 0.1, in Stokes flow, with steps in which a unit speed covers a quarter of a cell.
fn crowd(cells: &[usize], steps: usize) -> Study {
    Study::new(cells).set("fluid.density=0").steps(steps, 0.025)
}

fn pushers() -> Study {
    crowd(&[120, 105], 24).population(
        "count = 70, radius = [0.35, 0.55], propulsion = 'squirmer', beta = -3, speed = 1, \
         tumble_rate = 1, rotational_diffusion = 0.1",
    )
}

/// More windows than are dealt over the ranks.
fn drops(keys: &str) -> Study {
    Study::new(&[160, 147])
        .phase_fields()
        .set("model.support=window")
        .population(&format!("count = 66, radius = 0.35, {keys}"))
}

/// How many particles end on another of some equal slabs than they began on.
fn crossings(results: &Results, column: &str, slab: f64) -> usize {
    let count = results.particles.last("id") as usize + 1;
    let slabs: Vec<_> =
        results.particles.column(column).iter().map(|x| (x / slab).floor()).collect();
    slabs[..count].iter().zip(&slabs[slabs.len() - count..]).filter(|(a, b)| a != b).count()
}

#[test]
fn squirmers_in_contact_cross_every_cut() {
    let alone = pushers().assert_same_on(&[[1, 2], [2, 2], [1, 5], [3, 2]]);
    assert!(crossings(&alone, "y", 2.0) > 5 && alone.events.rows.len() > 20);
    let least = alone.diagnostics.column("least_gap").into_iter().fold(1.0, f64::min);
    assert!((0.007..0.012).contains(&least), "no pair is held at its least gap: {least}");
}

#[test]
fn gliders_bounce_off_walls_and_roaming_obstacles() {
    let study = crowd(&[30, 42, 39], 10)
        .set("domain.boundary=[periodic,wall,periodic] fluid.density=0.5")
        .particle("center = [1.5, 2, 2], radius = 0.7, torque = [0, 1, 2]")
        .population("count = 4, radius = 0.4, fixed = true")
        .population("count = 22, radius = 0.35, speed = 1, drag = 5, bounce = 'random'");
    let alone = study.assert_same_on(&[[2, 2], [1, 3]]);
    assert!(crossings(&alone, "z", 4.0 / 3.0) > 0 && alone.events.rows.len() > 3);
}

#[test]
fn elongated_squirmers_turn_as_far_as_neighbours_on_other_ranks_allow() {
    let study = crowd(&[80, 84], 4).set("domain.boundary=[wall,periodic]").population(
        "count = 30, shape = 'ellipsoid', semi_axes = [0.65, 0.3], propulsion = 'squirmer', \
         speed = 1, tumble_rate = 12, bounce = 'mirror'",
    );
    assert!(study.assert_same_on(&[[2, 2], [1, 5]]).events.rows.len() > 20);
}

/// Rank 0 takes about 4,096 at a time.
#[test]
fn a_flood_of_events_comes_in_order() {
    let study = crowd(&[120, 105], 1)
        .set("domain.boundary=[wall,wall]")
        .population("count = 110, radius = 0.35, speed = 1, tumble_rate = 3600, bounce = 'mirror'");
    assert!(study.assert_same_on(&[[1, 3]]).events.rows.len() > 2 * 4096);
}

#[test]
fn grains_that_overlap_on_a_cut_are_one_solid() {
    let scratch = crate::common::Scratch::new();
    let grains =
        scratch.write("grains.csv", "x,y\n2,2.8\n2.3,3.3\n2.3,3.3\n5.8,0.1\n0.3,5.7\n4,4.5\n");
    let study = crowd(&[60, 63], 3)
        .set("fluid.body_force=[1,0.5]")
        .population(&format!("file = {grains:?}, radius = 0.5, fixed = true"))
        .population("count = 6, radius = 0.35, force = [0, -2]");
    study.assert_same_on(&[[2, 2], [1, 6]]);
}

#[test]
fn windows_go_along_with_their_particles() {
    let soft = drops("material = 'elastic', shear_modulus = 5, speed = 4, drag = 1")
        .population("count = 8, radius = 0.4, force = [0, 20]")
        .particle("center = [8, 7], radius = 0.5, material = 'viscous', viscosity = 3");
    assert!(crossings(&soft.assert_same_on(&[[3, 2]]), "y", 7.0) > 0);
    soft.set(SCHEMES[1]).steps(2, 4e-3).assert_same_on(&[[1, 3]]);
}

#[test]
fn a_restart_finds_the_same_owners_and_any_others_will_do() {
    let soft = drops("material = 'elastic', shear_modulus = 5, speed = 4").steps(4, 4e-3);
    for study in [pushers().steps(12, 0.025), soft] {
        let study = study.particle("center = [3, 3], radius = 0.9, fixed = true");
        let unbroken = study.run(3);
        let continued = study.run_in_stages(&[3, 3]);
        assert!(continued.particles.rows == unbroken.particles.rows);
        assert!(continued.events.rows == unbroken.events.rows);
        study.run_in_stages(&[4, 1, 2, 5]).assert_same(&unbroken);
    }
}

/// Swimmers fill three of five slabs, or all. The busiest rank has the same ones around it in both.
#[test]
fn a_ranks_traffic_does_not_grow_with_the_swimmers_of_others() {
    let scratch = crate::common::Scratch::new();
    let [few, many] = [3, 5].map(|slabs| {
        let place = |n: u32| {
            format!("{},{},0.3,1\n", 0.6 + 1.2 * f64::from(n % 4), 0.6 + 1.2 * f64::from(n / 4))
        };
        let list = String::from("x,y,px,py\n") + &(0..20 * slabs).map(place).collect::<String>();
        let list = scratch.write("swimmers.csv", list);
        let study = crowd(&[48, 315], 4)
            .population(&format!("file = {list:?}, radius = 0.4, propulsion = 'squirmer'"))
            .set("domain.ranks=[1,5] time.constraint_tolerance=0.5");
        // The second job has no cold start.
        let results = study.run_in_stages(&[5, 5]);
        assert_eq!(results.diagnostics.column("flow_solves")[3..], [1.0; 2]);
        results.summary["traffic"]["bytes"].as_f64().unwrap()
    });
    assert!(few > 0.0 && many < 1.01 * few, "{few} bytes became {many}");
}
