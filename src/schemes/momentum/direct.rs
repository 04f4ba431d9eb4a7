//! The spectra of unit loads, with which the viscous solve finds a few constraints without iterating.

use glam::DVec3;

use super::constraints::Constraint;
use crate::bodies::Wrench;
use crate::case::Setup;
use crate::fluid::{Column, Pattern};
use crate::grid::{Lent, Spectrum};
use crate::phase::{Inputs, Phases};

/// In a periodic box: the spectrum of a particle's weight, by id, where the caller has it anyway.
pub type KnownWeights<'a> = &'a dyn Fn(usize) -> Option<&'a Spectrum>;

/// A unit load on one rotation of a particle, or on its translations all at once.
pub struct UnitLoad {
    id: usize,
    load: Wrench,
    /// The constraint that scales each component.
    amplitude: [Option<usize>; 3],
    is_fixed: bool,
    /// One for each component. For translations in a periodic box one serves them all: that of the weight.
    spectra: Option<Lent<[Spectrum]>>,
}

/// One for each particle's translations, and one for each rotation.
pub fn unit_loads(setup: &Setup, constraints: &[Constraint]) -> Vec<UnitLoad> {
    let unit_load = |(index, &Constraint { id, mode, .. }): (usize, &Constraint)| {
        let (load, amplitude) = match mode {
            0 => (Wrench::linear(DVec3::ONE), [0, 1, 2].map(|axis| Some(index + axis))),
            1 | 2 => return None,
            _ => (Wrench::unit(mode), [Some(index); 3]),
        };
        Some(UnitLoad { id, load, amplitude, is_fixed: setup.particles[id].fixed, spectra: None })
    };
    constraints.iter().enumerate().filter_map(unit_load).collect()
}

impl UnitLoad {
    fn translates(&self) -> bool {
        self.load.angular == DVec3::ZERO
    }

    /// Transforms the load for this step's φ̄, unless that is known or is an obstacle's. Collective.
    pub fn prepare(&mut self, phases: &mut Phases, known: KnownWeights) {
        if (self.is_fixed && self.spectra.is_some())
            || (self.translates() && known(self.id).is_some())
        {
            return;
        }
        self.spectra = None;
        let (grid, id, load) = (phases.supports.grid.clone(), self.id, self.load);
        self.spectra = Some(if self.translates() && grid.is_periodic() {
            let mut weight = grid.lend_zeros(1);
            phases.supports.visit(
                &|other| other == id,
                Inputs::default(),
                &mut weight,
                &mut |particle, _, weight| {
                    particle.add_weight(&mut weight[0]);
                },
            );
            grid.forward(weight, [&grid.scalar])
        } else {
            let mut force = grid.lend_zeros(grid.dimensions);
            phases.spread(&|other| if other == id { load } else { Wrench::ZERO }, &mut force);
            grid.forward_vector(force)
        });
    }

    pub fn column<'a>(&'a self, phases: &Phases, known: KnownWeights<'a>) -> Column<'a> {
        let per_mass = 1.0 / phases.moments[self.id].mass();
        let pattern = match self.spectra.as_deref() {
            None => Pattern::FaceMeans(per_mass, known(self.id).expect("the load was prepared")),
            Some([weight]) => Pattern::FaceMeans(per_mass, weight),
            Some(components) => Pattern::Components(components),
        };
        Column { pattern, amplitude: self.amplitude }
    }
}
