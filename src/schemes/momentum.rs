//! The momentum equation, which both schemes share:
//!
//! ```text
//! ρc(ṽ − v°) = −∇p + ηΔṽ + s f + body force + Σ spread(Fᵢ + holdᵢ)
//! ```

use decomposition::Field;

use super::holds::{Hold, UnitLoad, held_modes, unit_loads};
use super::{Solver, StepError};
use crate::case::Setup;
use crate::fluid::{Column, Condition, FusedPass, Pattern, ViscousSolver, Walls};
use crate::grid::{Block, Grid, backward_mean};
use crate::particles::{Exchange, Law, Screw};

/// The viscous solve, and the loads that it finds along with the velocity.
pub struct Momentum {
    viscous: ViscousSolver,
    pub(super) holds: Vec<Hold>,
    /// Empty if the loads are found by conjugate gradients.
    units: Vec<UnitLoad>,
    conditions: Vec<Condition>,
    /// The load of each particle's holds, from the last solve.
    pub loads: Vec<Screw>,
    /// Conjugate gradients: the velocity of a trial load, the search direction and the residual.
    pub(super) trial: Vec<Field>,
    pub(super) direction: Vec<Screw>,
    pub(super) misfit: Vec<f64>,
    pub iterations: usize,
    pub residual: f64,
}

impl Momentum {
    /// Whether the loads are found without an iteration.
    pub fn is_direct(&self) -> bool {
        self.trial.is_empty()
    }

    pub fn new(grid: &Grid, setup: &Setup) -> Self {
        let holds = held_modes(setup);
        let units = unit_loads(grid, setup, &holds);
        let iterative = units.is_empty() && !holds.is_empty();
        Self {
            viscous: ViscousSolver::new(grid, setup),
            conditions: Vec::new(),
            loads: vec![Screw::ZERO; setup.particles.len()],
            trial: grid.fields(if iterative { grid.dimensions } else { 0 }),
            direction: vec![Screw::ZERO; setup.particles.len()],
            misfit: vec![0.0; holds.len()],
            iterations: 0,
            residual: 0.0,
            holds,
            units,
        }
    }
}

/// Sets a force to −ρ(u·∇)v. Needs halos on u and v.
pub fn set_inertial_force(
    grid: &Grid,
    density: f64,
    carrier: &[Field],
    carried: &[Field],
    force: &mut [Field],
) {
    for tile in grid.cells.tiles() {
        for (axis, force) in force.iter_mut().enumerate() {
            tile.set(
                force,
                grid.advection(
                    |along| backward_mean(grid.view(&carrier[along]), axis),
                    grid.view(&carried[axis]),
                ) * -density,
            );
        }
    }
}

/// This rank's share of the power of the inertial force, which is 0 unless energy passes through open ends.
pub fn inertial_power(grid: &Grid, walls: &Walls, force: &[Field], velocity: &[Field]) -> f64 {
    let axes = grid.axes().filter(|_| walls.is_open());
    axes.map(|axis| grid.inner_faces_product(axis, Some(&force[axis]), &velocity[axis])).sum()
}

impl Solver {
    /// Sets `solved` to ρcv° − ∇p + the body force, in a block. The pressure is by default pⁿ.
    pub(super) fn set_known_momentum(&mut self, block: &Block, pressure: Option<&Field>) {
        let Self { grid, setup, state, solved, forecast, .. } = self;
        let (stepping, pressure) =
            (&forecast.stepping, grid.view(pressure.unwrap_or(&state.pressure)));
        for (axis, known) in solved.iter_mut().enumerate() {
            let momentum = stepping.base.field(block, &state.velocity[axis])
                * (setup.fluid.density * stepping.rate);
            let push =
                grid.backward_difference(pressure, axis, -1.0) + setup.fluid.body_force[axis];
            block.set(known, momentum + push);
        }
    }

    /// Adds to `solved` the pull of moving boundaries and the loads on particles.
    pub(super) fn add_driving_forces(&mut self) {
        self.walls.add_traction(&self.grid, self.setup.fluid.viscosity, &mut self.solved);
        self.spread_external_loads();
    }

    /// Adds each particle's constant force and torque to `solved`.
    pub(super) fn spread_external_loads(&mut self) {
        let Self { setup, state, solved, forecast, .. } = self;
        let load = |id: usize| external_load(setup, id);
        self.supports.visit_some(
            &mut state.particles,
            &|id, _| load(id) != Screw::ZERO,
            &[],
            solved,
            &mut |mut local| {
                local.spread(&forecast.inertia[local.id], load(local.id));
            },
        );
    }

    /// Transforms the unit loads of the holds, for this step's φ̄, and starts from the last step's loads.
    pub(super) fn prepare_holds(&mut self) {
        for UnitLoad { id, load, spectra, settled, .. } in
            self.momentum.units.iter_mut().filter(|unit| !unit.settled)
        {
            self.supports.visit_groups(
                &mut self.state.particles,
                &|other, _| other == *id,
                (&[], spectra),
                Exchange { halos: false, replace: true },
                &mut |mut group| {
                    group.fill_output(group.grid.cells.tiles(), 0.0, &mut |mut local| match local
                        .output
                    {
                        [_] => local.spread_weight(&self.forecast.inertia[*id]),
                        _ => local.spread(&self.forecast.inertia[*id], *load),
                    });
                },
            );
            match spectra.as_mut_slice() {
                [weight] => self.grid.pencils.forward([(weight, self.grid.scalar.bases)]),
                components => self.grid.forward_vector(components),
            }
            *settled = self.setup.particles[*id].fixed;
        }
        self.momentum.loads.fill(Screw::ZERO);
        for hold in &self.momentum.holds {
            self.momentum.loads[hold.id][hold.mode] = self.state.bodies[hold.id].hold[hold.mode];
        }
    }

    /// Turns the spectrum in `solved` into that of ṽ. With a condition, `force` holds the spectrum
    /// of its column, and its amplitude is returned. An iteration gives only its last solve to the work `fused`.
    pub(super) fn solve_momentum(
        &mut self,
        coupling: Option<Condition>,
        fused: &mut dyn FusedPass,
    ) -> Result<f64, StepError> {
        let Momentum { holds, units, conditions, .. } = &mut self.momentum;
        let direct = if units.is_empty() { &[] } else { holds.as_slice() };
        conditions.clear();
        conditions.extend(direct.iter().map(|hold| Condition {
            compliance: hold.compliance,
            target: hold.target(&self.forecast.swim),
        }));
        let direct = direct.len();
        conditions.extend(coupling);

        if self.momentum.is_direct() {
            let mut solved = std::mem::take(&mut self.solved);
            self.solve_viscous(&mut solved, coupling.is_some(), true, fused);
            self.solved = solved;
            let Momentum { holds, loads, viscous, .. } = &mut self.momentum;
            holds
                .iter()
                .zip(&viscous.amplitudes)
                .for_each(|(hold, &load)| loads[hold.id][hold.mode] = load);
        } else {
            self.iterate_holds(coupling.is_some())?;
            self.solve_loads(coupling.is_some(), true, fused);
            std::mem::swap(&mut self.solved, &mut self.momentum.trial);
        }

        Ok(if coupling.is_some() { self.momentum.viscous.amplitudes[direct] } else { 1.0 })
    }

    pub(super) fn solve_viscous(
        &mut self,
        velocity: &mut [Field],
        with_force: bool,
        targets: bool,
        fused: &mut dyn FusedPass,
    ) {
        let Momentum { viscous, units, conditions, .. } = &mut self.momentum;
        let force = with_force.then(|| Column {
            pattern: Pattern::Components(&self.force),
            amplitude: [Some(conditions.len() - 1); 3],
        });
        let columns = units.iter().map(|unit| unit.column(&self.state)).chain(force);
        viscous.solve(
            &self.grid,
            self.setup.fluid.density * self.forecast.stepping.rate,
            velocity,
            columns,
            (conditions, targets),
            fused,
        );
    }

    /// Turns the spectrum in `solved` into the velocity, with halos.
    pub(super) fn invert_solved(&mut self) {
        self.grid.inverse_vector(&mut self.solved);
        self.walls.fill(&self.grid, &mut self.solved);
    }

    /// Fails if an iteration has broken down, or has used up its iterations short of the tolerance.
    pub(super) fn check_progress(
        &self,
        solve: &'static str,
        iterations: usize,
        residual: f64,
        tolerance: f64,
    ) -> Result<(), StepError> {
        let step = self.state.clock.step + 1;
        if !residual.is_finite() {
            Err(StepError::NotFinite { step })
        } else if residual > tolerance && iterations >= self.setup.time.max_iterations {
            Err(StepError::NotConverged { solve, step, iterations, residual })
        } else {
            Ok(())
        }
    }

    /// Sets `motions` to V and Ω of a velocity, by default the solved one.
    pub(super) fn average_motions(
        &mut self,
        wanted: &dyn Fn(usize, &Law) -> bool,
        velocity: Option<&[Field]>,
    ) {
        let ensemble = (&mut self.supports, self.state.particles.as_mut_slice(), &mut self.sums);
        self.forecast.average(
            ensemble,
            wanted,
            velocity.unwrap_or(&self.solved),
            &mut self.motions,
        );
    }

    /// This rank's share of the dissipation and the power of the momentum equation. Needs `motions`.
    pub(super) fn momentum_balance(&self, velocity: &[Field]) -> [f64; 2] {
        let (grid, fluid) = (&self.grid, &self.setup.fluid);
        let [mut power, mut dissipation] =
            self.walls.power_and_dissipation(grid, fluid.viscosity, velocity, &self.state.pressure);
        dissipation += self.momentum.viscous.dissipation;
        for axis in grid.axes().filter(|&axis| fluid.body_force[axis] != 0.0) {
            power += fluid.body_force[axis] * grid.inner_faces_product(axis, None, &velocity[axis]);
        }
        if grid.world().is_root() {
            power += self.momentum.viscous.mean_flow_power();
            for (id, (particle, motion)) in
                self.setup.particles.iter().zip(&self.motions).enumerate()
            {
                dissipation += particle.drag * motion.linear.length_squared();
                power += external_load(&self.setup, id).dot(*motion)
                    - particle.drag * self.forecast.swim[id].dot(motion.linear);
            }
        }
        [dissipation, power]
    }

    /// This rank's share of −η(ṽ, Δṽ), which is not finite if anything in the step was not.
    pub(super) fn viscous_dissipation(&self) -> f64 {
        self.momentum.viscous.dissipation
    }
}

/// The constant force and torque on a particle.
pub fn external_load(setup: &Setup, id: usize) -> Screw {
    Screw { linear: setup.particles[id].force, angular: setup.particles[id].torque }
}
