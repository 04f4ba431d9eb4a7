//! The keys of `[[particle]]` and `[[population]]`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::values::{BounceWord, NumberOrText, Positive};
use crate::case::limits;

/// One particle.
#[derive(Deserialize, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct ParticleKeys {
    /// Where the centroid starts.
    pub center: Vec<f64>,
    /// The radius of a sphere, capsule or cylinder.
    #[schemars(with = "Option<Positive>")]
    pub radius: Option<f64>,
    /// The closed STL, OBJ or PLY surface of shape "stl", relative to the case file.
    pub file: Option<String>,
    /// Makes the outside of the shape the solid, as for a pipe or a cavity. Default false.
    pub outside: Option<bool>,
    #[serde(flatten)]
    pub body: BodyKeys,
}

/// Many particles alike. Give one of count, volume_fraction and file.
#[derive(Deserialize, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct PopulationKeys {
    /// How many members there are.
    #[schemars(range(min = 1, max = limits::PARTICLES))]
    pub count: Option<usize>,
    /// The share of the box that the members fill.
    #[schemars(with = "Option<Positive>", range(max = 1))]
    pub volume_fraction: Option<f64>,
    /// A table, LAMMPS dump or XYZ file with one member per row, relative to the case file.
    pub file: Option<String>,
    /// Where the members go. Default "random".
    pub placement: Option<Placement>,
    /// The radius of a sphere, capsule or cylinder, or [least, most] for radii drawn uniformly.
    pub radius: Option<Radius>,
    /// The swimming speed, along each member's own x axis.
    #[schemars(range(min = 0))]
    pub speed: Option<f64>,
    /// The closed STL, OBJ or PLY surface of shape "stl", relative to the case file.
    pub shape_file: Option<String>,
    #[serde(flatten)]
    pub body: BodyKeys,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Placement {
    Random,
    Lattice,
}

#[derive(Clone, Copy, Deserialize, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum Radius {
    One(#[schemars(with = "Positive")] f64),
    Range(#[schemars(with = "[Positive; 2]")] [f64; 2]),
}

// The keys that a particle and a population share.
#[derive(Clone, Deserialize, Serialize, JsonSchema)]
pub struct BodyKeys {
    #[serde(flatten)]
    pub outline: OutlineKeys,
    /// The corners of a polygon, in order.
    #[schemars(length(min = 3, max = limits::VERTICES))]
    pub vertices: Option<Vec<[f64; 2]>>,
    /// The factor from the units of the surface's file to those of the case. Default 1.
    #[schemars(with = "Option<Positive>")]
    pub scale: Option<f64>,
    /// Whether a shell within another bounds a cavity. Default: only in an obstacle beside free particles.
    pub hollow: Option<bool>,
    /// What it is made of. Default "rigid".
    pub material: Option<MaterialWord>,
    /// The shear modulus G of an elastic or neo-Hookean particle.
    #[schemars(with = "Option<Positive>")]
    pub shear_modulus: Option<f64>,
    /// The viscosity inside a viscous particle.
    #[schemars(with = "Option<Positive>")]
    pub viscosity: Option<f64>,
    /// The surface tension of a viscous particle. By default it is too weak to change a shape.
    #[schemars(with = "Option<Positive>")]
    pub tension: Option<f64>,
    /// Makes it an obstacle, which neither moves nor turns. Default false.
    pub fixed: Option<bool>,
    /// The drag coefficient α. Default 0.
    #[schemars(range(min = 0))]
    pub drag: Option<f64>,
    /// The swimming velocity p. Default 0.
    pub swim: Option<Vec<f64>>,
    /// Whether the swimming direction turns with the body. Default false.
    pub swim_turns: Option<bool>,
    /// A constant external force F. Default 0.
    pub force: Option<Vec<f64>>,
    /// A constant external torque: a number in 2D, a vector in 3D. Default 0.
    pub torque: Option<Torque>,
    /// The Poisson rate of new swimming directions. Default 0.
    #[schemars(range(min = 0))]
    pub tumble_rate: Option<f64>,
    /// How a swimmer turns when it meets an obstacle or a wall. Default "none".
    pub bounce: Option<BounceWord>,
    /// How a swimmer gets along. Default "glider".
    pub propulsion: Option<PropulsionWord>,
    /// A squirmer's B₂/B₁: negative pushes, positive pulls. Default 0.
    pub beta: Option<f64>,
    /// The rotational diffusivity of a swimmer's heading. Default 0.
    #[schemars(range(min = 0))]
    pub rotational_diffusion: Option<f64>,
    /// A prescribed velocity: per axis a number, or a formula in t. Default: free.
    pub velocity: Option<Vec<NumberOrText>>,
    /// A prescribed angular velocity: one number or formula in t in 2D, three in 3D. Default: free.
    pub spin: Option<Spin>,
    /// A rigid particle's own density. Default: the fluid's.
    #[schemars(range(min = 0))]
    pub density: Option<f64>,
    /// From the centroid to the centre of mass, in the body's frame. Default 0.
    pub mass_offset: Option<Vec<f64>>,
    /// A rigid particle's velocity at the start. Default: the fluid's.
    pub start_velocity: Option<Vec<f64>>,
    /// The parts of a union.
    #[schemars(length(min = 1, max = limits::PARTS))]
    pub part: Option<Vec<PartKeys>>,
}

// The keys that whole particles and the parts of a union share.
#[derive(Clone, Deserialize, Serialize, JsonSchema)]
pub struct OutlineKeys {
    /// Default "sphere", which is a disk in 2D.
    pub shape: Option<ShapeWord>,
    /// The semi-axes of an ellipsoid.
    #[schemars(with = "Option<Vec<Positive>>")]
    pub semi_axes: Option<Vec<f64>>,
    /// The length of a capsule or cylinder from end to end, along its own x axis.
    #[schemars(with = "Option<Positive>")]
    pub length: Option<f64>,
    /// The side lengths of a box.
    #[schemars(with = "Option<Vec<Positive>>")]
    pub sides: Option<Vec<f64>>,
    /// The radius that rounds the corners of a box. Default 0.
    #[schemars(range(min = 0))]
    pub corner_radius: Option<f64>,
    /// How far the shape is turned, in degrees, anticlockwise.
    pub angle: Option<f64>,
    /// The axis of that turn in 3D. Default: z.
    pub axis: Option<[f64; 3]>,
}

/// A sphere, ellipsoid, capsule, cylinder or box within a union.
#[derive(Clone, Deserialize, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct PartKeys {
    /// Where the part lies, relative to the other parts. Default: the origin.
    pub center: Option<Vec<f64>>,
    /// The radius of a sphere, capsule or cylinder.
    #[schemars(with = "Option<Positive>")]
    pub radius: Option<f64>,
    #[serde(flatten)]
    pub outline: OutlineKeys,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ShapeWord {
    Sphere,
    Ellipsoid,
    Capsule,
    Cylinder,
    Box,
    Union,
    Polygon,
    Stl,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum MaterialWord {
    Rigid,
    NonRotating,
    Elastic,
    #[serde(rename = "neo-hookean")]
    NeoHookean,
    Viscous,
}

#[derive(Clone, Deserialize, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum Torque {
    AboutZ(f64),
    Vector([f64; 3]),
}

#[derive(Clone, Deserialize, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum Spin {
    Number(f64),
    Text(String),
    Vector(Vec<NumberOrText>),
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum PropulsionWord {
    Glider,
    Squirmer,
}
