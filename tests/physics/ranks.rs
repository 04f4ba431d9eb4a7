//! The result does not depend on where the grid is cut.

use crate::study::{SCHEMES, SUPPORTS, Study};

/// On a grid of 2 × 2 ranks: the common corner, a boundary and the seam, and the box's corner.
/// Each particle is wider than a slab of six ranks.
fn on_the_cuts(first: &str, second: &str) -> Study {
    Study::new(&[32, 24])
        .set("domain.size=[3.2,2.4]")
        .particle(&format!("center = [1.6, 1.2], swim = [0.8, 0.3], drag = 4, {first}"))
        .particle(&format!("center = [0.0, 1.2], radius = 0.45, force = [-2, 3], {second}"))
        .particle("center = [0.0, 0.0], radius = 0.45, swim = [-0.4, 0.6]")
}

#[test]
fn the_papers_particles_may_lie_on_any_cut() {
    on_the_cuts("radius = 0.5", "drag = 1")
        .paper()
        .set("model.overlap_energy=3 repulsion.strength=0.01 repulsion.range=1.4")
        .assert_same_on(&[[2, 2], [1, 6]]);
}

#[test]
fn refined_particles_may_lie_on_any_cut() {
    let study = on_the_cuts(
        "shape = 'capsule', radius = 0.4, length = 1.3, angle = 30, torque = 2",
        "material = 'elastic', shear_modulus = 8",
    )
    .phase_fields();
    for study in study.each(SUPPORTS) {
        study.assert_same_on(&[[2, 2], [6, 1]]);
        study.set(SCHEMES[1]).steps(3, 4e-3).assert_same_on(&[[1, 3]]);
    }
}

#[test]
fn a_sphere_may_lie_on_the_edge_of_four_pencils() {
    let study = Study::new(&[23, 14, 12])
        .set("domain.size=[2.3,1.4,1.2] domain.boundary=[periodic,wall,periodic]")
        .particle(
            "center = [0, 0.7, 0.6], radius = 0.4, swim = [0.5, 0.2, -0.4], torque = [1, 0, 2]",
        )
        .particle("center = [1.0, 0.7, 0], radius = 0.45, material = 'viscous', viscosity = 5")
        .steps(4, 4e-3);
    for study in study.each(SUPPORTS) {
        study.assert_same_on(&[[2, 2]]);
    }
}

/// In a periodic box the paper's decoupled scheme keeps spectra, whose slots depend on the parity of the counts.
#[test]
fn odd_and_prime_cell_counts_split_unevenly() {
    let flat = Study::new(&[29, 21])
        .particle(
            "center = [0.1, 0.3], radius = 0.45, force = [2, -3], swim = [0.3, 0.5], drag = 2",
        )
        .particle("center = [1.4, 1.1], radius = 0.4, fixed = true");
    let solid = Study::new(&[19, 13, 15])
        .particle("center = [0.1, 0.3, 0.2], radius = 0.4, force = [2, -3, 1], drag = 2")
        .particle("center = [1.1, 0.8, 0.9], radius = 0.35, fixed = true");
    flat.paper().assert_same_on(&[[1, 2], [3, 1], [2, 3]]).assert_conserving();
    solid.paper().assert_same_on(&[[1, 3], [2, 2]]).assert_conserving();
}

#[test]
fn moving_and_open_boundaries_may_be_cut() {
    let study = Study::new(&[31, 22])
        .set("fluid.inertia=true")
        .particle("center = [1.5, 0.6], radius = 0.45, force = [2, -3]");
    let flows = [
        "domain.boundary=[open,slip] domain.inflow='y*(2.2-y)'",
        "domain.boundary=[wall,wall] domain.wall_velocity.y_high=[1,0] domain.wall_velocity.x_low=[0,-1]",
        "domain.boundary=[periodic,wall] domain.mean_flow=[0.5,0]",
    ];
    for study in study.each(flows) {
        study.assert_same_on(&[[3, 2]]).assert_conserving();
    }
}

/// Sums across the modes of a wall's axis go through other ranks for each cut. Some have no modes along x.
#[test]
fn the_coupled_scheme_takes_the_same_iterations_between_walls_on_any_cut() {
    let flat = Study::new(&[9, 21])
        .set("domain.boundary=[wall,wall]")
        .particle("center = [0.4, 0.9], radius = 0.3, force = [2, -3]");
    let solid = Study::new(&[7, 13, 10])
        .set("domain.boundary=[wall,wall,wall]")
        .particle("center = [0.35, 0.6, 0.5], radius = 0.3, force = [2, -3, 1]");
    for (study, grids) in [(flat, [[2, 2], [1, 6]]), (solid, [[2, 3], [5, 1]])] {
        let study = study.paper().set(SCHEMES[1]).steps(3, 4e-3);
        let alone = study.run(1);
        for grid in grids {
            let cut = study.clone().set(&format!("domain.ranks={grid:?}")).run(grid[0] * grid[1]);
            cut.assert_same(&alone);
            assert_eq!(
                cut.diagnostics.column("iterations"),
                alone.diagnostics.column("iterations")
            );
        }
    }
}

/// The slabs are two or three cells thick, and the wide grid has lines enough to send them in two batches.
#[test]
fn the_flow_of_rigid_bodies_may_be_cut_across_its_lines() {
    let pushed = |cells: &[usize], center: &str, force: &str| {
        let keys = format!("center = {center}, radius = 0.4, force = {force}");
        Study::new(cells).particle(&keys).steps(3, 4e-3)
    };
    let (flat, wide) = (
        pushed(&[23, 17], "[0.2, 0.9]", "[2, -3]"),
        pushed(&[45, 47, 14], "[0.2, 4.3, 0.7]", "[2, -3, 1]"),
    );
    let cases = [
        (&flat, "domain.boundary=[periodic,wall] fluid.density=0 domain.mean_flow=[0.5,0]", [2, 3]),
        (&flat, "domain.boundary=[periodic,open] domain.inflow=1", [1, 6]),
        (&wide, "domain.boundary=[periodic,slip,wall]", [1, 5]),
        (&wide, "fluid.density=0", [1, 6]),
    ];
    for (study, settings, grid) in cases {
        study.clone().set(settings).assert_same_on(&[grid]).assert_conserving();
    }
}

/// A transpose would send half of each slab, six times in a flow solve.
#[test]
fn slabs_send_planes_however_thick_they_are() {
    for depth in [16, 64] {
        let study = Study::new(&[32, 32, depth]).set("fluid.density=0 domain.ranks=[1,2]");
        let results = study.particle("center = [1, 1, 0], radius = 0.5, force = [1, 2, 3]").run(2);
        let solves = &results.diagnostics.column("flow_solves")[1..];
        let solves = solves.iter().sum::<f64>() / solves.len() as f64;
        assert_eq!(results.summary["flow_solves_per_step"], solves);
        assert_eq!(results.summary["traffic"]["transposes"], serde_json::json!([0.0, 0.0]));
        let planes = results.summary["traffic"]["bytes"].as_f64().unwrap() / (8.0 * 32.0 * 32.0);
        assert!(planes < 24.0 * solves, "{planes} planes for {solves} flow solves");
    }
}

#[test]
fn allreduces_do_not_grow_with_the_particles() {
    for support in SUPPORTS {
        let [few, many] = [2, 12].map(|count| {
            let swimmer = |study: Study, id: usize| {
                let center = [0.6 + 1.2 * (id % 4) as f64, 0.6 + 1.2 * (id / 4) as f64];
                study.particle(&format!("center = {center:?}, radius = 0.4, swim = [0.5, 0.2]"))
            };
            let study = (0..count).fold(Study::new(&[48, 40]).set(support), swimmer);
            study.run(2).summary["traffic"]["allreduces"].as_f64().unwrap()
        });
        assert!(few > 0.0 && many == few, "{few} allreduces became {many}");
    }
}

/// Each rank has eleven batches of lines, so they outnumber the buffers even with the stages of friction.
#[test]
fn split_lines_may_go_in_many_batches() {
    let study = Study::new(&[120, 110, 40])
        .particle("center = [1, 1, 2], radius = 0.5, force = [2, -3, 1]")
        .set("fluid.density=0")
        .steps(2, 4e-3);
    for last in ["periodic", "wall"] {
        let boundary = format!("domain.boundary=[periodic,periodic,{last}]");
        study.clone().set(&boundary).assert_same_on(&[[1, 2]]);
    }
}
