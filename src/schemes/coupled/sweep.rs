//! A sweep takes a guess of v\*, p, the bulk auxiliary variable and any σ\* that is transported. It
//! evaluates every coupling with it, and does the fast solves that give all the rest and a new guess.
//!
//! The solution is the sweep's fixed point, so GMRES on the sweep is GMRES on the system,
//! preconditioned by those solves.

use decomposition::Field;

use super::bulk::{self, BulkVariable, Gain};
use super::flow::{FlowStage, Guess};
use super::frozen::Frozen;
use super::splitting::Splitting;
use crate::balance::Balance;
use crate::case::Setup;
use crate::fluid::Fluid;
use crate::forces::Advection;
use crate::grid::{Block, Lent};
use crate::linalg::{AffineMap, Failure};
use crate::phase::{Carrier, Exchange, ExplicitTerms, Inputs, PhaseForecast};
use crate::schemes::equation::Equation;
use crate::schemes::sav::{Sav, Scalars};
use crate::schemes::step::{ConstraintReport, StepError};
use crate::schemes::timer::Stage;

/// The fast solves of a sweep, which last from step to step.
pub struct Solvers {
    pub bulk: Box<dyn BulkVariable>,
    flow: Box<dyn FlowStage>,
    has_advection: bool,
    /// By id, during a step.
    phases: Vec<Option<PhaseTerms>>,
}

/// One particle's phase equation.
struct PhaseTerms {
    /// g′(φ̄)
    slope: Lent<Field>,
    known: Lent<Field>,
    /// δ and μ\* of the last sweep, with halos.
    change: Lent<Field>,
    potential: Lent<Field>,
}

impl Solvers {
    /// Collective.
    pub fn new(fluid: &Fluid, setup: &Setup) -> Self {
        Self {
            bulk: bulk::of_formulation(&fluid.grid, setup),
            flow: match setup.is_constrained() {
                true => Box::new(Frozen::new(fluid, setup)),
                false => Box::new(Splitting::new(fluid, setup)),
            },
            has_advection: setup.fluid.inertia,
            phases: Vec::new(),
        }
    }
}

/// Why a sweep's iteration gave up.
pub enum SweepError {
    Iteration(Failure),
    /// A solve within a sweep failed.
    Inner(StepError),
}

impl From<Failure> for SweepError {
    fn from(failure: Failure) -> Self {
        Self::Iteration(failure)
    }
}

/// The system of one step, with the present guess.
pub struct Sweep<'a> {
    solvers: &'a mut Solvers,
    equation: Equation<'a>,
    sav: &'a Sav,
    /// v̄, with halos.
    carrier: Lent<[Field]>,
    guess: Guess,
    scalars: Scalars,
    /// This rank's share of the kinetic energy that advection brings in through open ends.
    influx: f64,
}

/// What is left of a step once its system is solved.
pub struct Converged {
    /// vⁿ⁺¹
    pub velocity: Lent<[Field]>,
    pub pressure: Lent<Field>,
    pub scalars: Scalars,
    /// This rank's share.
    pub balance: Balance,
    pub constraint: ConstraintReport,
}

impl<'a> Sweep<'a> {
    /// Evaluates all that the sweeps share, and the first guess: v̄, pⁿ, φ̄ and σ̄. Collective.
    pub fn new(
        solvers: &'a mut Solvers,
        mut equation: Equation<'a>,
        sav: &'a Sav,
        ahead: &PhaseForecast,
        pressure: Lent<Field>,
    ) -> Self {
        let (fluid, stepping, forecast) =
            (equation.fluid, &equation.step.stepping, equation.forecast);
        solvers.phases.resize_with(forecast.poses.len(), || None);
        let carrier = fluid.extrapolate(stepping);
        let (inputs, mut bulk) =
            (Inputs { velocity: &carrier, shared: &ahead.overlap, ..Inputs::default() }, 0.0);
        equation.phases.supports.visit_groups(
            inputs,
            &mut [],
            Exchange { halos: true, replace: false },
            &mut |group| {
                let (grid, Inputs { velocity, shared, .. }) = (group.grid, group.inputs);
                for particle in group.particles.iter_mut().flatten() {
                    particle.stress().0.start_iteration(grid, stepping);
                    if !particle.law.has_potential() {
                        bulk += grid.cells.integral(particle.bulk_density(shared));
                        continue;
                    }
                    let mut terms = ExplicitTerms::lend(grid, true);
                    bulk += particle.evaluate(&grid.cells, velocity, shared, &mut terms)[0];
                    let (mut potential, slope) =
                        (terms.potential, terms.slope.expect("g′ was asked for"));
                    grid.fill_scalar(&mut potential);
                    let (known, _) = particle.known_part(
                        stepping,
                        forecast.swim[particle.id],
                        &potential,
                        &slope,
                    );
                    let mut change = grid.lend::<Field>();
                    change.fill(0.0);
                    solvers.phases[particle.id] =
                        Some(PhaseTerms { slope, known, change, potential });
                }
            },
        );
        let [bulk] = fluid.grid.total([bulk]);
        let scalars = Scalars {
            scaling: 1.0,
            bulk: 0.0,
            bulk_root: (bulk + ahead.extra_energy + sav.scale).sqrt(),
            repulsion: stepping.base.scalar(sav.repulsion),
        };
        solvers.bulk.prepare(equation.phases, ahead, bulk, &scalars);
        let mut guess = Guess {
            velocity: fluid.grid.lend_copies(&*carrier),
            pressure,
            repulsion: scalars.repulsion,
        };
        solvers.flow.begin(&mut equation, &mut guess, sav);
        let mut sweep = Self { solvers, equation, sav, carrier, guess, scalars, influx: 0.0 };
        sweep.solve_bulk();
        sweep
    }

    /// Evaluates every coupling with the guess, and returns all that drives the flow.
    fn force(&mut self) -> Lent<[Field]> {
        let (fluid, grid) = (self.equation.fluid, &*self.equation.fluid.grid);
        fluid.fill(&mut self.guess.velocity);
        let mut force = self.solvers.flow.known_force(&mut self.equation, &mut self.guess);
        if self.solvers.has_advection {
            let advection = Advection::new(fluid, &self.carrier, &self.guess.velocity);
            force
                .iter_mut()
                .zip(&*advection.force)
                .for_each(|(sum, term)| grid.cells.add(sum, grid.view(term)));
            self.influx = advection.power;
        }
        self.solve_particles(&mut force);
        self.solve_bulk();
        self.equation.step.timer.charge(Stage::Forces);
        force
    }

    /// Solves for the constraints that the sweeps leave as they are, if there are any. Returns whether
    /// they have changed.
    pub fn constrain(&mut self) -> Result<bool, StepError> {
        self.equation.step.timer.charge(Stage::Krylov);
        if !self.solvers.flow.has_frozen_constraints() {
            return Ok(false);
        }
        let force = self.force();
        self.solvers.flow.constrain(&mut self.equation, force, &mut self.guess)
    }

    /// Solves each particle's φ\* and σ\* for the guess, and adds their forces.
    fn solve_particles(&mut self, force: &mut [Field]) {
        let (stepping, swim) = (&self.equation.step.stepping, &self.equation.forecast.swim);
        let (Solvers { phases: terms, bulk, .. }, scalars) = (&mut *self.solvers, &self.scalars);
        let inputs = Inputs { velocity: &self.guess.velocity, carrier: &self.carrier, shared: &[] };
        self.equation.phases.supports.visit_groups(
            inputs,
            force,
            Exchange { halos: true, replace: false },
            &mut |mut group| {
                let Inputs { velocity, carrier, .. } = group.inputs;
                for particle in group.particles.iter_mut().flatten() {
                    let id = particle.id;
                    if let Some(terms) = &mut terms[id] {
                        let excess = particle.excess_slope(&terms.slope, bulk.excess(scalars));
                        terms.change = particle.solve_change(
                            stepping,
                            particle.source(&terms.known, velocity, &excess),
                        );
                        terms.potential = particle.solved_potential(
                            stepping,
                            &terms.slope,
                            &excess,
                            &terms.change,
                        );
                    }
                    let (stress, host) = particle.stress();
                    stress.transport(host, stepping, Carrier { flow: carrier, swim: swim[id] });
                }
                let stress = group.sum_stress(|particle, tile, sum| {
                    let (stress, host) = particle.stress();
                    stress.add_to(host, tile, stepping, velocity, sum);
                });
                group.add_forces(&stress, |particle, tile, force| {
                    if let Some(terms) = &terms[particle.id] {
                        particle.add_capillary_force(tile, &terms.potential, force);
                    }
                });
            },
        );
    }

    /// Finds r\* or q₁\* from each particle's δ.
    fn solve_bulk(&mut self) {
        let Solvers { bulk, phases: terms, .. } = &mut *self.solvers;
        let mut gains = self.equation.phases.supports.held().filter_map(|particle| {
            let (PhaseTerms { slope, change, .. }, particle) =
                (terms[particle.id].as_ref()?, &*particle);
            Some(Gain {
                grid: &particle.grid,
                slope,
                forecast: &particle.forecast,
                change,
                phase: &particle.phase,
            })
        });
        bulk.solve(
            &self.equation.fluid.grid,
            &self.equation.step.stepping,
            self.sav,
            &mut gains,
            &mut self.scalars,
        );
    }

    /// Calls `visit(values, weight)` for all unknowns on this rank. The weights turn each unknown
    /// into a stress over √η, so that the residual does not depend on the units.
    fn visit_unknowns(&mut self, mut visit: impl FnMut(&mut [f64], f64)) {
        let (fluid, grid) = (self.equation.fluid, &*self.equation.fluid.grid);
        let length = 4.0 * grid.cell_size();
        let viscosity = fluid.viscosity + self.equation.shift() * length * length;
        let per_stress = 1.0 / viscosity.sqrt();
        self.solvers.bulk.visit_unknowns(grid, &mut self.scalars, &mut |values, weight| {
            visit(values, weight * per_stress)
        });
        let mut visit = |cells: &Block, field: &mut Field, weight| {
            cells.rows().for_each(|(_, row)| visit(&mut field[row], weight));
        };
        self.guess
            .velocity
            .iter_mut()
            .for_each(|each| visit(&grid.cells, each, viscosity.sqrt() / length));
        if self.solvers.flow.iterates_pressure() {
            visit(&grid.cells, &mut self.guess.pressure, per_stress);
        }
        for particle in self.equation.phases.supports.held() {
            let (stress, host) = particle.stress();
            stress.unknowns().iter_mut().for_each(|mode| visit(&host.grid.cells, mode, per_stress));
        }
    }

    /// Writes the guess as one vector.
    pub fn pack(&mut self, vector: &mut Vec<f64>) {
        vector.clear();
        self.visit_unknowns(|values, weight| {
            vector.extend(values.iter().map(|value| value * weight))
        });
    }

    fn unpack(&mut self, mut vector: &[f64]) {
        self.visit_unknowns(|slots, weight| {
            let values = vector.split_off(..slots.len()).expect("the vector was packed from these");
            let unweight = 1.0 / weight;
            slots.iter_mut().zip(values).for_each(|(slot, value)| *slot = value * unweight);
        });
    }

    /// Takes the guess as the solution: advances φ, σ and q₁, and sets the bodies' motions. Collective.
    pub fn finish(self) -> Converged {
        let Self { solvers, mut equation, mut guess, scalars, .. } = self;
        let (fluid, stepping, grid) =
            (equation.fluid, &equation.step.stepping, &*equation.fluid.grid);
        let (mut balance, constraint) = solvers.flow.finish(&mut equation, &mut guess);
        let Guess { mut velocity, pressure, repulsion } = guess;
        balance.power += self.influx;
        for particle in equation.phases.supports.held() {
            let (stress, host) = particle.stress();
            balance.dissipation += stress.advance(host, stepping, &velocity, 1.0);
            if let Some(terms) = solvers.phases[particle.id].take() {
                balance += particle.balance(&terms.potential, equation.forecast.swim[particle.id]);
                particle.advance_phase(particle.next_phase(stepping, terms.change));
            }
        }
        solvers.bulk.advance(grid, stepping);
        fluid.extend(&grid.cells, stepping, &mut velocity);
        grid.pencils.exchange_halos(velocity.iter_mut());
        Converged {
            velocity,
            pressure,
            scalars: Scalars { repulsion, ..scalars },
            balance,
            constraint,
        }
    }
}

impl AffineMap for Sweep<'_> {
    type Error = SweepError;

    fn apply(&mut self, point: &[f64], image: &mut Vec<f64>) -> Result<(), SweepError> {
        self.unpack(point);
        self.equation.step.timer.charge(Stage::Krylov);
        let force = self.force();
        self.solvers
            .flow
            .solve(&mut self.equation, force, &mut self.guess)
            .map_err(SweepError::Inner)?;
        self.pack(image);
        Ok(())
    }
}
