//! A symmetric case stays symmetric, and a value at the edge of its range stays inside it.

use decomposition::store::Reader;
use phasefsi::{Case, ParticleState, Simulation, World};

use crate::common::{Scratch, Table, run};

/// What sums in another order may leave, in a box of side 1.
const ROUND_OFF: f64 = 1e-12;

/// A unit box in which a speed of 0.5 crosses an eighth of a cell in a step.
fn text(cells: usize, boundary: &[&str], particles: &[&str], end: f64) -> String {
    let (size, step) = (vec![1; boundary.len()], 0.25 / cells as f64);
    format!(
        "domain = {{ size = {size:?}, cells = {:?}, boundary = {boundary:?} }}
         fluid = {{ density = 0.01, viscosity = 1 }}
         time = {{ step = {step}, end = {end} }}
         particle = [{{ {} }}]",
        vec![cells; boundary.len()],
        particles.join(" }, { "),
    )
}

/// Runs a case, requires `asymmetry` to be 0 after every step, and returns the last particles.
#[track_caller]
fn run_symmetric(text: &str, asymmetry: impl Fn(&[ParticleState]) -> f64) -> Vec<ParticleState> {
    let mut simulation = Simulation::new(&World::solo(), &Case::parse(text).unwrap()).unwrap();
    while !simulation.is_finished() {
        simulation.step().unwrap();
        let found = asymmetry(&simulation.particles());
        assert!(found.abs() < ROUND_OFF, "{found:e} at step {} of\n{text}", simulation.steps());
    }
    simulation.particles()
}

#[test]
fn the_walls_of_a_corner_reflect_a_swimmer_together() {
    let off_diagonal = |all: &[ParticleState]| all[0].center[0] - all[0].center[1];
    // The second swimmer ends a step exactly at the range of both walls.
    for swimmer in [
        "center = [0.5, 0.5], radius = 0.13, swim = [0.5, 0.5], bounce = 'mirror'",
        "center = [0.5, 0.5], radius = 0.1875, swim = [0.5, 0.5], bounce = 'mirror'",
    ] {
        let end = run_symmetric(&text(24, &["wall"; 2], &[swimmer], 0.7), off_diagonal)[0];
        assert!(end.swim[..2].iter().all(|part| (part + 0.5).abs() < ROUND_OFF), "{end:?}");
    }

    // Three walls at once, of which one is met at another speed.
    let swimmer =
        "center = [0.5, 0.5, 0.55], radius = 0.2, swim = [0.5, 0.5, 0.25], bounce = 'mirror'";
    let end = run_symmetric(&text(15, &["wall"; 3], &[swimmer], 0.3), off_diagonal)[0];
    let off = [0.5, 0.5, 0.25].iter().zip(end.swim).map(|(before, now)| (before + now).abs());
    assert!(off.fold(0.0, f64::max) < ROUND_OFF, "{end:?}");
}

#[test]
fn a_swimmer_between_two_surfaces_prefers_neither() {
    let swimmer = "center = [0.5, 0.62], radius = 0.14, swim = [0, -0.5]";
    let bouncer = format!("{swimmer}, bounce = 'mirror'");
    let [left, right] =
        [0.32, 0.68].map(|x| format!("center = [{x}, 0.2], radius = 0.13, fixed = true"));
    let parts =
        "part = [{ center = [-0.12, 0], radius = 0.13 }, { center = [0.12, 0], radius = 0.13 }]";
    let union = format!("center = [0.5, 0.2], shape = 'union', {parts}, fixed = true");
    let own_image = "center = [0, 0.3], radius = 0.33, fixed = true";
    for particles in
        [vec![&bouncer[..], &left, &right], vec![&bouncer, &union], vec![&bouncer, own_image]]
    {
        let text = text(24, &["periodic"; 2], &particles, 0.4);
        let end = run_symmetric(&text, |all| all[0].center[0] - 0.5)[0];
        assert!((end.swim[1] - 0.5).abs() < ROUND_OFF, "{end:?} in\n{text}");
    }
}

#[test]
fn a_glider_stalls_midway_between_two_obstacles() {
    let glider = "center = [0.5, 0.55], radius = 0.13, swim = [0, -0.5]";
    let [left, right] =
        [0.32, 0.68].map(|x| format!("center = [{x}, 0.2], radius = 0.13, fixed = true"));
    let text = text(32, &["periodic"; 2], &[glider, &left, &right], 0.3);
    let end = run_symmetric(&text, |all| all[0].center[0] - 0.5)[0];
    assert!(end.center[1] > 0.45, "{end:?}");
}

/// How far the first and the last particle are from being each other's image in x = 0.5. They may be the same one.
fn off_mirror(all: &[ParticleState]) -> f64 {
    let [a, b] = [all[0].center, all[all.len() - 1].center];
    (a[0] + b[0] - 1.0).abs() + (a[1] - b[1]).abs() + (a[2] - b[2]).abs()
}

#[test]
fn bodies_of_any_shape_keep_their_mirror() {
    let ellipse = "shape = 'ellipsoid', semi_axes = [0.2, 0.12]";
    let pair = [(0.27, 1), (0.73, -1)].map(|(x, side)| {
        format!(
            "center = [{x}, 0.6], {ellipse}, angle = {}, force = [{}, -15]",
            50 * side,
            5 * side
        )
    });
    let triangle = "center = [0.5, 0.7], shape = 'polygon', force = [0, -30], \
                    vertices = [[0.1, 0], [0.5, 0], [0.3, 0.35]]";
    let flat = "center = [0.5, 0.3], shape = 'box', sides = [0.4, 0.25], force = [0, -15]";
    let rod =
        "center = [0.5, 0.3], shape = 'capsule', radius = 0.1, length = 0.5, swim = [0, -0.5]";
    for particles in [vec![&pair[0][..], &pair[1]], vec![triangle], vec![flat], vec![rod]] {
        for boundary in [["periodic", "wall"], ["wall", "wall"]] {
            run_symmetric(&text(32, &boundary, &particles, 0.35), off_mirror);
        }
    }
}

#[test]
fn contacts_in_three_dimensions_keep_their_mirror() {
    let pair = [(0.28, 0.3), (0.72, -0.3)].map(|(x, speed)| {
        format!(
            "center = [{x}, 0.4, 0.3], radius = 0.18, propulsion = 'squirmer', beta = -3, \
             swim = [{speed}, 0.2, -0.3]"
        )
    });
    let flat =
        "center = [0.5, 0.45, 0.3], shape = 'box', sides = [0.4, 0.35, 0.3], force = [0, 0, -15]";
    let tilted = "center = [0.5, 0.45, 0.3], shape = 'ellipsoid', semi_axes = [0.18, 0.25, 0.15], \
                  axis = [1, 0, 0], angle = 30, force = [0, 2, -8]";
    for particles in [vec![&pair[0][..], &pair[1]], vec![flat], vec![tilted]] {
        run_symmetric(&text(20, &["periodic", "periodic", "wall"], &particles, 0.2), off_mirror);
    }
}

#[test]
fn bodies_whose_ramps_overlap_have_mirrored_stresslets() {
    let pair = [(0.34, 10), (0.66, -10)]
        .map(|(x, force)| format!("center = [{x}, 0.45], radius = 0.15, force = [{force}, -3]"));
    let scratch = Scratch::new();
    let text = text(32, &["periodic", "wall"], &[&pair[0], &pair[1]], 0.05);
    run(1, &scratch.write("case.toml", text), &scratch.path("out")).succeed();
    let table = Table::read(scratch.path("out/particles.csv"));
    for (name, sign) in [("sxx", 1.0), ("sxy", -1.0)] {
        let [.., left, right] = table.column(name)[..] else { panic!("no rows") };
        assert!(left.abs() > 1e-3 && (left - sign * right).abs() < ROUND_OFF, "{left} {right}");
    }
}

#[test]
fn the_notch_of_a_polygon_sends_a_swimmer_straight_back() {
    let swimmer = "center = [0.5, 0.65], radius = 0.1, swim = [0, -0.5], bounce = 'mirror'";
    let notch = "center = [0.5, 0.25], fixed = true, shape = 'polygon', \
                 vertices = [[-0.3, 0], [0.3, 0], [0.3, 0.35], [0, 0.12], [-0.3, 0.35]]";
    let text = text(32, &["periodic"; 2], &[swimmer, notch], 0.4);
    let end = run_symmetric(&text, |all| all[0].center[0] - 0.5)[0];
    assert!((end.swim[1] - 0.5).abs() < ROUND_OFF, "{end:?}");
}

/// The sides rise by 0.6 over 0.8, so a disk that rests on both is 1.25 times its radius and the gap above their corner.
#[test]
fn a_disk_that_is_pressed_into_a_notch_comes_to_rest_on_both_sides() {
    let notch = "center = [0.5, 0.25], fixed = true, shape = 'polygon', \
                 vertices = [[-0.32, 0], [0.32, 0], [0.32, 0.36], [0, 0.12], [-0.32, 0.36]]";
    // Its centroid is 0.01 above the corner.
    let rest = 0.24 + 1.25 * (0.1 + 0.008);
    for x in [0.5, 0.505] {
        let disk = format!("center = [{x}, 0.39], radius = 0.1, force = [0, -100]");
        let text = text(48, &["periodic"; 2], &[&disk, notch], 0.4) + "\ncontact.least_gap = 0.008";
        let mut simulation = Simulation::new(&World::solo(), &Case::parse(&text).unwrap()).unwrap();
        while !simulation.is_finished() {
            simulation.step().unwrap();
            let disk = simulation.particles()[0];
            let is_at_rest =
                (disk.center[1] - rest).abs() < 1e-4 && (disk.center[0] - 0.5).abs() < 1e-6;
            assert!(simulation.steps() < 60 || is_at_rest, "{disk:?}");
        }
    }
}

#[test]
fn a_position_just_below_zero_is_wrapped_to_zero() {
    let scratch = Scratch::new();
    let swimmer = "center = [0.5, -2e-20], radius = 0.15, swim = [0.5, 0], drag = 5";
    let case = scratch.write("case.toml", text(24, &["periodic"; 2], &[swimmer], 0.1));
    run(1, &case, &scratch.path("out")).set("output.fields_every=1").succeed();
    for step in 0..=10 {
        let path = scratch.path(&format!("out/fields/step_{step:010}.h5"));
        let snapshot = Reader::open(&World::solo(), &path).unwrap();
        let y = snapshot.array::<f64>("particles/position").unwrap()[1];
        assert!((0.0..1.0).contains(&y), "{y} at step {step}");
        assert!(step > 0 || y == 0.0);
    }
}

#[test]
fn a_least_gap_of_just_two_cells_is_within_its_limit() {
    let text = text(24, &["wall"; 2], &["center = [0.5, 0.5], radius = 0.3"], 0.0);
    // Two cells of this box come to 0.09999999999999999.
    let case = |gap| {
        Case::parse(&format!("{}\ncontact.least_gap = {gap}", text.replace("[1, 1]", "[1.2, 1.2]")))
    };
    assert!(case(0.1).is_ok() && case(0.1001).is_err());
}
