//! The flow of a force by tridiagonal solves along the last axis, which needs no transpose there.
//!
//! On each line the pressure solves Δp = ∇·f, and then each component ℬv = f − ∇p. That is the flow with
//! free slip. No slip at the ends of the lines adds a friction −2ηv/h² in the cells beside them, which
//! follows line by line from that flow, and is then solved for with the force.

use decomposition::Field;

use super::mean::MeanFlow;
use super::{Pressure, StokesFlow};
use crate::case::Boundary;
use crate::grid::tridiagonal::{Join, Operator, Strip, Strips, Sums, Wide, sweep};
use crate::grid::{Grid, Lent};
use crate::linalg::with_vectors;

/// What is done to a strip between two joins.
#[derive(Clone, Copy)]
enum Stage {
    /// Measures the source of the pressure.
    Diverge,
    /// Solves for the pressure, takes its gradient from the force, and measures what is left.
    Project,
    /// The same for a pressure that is added to the first.
    ProjectAgain,
    /// Adds the friction to the force, and goes on as `Diverge`.
    Rub,
    /// Solves for the velocity.
    Flow,
    /// Takes the slip as the walls' response.
    Record,
}

pub struct LineStokes {
    strips: Strips,
    viscosity: f64,
    /// ρc
    shift: f64,
    /// −Δ for the pressure, and ℬ for the velocity.
    poisson: Operator,
    viscous: Operator,
    mean: MeanFlow,
    /// With friction, for each strip of a rank beside a wall: the force that ends a slip of 1. By the parity
    /// about the middle of the lines, and then along and across the wave vector.
    stiffness: Option<Vec<[[Wide; 2]; 2]>>,
    scratch: Vec<Wide>,
}

impl LineStokes {
    /// The fluid must not stick to the boundaries of any other axis than the last.
    pub fn new(grid: &Grid, viscosity: f64) -> Self {
        let (strips, last) = (Strips::new(grid), grid.dimensions - 1);
        let mut poisson = Operator::new(grid, &strips, &[grid.scalar.bases[last]]);
        poisson.set(&strips, 0.0, 1.0);
        let bases: Vec<_> = grid.free_slip.iter().map(|each| each.bases[last]).collect();
        let has_friction = matches!(grid.boundary[last], Boundary::Wall | Boundary::Open);
        Self {
            viscosity,
            shift: f64::NAN,
            poisson,
            viscous: Operator::new(grid, &strips, &bases),
            mean: MeanFlow::new(grid, viscosity, has_friction),
            stiffness: has_friction.then(Vec::new),
            scratch: strips.scratch(),
            strips,
        }
    }

    pub fn has_friction(&self) -> bool {
        self.stiffness.is_some()
    }

    pub fn solve(
        &mut self,
        grid: &Grid,
        shift: f64,
        mut force: Lent<[Field]>,
        held: [Option<f64>; 3],
    ) -> StokesFlow {
        use Stage::*;
        let mut pressure = grid.lend::<Field>();
        if std::mem::replace(&mut self.shift, shift) != shift {
            self.viscous.set(&self.strips, shift, self.viscosity);
            self.mean.set_shift(shift);
            self.measure_response(grid, &mut pressure);
        }
        let bases = || grid.free_slip.iter().map(|each| each.bases);
        grid.pencils.forward_to_lines(force.iter_mut().zip(bases()));
        let (holding_force, of_mean) = self.mean.solve(grid, &force, held);
        let stages: &[_] = match self.has_friction() {
            true => &[Diverge, Project, Rub, ProjectAgain, Flow],
            false => &[Diverge, Project, Flow],
        };
        let of_waves = self.run(stages, &mut force, &mut pressure);
        self.mean.store(&mut force, &mut pressure);
        grid.pencils.inverse_with_halos(force.iter_mut().zip(bases()));
        let [gross, dissipation] =
            [0, 1].map(|at| (of_mean[at] + of_waves[at]) * grid.cells.cell_volume);
        StokesFlow {
            velocity: force,
            pressure: Pressure::Lines(pressure),
            holding_force,
            gross,
            dissipation: (!self.has_friction()).then_some(dissipation),
        }
    }

    /// Finds how the walls answer their own friction, from the flow of a force on the low one. Collective.
    fn measure_response(&mut self, grid: &Grid, pressure: &mut Field) {
        let Some(stiffness) = &mut self.stiffness else { return };
        let count = if self.strips.at_ends.contains(&true) { self.strips.count() } else { 0 };
        stiffness.resize(count, [[Wide::ZERO; 2]; 2]);
        let mut force = grid.lend_zeros(grid.dimensions);
        for strip in (0..count).filter(|_| self.strips.at_ends[0]).map(|at| self.strips.get(at)) {
            let push = turned(&strip, [Wide::ZERO + 1.0; 2]);
            for (force, push) in force[..grid.dimensions - 1].iter_mut().zip(push) {
                strip.set(force, 0, push);
            }
        }
        self.run(&[Stage::Diverge, Stage::Project, Stage::Record], &mut force, pressure);
    }

    /// Returns this rank's sums for the gross work and the dissipation.
    fn run(&mut self, stages: &[Stage], force: &mut [Field], pressure: &mut [f64]) -> [f64; 2] {
        match force {
            [x, y] => self.run_with([x], y, pressure, stages),
            [x, y, z] => self.run_with([x, y], z, pressure, stages),
            _ => unreachable!("a force has two or three components"),
        }
    }

    fn run_with<const TANGENTS: usize>(
        &mut self,
        tangential: [&mut [f64]; TANGENTS],
        normal: &mut [f64],
        pressure: &mut [f64],
        stages: &[Stage],
    ) -> [f64; 2] {
        let Self { strips, poisson, viscous, .. } = self;
        let mut joins = [Join::of(poisson); 4];
        for (join, stage) in joins.iter_mut().zip(&stages[1..]) {
            match stage {
                Stage::Rub | Stage::Record => {
                    *join = Join { operator: viscous, shared_ends: TANGENTS }
                }
                Stage::Flow => *join = Join::of(viscous),
                _ => {}
            }
        }
        let mut pass = Pass {
            strips,
            poisson,
            viscous,
            fluid: (self.shift, self.viscosity),
            force: Force { tangential, normal, over_spacing: strips.spacing.recip() },
            pressure,
            scratch: &mut self.scratch,
            totals: [0.0; 2],
        };
        let stiffness = self.stiffness.as_deref_mut().unwrap_or_default();
        sweep(strips, &joins[..stages.len() - 1], &mut |stage, strip, sums| {
            with_vectors(
                #[inline(always)]
                || match stages[stage] {
                    stage @ (Stage::Diverge | Stage::Rub) => {
                        if let (Stage::Rub, Some(stiffness)) = (stage, stiffness.get(strip.index)) {
                            pass.rub(strip, sums, stiffness);
                        }
                        pass.diverge(strip, sums);
                    }
                    stage @ (Stage::Project | Stage::ProjectAgain) => {
                        pass.project(strip, sums, matches!(stage, Stage::ProjectAgain))
                    }
                    Stage::Flow => pass.flow(strip, sums),
                    Stage::Record => {
                        if let Some(stiffness) = stiffness.get_mut(strip.index) {
                            *stiffness = pass.stiffness(strip, sums);
                        }
                    }
                },
            )
        });
        pass.totals
    }
}

/// The components of a force on the lines, which become those of its flow.
struct Force<'a, const TANGENTS: usize> {
    tangential: [&'a mut [f64]; TANGENTS],
    normal: &'a mut [f64],
    over_spacing: f64,
}

impl<const TANGENTS: usize> Force<'_, TANGENTS> {
    /// −∇·f, of this rank's faces alone.
    #[inline(always)]
    fn convergence(&self, strip: &Strip, cell: usize) -> Wide {
        let (low, high) = (strip.fetch(self.normal, cell), strip.get(self.normal, cell + 1));
        let mut sum = (low - high) * self.over_spacing;
        for axis in 0..TANGENTS {
            sum = sum - strip.slopes[axis] * strip.fetch(self.tangential[axis], cell);
        }
        sum
    }

    /// What this rank's first face adds to that in the cell below it.
    #[inline(always)]
    fn convergence_below(&self, strip: &Strip) -> Wide {
        strip.get(self.normal, 0) * -self.over_spacing
    }

    #[inline(always)]
    fn component(&mut self, axis: usize) -> &mut [f64] {
        if axis < TANGENTS { self.tangential[axis] } else { self.normal }
    }
}

/// The stages of one solve.
struct Pass<'a, const TANGENTS: usize> {
    strips: &'a Strips,
    poisson: &'a Operator,
    viscous: &'a Operator,
    /// ρc and η
    fluid: (f64, f64),
    force: Force<'a, TANGENTS>,
    pressure: &'a mut [f64],
    scratch: &'a mut [Wide],
    /// About (f, ℬ⁻¹f), and η‖∇v‖².
    totals: [f64; 2],
}

impl<const TANGENTS: usize> Pass<'_, TANGENTS> {
    #[inline(always)]
    fn diverge(&mut self, strip: &Strip, sums: &mut Sums) {
        strip.set(self.force.normal, self.strips.cells, Wide::ZERO);
        self.close_wall(strip);
        let force = &self.force;
        sums[0] = self.poisson.measure(
            strip,
            0,
            force.convergence_below(strip),
            #[inline(always)]
            |cell| force.convergence(strip, cell),
        );
    }

    #[inline(always)]
    fn project(&mut self, strip: &Strip, sums: &mut Sums, adds: bool) {
        let force = &self.force;
        self.poisson.solve(
            strip,
            (0, sums[0]),
            force.convergence_below(strip),
            #[inline(always)]
            |cell| force.convergence(strip, cell),
            self.scratch,
        );
        let (Force { tangential, normal, over_spacing }, mut square) =
            (&mut self.force, Wide::ZERO);
        for (cell, pair) in self.scratch[..=self.strips.cells].windows(2).enumerate() {
            let (here, slope) = (pair[1], (pair[1] - pair[0]) * *over_spacing);
            for (axis, force) in tangential.iter_mut().enumerate() {
                strip.set(force, cell, strip.get(force, cell) + strip.slopes[axis] * here);
            }
            strip.set(normal, cell, strip.get(normal, cell) - slope);
            strip.prefetch(self.pressure, cell);
            let sum = if adds { strip.get(self.pressure, cell) + here } else { here };
            strip.set(self.pressure, cell, sum);
            square = square + here * here;
        }
        self.close_wall(strip);
        // (∇p, ℬ⁻¹∇p), as if p were uniform along the lines. Without inertia that changes nothing.
        let (shift, viscosity) = self.fluid;
        let mobility = strip.eigenvalue.map(|each| each / (shift + viscosity * each));
        self.totals[0] += (square * mobility).within(strip.eigenvalue).sum();
        for (axis, sums) in sums[..=TANGENTS].iter_mut().enumerate() {
            let force = &*self.force.component(axis);
            *sums = self.viscous.measure(
                strip,
                axis,
                Wide::ZERO,
                #[inline(always)]
                |cell| strip.get(force, cell),
            );
        }
    }

    #[inline(always)]
    fn flow(&mut self, strip: &Strip, sums: &Sums) {
        let [mut work, mut square, mut slopes] = [Wide::ZERO; 3];
        for (axis, &sums) in sums[..=TANGENTS].iter().enumerate() {
            let force = self.force.component(axis);
            self.viscous.solve(
                strip,
                (axis, sums),
                Wide::ZERO,
                #[inline(always)]
                |cell| strip.fetch(force, cell),
                self.scratch,
            );
            for (cell, pair) in self.scratch[1..].windows(2).enumerate() {
                let (here, slope) = (pair[0], pair[1] - pair[0]);
                work = work + here * strip.get(force, cell);
                (square, slopes) = (square + here * here, slopes + slope * slope);
                strip.set(force, cell, here);
            }
        }
        self.close_wall(strip);
        let gradient = square * strip.eigenvalue + slopes * self.force.over_spacing.powi(2);
        self.totals[0] += work.within(strip.eigenvalue).sum();
        self.totals[1] += self.fluid.1 * gradient.within(strip.eigenvalue).sum();
    }

    /// Nothing acts on the face of a boundary, or flows through it.
    #[inline(always)]
    fn close_wall(&mut self, strip: &Strip) {
        if self.strips.at_ends[0] {
            strip.set(self.force.normal, 0, Wide::ZERO);
        }
    }

    /// The sum and the difference of the free flow in the cells beside both walls, along and across the wave vector.
    fn slip(&self, strip: &Strip, sums: &Sums) -> [[Wide; 2]; 2] {
        let [x, y] = [0, 1].map(|axis| match axis < TANGENTS {
            true => self.viscous.at_ends(strip, sums[axis]),
            false => [Wide::ZERO; 2],
        });
        [1.0, -1.0].map(|sign| turned(strip, [x[0] + x[1] * sign, y[0] + y[1] * sign]))
    }

    /// From the slip that a force of 1 on the low wall drives.
    fn stiffness(&self, strip: &Strip, sums: &Sums) -> [[Wide; 2]; 2] {
        let compliance = 0.5 * self.strips.spacing.powi(2) / self.fluid.1;
        let stiffness = |response: Wide| response.map(|each| (compliance + each).recip());
        self.slip(strip, sums).map(|responses| responses.map(stiffness))
    }

    fn rub(&mut self, strip: &Strip, sums: &Sums, stiffness: &[[Wide; 2]; 2]) {
        let slip = self.slip(strip, sums);
        let [even, odd] = [0, 1].map(|parity| {
            turned(strip, [0, 1].map(|part| slip[parity][part] * stiffness[parity][part] * -0.5))
        });
        let ends = [(0, 1.0), (self.strips.cells - 1, -1.0)].into_iter().zip(self.strips.at_ends);
        for ((cell, sign), _) in ends.filter(|(_, is_here)| *is_here) {
            for (axis, force) in self.force.tangential.iter_mut().enumerate() {
                strip.set(force, cell, strip.get(force, cell) + even[axis] + odd[axis] * sign);
            }
        }
    }
}

/// From components along x and y to those along and across the wave vector, or back: it is a reflection.
fn turned(strip: &Strip, [first, second]: [Wide; 2]) -> [Wide; 2] {
    let [x, y] =
        strip.slopes.map(|slope| slope.zip(strip.eigenvalue, |k, square| k / square.sqrt()));
    [x * first + y * second, y * first - x * second]
}
