//! Squirmers, alone and in contact.

use std::f64::consts::PI;

use crate::common::Table;
use crate::study::{Study, largest};

/// Stokes flow at 6 cells per unit of length, and a quarter of a cell per step at unit speed.
fn stokes(cells: &[usize], steps: usize) -> Study {
    let size: Vec<_> = cells.iter().map(|&count| count as f64 / 6.0).collect();
    Study::new(cells)
        .set(&format!("domain.size={size:?} fluid.density=0 fluid.viscosity=1"))
        .steps(steps, 1.0 / 24.0)
}

fn mean(table: &Table, column: &str) -> f64 {
    let values = &table.column(column)[1..];
    values.iter().sum::<f64>() / values.len() as f64
}

/// In a lattice of images that fills c of the box, the speed is U₀(1 − c).
#[test]
fn a_lone_squirmer_has_its_speed_and_its_stresslet() {
    for beta in [-3.0, 1.5] {
        let keys = format!("radius = 1, propulsion = 'squirmer', beta = {beta}");
        let disk =
            stokes(&[144; 2], 8).particle(&format!("{keys}, center = [3, 3], swim = [0.8, 0.6]"));
        let sphere = stokes(&[60; 3], 8)
            .particle(&format!("{keys}, center = [3, 3, 3], swim = [0.8, 0.6, 0]"));
        for (study, filled, shear) in [(disk, PI / 576.0, 4.0 * PI), (sphere, PI / 750.0, 6.0 * PI)]
        {
            let path = study.run(1).particles;
            let speed = (mean(&path, "vx") + 0.8).hypot(mean(&path, "vy") + 0.6);
            assert!((speed / (1.0 - filled) - 1.0).abs() < 0.01, "{speed}");
            let stresslet = mean(&path, "sxy") / (shear * beta * 0.48);
            assert!((stresslet - 1.0).abs() < 0.03, "{stresslet}");
        }
    }
}

/// Tumbling pushers and pullers that fill half of a channel.
fn crowd() -> Study {
    stokes(&[47, 44], 120).set(
        "domain.boundary=[periodic,wall] population=[{count=9,radius=1,placement='lattice',speed=1,\
         propulsion='squirmer',beta=-3,tumble_rate=1,rotational_diffusion=0.2}]",
    )
}

#[test]
fn no_surface_passes_the_least_gap() {
    for beta in [-3, 3] {
        let study = crowd().set(&format!("population.0.beta={beta} contact.least_gap=0.03"));
        let table = study.run(1).particles;
        let (xs, ys) = (table.column("x"), table.column("y"));
        let mut least = f64::INFINITY;
        for (xs, ys) in xs.chunks(9).zip(ys.chunks(9)) {
            for (i, j) in (0..9).flat_map(|i| (0..i).map(move |j| (i, j))) {
                let across = (xs[i] - xs[j]).rem_euclid(47.0 / 6.0);
                least = least.min(across.min(47.0 / 6.0 - across).hypot(ys[i] - ys[j]) - 2.0);
            }
            least = least.min(44.0 / 12.0 - 1.0 - largest(ys.iter().map(|y| y - 44.0 / 12.0)));
        }
        assert!((0.03 - 1e-12..0.04).contains(&least), "the least gap is {least}");
    }
}

#[test]
fn a_crowd_is_the_same_on_any_ranks() {
    crowd().steps(12, 1.0 / 24.0).assert_same_on(&[[1, 2], [3, 1], [2, 2], [2, 3]]);
    let sphere = "radius = 1, propulsion = 'squirmer', beta = 2";
    stokes(&[29, 22, 20], 6)
        .particle(&format!("{sphere}, center = [0.2, 1.8, 1.7], swim = [1, 0, 0.2]"))
        .particle(&format!("{sphere}, center = [2.3, 1.9, 1.6], swim = [-1, 0.3, 0]"))
        .assert_same_on(&[[2, 2], [3, 2]]);
}

/// The exact force is 4πηU/(α − tanh α), with cosh α the height of the centre.
#[test]
fn lubrication_gives_the_drag_of_a_disk_that_nears_a_wall() {
    let study =
        stokes(&[288; 2], 10).set("domain.boundary=[periodic,wall] contact.least_gap=0.001");
    let path =
        study.particle("center = [3, 1.42], radius = 1, velocity = [0, -0.96]").run(1).particles;
    for (height, force) in path.column("y").into_iter().zip(path.column("fy")).skip(1) {
        let alpha = height.acosh();
        let error = force * (alpha - alpha.tanh()) / (4.0 * PI * 0.96) - 1.0;
        assert!(error.abs() < if height > 1.199 { 0.05 } else { 0.1 }, "{error} at {height}");
    }
}
