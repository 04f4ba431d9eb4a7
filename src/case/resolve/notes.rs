//! Keys that are accepted although this case gives them nothing to do.

use super::schedule;
use crate::case::scales::{Defaults, Given};
use crate::case::schema::RepulsionKeys;
use crate::case::{Bounce, Method, Particle, Setup, profile_width};

/// What the case has for the parameters to act on.
pub struct Needs {
    pub particles: bool,
    pub pairs: bool,
    pub walls: bool,
    pub phase_equation: bool,
}

pub fn of_model(given: &Given, repulsion: Option<&RepulsionKeys>, needs: &Needs) -> Vec<String> {
    let range = repulsion.and_then(|keys| keys.range);
    let wall_range =
        repulsion.and_then(|keys| keys.wall_range).filter(|&given| Some(2.0 * given) != range);
    let nonzero = |value: Option<f64>| value.filter(|&value| value != 0.0);
    let rigid = "unless a particle is a phase field: rigid bodies and solids are not";
    if !needs.particles {
        let of_particles = [
            given.interface_width,
            given.gradient_energy,
            given.well_height,
            given.mobility,
            given.compliance,
            given.overlap_energy,
            given.stabilizer,
            given.repulsion_strength,
        ];
        let note = "the phase-field parameters and the repulsion have no effect without particles";
        return Vec::from_iter(
            of_particles.iter().any(|&value| nonzero(value).is_some()).then(|| note.to_owned()),
        );
    }
    [
        ("model.mobility", given.mobility, needs.phase_equation, rigid),
        ("time.stabilizer", nonzero(given.stabilizer), needs.phase_equation, rigid),
        ("model.compliance", given.compliance, needs.phase_equation, rigid),
        ("model.overlap_energy", nonzero(given.overlap_energy), needs.pairs, "with one particle"),
        (
            "model.overlap_energy",
            nonzero(given.overlap_energy),
            needs.phase_equation || !needs.pairs,
            rigid,
        ),
        ("repulsion.range", range, given.repulsion_strength != Some(0.0), "with strength = 0"),
        ("repulsion.wall_range", wall_range, needs.walls, "without walls"),
    ]
    .into_iter()
    .filter(|(_, value, acts, _)| value.is_some() && !acts)
    .map(|(key, _, _, reason)| format!("{key} has no effect {reason}"))
    .collect()
}

/// A note if γ₁ and γ₂ give the refined profile another width than ϵ would.
pub fn of_width(values: &Defaults) -> Option<String> {
    let width = profile_width(values.gradient_energy, values.well_height, values.interface_width);
    let is_overruled = (width / profile_width(0.0, 0.0, values.interface_width) - 1.0).abs() > 1e-9;
    let note =
        "model.interface_width has no effect, since gradient_energy and well_height set the width";
    is_overruled.then(|| note.to_owned())
}

/// Settings outside the model that this case gives no work to.
pub fn of_settings(setup: &Setup, has_populations: bool) -> Vec<String> {
    let mut notes = Vec::new();
    let periodic = &setup.domain.region().periodic[..setup.domain.dimensions];
    if setup.domain.mean_flow.is_some() && !periodic.contains(&true) {
        notes.push("domain.mean_flow has no effect without a periodic axis".to_owned());
    }
    let is_direct = schedule::is_direct(setup.time.scheme, setup.count() > 0);
    if is_direct && setup.time.tolerance != schedule::TOLERANCE {
        notes.push("time.tolerance has no effect, since every solve is direct".to_owned());
    }
    if setup.is_noisy() && setup.fluid.density > 0.0 && setup.time.method == Method::Bdf2 {
        notes.push("time.method = \"bdf2\" keeps the diffusion, but damps the thermal velocities. \"cn\" keeps both".to_owned());
    }
    let draws = |particle: &Particle| {
        particle.tumble_rate + particle.rotational_diffusion > 0.0
            || particle.bounce == Bounce::Random
    };
    if setup.seed != 1 && !has_populations && !setup.is_noisy() && !setup.specimens().any(draws) {
        notes.push("seed has no effect, since nothing is random".to_owned());
    }
    notes
}
