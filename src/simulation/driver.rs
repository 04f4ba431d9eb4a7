//! The solver as a library: step a case, steer it and read its state.

use std::path::Path;

use decomposition::World;
use decomposition::store::cell_indices;

use super::engine::Engine;
use super::{RunError, RunOptions, controls};
use crate::analysis::{ParticleReport, Quantity};
use crate::case::Case;
use crate::output::PARTICLE_COLUMNS;

/// A case under way. Methods that take `&mut self` are collective: every rank must call them.
///
/// ```
/// use phasefsi::{Case, Simulation, World};
///
/// let case = Case::parse(
///     "domain = { size = [1, 1], cells = [32, 32], boundary = ['wall', 'wall'] }
///      fluid = { density = 1, viscosity = 1 }
///      time = { step = 1e-3, end = 5e-3 }
///      particle = [{ center = [0.5, 0.5], radius = 0.2, force = [0, -1] }]",
/// )?;
/// let mut simulation = Simulation::new(&World::solo(), &case)?;
/// while !simulation.is_finished() {
///     simulation.step()?;
/// }
/// assert!(simulation.particles()[0].velocity[1] < 0.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Simulation {
    engine: Engine,
}

/// The energies of a state, as the columns of `diagnostics.csv` name them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Energies {
    /// E, the whole energy.
    pub energy: f64,
    /// Ê, the energy that the scheme keeps from growing.
    pub modified_energy: f64,
    /// ρ/2 ‖v‖²
    pub kinetic_energy: f64,
    /// What the particles' stress holds.
    pub elastic_energy: f64,
    /// U
    pub repulsion_energy: f64,
    /// The auxiliary variable whose exact value is 1.
    pub s2: f64,
}

/// One particle. In 2D, vectors have a third component of 0 and rotations are about z.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ParticleState {
    /// Unwrapped: it keeps growing across a periodic seam.
    pub center: [f64; 3],
    /// The quaternion [w, x, y, z] that turns the body's frame into the box's.
    pub orientation: [f64; 4],
    /// Without the swimming velocity.
    pub velocity: [f64; 3],
    /// Radians per unit time.
    pub angular_velocity: [f64; 3],
    /// The swimming velocity.
    pub swim: [f64; 3],
    /// The force of the fluid on the particle.
    pub force: [f64; 3],
    /// The torque of the fluid on the particle.
    pub torque: [f64; 3],
    /// ∫φ
    pub mass: f64,
    /// ∫φ²(3 − 2φ)
    pub volume: f64,
}

/// A field to read. Axes count from 0 for x.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FieldName {
    /// The velocity along an axis.
    Velocity(usize),
    /// The vorticity about an axis.
    Vorticity(usize),
    /// The pressure.
    Pressure,
    /// Σφ over the particles.
    PhaseSum,
    /// The φ of the particle with this id.
    Phase(usize),
}

/// This rank's share of a field, at the cell centres.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FieldBlock {
    /// The index of the first cell in the whole grid, along x, y and z.
    pub start: [usize; 3],
    /// The number of cells along x, y and z.
    pub cells: [usize; 3],
    /// With x running fastest, then y, then z.
    pub values: Vec<f64>,
}

impl Simulation {
    /// Sets a case up at step 0. Collective.
    pub fn new(world: &World, case: &Case) -> Result<Self, RunError> {
        Engine::unwatched(world, case).map(|engine| Self { engine })
    }

    /// Takes one step, also past the case's end time.
    pub fn step(&mut self) -> Result<(), RunError> {
        self.engine.step().map_err(RunError::Failed)
    }

    /// The steps taken.
    pub fn steps(&self) -> u64 {
        self.engine.solver().clock().step
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.engine.solver().clock().time()
    }

    /// Whether the case's end time has been reached.
    pub fn is_finished(&self) -> bool {
        self.engine.steps_left() == 0
    }

    /// The energies, the same on every rank.
    pub fn diagnostics(&mut self) -> Energies {
        let found = self.engine.reading().diagnostics();
        Energies {
            energy: found.energy,
            modified_energy: found.modified_energy,
            kinetic_energy: found.kinetic_energy,
            elastic_energy: found.elastic_energy,
            repulsion_energy: found.repulsion_energy,
            s2: found.s2,
        }
    }

    /// All particles in the order of their ids, on every rank.
    pub fn particles(&mut self) -> Vec<ParticleState> {
        let state = |report: ParticleReport| {
            let [x, y, z, w] = report.pose.orientation.to_array();
            ParticleState {
                center: report.pose.center.to_array(),
                orientation: [w, x, y, z],
                velocity: report.velocity.linear.to_array(),
                angular_velocity: report.velocity.angular.to_array(),
                swim: report.swim.to_array(),
                force: report.hydrodynamic_load.linear.to_array(),
                torque: report.hydrodynamic_load.angular.to_array(),
                mass: report.mass,
                volume: report.volume,
            }
        };
        self.engine.reading().all_particles().into_iter().map(state).collect()
    }

    /// This rank's share of a field, or `None` if there is no such axis or particle.
    pub fn field(&mut self, name: FieldName) -> Option<FieldBlock> {
        let solver = self.engine.reading();
        let quantity = match name {
            FieldName::Velocity(axis) => (axis < 3).then_some(Quantity::Velocity(axis)),
            FieldName::Vorticity(axis) => (axis < 3).then_some(Quantity::Vorticity(axis)),
            FieldName::Pressure => Some(Quantity::Pressure),
            FieldName::PhaseSum => Some(Quantity::PhaseSum),
            FieldName::Phase(id) => (id < solver.setup().count()).then_some(Quantity::Phase(id)),
        }?;
        let layout = *solver.pencils().layout();
        let field = solver.sample(quantity);
        let values = cell_indices(layout).map(|index| field[index]).collect();
        Some(FieldBlock { start: layout.start, cells: layout.cells, values })
    }

    /// Gives particles, by id, a new swimming velocity: a heading times a speed. An elongated squirmer
    /// turns its body to it, as far as it has room.
    ///
    /// Here and in the other setters, every rank passes the same list, and nothing changes if any
    /// entry is refused.
    pub fn set_swim(&mut self, swims: &[(usize, [f64; 3])]) -> Result<(), RunError> {
        controls::set_swims(self.engine.steering(), swims).map_err(RunError::Input)
    }

    /// Gives particles, by id, another force than that of the case.
    pub fn set_force(&mut self, forces: &[(usize, [f64; 3])]) -> Result<(), RunError> {
        controls::set_forces(self.engine.steering(), forces).map_err(RunError::Input)
    }

    /// Gives particles, by id, another rate of tumbles than that of the case.
    pub fn set_tumble_rate(&mut self, rates: &[(usize, f64)]) -> Result<(), RunError> {
        controls::set_tumble_rates(self.engine.steering(), rates).map_err(RunError::Input)
    }
}

/// For [`crate::binding`].
impl Simulation {
    pub(crate) fn watched(
        world: &World,
        load: impl Fn(Option<&Case>) -> Result<Case, RunError>,
        checkpoint: Option<&Path>,
    ) -> Result<Self, RunError> {
        Engine::watched(world, load, checkpoint).map(|engine| Self { engine })
    }

    pub(crate) fn recorded(
        world: &World,
        load: impl Fn(Option<&Case>) -> Result<Case, RunError>,
        options: &RunOptions,
    ) -> Result<Self, RunError> {
        Engine::recorded(world, load, options).map(|engine| Self { engine })
    }

    pub(crate) fn engine(&mut self) -> &mut Engine {
        &mut self.engine
    }

    /// The columns of `particles.csv` that follow `id`.
    pub(crate) fn particle_columns(&mut self) -> Vec<(&'static str, Vec<f64>)> {
        let reports = self.engine.reading().all_particles();
        let values = |value| reports.iter().map(value).collect();
        PARTICLE_COLUMNS.iter().map(|&(name, value)| (name, values(value))).collect()
    }
}
