//! Orders of convergence, from the differences between three resolutions, and the cost of the coupled solve.

use phasefsi::FieldName;

use crate::study::{SCHEMES, Study, largest};

const FIELDS: [FieldName; 3] =
    [FieldName::PhaseSum, FieldName::Velocity(0), FieldName::Velocity(1)];

/// Requires that halving the step or the cells gives each field an order within `tolerance` of 2.
/// `coarsen` takes a field to the grid before.
#[track_caller]
fn assert_second_order(studies: [Study; 3], tolerance: f64, coarsen: impl Fn(&[f64]) -> Vec<f64>) {
    let mut runs = studies.map(|study| study.finish());
    for name in FIELDS {
        let [coarse, middle, fine] = runs.each_mut().map(|run| run.field(name).unwrap().values);
        let error = |coarse: &[f64], fine: &[f64]| {
            let squares = coarse.iter().zip(coarsen(fine)).map(|(a, b)| (a - b).powi(2));
            (squares.sum::<f64>() / coarse.len() as f64).sqrt()
        };
        let order = (error(&coarse, &middle) / error(&middle, &fine)).log2();
        println!("{name:?}: order {order:.3}");
        assert!((order - 2.0).abs() < tolerance, "{name:?} has the order {order}");
    }
}

/// The flow is dense and the stress soft, so that these steps resolve both.
#[track_caller]
fn assert_second_order_in_time(study: Study) {
    let study = study.set("fluid.density=8 model.compliance=0.05 time.tolerance=1e-10");
    for study in study.variants() {
        let halved = [20, 40, 80].map(|steps| study.clone().steps(steps, 0.04 / steps as f64));
        // The next term of the error moves these orders by up to 0.023.
        assert_second_order(halved, 0.04, <[f64]>::to_vec);
    }
}

fn channel() -> Study {
    Study::new(&[24, 20]).set("domain.boundary=[periodic,wall]")
}

#[test]
fn the_paper_is_second_order_in_time() {
    assert_second_order_in_time(
        channel()
            .paper()
            .set("time.stabilizer=0.03 model.mobility=1e-3 model.overlap_energy=3")
            .set("repulsion.strength=0.01 repulsion.range=1.2")
            .particle("center = [0.6, 0.9], radius = 0.4, swim = [0.5, 0.2], drag = 4")
            .particle("center = [1.6, 1.0], radius = 0.4, force = [-2, 3]"),
    );
}

#[test]
fn rigid_particles_are_second_order_in_time() {
    assert_second_order_in_time(
        channel().set("fluid.inertia=true time.constraint_tolerance=1e-8").particle(
            "center = [0.6, 0.9], shape = 'ellipsoid', semi_axes = [0.6, 0.4], angle = 20, \
         swim = [0.5, 0.2], swim_turns = true, drag = 4, torque = 3, force = [5, -3]",
        ),
    );
}

#[test]
fn soft_particles_are_second_order_in_time() {
    assert_second_order_in_time(channel().set("model.volume_stiffness=0.05").particle(
        "center = [0.6, 0.9], radius = 0.5, material = 'elastic', shear_modulus = 5, \
         swim = [0.5, 0.2], drag = 4, force = [5, -3]",
    ));
}

#[test]
fn solids_are_second_order_in_time() {
    assert_second_order_in_time(channel().particle(
        "center = [0.6, 0.9], radius = 0.5, material = 'neo-hookean', shear_modulus = 5, \
         swim = [0.5, 0.2], drag = 4, force = [5, -3]",
    ));
}

/// The means over blocks of 2 × 2 cells of a square grid.
fn halve(fine: &[f64]) -> Vec<f64> {
    let side = fine.len().isqrt();
    let corners =
        (0..side).step_by(2).flat_map(|j| (0..side).step_by(2).map(move |i| j * side + i));
    corners
        .map(|at| (fine[at] + fine[at + 1] + fine[at + side] + fine[at + side + 1]) / 4.0)
        .collect()
}

/// The fluid is light, so that the coarsest grid resolves the boundary layers at the end.
#[test]
fn the_paper_is_second_order_in_space() {
    let study = |cells: usize| {
        Study::new(&[cells; 2])
            .paper()
            .set("domain.size=[3.2,3.0] model.mobility=1e-3 time.tolerance=1e-10")
            .particle(
                "center = [1.55, 1.45], radius = 0.6, swim = [0.5, 0.2], drag = 4, force = [5, -3]",
            )
            .steps(20, 2e-3)
    };
    for setting in
        ["", "domain.boundary=[wall,wall]", "domain.boundary=[periodic,wall] time.scheme=coupled"]
    {
        // The next term of the error moves these orders by up to 0.086.
        assert_second_order([32, 64, 128].map(|cells| study(cells).set(setting)), 0.1, halve);
    }
}

/// The most iterations of two coupled steps in a square or a cube, at a density that leaves it to
/// viscosity to spread what happens at a wall.
fn iterations(cells: usize, boundary: &[&str]) -> f64 {
    let list = |values: [f64; 3]| format!("{:?}", &values[..boundary.len()]);
    let (center, swim) = (list([0.7, 0.8, 0.9]), list([0.5, 0.2, 0.1]));
    let study = Study::new(&vec![cells; boundary.len()])
        .paper()
        .set("time.scheme=coupled fluid.density=0.01")
        .set(&format!("domain.size={} domain.boundary={boundary:?}", list([1.6; 3])))
        .particle(&format!("center = {center}, radius = 0.4, swim = {swim}, drag = 4"));
    largest(study.steps(2, 1e-3).run(1).diagnostics.column("iterations"))
}

#[test]
fn coupled_iterations_do_not_grow_with_the_grid() {
    let boundaries: [&[_]; 6] = [
        &["periodic"; 2],
        &["periodic", "wall"],
        &["wall"; 2],
        &["periodic"; 3],
        &["wall", "periodic", "wall"],
        &["wall"; 3],
    ];
    for boundary in boundaries {
        let grids = if boundary.len() == 2 { [32, 256] } else { [16, 64] };
        let [coarse, fine] = grids.map(|cells| iterations(cells, boundary));
        println!("{boundary:?}: {coarse} and {fine} iterations");
        assert!((1.0..=7.0).contains(&coarse) && fine <= coarse);
    }
}

/// Without particles a sweep is the projection alone, which is exact between one pair of walls.
#[test]
fn a_coupled_step_solves_a_channel_in_one_iteration() {
    let flows = [
        "domain.boundary=[open,slip,periodic] domain.inflow='1+y*sin(7*z)' domain.ranks=[2,2]",
        "domain.boundary=[slip,wall,periodic] domain.wall_velocity.y_high=[1,0,2] domain.ranks=[1,4]",
        "domain.boundary=[slip,slip,wall] domain.wall_velocity.z_low=[1,2,0] domain.ranks=[4,1]",
    ];
    for study in Study::new(&[5, 14, 9]).set(SCHEMES[1]).steps(2, 0.1).each(flows) {
        assert_eq!(largest(study.run(4).diagnostics.column("iterations")), 1.0);
    }
}

/// U starts near 10¹⁴.
#[test]
fn coupled_iterations_do_not_grow_with_the_repulsion() {
    let [weak, stiff] = ["repulsion.strength=0.01", "repulsion.strength=1e13"].map(|strength| {
        let study = Study::new(&[32, 24])
            .paper()
            .set("time.scheme=coupled domain.boundary=[wall,wall] repulsion.range=1.4")
            .particle("center = [1.1, 1.2], radius = 0.4")
            .particle("center = [2.2, 1.1], radius = 0.4");
        largest(study.set(strength).steps(1, 4e-3).run(1).diagnostics.column("iterations"))
    });
    assert!(stiff <= weak, "{weak} iterations became {stiff}");
}
