//! Solves the momentum equation with a known pressure, in spectral space.

use decomposition::Field;

use super::constraints::{Constraint, constraints};
use super::direct::{KnownWeights, UnitLoad, unit_loads};
use super::iterative::{LoadSystem, Vectors};
use crate::balance::Balance;
use crate::bodies::{Forecast, Twist, Wrench};
use crate::case::Setup;
use crate::fluid::{Column, Condition, FusedPass, Pattern, ViscousSolver};
use crate::grid::{Grid, Lent, Spectrum};
use crate::linalg::{Convergence, Limits, conjugate_gradients};
use crate::phase::Phases;
use crate::schemes::equation::Equation;
use crate::schemes::step::StepError;

/// A force whose amplitude is found with the velocity, from a condition on its power.
#[derive(Clone, Copy)]
pub struct ScaledForce<'a> {
    pub spectra: &'a [Spectrum],
    pub condition: Condition,
}

pub struct Solved {
    /// ṽ
    pub velocity: Lent<[Spectrum]>,
    /// That of the scaled force, or 1.
    pub amplitude: f64,
    pub convergence: Convergence,
}

/// How the loads of the constraints are found.
enum Loads {
    Direct(Vec<UnitLoad>),
    Iterative(Vectors, Limits),
}

pub struct Momentum {
    viscous: ViscousSolver,
    constraints: Vec<Constraint>,
    conditions: Vec<Condition>,
    loads: Loads,
}

impl Momentum {
    /// `tolerance` is that of the loads, if they need an iteration. Collective.
    pub fn new(grid: &Grid, setup: &Setup, tolerance: f64) -> Self {
        let constraints = constraints(setup);
        let loads = match setup.has_few_constraints() {
            true => Loads::Direct(unit_loads(setup, &constraints)),
            false => Loads::Iterative(
                Vectors::default(),
                Limits { tolerance, max_iterations: setup.time.max_iterations },
            ),
        };
        Self {
            viscous: ViscousSolver::new(grid, setup),
            constraints,
            conditions: Vec::new(),
            loads,
        }
    }

    /// Readies the constraints for this step's φ̄. Collective.
    pub fn prepare(&mut self, equation: &mut Equation, known: KnownWeights) {
        let Forecast { setup, holdings, .. } = equation.forecast;
        if setup.roster.has_phases && holdings.is_divided() {
            self.constraints = constraints(setup);
        }
        if let Loads::Direct(units) = &mut self.loads {
            units.iter_mut().for_each(|unit| unit.prepare(equation.phases, known));
        }
        // A guess must not keep a load that a restart has taken away.
        let mut rows = self.constraints.iter().peekable();
        for (id, reaction) in equation.response.reactions.iter_mut().enumerate() {
            let guess = std::mem::replace(reaction, Wrench::ZERO);
            while let Some(row) = rows.next_if(|row| row.id == id) {
                reaction[row.mode] = guess[row.mode];
            }
        }
    }

    /// Turns the spectra of the known terms into those of ṽ, and sets the reactions. An iteration
    /// gives only its last solve to the `fused` pass. Collective.
    pub fn solve<'a>(
        &'a mut self,
        equation: &mut Equation,
        mut source: Lent<[Spectrum]>,
        scaled: Option<ScaledForce<'a>>,
        known: KnownWeights<'a>,
        fused: &mut dyn FusedPass,
    ) -> Result<Solved, StepError> {
        let Self { viscous, constraints, conditions, loads } = self;
        let (grid, shift, swim) =
            (&*equation.fluid.grid, equation.shift(), &equation.forecast.swim);
        let (phases, reactions) = (&mut *equation.phases, &mut equation.response.reactions);
        let direct = if let Loads::Direct(_) = loads { &constraints[..] } else { &[] };
        conditions.clear();
        conditions.extend(
            direct
                .iter()
                .map(|row| Condition { compliance: row.compliance, target: row.target(swim) }),
        );
        conditions.extend(scaled.map(|scaled| scaled.condition));
        let column = scaled.map(|scaled| Column {
            pattern: Pattern::Components(scaled.spectra),
            amplitude: [Some(direct.len()); 3],
        });
        let convergence = match loads {
            Loads::Direct(units) => {
                let columns = units.iter().map(|unit| unit.column(phases, known)).chain(column);
                viscous.solve(grid, shift, &mut source, columns, (conditions, true), fused);
                for (row, &load) in direct.iter().zip(&viscous.amplitudes) {
                    reactions[row.id][row.mode] = load;
                }
                Convergence::default()
            }
            Loads::Iterative(vectors, limits) => {
                let mut flow = |phases: &mut Phases,
                                loads: &[Wrench],
                                driven: bool,
                                fused: &mut dyn FusedPass| {
                    let mut flow = spectra_of(grid, phases, loads, driven.then_some(&source));
                    viscous.solve(
                        grid,
                        shift,
                        &mut flow,
                        column.into_iter(),
                        (conditions, driven),
                        fused,
                    );
                    flow
                };
                let respond = |loads: &[Wrench], driven, motions: &mut [Twist]| {
                    let velocity = grid.inverse_vector(flow(phases, loads, driven, &mut ()));
                    phases.average(&|_| true, &velocity, motions);
                };
                let outcome = conjugate_gradients(
                    &mut LoadSystem::new(
                        constraints,
                        equation.forecast,
                        reactions,
                        vectors,
                        respond,
                    ),
                    *limits,
                );
                let convergence =
                    outcome.map_err(|failure| equation.step.error("drag", failure))?;
                source = flow(phases, reactions, true, fused);
                convergence
            }
        };
        let amplitude = scaled.map_or(1.0, |_| viscous.amplitudes[direct.len()]);
        Ok(Solved { velocity: source, amplitude, convergence })
    }

    /// This rank's share of −η(ṽ, Δṽ) as between walls at rest. It is not finite if anything in the step was not.
    pub fn viscous_dissipation(&self) -> f64 {
        self.viscous.dissipation
    }

    /// This rank's share of the rest of the equation's dissipation and power, given ṽ. Sets every motion. Collective.
    pub fn balance(&self, equation: &mut Equation, velocity: &[Field]) -> Balance {
        equation.phases.average(&|_| true, velocity, &mut equation.response.motions);
        let mut balance = equation.given_balance(velocity, &equation.response.motions);
        if equation.fluid.grid.world().is_root() {
            balance.power += self.viscous.mean_flow_power();
        }
        let holdings = &equation.forecast.holdings;
        for row in self.constraints.iter().filter(|row| holdings.owns(row.id)) {
            balance += row.balance(&equation.forecast.swim, &equation.response.motions);
        }
        balance
    }
}

/// The spectra of loads on the particles, plus those of a source. Collective.
fn spectra_of(
    grid: &Grid,
    phases: &mut Phases,
    loads: &[Wrench],
    source: Option<&[Spectrum]>,
) -> Lent<[Spectrum]> {
    let mut force = grid.lend_zeros(grid.dimensions);
    phases.spread(&|id| loads[id], &mut force);
    let mut spectra = grid.forward_vector(force);
    for (sum, source) in spectra.iter_mut().zip(source.unwrap_or_default()) {
        grid.modes.add(sum, grid.modes.view(source));
    }
    spectra
}
