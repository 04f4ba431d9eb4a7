//! The short cut of the paper's decoupled scheme in a fully periodic box.
//!
//! There differences and face means are multipliers, so φ, v and p keep their spectra from step to
//! step, and the drag and the projection need no transform. A step takes 3N + 2d: g′, ∇·(φ̄v̄) and
//! f go forward, φ and v come back.

use std::array::from_fn;

use decomposition::Field;

use super::Solver;
use super::momentum::external_load;
use crate::case::{Formulation, Method, Scheme, Setup};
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
        match self.grid.dimensions {
            2 => self.add_known_spectrum::<2>(driven),
            _ => self.add_known_spectrum::<3>(driven),
        }
    }

    /// Puts ρcv° − ∇p in `solved`, or adds it if the flow is `driven`.
    fn add_known_spectrum<const AXES: usize>(&mut self, driven: bool) {
        let (modes, stepping) = (&self.grid.modes, &self.forecast.stepping);
        let spectra = self.state.spectra.as_ref().expect("the case keeps spectra");
        let inertia = self.setup.fluid.density * stepping.rate;
        let base =
            from_fn::<_, AXES, _>(|axis| stepping.base.field(modes, &spectra.velocity[axis]));
        modes.pass(
            targets::<AXES>(&mut self.solved),
            (base, self.grid.waves.gradient(modes.around(&spectra.pressure))),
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

    /// Projects the spectrum of ṽ in `solved`, updates the spectra of v and p, and leaves vⁿ⁺¹ there.
    pub(super) fn project_spectrum(&mut self) {
        let (grid, stepping) = (&self.grid, self.forecast.stepping);
        let spectra = self.state.spectra.as_mut().expect("the case keeps spectra");
        let (modes, potential) = (&grid.modes, &mut self.force[0]);
        let velocity = [0, 1, 2].map(|axis| modes.around(&self.solved[axis % grid.dimensions]));
        let gain = stepping.reach * self.setup.fluid.density * stepping.rate;
        modes.pass(
            [potential, &mut spectra.pressure],
            (grid.waves.divergence(velocity), grid.scalar.eigenvalue()),
            #[inline(always)]
            move |[_, pressure], (divergence, eigenvalue)| {
                let potential = if eigenvalue > 0.0 { -divergence / eigenvalue } else { 0.0 };
                ([potential, pressure + gain * potential], [])
            },
        );
        let kept = &mut spectra.velocity;
        if self.setup.time.method == Method::Bdf2 {
            kept.iter_mut().for_each(Levels::restart);
        }
        let fields = self.solved.iter_mut().chain(kept.iter_mut().map(|kept| &mut kept.now));
        let gradient = grid.waves.gradient(modes.around(potential));
        match grid.dimensions {
            2 => advance_spectrum::<4>(modes, stepping, targets(fields), gradient),
            _ => advance_spectrum::<6>(modes, stepping, targets(fields), gradient),
        }
        grid.inverse_vector(&mut self.solved);
        self.stale_pressure = true;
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
