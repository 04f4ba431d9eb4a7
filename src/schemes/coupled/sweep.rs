//! A sweep takes a guess of v\*, p, the bulk auxiliary variable and any σ\* that is transported. It
//! evaluates every coupling with it, and does the fast solves that give all the rest and a new guess.
//!
//! The solution is the sweep's fixed point, so GMRES on the sweep is GMRES on the system,
//! preconditioned by those solves.

use decomposition::Field;

use super::bulk::{self, BulkVariable, Gain};
use crate::balance::Balance;
use crate::bodies::Twist;
use crate::case::Setup;
use crate::fluid::{Condition, NoSlipProjection, Projection};
use crate::forces::Advection;
use crate::grid::{Block, Grid, Lent, Spectrum};
use crate::linalg::{AffineMap, Failure};
use crate::phase::{Carrier, Exchange, ExplicitTerms, Inputs, PhaseForecast};
use crate::schemes::equation::Equation;
use crate::schemes::momentum::{Momentum, ScaledForce};
use crate::schemes::sav::{Sav, Scalars};
use crate::schemes::step::StepError;
use crate::schemes::timer::Stage;

/// The fast solves of a sweep, which last from step to step.
pub struct Solvers {
    pub bulk: Box<dyn BulkVariable>,
    momentum: Momentum,
    no_slip: Option<NoSlipProjection>,
    has_advection: bool,
    /// By id, during a step.
    phases: Vec<Option<PhaseTerms>>,
    motions: Vec<Twist>,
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
    pub fn new(grid: &Grid, setup: &Setup) -> Self {
        Self {
            bulk: bulk::of_formulation(grid, setup),
            // GMRES takes differences of these solves, so they must be finer than its own.
            momentum: Momentum::new(grid, setup, 1e-2 * setup.time.tolerance),
            no_slip: NoSlipProjection::new(grid, setup.fluid.viscosity),
            has_advection: setup.fluid.inertia,
            phases: setup.particles.iter().map(|_| None).collect(),
            motions: vec![Twist::ZERO; setup.particles.len()],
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
    /// While anything is repelled: the spectra of −Σ spread(Gᵢ), and the equation of q₂\*.
    repulsion: Option<(Lent<[Spectrum]>, Condition)>,
    velocity: Lent<[Field]>,
    pressure: Lent<Field>,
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
        let carrier = fluid.extrapolate(stepping);
        solvers.momentum.prepare(&mut equation, &|_| None);
        let all = sav.relaxes;
        equation.phases.average(&|_| all, &carrier, &mut solvers.motions);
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
            bulk_root: (bulk + ahead.volume_energy + sav.scale).sqrt(),
            repulsion: stepping.base.scalar(sav.repulsion),
        };
        solvers.bulk.prepare(equation.phases, ahead, bulk, &scalars);
        let (repulsion, velocity) =
            (repulsion(&mut equation, sav), fluid.grid.lend_copies(&*carrier));
        let mut sweep = Self {
            solvers,
            equation,
            sav,
            carrier,
            repulsion,
            velocity,
            pressure,
            scalars,
            influx: 0.0,
        };
        sweep.solve_bulk();
        sweep
    }

    /// Replaces the guess by a better one.
    fn improve(&mut self) -> Result<(), StepError> {
        let (fluid, step, grid) =
            (self.equation.fluid, self.equation.step, &*self.equation.fluid.grid);
        fluid.fill(&mut self.velocity);
        grid.fill_scalar(&mut self.pressure);
        let mut force = fluid.known_momentum(&step.stepping, &self.pressure);
        self.equation.add_given_forces(&mut force);
        if self.solvers.has_advection {
            let advection = Advection::new(fluid, &self.carrier, &self.velocity);
            force
                .iter_mut()
                .zip(&*advection.force)
                .for_each(|(sum, term)| grid.cells.add(sum, grid.view(term)));
            self.influx = advection.power;
        }
        self.solve_particles(&mut force);
        self.solve_bulk();
        step.timer.charge(Stage::Forces);

        let scaled = self
            .repulsion
            .as_ref()
            .map(|(spectra, condition)| ScaledForce { spectra, condition: *condition });
        let solved = self.solvers.momentum.solve(
            &mut self.equation,
            grid.forward_vector(force),
            scaled,
            &|_| None,
            &mut (),
        )?;
        if scaled.is_some() {
            self.scalars.repulsion = solved.amplitude;
        }
        self.velocity = grid.inverse_vector(solved.velocity);
        fluid.fill(&mut self.velocity);
        step.timer.charge(Stage::Momentum);

        self.correct_pressure();
        step.timer.charge(Stage::Projection);
        Ok(())
    }

    /// Solves each particle's φ\* and σ\* for the guess, and adds their forces.
    fn solve_particles(&mut self, force: &mut [Field]) {
        let (stepping, swim) = (&self.equation.step.stepping, &self.equation.forecast.swim);
        let (Solvers { phases: terms, motions, bulk, .. }, scalars) =
            (&mut *self.solvers, &self.scalars);
        let inputs = Inputs { velocity: &self.velocity, carrier: &self.carrier, shared: &[] };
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
                    stress.transport(
                        host,
                        stepping,
                        Carrier { flow: carrier, mean: motions[id].linear, swim: swim[id] },
                    );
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

    /// Takes the divergence out of the velocity, and adds the pressure that does so to the guess.
    fn correct_pressure(&mut self) {
        let (fluid, shift, grid) =
            (self.equation.fluid, self.equation.shift(), &*self.equation.fluid.grid);
        if let Some(projection) = &mut self.solvers.no_slip {
            return projection.apply(grid, shift, (&mut self.velocity, &mut self.pressure));
        }
        let projection = Projection::new(grid, &self.velocity);
        projection.apply(&grid.cells, &mut self.velocity);
        let inertial = grid.view(&projection.potential) * shift;
        grid.cells.add(&mut self.pressure, inertial + projection.divergence() * -fluid.viscosity);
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
        self.velocity
            .iter_mut()
            .for_each(|each| visit(&grid.cells, each, viscosity.sqrt() / length));
        visit(&grid.cells, &mut self.pressure, per_stress);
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
        let Self { solvers, mut equation, mut velocity, mut pressure, scalars, .. } = self;
        let (fluid, stepping, grid) =
            (equation.fluid, &equation.step.stepping, &*equation.fluid.grid);
        fluid.fill(&mut velocity);
        grid.fill_scalar(&mut pressure);
        let mut balance =
            Balance { dissipation: solvers.momentum.viscous_dissipation(), power: self.influx };
        balance += solvers.momentum.balance(&mut equation, &velocity);
        balance += fluid.walls.balance(grid, fluid.viscosity, &velocity, &pressure);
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
        Converged { velocity, pressure, scalars, balance }
    }
}

/// The repulsion can be arbitrarily stiff, so q₂\* is found within the viscous solve. With
/// f = −Σ spread(Gᵢ), its equation reads (f, v\*) + 2cq₂\* = 2cq₂° + ΣGᵢ·pᵢ.
fn repulsion(equation: &mut Equation, sav: &Sav) -> Option<(Lent<[Spectrum]>, Condition)> {
    let (grid, forecast, stepping) =
        (&equation.fluid.grid, equation.forecast, &equation.step.stepping);
    (0..forecast.poses.len()).any(|id| forecast.is_repelled(id)).then(|| {
        let mut force = grid.lend_zeros(grid.dimensions);
        equation.phases.spread(&|id| forecast.repulsion_load(id, 1.0), &mut force);
        let compliance = 2.0 * stepping.rate;
        let target = compliance * stepping.base.scalar(sav.repulsion) + forecast.swimming_rate();
        (grid.forward_vector(force), Condition { compliance, target })
    })
}

impl AffineMap for Sweep<'_> {
    type Error = SweepError;

    fn apply(&mut self, point: &[f64], image: &mut Vec<f64>) -> Result<(), SweepError> {
        self.unpack(point);
        self.equation.step.timer.charge(Stage::Krylov);
        self.improve().map_err(SweepError::Inner)?;
        self.pack(image);
        Ok(())
    }
}
