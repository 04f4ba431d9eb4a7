//! The energy law of each scheme, with mass and divergence along the way.

use phasefsi::FieldName;

use crate::rigid::assert_near;
use crate::study::{METHODS, Results, SCHEMES, SUPPORTS, Study, distance, largest};

/// The study at a step in which particles cross a twentieth of a cell, and at one far too long: two
/// cells, or half a cell where more would stall the coupled solve, or let the stiff repulsion of
/// surfaces throw a particle through a wall.
fn short_and_long(study: &Study) -> [Study; 2] {
    let long =
        if study.has(SCHEMES[0]) && study.has("model.formulation=paper") { 0.2 } else { 0.05 };
    [4e-3, long].map(|step| study.clone().steps(5, step))
}

/// What surrounds and drives the fluid.
const FLOWS: [&str; 5] = [
    "domain.mean_flow=zero",
    "domain.mean_flow=[0.3,-0.2] fluid.inertia=true fluid.start_velocity=['sin(2*y)','cos(x)']",
    "domain.boundary=[periodic,wall] domain.mean_flow=zero",
    "domain.boundary=[periodic,slip] fluid.body_force=[0.7,0.4]",
    "domain.boundary=[wall,wall] domain.wall_velocity.y_high=[1,0] fluid.inertia=true",
];

/// The two sides of the energy law, step by step.
struct Balance {
    /// The rise of the modified energy, less τ(power − dissipation + constraint_power).
    surplus: Vec<f64>,
    /// What round-off and the tolerance of the solves leave uncertain in it.
    noise: f64,
}

impl Balance {
    fn of(study: &Study) -> Self {
        let results = study.run(1);
        let column = |name| results.diagnostics.column(name);
        // Once s₂ has collapsed, φ may lie far outside [0, 1], with round-off in proportion.
        if largest(column("s2_drift")) < 0.1 {
            results.assert_conserving();
        }
        let [time, power, dissipation, of_residual] =
            ["time", "power", "dissipation", "constraint_power"].map(column);
        assert!(dissipation[1..].iter().all(|&rate| rate > 0.0), "{dissipation:?}");
        let mut energy = column("modified_energy");
        if study.has("model.formulation=paper") {
            energy = with_coupling(&energy, &column("s2"), study.has(METHODS[1]));
        }
        let surplus = (1..time.len()).map(|n| {
            energy[n] - energy[n - 1] - time[1] * (power[n] - dissipation[n] + of_residual[n])
        });
        let scale = largest(energy.iter().copied()) + time[1] * largest(dissipation.clone());
        // The refined energy holds squares of the size of E₀, some thousand times the rest.
        let exact = study.has("model.formulation=paper") && !study.has(SCHEMES[1]);
        Self { surplus: surplus.collect(), noise: scale * if exact { 1e-14 } else { 1e-11 } }
    }

    #[track_caller]
    fn assert_identity(&self, remainder: &[f64]) {
        let sums = self.surplus.iter().zip(remainder).map(|(surplus, rest)| surplus + rest);
        assert!(largest(sums) < self.noise, "{:?} is not within {:e}", self.surplus, self.noise);
    }

    /// From the second step on, since BDF2 starts with another method.
    #[track_caller]
    fn assert_inequality(&self) {
        let holds = self.surplus[1..].iter().all(|&surplus| surplus < self.noise);
        assert!(holds, "{:?} is not below {:e}", self.surplus, self.noise);
    }
}

/// Adds the s₂²/2 that the paper keeps beside its modified energy, in the method's measure of a square.
fn with_coupling(energy: &[f64], s2: &[f64], bdf2: bool) -> Vec<f64> {
    let ahead = |n: usize| if bdf2 { 2.0 * s2[n] - s2[n.saturating_sub(1)] } else { s2[n] };
    (0..s2.len()).map(|n| energy[n] + (s2[n].powi(2) + ahead(n).powi(2)) / 4.0).collect()
}

/// Two swimmers and an obstacle within range of each other, in the paper's formulation.
fn paper_trio() -> Study {
    Study::new(&[26, 20])
        .paper()
        .set("model.overlap_energy=3 repulsion.strength=0.01 repulsion.range=1.1")
        .set("repulsion.wall_range=0.7")
        .particle("center = [0.6, 0.6], radius = 0.4, swim = [0.8, 0.3], drag = 4")
        .particle("center = [1.5, 0.8], radius = 0.35, force = [-2, 3]")
        .particle("center = [2.0, 1.4], radius = 0.3, fixed = true")
}

#[test]
fn the_paper_keeps_its_identity_with_crank_nicolson() {
    for study in paper_trio().each(FLOWS).iter().flat_map(|study| study.each(SCHEMES)) {
        for study in short_and_long(&study) {
            Balance::of(&study).assert_identity(&[0.0; 5]);
        }
    }
}

#[test]
fn the_paper_keeps_its_inequality_with_bdf2() {
    let trio = paper_trio().set("time.method=bdf2 time.stabilizer=0.05");
    for study in trio.each(FLOWS).iter().flat_map(|study| study.each(SCHEMES)) {
        for study in short_and_long(&study) {
            Balance::of(&study).assert_inequality();
        }
    }
}

/// With a stabiliser the identity has the remainder S/2 ‖∇(φⁿ⁺¹ − 2φⁿ + φⁿ⁻¹)‖².
#[test]
fn the_stabilizer_takes_exactly_its_remainder() {
    const CELLS: usize = 16;
    const STABILIZER: f64 = 0.05;
    let study = Study::new(&[CELLS; 3])
        .paper()
        .set(&format!("domain.size=[1.6,1.6,1.6] time.stabilizer={STABILIZER}"))
        .particle("center = [0.1, 0.7, 1.0], radius = 0.45, swim = [0.8, 0.3, -0.5], drag = 4")
        .steps(4, 0.05);
    for study in study.each(SCHEMES) {
        let mut simulation = study.start();
        let mut levels = vec![simulation.field(FieldName::Phase(0)).unwrap().values; 2];
        for _ in 0..4 {
            simulation.step().unwrap();
            levels.push(simulation.field(FieldName::Phase(0)).unwrap().values);
        }
        let remainder = levels.windows(3).map(|level| {
            let bend = |at: usize| level[2][at] - 2.0 * level[1][at] + level[0][at];
            let squares = (0..CELLS.pow(3)).flat_map(|at| {
                [1, CELLS, CELLS * CELLS].map(|stride| {
                    let line = at - at % (stride * CELLS);
                    (bend(line + (at + stride) % (stride * CELLS)) - bend(at)).powi(2)
                })
            });
            // The cell's volume over h² is h.
            0.5 * STABILIZER * 0.1 * squares.sum::<f64>()
        });
        let (remainder, balance): (Vec<_>, _) = (remainder.collect(), Balance::of(&study));
        assert!(remainder[0] > 1e3 * balance.noise);
        balance.assert_identity(&remainder);
    }
}

/// Every material, each within range of the next, and an obstacle.
fn refined_mixture() -> Study {
    Study::new(&[36, 26])
        .phase_fields()
        .particle("center = [0.55, 0.55], radius = 0.4, swim = [0.8, 0.3], drag = 4")
        .particle(
            "center = [1.55, 0.6], shape = 'ellipsoid', semi_axes = [0.5, 0.35], angle = 20, \
             torque = 1, swim = [-0.5, 0], swim_turns = true",
        )
        .particle("center = [2.6, 0.6], radius = 0.4, material = 'nonrotating', force = [-3, 4]")
        .particle("center = [0.7, 1.6], radius = 0.5, material = 'elastic', shear_modulus = 8")
        .particle("center = [1.8, 1.6], radius = 0.5, material = 'viscous', viscosity = 5")
        .particle("center = [2.8, 1.5], shape = 'box', sides = [0.7, 0.7], fixed = true")
}

#[test]
fn the_refined_model_keeps_its_inequality_when_decoupled() {
    for study in refined_mixture().each(FLOWS).iter().flat_map(|study| study.each(METHODS)) {
        for study in study.each(SUPPORTS).iter().flat_map(short_and_long) {
            Balance::of(&study).assert_inequality();
        }
    }
}

#[test]
fn the_refined_model_keeps_its_inequality_at_five_cells_per_step() {
    let study = refined_mixture().set("repulsion.strength=0").steps(5, 0.5);
    for study in study.each(METHODS).iter().flat_map(|study| study.each(SUPPORTS)) {
        Balance::of(&study).assert_inequality();
    }
}

#[test]
fn the_refined_model_keeps_its_inequality_when_coupled() {
    let flows = refined_mixture()
        .set(SCHEMES[1])
        .set("time.max_iterations=2000")
        .each([FLOWS[0], FLOWS[3], FLOWS[1], FLOWS[4]]);
    // The flows take turns with the supports and the steps, since these solves are slow.
    for (index, study) in flows.into_iter().enumerate() {
        for study in short_and_long(&study.set(SUPPORTS[index % 2]))[index / 2].each(METHODS) {
            Balance::of(&study).assert_inequality();
        }
    }
}

/// A squirmer pressed to a wall, a driven body beside it, and a glider, with lubrication.
fn rigid_trio() -> Study {
    Study::new(&[36, 26])
        .particle("center = [0.6, 0.53], radius = 0.5, swim = [0.8, -0.3], propulsion = 'squirmer', beta = -2")
        .particle("center = [1.65, 0.7], radius = 0.5, velocity = ['-t', 0.2], spin = 1")
        .particle("center = [2.7, 1.4], shape = 'ellipsoid', semi_axes = [0.6, 0.4], swim = [0, 1], drag = 4")
}

#[test]
fn squirmers_mounts_and_films_keep_the_inequality() {
    for study in rigid_trio().each(FLOWS).iter().flat_map(Study::variants) {
        Balance::of(&study.steps(5, 0.02)).assert_inequality();
    }
}

#[test]
fn heavy_and_light_bodies_keep_the_inequality() {
    let study = Study::new(&[36, 26])
        .set("fluid.gravity=[2,-9]")
        .particle("center = [0.7, 0.6], radius = 0.5, density = 4, start_velocity = [1, 0]")
        .particle("center = [2.2, 1.4], radius = 0.5, density = 0.05");
    for study in study.each([FLOWS[0], FLOWS[3], FLOWS[4]]).iter().flat_map(Study::variants) {
        Balance::of(&study.steps(5, 0.02)).assert_inequality();
    }
}

/// Without density there is no energy to store, so the law is an identity between the rates.
#[test]
fn the_residuals_power_closes_the_balance_and_vanishes_with_the_tolerance() {
    for flow in [FLOWS[0], FLOWS[2]] {
        for tolerance in [0.05, 1e-6] {
            let study = rigid_trio()
                .set(flow)
                .set(&format!("fluid.density=0 time.constraint_tolerance={tolerance}"));
            let diagnostics = study.steps(8, 0.02).run(1).diagnostics;
            let [power, dissipation, of_residual] =
                ["power", "dissipation", "constraint_power"].map(|name| diagnostics.column(name));
            let gained: Vec<_> = power.iter().zip(&of_residual).map(|(a, b)| a + b).collect();
            let scale = largest(dissipation.clone());
            assert!(distance(&gained, &dissipation) < 1e-10 * scale, "{gained:?} {dissipation:?}");
            assert!(largest(of_residual) < tolerance * scale);
            assert!(largest(diagnostics.column("constraint_residual")) <= tolerance);
        }
    }
}

/// The particle keeps clear of the ends, whose work on its stress the power does not count.
#[test]
fn the_coupled_scheme_keeps_its_inequality_between_open_ends() {
    let study = Study::new(&[30, 22])
        .phase_fields()
        .set("domain.boundary=[open,wall] domain.inflow=0.5 fluid.inertia=true time.scheme=coupled")
        .particle("center = [1.4, 1], radius = 0.45, material = 'elastic', shear_modulus = 8");
    for study in study.each(METHODS).iter().flat_map(short_and_long) {
        Balance::of(&study).assert_inequality();
    }
}

#[test]
fn the_refined_model_keeps_its_inequality_in_three_dimensions() {
    let study = Study::new(&[20, 14, 12])
        .phase_fields()
        .set("domain.boundary=[periodic,wall,periodic] domain.wall_velocity.y_low=[0.5,0,0.3]")
        .particle(
            "center = [0.1, 0.6, 0.5], shape = 'capsule', radius = 0.3, length = 0.9, angle = 25, \
             torque = [0.2, 0.5, -0.3], swim = [0.6, 0, 0.2], drag = 2",
        )
        .particle(
            "center = [1.0, 0.7, 0.6], radius = 0.4, material = 'elastic', shear_modulus = 8",
        );
    for (index, study) in study.variants().into_iter().enumerate() {
        let [short, long] = short_and_long(&study.set(SUPPORTS[index % 2]));
        Balance::of(if long.has(SCHEMES[0]) { &long } else { &short }).assert_inequality();
    }
}

/// An inequality alone would pass a scheme that loses energy without counting it. The repulsion is
/// off: diffusion moves the centres of soft particles too, and q₂ follows what that does to U unpaid.
#[test]
fn the_refined_inequality_is_tight_at_a_short_step() {
    let study = refined_mixture()
        .set("time.method=cn model.compliance=0.01 repulsion.strength=0")
        .steps(40, 2e-4);
    let Results { diagnostics, .. } = study.run(1);
    let [energy, modified] = ["energy", "modified_energy"].map(|name| diagnostics.column(name));
    let dissipated = 2e-4 * diagnostics.column("dissipation").iter().sum::<f64>();
    let lost: f64 = Balance::of(&study).surplus.iter().sum();
    assert!(lost.abs() < 0.006 * dissipated, "{lost:e} beside {dissipated:e}");
    assert!(distance(&energy, &modified) < 4e-4 * largest(energy.clone()));
}

/// The volume penalty is explicit, and stiffest for a small sphere. r is too large to restrain it.
#[test]
fn a_soft_sphere_keeps_its_volume_at_the_advised_step_and_beyond() {
    let study = Study::new(&[24, 24, 24]).phase_fields().set("fluid.density=0.01").particle(
        "center = [1, 1, 1], radius = 0.6, swim = [1, 0, 0], material = 'elastic', shear_modulus = 5",
    );
    for (study, step) in study.each(METHODS).into_iter().zip([0.01, 0.03]) {
        let volume = study.steps(25, step).run(1).particles.column("volume");
        assert!(largest(volume.iter().map(|now| now / volume[0] - 1.0)) < 0.035, "{volume:?}");
    }
}

#[test]
fn solids_keep_the_inequality() {
    let study = Study::new(&[30, 32])
        .set("domain.boundary=[periodic,wall] domain.wall_velocity.y_high=[3,0]")
        .particle("center = [0.7, 0.6], radius = 0.5, material = 'neo-hookean', shear_modulus = 8, swim = [1, -1], drag = 2")
        .particle("center = [1.3, 1.5], radius = 0.5, material = 'neo-hookean', shear_modulus = 4000, torque = 1")
        .particle("center = [2.4, 1.5], radius = 0.5, force = [-3, 0]");
    for study in study.each(METHODS).iter().flat_map(short_and_long) {
        Balance::of(&study).assert_inequality();
    }
}

#[test]
fn drops_keep_the_inequality_and_give_up_the_energy_of_their_surface() {
    let drop = "center = [1.5, 1.5], shape = 'ellipsoid', semi_axes = [1, 0.5], material = 'viscous', viscosity = 2, tension = 5";
    let study = Study::new(&[30, 32]).particle(drop);
    for study in study.each(METHODS).iter().flat_map(short_and_long) {
        Balance::of(&study).assert_inequality();
    }
    // The perimeters of the ellipse, and of the circle of its area.
    let rows = study.set("fluid.density=0").steps(400, 0.005).run(1).diagnostics;
    let energy = rows.column("energy");
    assert_near(energy[0], 5.0 * 4.8442, 0.02);
    assert_near(energy[400], 5.0 * 4.4429, 0.02);
    assert_near(
        0.005 * rows.column("dissipation")[1..].iter().sum::<f64>(),
        energy[0] - energy[400],
        0.1,
    );
}
