//! The implicit loads on rigid modes: drag, and the mounts of fixed and non-rotating particles.
//!
//! A held mode carries the load x that satisfies V + x/α = −p. A mount has α = ∞.

use decomposition::Field;

use super::{Spectra, State};
use crate::case::scales::resistance;
use crate::case::{Material, Setup};
use crate::fluid::{Column, Pattern};
use crate::grid::Grid;
use crate::particles::Screw;

/// The most vector fields that are spent on solving for the loads directly.
const MAX_UNIT_LOADS: usize = 8;

/// One rigid mode of one particle that is held.
#[derive(Clone, Copy, Debug)]
pub struct Hold {
    pub id: usize,
    /// The index into a [`Screw`].
    pub mode: usize,
    /// 1/α
    pub compliance: f64,
    /// Roughly the load per speed that the mode meets, to precondition the iteration.
    pub resistance: f64,
}

impl Hold {
    /// −p for a translation, 0 for a rotation, given every particle's p.
    pub fn target(&self, swim: &[glam::DVec3]) -> f64 {
        Screw::linear(-swim[self.id])[self.mode]
    }
}

/// A unit load on one rotation of a particle, or on its translations all at once.
pub struct UnitLoad {
    pub id: usize,
    pub load: Screw,
    /// One for each component. For translations in a periodic box one serves them all: that of
    /// β/m at cell centres, or else that of φ̄, and then this is empty.
    pub spectra: Vec<Field>,
    amplitude: [Option<usize>; 3],
    /// Whether the spectra need no more work: they are empty, or an obstacle's and already known.
    pub settled: bool,
}

impl UnitLoad {
    pub fn column<'a>(&'a self, state: &'a State) -> Column<'a> {
        let pattern = match (self.spectra.as_slice(), &state.particles[self.id]) {
            ([], Some(fields)) => {
                Pattern::FaceMeans(1.0 / state.bodies[self.id].mass, fields.forecast_spectrum())
            }
            ([weight], _) => Pattern::FaceMeans(1.0, weight),
            (components, _) => Pattern::Components(components),
        };
        Column { pattern, amplitude: self.amplitude }
    }
}

/// Every held mode, by particle.
pub fn held_modes(setup: &Setup) -> Vec<Hold> {
    let dimensions = setup.domain.dimensions;
    let mut holds = Vec::new();
    for (id, particle) in setup.particles.iter().enumerate() {
        let fluid = resistance(&setup.domain, &setup.fluid, particle);
        if particle.fixed || particle.drag > 0.0 {
            let compliance = if particle.fixed { 0.0 } else { 1.0 / particle.drag };
            holds.extend((0..dimensions).map(|mode| Hold {
                id,
                mode,
                compliance,
                resistance: 1.0 / (compliance + 1.0 / fluid),
            }));
        }
        if particle.fixed || particle.material == Material::NonRotating {
            let resistance = fluid * particle.shape.bounding_radius().powi(2);
            let turns = if dimensions == 2 { 5..6 } else { 3..6 };
            holds.extend(turns.map(|mode| Hold { id, mode, compliance: 0.0, resistance }));
        }
    }
    holds
}

/// Whether a hold is the first of a unit load.
fn leads(hold: &Hold) -> bool {
    hold.mode == 0 || hold.mode >= 3
}

/// Whether the unit loads are few enough to be worth their memory, so that no iteration is needed.
pub fn are_direct(holds: &[Hold]) -> bool {
    holds.iter().filter(|hold| leads(hold)).count() <= MAX_UNIT_LOADS
}

/// The unit loads of the held modes, or none unless they [`are_direct`].
pub fn unit_loads(grid: &Grid, setup: &Setup, holds: &[Hold]) -> Vec<UnitLoad> {
    if !are_direct(holds) {
        return Vec::new();
    }
    let leading = holds.iter().enumerate().filter(|(_, hold)| leads(hold));
    let unit_load = |(index, hold): (usize, &Hold)| {
        let (load, amplitude) = match hold.mode {
            0 => (Screw::linear(glam::DVec3::ONE), [0, 1, 2].map(|axis| Some(index + axis))),
            _ => (Screw::unit(hold.mode), [Some(index); 3]),
        };
        let settled = Spectra::suit(setup) && !setup.particles[hold.id].fixed;
        let count = match hold.mode {
            _ if settled => 0,
            0 if grid.is_periodic() => 1,
            _ => grid.dimensions,
        };
        UnitLoad { id: hold.id, load, spectra: grid.fields(count), amplitude, settled }
    };
    leading.map(unit_load).collect()
}
