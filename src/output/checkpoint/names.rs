//! The name of each part of the state in a checkpoint. Writing and reading share these lists.
//!
//! The structs are taken apart field by field, so that a new field cannot be left out unnoticed.

use decomposition::{Field, Layout};
use glam::{DQuat, DVec3};

use crate::particles::{Body, ParticleFields, Pose, Screw};
use crate::schemes::{Auxiliary, Levels, Solver, Spectra, State};

/// The datasets `NAME/now` and `NAME/old`.
fn levels<'a, T>(name: &str, levels: &'a mut Levels<T>) -> [(String, &'a mut T); 2] {
    [(format!("{name}/now"), &mut levels.now), (format!("{name}/old"), &mut levels.old)]
}

/// The real numbers of the whole run. Each is a dataset of one value.
pub fn scalars(state: &mut State) -> Vec<(String, &mut f64)> {
    let Auxiliary { coupling, bulk, repulsion } = &mut state.auxiliary;
    let mut scalars = vec![
        ("clock/time_step".to_owned(), &mut state.clock.time_step),
        ("clock/first_time".to_owned(), &mut state.clock.first_time),
    ];
    scalars.extend(levels("auxiliary/coupling", coupling));
    scalars.extend(levels("auxiliary/bulk", bulk));
    scalars.extend(levels("auxiliary/repulsion", repulsion));
    scalars
}

/// A field on the whole grid.
pub struct GridField<'a> {
    pub name: String,
    pub field: &'a mut Field,
    pub layout: Layout,
    /// Only some variants of the step keep it, so a checkpoint of another has none.
    pub optional: bool,
}

/// The fields on the whole grid: the fluid's, and the particles' unless they live in windows.
pub fn grid_fields(solver: &mut Solver) -> Vec<GridField<'_>> {
    let (cells, modes) = (*solver.pencils().layout(), *solver.pencils().spectral_layout());
    let State {
        velocity,
        pressure,
        rotational_pressure,
        bulk_root,
        outflow,
        windows,
        particles,
        spectra,
        clock: _,
        auxiliary: _,
        bodies: _,
    } = solver.state_mut();
    let dimensions = velocity.len();
    let mut common = fluid("fluid", velocity, pressure);
    common.extend(outflow.iter_mut().flat_map(|outflow| levels("fluid/outflow", outflow)));
    if windows.is_empty() {
        for (id, fields) in particles.iter_mut().flatten().enumerate() {
            let fields = particle_fields(fields, dimensions).into_iter();
            common.extend(fields.map(|(name, field)| (format!("particles/{id}/{name}"), field)));
        }
    }
    let mut of_scheme = Vec::new();
    let rotational = rotational_pressure.as_mut();
    of_scheme.extend(rotational.map(|field| ("fluid/rotational_pressure".to_owned(), field)));
    of_scheme.extend(bulk_root.iter_mut().flat_map(|root| levels("auxiliary/bulk_root", root)));
    let mut spectral = Vec::new();
    if let Some(Spectra { velocity, pressure, phases }) = spectra {
        spectral = fluid("spectra", velocity, pressure);
        for (id, phase) in phases.iter_mut().enumerate() {
            spectral.extend(levels(&format!("spectra/phase_{id}"), phase));
        }
    }
    let groups = [(common, cells, false), (of_scheme, cells, true), (spectral, modes, true)];
    let fields = groups.into_iter().flat_map(|(fields, layout, optional)| {
        fields.into_iter().map(move |(name, field)| GridField { name, field, layout, optional })
    });
    fields.collect()
}

fn fluid<'a>(
    group: &str,
    velocity: &'a mut [Levels<Field>],
    pressure: &'a mut Field,
) -> Vec<(String, &'a mut Field)> {
    let components = ["x", "y", "z"].into_iter().zip(velocity);
    let components =
        components.flat_map(|(axis, v)| levels(&format!("{group}/velocity_{axis}"), v));
    components.chain([(format!("{group}/pressure"), pressure)]).collect()
}

/// The names of a particle's fields: φ, and the coefficients of the symmetric, traceless σ.
pub fn particle_field_names(dimensions: usize) -> Vec<String> {
    let stresses =
        (0..dimensions * (dimensions + 1) / 2 - 1).map(|index| format!("stress_{index}"));
    let names = std::iter::once("phase".to_owned()).chain(stresses);
    names
        .flat_map(|name| levels(&name, &mut Levels::<()>::default()).map(|level| level.0))
        .collect()
}

/// A particle's fields, in the order of `particle_field_names`.
pub fn particle_fields(
    fields: &mut ParticleFields,
    dimensions: usize,
) -> Vec<(String, &mut Field)> {
    let quantities = std::iter::once(&mut fields.phase).chain(&mut fields.stress);
    let fields = quantities.flat_map(|Levels { now, old }| [now, old]);
    particle_field_names(dimensions).into_iter().zip(fields).collect()
}

/// The dataset that counts each body's random draws.
pub const DRAWS: &str = "bodies/draws";

/// The one dataset in which infinity is a proper value.
pub const NEXT_TUMBLE: &str = "bodies/next_tumble";

/// The real numbers of a body. Each entry is a dataset with one row per body.
pub fn body_numbers(body: &mut Body) -> Vec<(&'static str, Vec<&mut f64>)> {
    fn vector(DVec3 { x, y, z }: &mut DVec3) -> Vec<&mut f64> {
        vec![x, y, z]
    }
    let Body {
        pose: Pose { center, orientation: DQuat { w, x, y, z } },
        last_move: Screw { linear: translation, angular: rotation },
        swim,
        mass,
        start_volume,
        volume: [volume, old_volume],
        hold: Screw { linear: force, angular: torque },
        next_tumble,
        draws: _,
    } = body;
    vec![
        ("bodies/center", vector(center)),
        ("bodies/orientation", vec![w, x, y, z]),
        ("bodies/last_translation", vector(translation)),
        ("bodies/last_rotation", vector(rotation)),
        ("bodies/swim", vector(swim)),
        ("bodies/mass", vec![mass]),
        ("bodies/start_volume", vec![start_volume]),
        ("bodies/volume", vec![volume, old_volume]),
        ("bodies/hold_force", vector(force)),
        ("bodies/hold_torque", vector(torque)),
        (NEXT_TUMBLE, vec![next_tumble]),
    ]
}
