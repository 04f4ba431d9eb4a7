//! The keys of a case file, as written. A key that is `None` was left out.
//!
//! The doc comments and ranges here become the JSON Schema, which `input::conform` enforces.

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::limits;

mod particles;
mod values;

pub use particles::*;
pub use values::*;

/// The JSON Schema of a case file.
pub fn json_schema() -> Value {
    let settings = SchemaSettings::draft07()
        .with(|settings| settings.inline_subschemas = true)
        .with_transform(RecursiveTransform(drop_null));
    settings.into_generator().into_root_schema_for::<CaseKeys>().to_value()
}

/// TOML has no null: a key is optional by being left out.
fn drop_null(schema: &mut schemars::Schema) {
    for list in ["type", "enum", "anyOf"] {
        if let Some(Value::Array(items)) = schema.get_mut(list) {
            items.retain(|item| !(item.is_null() || item == "null" || item["type"] == "null"));
        }
    }
    if let Some(kind) = schema.get_mut("type").filter(|kind| kind.is_array()) {
        *kind = kind[0].take();
    }
}

/// A case for phasefsi. Any consistent units will do.
#[derive(Deserialize, Serialize, JsonSchema)]
#[schemars(title = "phasefsi case", deny_unknown_fields)]
pub struct CaseKeys {
    /// Seeds all randomness. Default 1.
    pub seed: Option<u64>,
    /// Whether a key that has no effect gets a note, and is not refused. Default false.
    pub allow_idle: Option<bool>,
    pub domain: DomainKeys,
    pub fluid: FluidKeys,
    #[serde(default)]
    pub model: ModelKeys,
    pub repulsion: Option<RepulsionKeys>,
    pub contact: Option<ContactKeys>,
    pub time: TimeKeys,
    #[serde(default)]
    pub output: OutputKeys,
    /// Single particles. Their ids count from 0.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = limits::PARTICLE_ENTRIES))]
    pub particle: Vec<ParticleKeys>,
    /// Many particles from one entry. Their ids follow those of the single particles.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = limits::POPULATIONS))]
    pub population: Vec<PopulationKeys>,
}

/// The box and its grid.
#[derive(Deserialize, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct DomainKeys {
    /// The side lengths of the box: two for 2D, three for 3D.
    #[schemars(with = "Vec<Positive>", length(min = 2, max = 3))]
    pub size: Vec<f64>,
    /// The number of cells along each axis.
    #[schemars(inner(range(min = 2, max = limits::CELLS_PER_AXIS)))]
    pub cells: Vec<usize>,
    /// What closes each axis. Default: all periodic.
    pub boundary: Option<Vec<BoundaryWord>>,
    /// The mean velocity along periodic axes. Default "zero" in a periodic box that no body force
    /// or pressure gradient drives, else "free".
    pub mean_flow: Option<MeanFlow>,
    /// The speed into the low end of the open axis: a number, or a formula in x, y and z.
    pub inflow: Option<NumberOrText>,
    /// The process grid. Chosen automatically by default.
    #[schemars(inner(range(min = 1, max = limits::CELLS_PER_AXIS)))]
    pub ranks: Option<[usize; 2]>,
    pub wall_velocity: Option<WallVelocityKeys>,
}

#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum MeanFlow {
    Word(MeanFlowWord),
    Held(Vec<f64>),
}

#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum MeanFlowWord {
    Zero,
    Free,
}

/// The velocity of each wall that slides, along that wall.
#[derive(Deserialize, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct WallVelocityKeys {
    /// The wall at x = 0.
    pub x_low: Option<Vec<f64>>,
    /// The wall at the far end of x.
    pub x_high: Option<Vec<f64>>,
    /// The wall at y = 0.
    pub y_low: Option<Vec<f64>>,
    /// The wall at the far end of y.
    pub y_high: Option<Vec<f64>>,
    /// The wall at z = 0.
    pub z_low: Option<Vec<f64>>,
    /// The wall at the far end of z.
    pub z_high: Option<Vec<f64>>,
}

/// The fluid and what drives it.
#[derive(Deserialize, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct FluidKeys {
    /// The density ρ, and that of particles which give none. 0 gives steady Stokes flow.
    #[schemars(range(min = 0))]
    pub density: f64,
    /// The dynamic viscosity η.
    #[schemars(with = "Positive")]
    pub viscosity: f64,
    /// Whether momentum is advected. Default false.
    pub inertia: Option<bool>,
    /// A uniform force per volume.
    pub body_force: Option<Vec<f64>>,
    /// An imposed pressure gradient. The fluid flows down it.
    pub pressure_gradient: Option<Vec<f64>>,
    /// The acceleration of gravity. It acts on a particle's mass, less that of the fluid in its place.
    pub gravity: Option<Vec<f64>>,
    /// The thermal energy kT of the noise in the fluid. Default 0.
    #[schemars(range(min = 0))]
    pub thermal_energy: Option<f64>,
    /// The velocity at the start: per axis a number, or a formula in x, y and z.
    pub start_velocity: Option<Vec<NumberOrText>>,
}

/// The phase-field model. The refined formulation derives every default from the case's scales.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct ModelKeys {
    /// The refined model (default), or the paper's as printed.
    pub formulation: Option<FormulationWord>,
    /// Whether a soft particle's fields fill the domain or a window that follows it. Default "auto".
    pub support: Option<SupportWord>,
    /// Whether an elastic particle is a solid that keeps its shape, or a phase field. Default "solid",
    /// unless the case gives `mobility` or `volume_stiffness`.
    pub elastic_form: Option<ElasticForm>,
    /// The interface width ϵ.
    #[schemars(with = "Option<Positive>")]
    pub interface_width: Option<f64>,
    /// The gradient energy coefficient γ₁.
    #[schemars(range(min = 0))]
    pub gradient_energy: Option<f64>,
    /// The height γ₂ of the double well.
    #[schemars(range(min = 0))]
    pub well_height: Option<f64>,
    /// The mobility M.
    #[schemars(range(min = 0))]
    pub mobility: Option<f64>,
    /// The compliance ε of the stress in the paper's particles and in viscous ones.
    #[schemars(with = "Option<Positive>")]
    pub compliance: Option<f64>,
    /// The energy density Λ of overlapping particles.
    #[schemars(range(min = 0))]
    pub overlap_energy: Option<f64>,
    /// The stiffness K that holds the volume of soft particles. Refined only.
    #[schemars(range(min = 0))]
    pub volume_stiffness: Option<f64>,
    /// The energy that weighs the auxiliary variables. Refined only.
    #[schemars(with = "Option<Positive>")]
    pub energy_scale: Option<f64>,
    /// The ramp of spheres that stay in place and of fixed solids that are built into the box, over that of other
    /// bodies. Refined only. Default 0.75.
    #[schemars(range(min = 0.5, max = 1))]
    pub obstacle_ramp: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ElasticForm {
    Solid,
    Phase,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum SupportWord {
    Auto,
    Domain,
    Window,
}

/// What keeps particles off each other and off the walls.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct RepulsionKeys {
    /// The energy ε₂ of the repulsion; 0 turns it off.
    #[schemars(range(min = 0))]
    pub strength: Option<f64>,
    /// The distance between surfaces below which they repel. Refined only.
    #[schemars(with = "Option<Positive>")]
    pub gap: Option<f64>,
    /// The distance Rₘ between centres below which they repel. Selects the paper's law.
    #[schemars(with = "Option<Positive>")]
    pub range: Option<f64>,
    /// The distance Rₙ from a wall below which a centre is repelled. Default: half the range.
    #[schemars(with = "Option<Positive>")]
    pub wall_range: Option<f64>,
}

/// How rigid surfaces meet each other and the walls. It is the default unless there is a repulsion table.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct ContactKeys {
    /// Rigid surfaces come no nearer. Default: 0.02 of the smaller radius.
    #[schemars(with = "Option<Positive>")]
    pub least_gap: Option<f64>,
    /// Whether to add the resistance of thin films that the grid misses. Default true.
    pub lubrication: Option<bool>,
}

/// Time stepping.
#[derive(Deserialize, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct TimeKeys {
    /// The time step τ. If it is left out, it follows the motion.
    #[schemars(with = "Option<Positive>")]
    pub step: Option<f64>,
    /// The end time. With a given step, the run takes round(end / step) steps.
    #[schemars(range(min = 0))]
    pub end: f64,
    /// Fast solves one after another (default), or one iterative solve.
    pub scheme: Option<SchemeWord>,
    /// Crank–Nicolson or BDF2. Default "bdf2"; "cn" for the paper's formulation, and for noise in a fluid with density.
    pub method: Option<MethodWord>,
    /// The stabiliser S of the phase equation.
    #[schemars(range(min = 0))]
    pub stabilizer: Option<f64>,
    /// The relative residual at which iterative solves stop. Default 1e-12.
    #[schemars(with = "Option<Positive>", range(max = 0.1))]
    pub tolerance: Option<f64>,
    /// The relative residual at which the solve for rigid bodies stops. Default: from the step.
    #[schemars(with = "Option<Positive>", range(max = 0.5))]
    pub constraint_tolerance: Option<f64>,
    /// The most iterations that a solve may take. Default 400.
    #[schemars(range(min = 1, max = 1_000_000))]
    pub max_iterations: Option<usize>,
    /// Stops the run once |s₂ − 1| passes this value.
    #[schemars(with = "Option<Positive>")]
    pub s2_limit: Option<f64>,
    /// Stops with a checkpoint within this wall time: seconds, or "HH:MM:SS".
    pub wall_limit: Option<NumberOrText>,
}

/// What is written. For how often, 0 means never.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct OutputKeys {
    /// Steps between rows of the tables, which also get the first and last step. Default 100.
    pub diagnostics_every: Option<u64>,
    /// Steps between snapshots. Default 1000.
    pub fields_every: Option<u64>,
    /// Steps between checkpoints. Default 10000.
    pub checkpoint_every: Option<u64>,
    /// The time between rows of the tables. With it, diagnostics_every defaults to 0.
    #[schemars(range(min = 0))]
    pub diagnostics_interval: Option<f64>,
    /// The time between snapshots. With it, fields_every defaults to 0.
    #[schemars(range(min = 0))]
    pub fields_interval: Option<f64>,
    /// The time between checkpoints. With it, checkpoint_every defaults to 0.
    #[schemars(range(min = 0))]
    pub checkpoint_interval: Option<f64>,
    /// How many checkpoints stay on disk. Default 3.
    #[schemars(range(min = 2))]
    pub checkpoints_kept: Option<usize>,
    /// Whether snapshots hold each particle's φ and σ. Default false.
    pub particle_fields: Option<bool>,
    /// The table of the particles: "csv", or "hdf5", which all ranks write at once. Default "csv".
    pub particle_format: Option<ParticleFormatWord>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ParticleFormatWord {
    Csv,
    Hdf5,
}
