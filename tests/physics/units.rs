//! The refined formulation has no unit of its own.

use crate::study::{SCHEMES, Study, distance, largest};

/// A case with most features, given the units of length, time and mass.
fn scaled([length, time, mass]: [f64; 3]) -> Study {
    let (speed, viscosity) = (length / time, mass / (length * time));
    let (modulus, radius) = (8.0 * viscosity / time, 0.45 * length);
    let vector = |x: f64, y: f64, unit: f64| format!("[{:e}, {:e}]", x * unit, y * unit);
    let center = |x: f64, y: f64| format!("center = {}, radius = {radius:e}", vector(x, y, length));
    Study::new(&[36, 24])
        .set(&format!("domain.size={} domain.boundary=[periodic,wall]", vector(3.6, 2.4, length)))
        .set(&format!("domain.wall_velocity.y_high={}", vector(0.5, 0.0, speed)))
        .set(&format!(
            "fluid.density={:e} fluid.viscosity={viscosity:e}",
            0.3 * mass / length.powi(3)
        ))
        .set("fluid.inertia=true")
        .particle(&format!(
            "{}, swim = {}, drag = {:e}",
            center(0.6, 0.6),
            vector(0.8, -0.2, speed),
            4.0 * viscosity
        ))
        .particle(&format!(
            "{}, material = 'elastic', shear_modulus = {modulus:e}",
            center(1.6, 0.9)
        ))
        .particle(&format!("{}, fixed = true", center(2.6, 1.2)))
        .steps(12, 5e-3 * time)
}

#[test]
fn box_units_and_si_give_the_same_run() {
    // A micrometre, a millisecond, and the viscosity of water.
    let si = [1e-6, 1e-3, 1e-12];
    let [length, time, mass] = si;
    // In 2D, forces and energies are per unit depth.
    let (speed, force) = (length / time, mass / (time * time));
    for (scheme, form) in [(SCHEMES[0], "solid"), (SCHEMES[0], "phase"), (SCHEMES[1], "phase")] {
        let settings = format!("{scheme} model.elastic_form={form}");
        let [plain, metric] = [[1.0; 3], si].map(|units| scaled(units).set(&settings).run(1));
        let particles =
            [("x", length), ("y", length), ("vx", speed), ("wz", 1.0 / time), ("fy", force)];
        let diagnostics = [("modified_energy", force * length), ("dissipation", force * speed)];
        let tables = [
            (&plain.particles, &metric.particles, &particles[..]),
            (&plain.diagnostics, &metric.diagnostics, &diagnostics[..]),
        ];
        for (plain, metric, columns) in tables {
            for (name, unit) in columns {
                let converted: Vec<_> =
                    metric.column(name).iter().map(|value| value / unit).collect();
                let error = distance(&converted, &plain.column(name)) / largest(converted);
                assert!(error < 1e-9, "{name} differs by {error:e}");
            }
        }
    }
}
