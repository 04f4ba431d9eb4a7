//! The short cut of the paper's decoupled scheme in a fully periodic box, unless its drag needs
//! an iteration.
//!
//! There differences and face means are multipliers, so φ, v and p keep their spectra from step to
//! step, and the drag and the projection need no transform. A step takes 3N + 2d: μ̄, ∇·(φ̄v̄) and
//! f go forward, φ and v come back.

use std::array::from_fn;

use decomposition::Field;

use super::holds::{are_direct, held_modes};
use super::momentum::external_load;
use super::{Solver, StepError};
use crate::case::{Formulation, Method, Scheme, Setup};
use crate::fluid::{Condition, FusedPass, PotentialSpectrum};
use crate::grid::{Block, Grid, Levels, Node, Stepping, targets};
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
            && are_direct(&held_modes(setup))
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

    /// The momentum equation and the projection. Leaves vⁿ⁺¹ in `solved`, and returns s₂. `observe`
    /// gets the spectrum of ṽ there first, at the cost of one more pass over it.
    pub(super) fn solve_spectra(
        &mut self,
        condition: Option<Condition>,
        observe: Option<&mut dyn FnMut(&mut Self)>,
    ) -> Result<f64, StepError> {
        let driven = self.set_drive_spectrum();
        let grid = std::rc::Rc::clone(&self.grid);
        let mut spectra = self.state.spectra.take().expect("the case keeps spectra");
        // Only the spectrum of the pressure is kept up to date, so its field is free.
        let mut potential = std::mem::take(&mut self.state.pressure);
        self.stale_pressure = true;
        let mut passes = Passes {
            potential: PotentialSpectrum { grid: &grid, spectrum: &mut potential },
            spectra: &mut spectra,
            stepping: self.forecast.stepping,
            density: self.setup.fluid.density,
            keeps_old: self.setup.time.method == Method::Bdf2,
            driven,
            projects: observe.is_none(),
        };
        let coupling = self.solve_momentum(condition, &mut passes);
        if let Some(observe) = observe {
            observe(self);
            grid.waves.tiles.iter().for_each(|tile| passes.project(tile, &mut self.solved));
        }
        (self.state.spectra, self.state.pressure) = (Some(spectra), potential);
        grid.inverse_vector(&mut self.solved);
        coupling
    }

    /// Sets `solved` to the spectrum of what drives the flow from outside, if anything does.
    fn set_drive_spectrum(&mut self) -> bool {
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
        driven
    }
}

/// What happens to the spectra of v and p before and after the viscous solve.
struct Passes<'a> {
    potential: PotentialSpectrum<'a>,
    spectra: &'a mut Spectra,
    stepping: Stepping,
    density: f64,
    keeps_old: bool,
    /// Whether the source already holds forces from outside.
    driven: bool,
    /// Whether the projection follows at once.
    projects: bool,
}

impl FusedPass for Passes<'_> {
    fn before(&mut self, tile: &Block, source: &mut [Field]) {
        match tile.dimensions {
            2 => self.add_known::<2>(tile, source),
            _ => self.add_known::<3>(tile, source),
        }
    }

    fn after(&mut self, tile: &Block, velocity: &mut [Field]) {
        if self.projects {
            self.project(tile, velocity);
        }
    }
}

impl Passes<'_> {
    /// Adds ρcv° − ∇p to what drives the flow.
    fn add_known<const AXES: usize>(&self, tile: &Block, source: &mut [Field]) {
        let Self { spectra, stepping, driven, .. } = self;
        let (inertia, driven) = (self.density * stepping.rate, *driven);
        let base = from_fn::<_, AXES, _>(|axis| stepping.base.field(tile, &spectra.velocity[axis]));
        tile.pass(
            targets::<AXES>(source),
            (base, self.potential.grid.waves.gradient(tile.around(&spectra.pressure))),
            #[inline(always)]
            move |mut known, (base, gradient)| {
                for axis in 0..AXES {
                    let drive = if driven { known[axis] } else { 0.0 };
                    known[axis] = drive + (inertia * base[axis] - gradient[axis]);
                }
                (known, [])
            },
        );
    }

    /// Turns ṽ into vⁿ⁺¹, and advances the spectra of v and p.
    fn project(&mut self, tile: &Block, velocity: &mut [Field]) {
        self.potential.after(tile, velocity);
        let Self { potential: PotentialSpectrum { grid, spectrum }, spectra, stepping, .. } = self;
        let gain = stepping.reach * self.density * stepping.rate;
        tile.add(&mut spectra.pressure, tile.view(spectrum) * gain);
        for Levels { now, old } in spectra.velocity.iter_mut().filter(|_| self.keeps_old) {
            tile.set(old, tile.view(now));
        }
        let kept = spectra.velocity.iter_mut().map(|kept| &mut kept.now);
        let (fields, gradient) =
            (velocity.iter_mut().chain(kept), grid.waves.gradient(tile.around(spectrum)));
        match tile.dimensions {
            2 => advance_spectrum::<4>(tile, *stepping, targets(fields), gradient),
            _ => advance_spectrum::<6>(tile, *stepping, targets(fields), gradient),
        }
    }
}

/// `fields` are the components of ṽ, then those of vⁿ. Both become vⁿ⁺¹, with v\* = ṽ − `gradient`.
fn advance_spectrum<const BOTH: usize>(
    modes: &Block,
    stepping: Stepping,
    fields: [&mut [f64]; BOTH],
    gradient: impl Node<Value = [f64; 3]>,
) {
    modes.pass(
        fields,
        gradient,
        #[inline(always)]
        move |mut both, gradient| {
            let (solved, now) = both.split_at_mut(BOTH / 2);
            for axis in 0..BOTH / 2 {
                now[axis] = stepping.next(now[axis], solved[axis] - gradient[axis]);
                solved[axis] = now[axis];
            }
            (both, [])
        },
    );
}
