//! The coupled scheme: one linear system for v\*, p, φ\* and σ\*, with no s₂.
//!
//! A sweep takes a guess of v\*, p, the bulk auxiliary variable and any σ\* that is transported. It
//! evaluates every coupling with it, and does the fast solves that give all the rest and a new guess.
//! The solution is the sweep's fixed point, so GMRES on the sweep is GMRES on the system,
//! preconditioned by those solves.

use decomposition::Field;

use super::advance::extend_velocity;
use super::gmres::Gmres;
use super::momentum::{inertial_power, set_inertial_force};
use super::solver::Solution;
use super::timer::Stage;
use super::{Solver, StepError};
use crate::case::{Formulation, Scheme, Setup};
use crate::fluid::{Condition, NoSlipProjection, Projection};
use crate::grid::{Grid, map};
use crate::particles::{Carrier, Excess, Exchange, Screw, Timing};

/// What the coupled scheme keeps between sweeps.
#[derive(Default)]
pub struct Iteration {
    gmres: Gmres,
    pub(super) pressure: Field,
    /// The paper's model, cell by cell: √(g(φ̄) + 1), and q₁\* over that root, less 1.
    pub(super) pointwise: Option<[Field; 2]>,
    /// The weight of ξ − 1 among the unknowns, as a stress.
    pub(super) bulk_stress: f64,
    /// The equation of q₂\*, while anything is repelled. Its column is in the solver's `force`.
    repulsion: Option<Condition>,
    no_slip: Option<NoSlipProjection>,
    scratch: Vec<Field>,
    pub(super) solution: Solution,
}

impl Iteration {
    pub fn new(grid: &Grid, setup: &Setup) -> Self {
        if setup.time.scheme != Scheme::Coupled {
            return Self::default();
        }
        let pointwise =
            (setup.model.formulation == Formulation::Paper).then(|| [grid.field(), grid.field()]);
        Self {
            pressure: grid.field(),
            pointwise,
            no_slip: NoSlipProjection::new(grid, setup.fluid.viscosity),
            scratch: grid.fields(grid.dimensions + 1),
            ..Self::default()
        }
    }

    /// ξ − 1 of a solution, in either scheme.
    pub(super) fn excess(&self, solution: &Solution) -> Excess<'_> {
        match &self.pointwise {
            Some([_, excess]) => Excess::Pointwise(excess),
            None => Excess::Uniform(solution.bulk / solution.exact_bulk - 1.0),
        }
    }
}

impl Solver {
    /// Leaves vⁿ⁺¹ in `solved`, and updates the pressure and q₁.
    pub(super) fn solve_coupled(&mut self) -> Result<Solution, StepError> {
        self.prepare_sweeps();
        let (world, tolerance) = (self.grid.world().clone(), self.setup.time.tolerance);
        let mut gmres = std::mem::take(&mut self.iteration.gmres);
        self.pack(&mut gmres.point);
        let outcome = gmres.solve(&world, self, tolerance);
        self.iteration.gmres = gmres;
        let (iterations, residual) = outcome?;
        self.timer.charge(Stage::Krylov);

        let Self { grid, state, iteration, forecast, .. } = self;
        let stepping = forecast.stepping;
        std::mem::swap(&mut state.pressure, &mut iteration.pressure);
        grid.fill_scalar(&mut state.pressure);
        if let (Some(root), Some([exact, excess])) = (&mut state.bulk_root, &iteration.pointwise) {
            let levels = (grid.view(&root.now), grid.view(exact) * (grid.view(excess) + 1.0));
            grid.cells
                .set(&mut root.old, map(levels, move |(now, solved)| stepping.next(now, solved)));
            root.swap();
        }
        self.average_motions(&|_, _| true, None);
        let [dissipation, power] = self.momentum_balance(&self.solved);
        extend_velocity(&self.grid.cells, &stepping, &mut self.solved, &self.state.velocity);
        let power = power + self.iteration.solution.power;
        Ok(Solution { dissipation, power, iterations, residual, ..self.iteration.solution })
    }

    /// Evaluates all that the sweeps share, and the first guess: v̄, pⁿ, φ̄ and σ̄.
    fn prepare_sweeps(&mut self) {
        self.extrapolate_motions(false);
        self.prepare_holds();
        self.prepare_repulsion();
        let Self { grid, state, forecast, iteration, .. } = self;
        let mut bulk = 0.0;
        self.supports.visit_groups(
            &mut state.particles,
            &|_, _| true,
            (&forecast.fields, &mut []),
            Exchange { halos: true, replace: false },
            &mut |mut group| {
                group.each(&group.grid.cells, &mut |mut local| {
                    bulk += local.explicit_phase(forecast.pressures[local.id], true)[0];
                    if local.law.has_potential() {
                        local.fill_potential();
                        local.known_part(&forecast.stepping, forecast.swim[local.id]);
                        local.clear_change();
                    }
                    local.start_stress_iterate(&forecast.stepping);
                })
            },
        );
        let ([bulk], model) = (grid.total([bulk]), &self.setup.model);
        let exact_bulk = (bulk + forecast.volume_energy + model.energy_scale).sqrt();
        iteration.solution = Solution { coupling: 1.0, exact_bulk, ..Solution::default() };
        // ξ scales g′, whose square is about γ₂g. A single ξ acts in all cells, and every rank holds it.
        let well = model.well_height.max(model.overlap_energy).max(f64::MIN_POSITIVE.sqrt());
        let cells = bulk / (well * grid.cells.cell_volume);
        iteration.bulk_stress = well
            * match iteration.pointwise {
                Some(_) => 1.0,
                None => (cells.max(1.0) / grid.world().size() as f64).sqrt(),
            };
        iteration.pressure.copy_from_slice(&state.pressure);
        self.solved
            .iter_mut()
            .zip(&forecast.fields)
            .for_each(|(guess, extrapolated)| guess.copy_from_slice(extrapolated));
        if let Some(mut pointwise) = iteration.pointwise.take() {
            self.exact_bulk_root(&mut pointwise[0]);
            self.iteration.pointwise = Some(pointwise);
        }
        self.solve_bulk();
        self.timer.charge(Stage::Forces);
    }

    /// The repulsion can be arbitrarily stiff, so q₂\* is found within the viscous solve. With
    /// f = −Σ spread(Gᵢ), its equation reads (f, v\*) + 2cq₂\* = 2cq₂° + ΣGᵢ·pᵢ.
    fn prepare_repulsion(&mut self) {
        let Self { grid, state, forecast, force, .. } = self;
        let is_repelled = forecast.gradients.iter().any(|&gradient| gradient != Screw::ZERO);
        self.iteration.repulsion = is_repelled.then(|| {
            force.iter_mut().for_each(|component| component.fill(0.0));
            self.supports.visit(&mut state.particles, &[], force, |mut local| {
                local.spread(&forecast.inertia[local.id], forecast.repulsion_load(local.id, 1.0));
            });
            grid.forward_vector(force);
            let compliance = 2.0 * forecast.stepping.rate;
            let base = forecast.stepping.base.scalar(state.auxiliary.repulsion);
            Condition { compliance, target: compliance * base + forecast.swimming_rate() }
        });
    }

    /// Writes √(g(φ̄) + 1), cell by cell.
    pub(super) fn exact_bulk_root(&mut self, root: &mut Field) {
        root.fill(self.setup.model.energy_scale);
        let crowd = &self.forecast.fields[self.forecast.crowd..];
        self.supports.visit(&mut self.state.particles, crowd, &mut [], |local| {
            local.grid.cells.add(root, local.bulk_density())
        });
        self.grid.cells.update(root, 0.0, |square, _| square.sqrt());
    }

    /// Replaces the guess in `solved`, the pressure and the particles by a better one.
    pub(super) fn sweep(&mut self) -> Result<(), StepError> {
        let dimensions = self.grid.dimensions;
        self.walls.fill(&self.grid, &mut self.solved);
        self.grid.fill_scalar(&mut self.iteration.pressure);
        self.solved.swap_with_slice(&mut self.forecast.fields[dimensions..2 * dimensions]);

        let pressure = std::mem::take(&mut self.iteration.pressure);
        self.grid.cells.tiles().for_each(|tile| self.set_known_momentum(&tile, Some(&pressure)));
        self.add_driving_forces();
        self.iteration.pressure = pressure;
        let Self { grid, setup, state, forecast, iteration, solved, .. } = self;
        let (stepping, guess) = (&forecast.stepping, &forecast.fields[dimensions..]);
        if setup.fluid.inertia {
            let force = &mut iteration.scratch[..dimensions];
            set_inertial_force(grid, setup.fluid.density, &forecast.fields, guess, force);
            iteration.solution.power = inertial_power(grid, &self.walls, force, guess);
            solved
                .iter_mut()
                .zip(force.iter())
                .for_each(|(known, force)| grid.cells.add(known, grid.view(force)));
        }
        let fields = (&forecast.fields[..forecast.crowd], solved.as_mut_slice());
        self.supports.visit_groups(
            &mut state.particles,
            &|_, _| true,
            fields,
            Exchange { halos: true, replace: false },
            &mut |mut group| {
                group.each(&group.grid.cells, &mut |mut local| {
                    let (extrapolated, velocity) = local.input.split_at(dimensions);
                    if local.law.has_potential() {
                        local.implicit_phase(
                            stepping,
                            velocity,
                            iteration.excess(&iteration.solution),
                        );
                    }
                    let (mean, swim) = (forecast.motions[local.id].linear, forecast.swim[local.id]);
                    let carrier = Carrier { flow: extrapolated, mean, swim };
                    local.transport_stress(stepping, carrier, Timing::Implicit);
                });
                group.add_forces(
                    &mut |mut local| {
                        _ = local.add_stress(stepping, &local.input[dimensions..], Timing::Implicit)
                    },
                    &mut |_| {},
                );
            },
        );
        self.solve_bulk();
        self.timer.charge(Stage::Forces);

        self.grid.forward_vector(&mut self.solved);
        let root = self.solve_momentum(self.iteration.repulsion, &mut ())?;
        self.iteration.solution.repulsion = match self.iteration.repulsion {
            Some(_) => root,
            None => self.forecast.stepping.base.scalar(self.state.auxiliary.repulsion),
        };
        self.invert_solved();
        self.timer.charge(Stage::Momentum);

        self.correct_pressure();
        self.timer.charge(Stage::Projection);
        Ok(())
    }

    /// Takes the divergence out of `solved`, and adds the pressure that does so to the guess.
    fn correct_pressure(&mut self) {
        let (grid, fluid) = (&self.grid, &self.setup.fluid);
        let Iteration { pressure, no_slip, scratch, .. } = &mut self.iteration;
        let inertia = fluid.density * self.forecast.stepping.rate;
        if let Some(projection) = no_slip {
            return projection.apply(grid, inertia, (&mut self.solved, pressure), scratch);
        }
        let projection = Projection::new(grid, &self.solved, &mut scratch[0]);
        projection.apply(&grid.cells, &mut self.solved);
        let inertial = grid.view(projection.potential) * inertia;
        grid.cells.add(pressure, inertial + projection.divergence() * -fluid.viscosity);
    }

    /// Finds r\* or q₁\* from each particle's δ.
    fn solve_bulk(&mut self) {
        let Self { grid, state, forecast, iteration, .. } = self;
        let (stepping, solution) = (&forecast.stepping, &mut iteration.solution);
        let mut gain = 0.0;
        iteration.pointwise.iter_mut().for_each(|[_, excess]| excess.fill(0.0));
        self.supports.visit_some(
            &mut state.particles,
            &|_, law| law.has_potential(),
            &[],
            &mut [],
            &mut |local| match &mut iteration.pointwise {
                Some([_, excess]) => grid.cells.add(excess, local.bulk_gain(stepping)),
                None => gain += local.grid.cells.integral(local.bulk_gain(stepping)),
            },
        );
        if let (Some(root), Some([exact, excess])) = (&state.bulk_root, &mut iteration.pointwise) {
            let roots = (stepping.base.field(&grid.cells, root), grid.view(exact));
            grid.cells.update(excess, roots, |gain, (base, exact)| {
                (base - exact + 0.5 * gain / exact) / exact
            });
        } else {
            solution.bulk = stepping.base.scalar(state.auxiliary.bulk)
                + 0.5 * grid.total([gain])[0] / solution.exact_bulk;
        }
    }
}
