//! A case with every default filled in and every value checked: what the solver is built from.
//!
//! Vectors have three components; in 2D the third is 0 and rotations are about z.

use std::sync::Arc;

use glam::DVec3;

use super::formula::Formula;
use super::particle::{Particle, Tagged};
use super::roster::Roster;
use crate::geometry::Region;

/// Everything that defines a run.
#[derive(Clone, Debug)]
pub struct Setup {
    pub seed: u64,
    pub domain: Domain,
    pub fluid: Fluid,
    pub model: Model,
    pub repulsion: Option<Repulsion>,
    /// Between rigid bodies, and from them to the walls. It takes the place of the repulsion there.
    pub contact: Option<Contact>,
    pub time: Time,
    pub output: Output,
    /// By id: in a case the common particles, and in a solver [those that its rank holds](Self::holding).
    pub particles: Vec<Particle>,
    /// What users call their ids. These count the `[[particle]]` entries, then the members of each population.
    pub tags: Vec<usize>,
    pub roster: Roster,
    pub census: Arc<Census>,
}

impl Setup {
    /// The number of particles.
    pub fn count(&self) -> usize {
        self.census.count
    }

    /// The case as a rank sees it that holds these roaming particles, in the order of their tags.
    pub fn holding(&self, roaming: impl Iterator<Item = Tagged>) -> Self {
        let (tags, particles) = self.roster.common.iter().cloned().chain(roaming).unzip();
        Self {
            domain: self.domain.clone(),
            fluid: self.fluid.clone(),
            model: self.model.clone(),
            time: self.time.clone(),
            output: self.output.clone(),
            census: self.census.clone(),
            roster: self.roster.clone(),
            particles,
            tags,
            ..*self
        }
    }

    /// The id of the particle with a tag, if it is held.
    pub fn id_of(&self, tag: usize) -> Option<usize> {
        let (common, roaming) = self.tags.split_at(self.roster.common());
        let roams = |_| roaming.binary_search(&tag).map(|index| common.len() + index);
        common.binary_search(&tag).or_else(roams).ok()
    }

    /// See [`Census::specimens`].
    pub fn specimens(&self) -> impl Iterator<Item = &Particle> + Clone {
        self.census.specimens()
    }

    /// Those of the specimens that come from the constraint solve.
    pub fn rigid_specimens(&self) -> impl Iterator<Item = &Particle> + Clone {
        self.specimens().filter(|each| self.model.formulation.is_rigid(each))
    }

    /// Those that have fields of their own.
    pub fn phase_specimens(&self) -> impl Iterator<Item = &Particle> + Clone {
        self.specimens().filter(|each| self.model.formulation.has_phase(each))
    }

    pub fn has_rigid(&self) -> bool {
        self.rigid_specimens().next().is_some()
    }

    pub fn has_phases(&self) -> bool {
        self.phase_specimens().next().is_some()
    }

    pub fn has_solids(&self) -> bool {
        self.specimens().any(|each| each.material.is_solid())
    }

    /// Whether any particle's mass differs from the fluid's.
    pub fn has_masses(&self) -> bool {
        self.specimens().any(|each| each.mass.is_some())
    }

    pub fn is_noisy(&self) -> bool {
        self.fluid.thermal_energy > 0.0
    }

    /// Whether only the fluid's mass resists a net force along a periodic axis.
    pub fn is_adrift(&self) -> bool {
        let has_friction = |end: &Boundary| matches!(end, Boundary::Wall | Boundary::Open);
        self.domain.mean_flow.is_none()
            && !self.domain.boundary.iter().any(has_friction)
            && !self.specimens().any(Particle::anchors)
    }

    /// The uniform force per volume that bears the particles' net weight where nothing else does.
    pub fn counterweight(&self) -> DVec3 {
        let region = self.domain.region();
        let unborne = region.periodic.map(|periodic| f64::from(periodic && self.is_adrift()));
        -self.fluid.gravity * DVec3::from(unborne) * (self.census.excess_mass / region.volume())
    }

    /// The share of the cells that lie in or on a rigid body.
    pub fn covered_share(&self) -> f64 {
        (self.census.covered_volume / self.domain.region().volume()).min(1.0)
    }

    /// Whether a particle comes from the constraint solve.
    pub fn is_rigid(&self, id: usize) -> bool {
        self.model.formulation.is_rigid(&self.particles[id])
    }

    /// Whether it has fields of its own.
    pub fn has_phase(&self, id: usize) -> bool {
        self.model.formulation.has_phase(&self.particles[id])
    }

    /// Whether it is of the third kind, which deforms and remembers its shape.
    pub fn is_solid(&self, id: usize) -> bool {
        self.particles[id].material.is_solid()
    }

    pub fn solid_ids(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.particles.len()).filter(|&id| self.is_solid(id))
    }

    pub fn phase_ids(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.particles.len()).filter(|&id| self.has_phase(id))
    }

    pub fn rigid_ids(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.particles.len()).filter(|&id| self.is_rigid(id))
    }

    /// Whether the flow comes from the constraint solve, and not from a viscous solve and a projection.
    pub fn is_constrained(&self) -> bool {
        let is_bare = self.count() == 0 && self.domain.region().periodic == [true; 3];
        self.model.formulation == Formulation::Refined
            && (self.has_rigid()
                || self.has_solids()
                || self.fluid.density == 0.0
                || self.is_noisy()
                || (is_bare && self.time.scheme == Scheme::Decoupled))
    }

    /// Whether a run of another case leaves older time levels and auxiliary variables that suit this one.
    pub fn shares_history_with(&self, other: &Self) -> bool {
        let discretisation = |setup: &Self| {
            let (model, time) = (&setup.model, &setup.time);
            let energies = [
                model.well_height,
                model.overlap_energy,
                model.volume_stiffness,
                model.energy_scale,
            ];
            // Formulas cannot be compared, but their descriptions can.
            let flow = (
                setup.fluid.density > 0.0,
                setup.is_noisy(),
                setup.domain.mean_flow,
                format!("{:?}", setup.domain.inflow),
            );
            (
                (!time.is_adaptive).then_some(time.step),
                time.method,
                time.scheme,
                model.profile_width(),
                energies,
                setup.repulsion,
                flow,
            )
        };
        discretisation(self) == discretisation(other)
    }

    /// Whether the loads of drag and mounts are few enough to be found directly, at a vector field
    /// of memory for each. All translations of a particle count as one load.
    pub fn has_few_constraints(&self) -> bool {
        const MOST_LOADS: usize = 8;
        let most = if self.roster.has_phases { 0 } else { MOST_LOADS };
        self.census.phase_loads <= most
    }

    /// Whether a step follows a particle's rotation. The paper's particles have none that matters,
    /// unless something is tied to it.
    pub fn follows_rotation(&self, id: usize) -> bool {
        let particle = &self.particles[id];
        self.model.formulation == Formulation::Refined
            || particle.fixed
            || particle.swim_turns
            || particle.torque != DVec3::ZERO
    }
}

/// What is asked of all particles together, at a cost that does not grow with their number.
#[derive(Clone, Debug, Default)]
pub struct Census {
    pub count: usize,
    /// How many are not fixed.
    pub free: usize,
    pub swimmers: usize,
    /// How many have fields of their own, and how many loads their drag and their mounts have.
    pub phases: usize,
    pub phase_loads: usize,
    /// Some of those, each after the number that it stands for in an estimate.
    pub phase_sample: Vec<(usize, Particle)>,
    pub volume: f64,
    /// That of the rigid bodies, each with two more cells around it.
    pub covered_volume: f64,
    /// The material points of the solids, and of those whose size is their own.
    pub solid_points: [f64; 2],
    /// The force per speed with which all obstacles resist a flow.
    pub obstacle_resistance: f64,
    /// The sum of the given forces, and of the magnitudes of their components.
    pub net_force: DVec3,
    pub gross_force: DVec3,
    /// Of those that can move, over the mass of the fluid in their place.
    pub excess_mass: f64,
    /// With their ids, in that order.
    pub specimens: Arc<[(usize, Particle)]>,
}

impl Census {
    /// Whether the case gives any drop a tension.
    pub fn has_tension(&self) -> bool {
        self.specimens().any(|each| each.material.tension().is_some())
    }

    /// Particles that between them have every kind and every extreme of the case: the single ones,
    /// those that are built into the box or may cover an opening, and of each population the smallest,
    /// the largest, the fastest and so on. They answer for any, all, least and most, but not for sums.
    pub fn specimens(&self) -> impl Iterator<Item = &Particle> + Clone {
        self.specimens.iter().map(|specimen| &specimen.1)
    }
}

/// The box and its grid.
#[derive(Clone, Debug)]
pub struct Domain {
    /// 2 or 3.
    pub dimensions: usize,
    /// In 2D the third entry is 1, so that volumes are areas.
    pub size: DVec3,
    /// In 2D the third entry is 1.
    pub cells: [usize; 3],
    /// In 2D the third entry is periodic.
    pub boundary: [Boundary; 3],
    /// The velocity of the low and the high wall of each axis, along that wall.
    pub wall_velocity: [[DVec3; 2]; 3],
    /// The speed into the box through the low end of the open axis, a function of position.
    pub inflow: Option<Formula>,
    /// The mean velocity that is held along periodic axes, or `None` if it is free.
    pub mean_flow: Option<DVec3>,
    /// The process grid, if the case gives one.
    pub ranks: Option<[usize; 2]>,
}

impl Domain {
    /// The size of a cell.
    pub fn spacing(&self) -> DVec3 {
        self.size / DVec3::from_array(self.cells.map(|count| count as f64))
    }

    /// The longest edge of a cell.
    pub fn cell_size(&self) -> f64 {
        let spacing = self.spacing();
        (0..self.dimensions).map(|axis| spacing[axis]).fold(0.0, f64::max)
    }

    /// The box without its grid.
    pub fn region(&self) -> Region {
        Region {
            dimensions: self.dimensions,
            size: self.size,
            periodic: self.boundary.map(|boundary| boundary == Boundary::Periodic),
        }
    }
}

/// What closes both ends of an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Boundary {
    Periodic,
    /// No-slip walls, which may slide.
    Wall,
    /// Walls without friction.
    Slip,
    /// Inflow at the low end, outflow at the high end. Particles are kept in as by walls.
    Open,
}

/// The fluid and what drives it.
#[derive(Clone, Debug)]
pub struct Fluid {
    /// ρ
    pub density: f64,
    /// η
    pub viscosity: f64,
    /// Whether momentum is advected.
    pub inertia: bool,
    /// Force per volume, less any imposed pressure gradient.
    pub body_force: DVec3,
    /// It acts on the excess mass of particles.
    pub gravity: DVec3,
    /// kT
    pub thermal_energy: f64,
    /// The start velocity, one formula per axis; empty for a fluid at rest.
    pub start_velocity: Vec<Formula>,
}

/// The model as printed, or with the changes that make particles last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Formulation {
    Paper,
    Refined,
}

impl Formulation {
    /// Whether a particle comes from the constraint solve.
    pub fn is_rigid(self, particle: &Particle) -> bool {
        self == Self::Refined && !particle.material.is_soft()
    }

    /// Whether it has fields of its own.
    pub fn has_phase(self, particle: &Particle) -> bool {
        self == Self::Paper || particle.material.has_phase()
    }
}

/// Where a particle's φ and σ live.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Support {
    Domain,
    Window,
}

/// The phase-field model.
#[derive(Clone, Debug)]
pub struct Model {
    pub formulation: Formulation,
    pub support: Support,
    /// None without an elastic particle.
    pub elastic_form: Option<super::ElasticForm>,
    /// ϵ
    pub interface_width: f64,
    /// γ₁
    pub gradient_energy: f64,
    /// γ₂
    pub well_height: f64,
    /// M
    pub mobility: f64,
    /// ε
    pub compliance: f64,
    /// Λ
    pub overlap_energy: f64,
    /// K, the stiffness that holds the volume of soft particles; 0 in the paper's model.
    pub volume_stiffness: f64,
    /// The energy under each square root and the weight of s₂²; 1 in the paper's model.
    pub energy_scale: f64,
    /// The width of the ramp of a [sharp](Particle::is_sharp) body, over that of the others.
    pub obstacle_ramp: f64,
}

impl Model {
    /// The widths of the profiles that give the wide ramp and the narrow one.
    pub fn ramp_widths(&self) -> [f64; 2] {
        [1.0, self.obstacle_ramp].map(|share| share * self.profile_width())
    }

    /// That of the equilibrium profile.
    pub fn tension(&self) -> f64 {
        tension(self.gradient_energy, self.well_height)
    }

    /// The w of the start profile ½(1 + tanh(depth / w)).
    pub fn profile_width(&self) -> f64 {
        match self.formulation {
            Formulation::Paper => std::f64::consts::SQRT_2 * self.interface_width,
            Formulation::Refined => {
                profile_width(self.gradient_energy, self.well_height, self.interface_width)
            }
        }
    }
}

/// The surface tension of the equilibrium profile.
pub fn tension(gradient_energy: f64, well_height: f64) -> f64 {
    (2.0 * gradient_energy * well_height).sqrt() / 6.0
}

/// The width of the equilibrium profile, or the default one for ϵ if there is no tension.
pub fn profile_width(gradient_energy: f64, well_height: f64, interface_width: f64) -> f64 {
    if gradient_energy > 0.0 && well_height > 0.0 {
        (2.0 * gradient_energy / well_height).sqrt()
    } else {
        2.0 * std::f64::consts::SQRT_2 * interface_width
    }
}

/// The energy that keeps particles off each other and off the walls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Repulsion {
    /// The paper's ε₂((R/r)⁶ − 1)² for centres closer than R: `range`, or `wall_range` at a wall.
    Centers { strength: f64, range: f64, wall_range: f64 },
    /// strength × (1 − d/gap)³ for surfaces at a distance d below `gap`.
    Surfaces { strength: f64, gap: f64 },
}

/// How rigid surfaces meet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Contact {
    /// None for [`Contact::GAP_FRACTION`] of the smaller radius of each pair.
    pub least_gap: Option<f64>,
    pub lubrication: bool,
}

impl Contact {
    pub const GAP_FRACTION: f64 = 0.02;
    /// The gap, in cells, within which two surfaces are followed.
    pub const RANGE_CELLS: f64 = 4.0;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    Decoupled,
    Coupled,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    CrankNicolson,
    Bdf2,
}

/// Time stepping.
#[derive(Clone, Debug)]
pub struct Time {
    /// τ, or the nominal one if it adapts.
    pub step: f64,
    pub is_adaptive: bool,
    pub end: f64,
    pub scheme: Scheme,
    pub method: Method,
    /// S
    pub stabilizer: f64,
    /// The relative residual at which iterative solves stop.
    pub tolerance: f64,
    /// The same for the constraint solve.
    pub constraint_tolerance: f64,
    /// The most iterations that a solve may take.
    pub max_iterations: usize,
    /// The |s₂ − 1| past which the run stops.
    pub s2_limit: Option<f64>,
    /// The seconds of wall time within which a job must have written its checkpoint.
    pub wall_limit: Option<f64>,
}

impl Time {
    /// By how much a time may fall short of another and count as that one, at steps of some length.
    pub fn slack(&self, step: f64) -> f64 {
        step * if self.is_adaptive { 1e-6 } else { 0.5 }
    }
}

/// How often something is written: by steps, by time, or both. 0 means never.
#[derive(Clone, Copy, Debug)]
pub struct Cadence {
    pub every: u64,
    pub interval: f64,
}

impl Cadence {
    pub fn is_never(self) -> bool {
        self.every == 0 && self.interval == 0.0
    }
}

/// What is written, and when.
#[derive(Clone, Debug)]
pub struct Output {
    pub diagnostics: Cadence,
    pub fields: Cadence,
    pub checkpoints: Cadence,
    /// How many checkpoints stay on disk, at least two.
    pub checkpoints_kept: usize,
    /// Whether snapshots hold each particle's φ and σ.
    pub particle_fields: bool,
    pub particle_format: ParticleFormat,
}

/// How the table of the particles is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ParticleFormat {
    Csv,
    Hdf5,
}
