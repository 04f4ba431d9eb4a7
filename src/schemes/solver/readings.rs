//! What a solver tells of its present state.

use decomposition::Field;

use super::Solver;
use crate::analysis::{Diagnostics, Instant, ParticleReport, Quantity, Stresses};
use crate::fluid::Fluid;
use crate::grid::Lent;
use crate::schemes::scheme::Parts;

impl Solver {
    pub fn diagnostics(&mut self) -> Diagnostics {
        let Parts { fluid, sav, .. } = &self.parts;
        let auxiliary =
            self.scheme.energy(fluid, self.clock.time_step) + fluid.grid.share(sav.energy());
        let s2 = self.scaling();
        self.instant().diagnostics(auxiliary, s2)
    }

    pub fn stresses(&mut self) -> Stresses {
        self.instant().stresses()
    }

    /// Those that this rank owns.
    pub fn particles(&mut self) -> Vec<ParticleReport> {
        self.instant().particles()
    }

    /// All of them in the order of their tags, on every rank.
    pub fn all_particles(&mut self) -> Vec<ParticleReport> {
        let own = bytemuck::cast_slice(&self.particles()).to_vec();
        let mut all: Vec<ParticleReport> =
            bytemuck::cast_slice(&self.pencils().world().gather_everywhere(own)).to_vec();
        all.sort_unstable_by_key(|report| report.tag);
        all
    }

    /// A quantity at the centres of this rank's cells.
    pub fn sample(&mut self, quantity: Quantity) -> Lent<Field> {
        self.instant().sample(quantity)
    }

    fn instant(&mut self) -> Instant<'_, impl Fn(&Fluid) -> Lent<Field>> {
        let (Parts { fluid, bodies, rigid, phases, solids, forces, .. }, scheme) =
            (&mut self.parts, &self.scheme);
        let pressure = move |fluid: &Fluid| scheme.pressure(fluid);
        solids.place(&bodies.all);
        Instant {
            setup: &self.forecast.setup,
            time: self.clock.time(),
            fluid,
            bodies,
            rigid,
            phases,
            solids,
            forces,
            pressure,
        }
    }
}
