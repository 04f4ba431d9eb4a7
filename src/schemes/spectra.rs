//! The short cut of the paper's decoupled scheme in a fully periodic box.
//!
//! There differences and face means are multipliers, so φ, v and p keep their spectra from step to
//! step, and the drag and the projection need no transform. A step takes 3N + 2d: g′, ∇·(φ̄v̄) and
//! f go forward, φ and v come back.

use decomposition::Field;

use super::Solver;
use super::momentum::external_load;
use crate::case::{Formulation, Method, Scheme, Setup};
use crate::grid::{Grid, Levels, map};
use crate::particles::Screw;

/// The spectra of the state's fields. The older velocity is kept for BDF2 alone.
pub struct Spectra {
    pub velocity: Vec<Levels<Field>>,
    pub pressure: Field,
    pub phases: Vec<Levels<Field>>,
}

impl Spectra {
    /// Whether a case takes the short cut.
    pub fn suit(setup: &Setup) -> bool {
        let scheme = (setup.model.formulation, setup.time.scheme);
        scheme == (Formulation::Paper, Scheme::Decoupled)
            && setup.domain.region().periodic == [true; 3]
    }

    pub fn new(grid: &Grid, setup: &Setup) -> Option<Self> {
        let levels = |count: usize| (0..count).map(|_| grid.levels()).collect();
        Self::suit(setup).then(|| Self {
            velocity: levels(grid.dimensions),
            pressure: grid.field(),
            phases: levels(setup.particles.len()),
        })
    }
}

impl Solver {
    /// Transforms a state that has no history.
    pub(super) fn derive_spectra(&mut self) {
        let (grid, state) = (&self.grid, &mut self.state);
        let Some(spectra) = &mut state.spectra else { return };
        let transform = |spectrum: &mut Field, field: &Field, bases| {
            spectrum.copy_from_slice(field);
            grid.pencils.forward([(spectrum, bases)]);
        };
        transform(&mut spectra.pressure, &state.pressure, grid.scalar.bases);
        for (axis, spectrum) in spectra.velocity.iter_mut().enumerate() {
            transform(&mut spectrum.now, &state.velocity[axis].now, grid.vector[axis].bases);
            if self.setup.time.method == Method::Bdf2 {
                spectrum.restart();
            }
        }
        for (spectrum, fields) in spectra.phases.iter_mut().zip(state.particles.iter().flatten()) {
            transform(&mut spectrum.now, &fields.phase.now, grid.scalar.bases);
            spectrum.restart();
        }
    }

    /// Brings the pressure up to its spectrum. Steps do without it.
    pub(super) fn refresh_pressure(&mut self) {
        if let (true, Some(spectra)) =
            (std::mem::take(&mut self.stale_pressure), &self.state.spectra)
        {
            self.state.pressure.copy_from_slice(&spectra.pressure);
            self.grid.pencils.inverse([(&mut self.state.pressure, self.grid.scalar.bases)]);
            self.grid.fill_scalar(&mut self.state.pressure);
        }
    }

    /// Sets `solved` to the spectrum of what [`Solver::set_known_momentum`] gives.
    pub(super) fn set_known_spectrum(&mut self) {
        let (setup, body_force) = (&self.setup, self.setup.fluid.body_force);
        let driven = body_force != glam::DVec3::ZERO
            || (0..setup.particles.len()).any(|id| external_load(setup, id) != Screw::ZERO);
        if driven {
            self.solved
                .iter_mut()
                .enumerate()
                .for_each(|(axis, known)| known.fill(body_force[axis]));
            self.spread_external_loads();
            self.grid.forward_vector(&mut self.solved);
        }
        let (grid, stepping) = (&self.grid, &self.forecast.stepping);
        let spectra = self.state.spectra.as_ref().expect("the case keeps spectra");
        for slab in grid.modes.slabs() {
            for (axis, known) in self.solved.iter_mut().enumerate() {
                let momentum = stepping.base.field(&slab, &spectra.velocity[axis])
                    * (self.setup.fluid.density * stepping.rate);
                let term = momentum - grid.waves.low_slope(slab.view(&spectra.pressure), axis);
                slab.update(
                    known,
                    term,
                    move |drive, term| if driven { drive + term } else { term },
                );
            }
        }
    }

    /// Projects the spectrum of ṽ in `solved`, updates the spectra of v and p, and leaves vⁿ⁺¹ there.
    pub(super) fn project_spectrum(&mut self) {
        let Self { grid, solved, .. } = self;
        let (spectra, stepping) =
            (self.state.spectra.as_mut().expect("the case keeps spectra"), self.forecast.stepping);
        let potential = &mut self.force[0];
        for slab in grid.modes.slabs() {
            let divergence =
                slab.over_axes(|axis| grid.waves.high_slope(slab.view(&solved[axis]), axis));
            slab.set(
                potential,
                map((divergence, grid.scalar.eigenvalue()), |(divergence, eigenvalue)| {
                    if eigenvalue > 0.0 { -divergence / eigenvalue } else { 0.0 }
                }),
            );
            slab.add(
                &mut spectra.pressure,
                slab.view(potential) * (stepping.reach * self.setup.fluid.density * stepping.rate),
            );
        }
        let keeps_old = self.setup.time.method == Method::Bdf2;
        for slab in grid.modes.slabs() {
            for (axis, (solved, kept)) in solved.iter_mut().zip(&mut spectra.velocity).enumerate() {
                let point =
                    (slab.view(&kept.now), grid.waves.low_slope(slab.view(potential), axis));
                slab.update(solved, point, move |solved, (now, slope)| {
                    stepping.next(now, solved - slope)
                });
                slab.set(if keeps_old { &mut kept.old } else { &mut kept.now }, slab.view(solved));
            }
        }
        spectra.velocity.iter_mut().filter(|_| keeps_old).for_each(Levels::swap);
        grid.inverse_vector(solved);
        self.stale_pressure = true;
    }
}
