//! The constraint solve: conjugate gradients on the stress and the rows' loads, at one flow solve each.

use decomposition::Field;
use glam::DVec3;

use super::amplitude::Amplitude;
use super::cover::{Cover, Vector};
use super::mean_flow::MeanFlow;
use super::members::Members;
use super::preconditioner::InertialPreconditioner;
use super::problem::{Others, Problem, Solved};
use super::rows::{Kind, Rows};
use crate::bodies::Wrench;
use crate::fluid::{FlowMap, Fluid, StokesFlow};
use crate::linalg::{Convergence, Failure, SymmetricSystem, conjugate_gradients};

/// One body may have this many times the residual of all together.
const LOCAL_ALLOWANCE: f64 = 4.0;

/// A body that the flow hardly touches is held to this share of the mean dissipation.
const LEAST_SHARE: f64 = 0.1;

/// The residual of a mount or a drag is an error of first order in a force, so its square counts this many times.
const MOUNT_WEIGHT: f64 = 9.0;

/// A residual whose square is below this share of the gross work of the force is round-off.
const ROUND_OFF: f64 = 1e-25;

/// The amplitude of the scaled force is only iterated on if its guess is off by more than this share.
const AMPLITUDE_TOLERANCE: f64 = 1e-3;

/// The unknowns of a step.
pub struct Unknowns {
    pub cover: Cover,
    pub rows: Rows,
    pub members: Members,
    pub preconditioner: InertialPreconditioner,
    /// The ids of the rigid bodies.
    pub ids: Vec<usize>,
}

impl Unknowns {
    /// Adds the force of the present stress and loads. Collective.
    pub fn add_force(&self, fluid: &Fluid, others: &mut dyn Others, force: &mut [Field]) {
        self.spread(fluid, others, Vector::Stress, &self.members.loads, force);
    }

    fn spread(
        &self,
        fluid: &Fluid,
        others: &mut dyn Others,
        vector: Vector,
        loads: &[Wrench],
        force: &mut [Field],
    ) {
        others.spread(loads, force);
        if !self.ids.is_empty() {
            let pencils = &fluid.grid.pencils;
            force.iter_mut().for_each(|component| pencils.clear_halos(component));
            self.cover.spread(vector, &|id| self.members.inertia[id].density(loads[id]), force);
            pencils.fold_halos(force.iter_mut());
        }
    }

    /// Takes the strain of a velocity with halos out of the residual again, so that another solve can start.
    pub fn forget(&mut self, velocity: &[Field]) {
        let count = self.members.motions.len();
        self.members.sums.resize(2 * count, 0.0);
        self.cover.advance(velocity, -1.0, 0.0, self.members.sums.as_chunks_mut().0);
    }

    /// Improves the present guess until it is within the limits. A miss that is still within the
    /// tolerance `enough` counts as a success. Collective.
    pub fn solve(&mut self, problem: Problem, enough: f64) -> Result<Solved, Failure> {
        let limits = problem.limits;
        let mut system = System::start(self, problem);
        let convergence = match conjugate_gradients(&mut system, limits) {
            Err(Failure::NotConverged(state)) if state.residual <= enough => state,
            outcome => outcome?,
        };
        Ok(system.finish(convergence))
    }
}

struct System<'a, 'b> {
    unknowns: &'a mut Unknowns,
    fluid: &'b Fluid,
    map: &'b mut FlowMap,
    shift: f64,
    others: &'b mut dyn Others,
    tolerance: f64,
    /// That of the present guess, and of the search direction.
    flow: StokesFlow,
    trial: Option<StokesFlow>,
    mean: MeanFlow,
    amplitude: Option<Amplitude<'b>>,
    /// 2η‖residual‖² of the stress.
    square: f64,
    /// The square of a residual that is round-off.
    noise: f64,
}

impl<'a, 'b> System<'a, 'b> {
    /// Solves for the flow of the guess, and evaluates its residual.
    fn start(unknowns: &'a mut Unknowns, problem: Problem<'b>) -> Self {
        let Problem { fluid, flow: map, shift, mut source, lift, loads, scaled, others, limits } =
            problem;
        let Unknowns { rows, members, .. } = unknowns;
        for (id, load) in members.loads.iter_mut().enumerate() {
            *load = loads(id)
                + members.known_loads[id]
                + scaled.map_or(Wrench::ZERO, |scaled| (scaled.loads)(id) * scaled.guess);
        }
        let (guess, force) = map.anchored_mean(fluid, shift, &source, lift);
        let force = force + members.loads.iter().map(|load| load.linear).sum::<DVec3>();
        let mean =
            MeanFlow::new(map.anchored(), shift * fluid.grid.volume(), guess, force, &mut rows.all);
        rows.add_loads(|row| row.load, &mut members.loads);
        unknowns.add_force(fluid, others, &mut source);
        let flow = map.solve(fluid, shift, source, lift);

        let amplitude = scaled.map(|force| Amplitude {
            force,
            value: force.guess,
            power: 0.0,
            stiffness: None,
            direction: 0.0,
            image: 0.0,
        });
        let tolerance = limits.tolerance;
        let mut system = Self {
            unknowns,
            fluid,
            map,
            shift,
            others,
            tolerance,
            flow,
            trial: None,
            mean,
            amplitude,
            square: 0.0,
            noise: 0.0,
        };
        system.evaluate_guess();
        system
    }

    fn evaluate_guess(&mut self) {
        let (_, gross) = observe(self.unknowns, self.fluid, self.others, &self.flow, false);
        let Unknowns { rows, members, .. } = self.unknowns;
        for ((motion, trial), own) in
            members.motions.iter_mut().zip(&members.trial_motions).zip(&members.own_motions)
        {
            *motion = *trial - *own;
        }
        let drift = members
            .motions
            .iter()
            .zip(&members.mobility)
            .map(|(motion, mobility)| motion.linear.length_squared() / mobility[0]);
        self.noise = ROUND_OFF * (gross + drift.sum::<f64>());
        for row in &mut rows.all {
            row.residual = row.target
                - row.rate(&members.motions)
                - row.net().dot(self.mean.velocity)
                - row.compliance * row.load;
            row.direction = 0.0;
        }
        if let Some(amplitude) = &mut self.amplitude {
            amplitude.power = amplitude.power_on(self.fluid, &self.flow.velocity, &members.motions);
            if amplitude.correction().abs() > AMPLITUDE_TOLERANCE * amplitude.value.abs() {
                let loads = members.mobility.iter().enumerate().map(|(id, mobility)| {
                    mobility[0] * (amplitude.force.loads)(id).linear.length_squared()
                });
                amplitude.stiffness =
                    Some(1.0 / (amplitude.force.condition.compliance + loads.sum::<f64>()));
            }
        }
        advance_cover(self.unknowns, self.fluid, &self.flow.velocity, 1.0, 0.0);
    }

    fn finish(self, convergence: Convergence) -> Solved {
        let Self { unknowns, fluid, mut flow, mean, mut amplitude, .. } = self;
        let (grid, motions) = (&fluid.grid, &mut unknowns.members.motions);
        for axis in grid.axes().filter(|&axis| mean.velocity[axis] != 0.0) {
            grid.padded.add(&mut flow.velocity[axis], mean.velocity[axis]);
        }
        motions.iter_mut().for_each(|motion| motion.linear += mean.velocity);
        if convergence.iterations > 0 {
            fluid.fill(&mut flow.velocity);
        }
        if let Some(amplitude) = amplitude
            .as_mut()
            .filter(|_| convergence.iterations > 0 || mean.velocity != DVec3::ZERO)
        {
            amplitude.power = amplitude.power_on(fluid, &flow.velocity, motions);
        }
        let amplitudes = amplitude
            .as_ref()
            .map_or([1.0; 2], |each| [each.value, each.value + each.correction()]);
        Solved {
            flow,
            amplitudes,
            scaled_power: amplitude.map_or(0.0, |each| each.power),
            convergence,
        }
    }
}

/// Sets the trial motions to those of a flow. Returns the work of the cover's direction on it, if that
/// is `wanted`, and its gross work. Collective.
fn observe(
    unknowns: &mut Unknowns,
    fluid: &Fluid,
    others: &mut dyn Others,
    flow: &StokesFlow,
    wanted: bool,
) -> (f64, f64) {
    let Unknowns { cover, members: Members { sums, inertia, trial_motions, .. }, ids, .. } =
        unknowns;
    sums.clear();
    sums.resize(6 * inertia.len(), 0.0);
    let work = cover.observe(&flow.velocity, wanted, sums.as_chunks_mut().0);
    sums.extend([work, flow.gross]);
    fluid.grid.world().sum(sums);
    let (momenta, rest) = sums.as_chunks::<6>();
    ids.iter().for_each(|&id| trial_motions[id] = inertia[id].motion(momenta[id].into()));
    others.average(&flow.velocity, trial_motions);
    (rest[0], rest[1])
}

/// [`Cover::advance`], which leaves the sizes of all ranks in the members' sums. Collective.
fn advance_cover(
    unknowns: &mut Unknowns,
    fluid: &Fluid,
    velocity: &[Field],
    weight: f64,
    length: f64,
) {
    let sums = &mut unknowns.members.sums;
    sums.clear();
    sums.resize(2 * unknowns.members.inertia.len(), 0.0);
    if !unknowns.ids.is_empty() {
        unknowns.cover.advance(velocity, weight, length, sums.as_chunks_mut().0);
        fluid.grid.world().sum(sums);
    }
}

/// A coefficient cut to 14 bits. Conjugate gradients amplify the least error in their coefficients, so
/// an unconverged result would depend on the order of sums, and with that on the ranks. This error is
/// far greater than round-off, and the same on any ranks.
fn coarse(coefficient: f64) -> f64 {
    const DROPPED: u32 = 52 - 14;
    // The odd offset keeps round numbers away from the cuts.
    f64::from_bits((coefficient.to_bits() + (1 << DROPPED) / 3) >> DROPPED << DROPPED)
}

impl SymmetricSystem for System<'_, '_> {
    /// The root of the residual's energy over the dissipation around the bodies: of all together, or of
    /// the worst one over its allowance.
    fn residual(&mut self) -> f64 {
        let Unknowns { rows, members, .. } = self.unknowns;
        self.mean.settle(&mut rows.all);
        let sizes = members.sums.as_chunks_mut::<2>().0;
        self.square = sizes.iter().map(|size| size[0]).sum();
        sizes
            .iter_mut()
            .zip(&members.weights)
            .for_each(|(size, weight)| *size = [size[0] * weight[0], size[1] * weight[1]]);
        for row in &rows.all {
            let weight =
                if matches!(row.kind, Kind::Drag | Kind::Mount) { MOUNT_WEIGHT } else { 1.0 };
            let size = &mut sizes[row.key[0] as usize];
            size[0] += weight * row.stiffness() * row.residual * row.residual;
            size[1] += row.compliance * row.load * row.load;
        }
        let [error, scale] = [0, 1].map(|index| sizes.iter().map(|size| size[index]).sum::<f64>());
        let floor = self.noise / (self.tolerance * self.tolerance);
        let relative = |error: f64, scale: f64| {
            if error == 0.0 { 0.0 } else { (error / (scale + error + floor)).sqrt() }
        };
        let least = LEAST_SHARE * scale / sizes.len().max(1) as f64;
        let worst = sizes
            .iter()
            .map(|size| relative(size[0], LOCAL_ALLOWANCE.powi(2) * (size[1] + least)))
            .fold(0.0, f64::max);
        let active = self.amplitude.as_ref().filter(|amplitude| amplitude.stiffness.is_some());
        let amplitude = active.map_or(0.0, |each| {
            (each.correction() / each.force.guess).abs() * self.tolerance / AMPLITUDE_TOLERANCE
        });
        // Unlike `max`, the sum keeps a NaN.
        relative(error, scale).max(worst).max(amplitude) + 0.0 * (error + self.noise)
    }

    fn precondition(&mut self) -> f64 {
        let (Unknowns { cover, rows, preconditioner, .. }, grid) =
            (&mut *self.unknowns, &self.fluid.grid);
        let inertial = preconditioner
            .apply(grid, cover, self.shift, self.fluid.viscosity)
            .map_or(0.0, |share| grid.total([share])[0]);
        let of_rows: f64 =
            rows.all.iter().map(|row| row.stiffness() * row.residual * row.residual).sum();
        let of_amplitude = self
            .amplitude
            .as_ref()
            .and_then(|each| Some(each.stiffness? * each.residual().powi(2)));
        self.square
            + inertial
            + of_rows
            + self.mean.energy(self.mean.imbalance())
            + of_amplitude.unwrap_or(0.0)
    }

    fn search(&mut self, keep: f64) -> f64 {
        let keep = coarse(keep);
        let (Unknowns { cover, rows, members, preconditioner, .. }, grid) =
            (&mut *self.unknowns, &self.fluid.grid);
        let in_ramp = cover.turn(keep, preconditioner.result());
        rows.all
            .iter_mut()
            .for_each(|row| row.direction = row.stiffness() * row.residual + keep * row.direction);
        members.trial_loads.fill(Wrench::ZERO);
        rows.add_loads(|row| row.direction, &mut members.trial_loads);
        self.trial = None;
        let mut force = grid.lend_zeros(grid.dimensions);
        let mut amplitude = self.amplitude.as_mut().and_then(|each| Some((each.stiffness?, each)));
        if let Some((stiffness, amplitude)) = &mut amplitude {
            let direction = *stiffness * amplitude.residual() + keep * amplitude.direction;
            amplitude.direction = direction;
            members
                .trial_loads
                .iter_mut()
                .enumerate()
                .for_each(|(id, load)| *load += (amplitude.force.loads)(id) * direction);
            for (force, field) in force.iter_mut().zip(amplitude.force.field.unwrap_or_default()) {
                grid.cells.set(force, grid.view(field) * direction);
            }
        }
        self.unknowns.spread(
            self.fluid,
            self.others,
            Vector::Direction,
            &self.unknowns.members.trial_loads,
            &mut force,
        );
        let mut trial = self.map.correction(grid, self.shift, force);

        // The same allreduce that gives the motions sums the dissipation in the ramp.
        trial.gross = in_ramp;
        let (work, in_ramp) = observe(self.unknowns, self.fluid, self.others, &trial, true);
        let (rows, motions) = (&self.unknowns.rows.all, &self.unknowns.members.trial_motions);
        let of_rows: f64 = rows
            .iter()
            .map(|row| row.direction * (row.rate(motions) + row.compliance * row.direction))
            .sum();
        let of_amplitude = amplitude.map_or(0.0, |(_, each)| {
            each.image = each.power_on(self.fluid, &trial.velocity, motions);
            each.direction * (each.image + each.force.condition.compliance * each.direction)
        });
        self.trial = Some(trial);
        in_ramp - work + of_rows + self.mean.energy(self.mean.net(rows)) + of_amplitude
    }

    fn advance(&mut self, length: f64) {
        let length = coarse(length);
        let trial = self.trial.take().expect("a search came before");
        advance_cover(self.unknowns, self.fluid, &trial.velocity, length, length);
        self.flow.add(&self.fluid.grid, length, &trial);
        let Unknowns { rows, members, .. } = self.unknowns;
        self.mean.push(self.mean.net(&rows.all) * length);
        for row in &mut rows.all {
            row.load += length * row.direction;
            row.residual -=
                length * (row.rate(&members.trial_motions) + row.compliance * row.direction);
        }
        for id in 0..members.motions.len() {
            members.motions[id] += members.trial_motions[id] * length;
            members.loads[id] += members.trial_loads[id] * length;
        }
        if let Some(amplitude) = &mut self.amplitude {
            amplitude.value += length * amplitude.direction;
            amplitude.power += length * amplitude.image;
        }
    }
}
