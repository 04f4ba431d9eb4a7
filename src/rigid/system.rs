//! The constraint solve: conjugate gradients on the stress and the rows' loads, at one flow solve each.
//!
//! An iteration takes two allreduces: one for the search direction, and one for the residual.

use std::rc::Rc;

use decomposition::Field;
use glam::DVec3;

use super::amplitude::Amplitude;
use super::cover::{Cover, Vector};
use super::masses::{correct_light_rows, light_error};
use super::mean_flow::MeanFlow;
use super::members::Members;
use super::preconditioner::InertialPreconditioner;
use super::problem::{Others, Problem, Solved};
use super::residual::{MOUNT_WEIGHT, Sizes};
use super::rows::Rows;
use crate::bodies::Wrench;
use crate::fluid::{FlowMap, Fluid, StokesFlow};
use crate::linalg::{Convergence, Failure, Limits, SymmetricSystem, conjugate_gradients};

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
    /// The ids of the rigid bodies that this rank holds, and whether any rank holds one.
    pub ids: Vec<usize>,
    pub has_bodies: bool,
    /// Whether any rank may have a light row.
    pub has_light: bool,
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
        if self.has_bodies {
            let pencils = &fluid.grid.pencils;
            force.iter_mut().for_each(|component| pencils.clear_halos(component));
            self.cover.spread(vector, &|id| self.members.inertia[id].density(loads[id]), force);
            pencils.fold_halos(force.iter_mut());
        }
    }

    /// Takes the strain of a velocity with halos out of the residual again, so that another solve can start.
    pub fn forget(&mut self, velocity: &[Field]) {
        self.advance_cover(velocity, -1.0, 0.0);
    }

    /// [`Cover::advance`], which leaves this rank's share of its sizes with the members.
    fn advance_cover(&mut self, velocity: &[Field], weight: f64, length: f64) {
        self.members.sizes.fill([0.0; 2]);
        if self.has_bodies {
            self.cover.advance(velocity, weight, length, &mut self.members.sizes);
        }
    }

    /// Sets the trial motions to those of a velocity. Returns this rank's share of the work of the
    /// cover's direction on it, if that is `wanted`. Collective.
    fn observe(&mut self, others: &mut dyn Others, velocity: &[Field], wanted: bool) -> f64 {
        let Members { holdings, momenta, inertia, trial_motions, .. } = &mut self.members;
        momenta.fill([0.0; 6]);
        let work = self.cover.observe(velocity, wanted, momenta);
        holdings.sum(momenta, &mut []);
        self.ids.iter().for_each(|&id| trial_motions[id] = inertia[id].motion(momenta[id].into()));
        others.average(velocity, trial_motions);
        work
    }

    /// Improves the present guess until it is within the limits. A miss that is still within the
    /// tolerance `enough` counts as a success. Collective.
    pub fn solve(&mut self, problem: Problem, enough: f64) -> Result<Solved, Failure> {
        if self.has_light {
            return self.solve_in_turns(problem, enough);
        }
        let limits = problem.limits;
        let mut system = System::start(self, problem, enough);
        let convergence = system.converge(limits)?;
        Ok(system.finish(convergence))
    }

    /// The same in turns with corrections of the light rows. Each of those counts as an iteration.
    fn solve_in_turns(&mut self, problem: Problem, enough: f64) -> Result<Solved, Failure> {
        let Problem { fluid, flow, shift, source, lift, loads, scaled, others, limits } = problem;
        let mut state = Convergence::default();
        loop {
            let (flow, others, source) =
                (&mut *flow, &mut *others, fluid.grid.lend_copies(&*source));
            let problem =
                Problem { fluid, flow, shift, source, lift, loads, scaled, others, limits };
            let mut system = System::start(self, problem, enough);
            // The rest is solved no further than the light rows are, which may improve along with it.
            let mut light = system.light_residual();
            loop {
                let tolerance = limits.tolerance.max(0.5 * light);
                let rest = system.converge(Limits { tolerance, ..limits })?;
                light = system.light_residual();
                let (iterations, residual) =
                    (state.iterations + rest.iterations, rest.residual.max(light));
                state = Convergence { iterations, residual };
                if light > limits.tolerance.max(rest.residual) || tolerance == limits.tolerance {
                    break;
                }
            }
            let solved = system.finish(state);
            if light <= limits.tolerance || limits.are_met(state)? {
                return Ok(solved);
            }
            self.forget(&solved.flow.velocity);
            correct_light_rows(&mut self.rows.all);
            state.iterations += 1;
        }
    }
}

struct System<'a, 'b> {
    unknowns: &'a mut Unknowns,
    fluid: &'b Fluid,
    map: &'b mut FlowMap,
    shift: f64,
    others: &'b mut dyn Others,
    tolerance: f64,
    /// A residual above this ends no solve, however the bodies share it.
    enough: f64,
    /// That of the present guess, and of the search direction.
    flow: StokesFlow,
    trial: Option<StokesFlow>,
    mean: MeanFlow,
    amplitude: Option<Amplitude<'b>>,
    /// The net force of the search direction.
    net: DVec3,
    sizes: Sizes,
    /// The square of a residual that is round-off.
    noise: f64,
}

impl<'a, 'b> System<'a, 'b> {
    /// Solves for the flow of the guess, and evaluates its residual.
    fn start(unknowns: &'a mut Unknowns, problem: Problem<'b>, enough: f64) -> Self {
        let Problem { fluid, flow: map, shift, mut source, lift, loads, scaled, others, limits } =
            problem;
        let Unknowns { rows, members, .. } = unknowns;
        let holdings = Rc::clone(&members.holdings);
        members.loads.fill(Wrench::ZERO);
        for (id, load) in members.loads.iter_mut().enumerate().filter(|each| holdings.keeps(each.0))
        {
            *load = loads(id)
                + members.known_loads[id]
                + scaled.map_or(Wrench::ZERO, |scaled| (scaled.loads)(id) * scaled.guess);
        }
        let (guess, force) = map.anchored_mean(fluid, shift, &source, lift);
        let forces = [force, members.loads.iter().map(|load| load.linear).sum()];
        let mass = shift * fluid.grid.volume();
        let mean = MeanFlow::new(&holdings, map.anchored(), mass, guess, forces, &mut rows.all);
        rows.add_loads(|row| row.load, &mut members.loads);
        holdings.combine(&mut members.loads, &mut []);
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
            enough,
            flow,
            trial: None,
            mean,
            amplitude,
            net: DVec3::ZERO,
            sizes: Sizes::default(),
            noise: 0.0,
        };
        system.evaluate_guess();
        system
    }

    fn converge(&mut self, limits: Limits) -> Result<Convergence, Failure> {
        match conjugate_gradients(self, limits) {
            Err(Failure::NotConverged(state)) if state.residual <= self.enough => Ok(state),
            outcome => outcome,
        }
    }

    /// What is added to the scale of a residual, so that round-off meets the tolerance.
    fn floor(&self) -> f64 {
        self.noise / (self.tolerance * self.tolerance)
    }

    /// That of the light rows, in the measure of the others.
    fn light_residual(&self) -> f64 {
        let Unknowns { rows, members, .. } = &*self.unknowns;
        let [error] = self.fluid.grid.total([MOUNT_WEIGHT * light_error(members, &rows.all)]);
        Sizes { error, ..self.sizes }.relative(self.floor())
    }

    fn evaluate_guess(&mut self) {
        self.unknowns.observe(self.others, &self.flow.velocity, false);
        let Unknowns { rows, members, .. } = self.unknowns;
        for ((motion, trial), own) in
            members.motions.iter_mut().zip(&members.trial_motions).zip(&members.own_motions)
        {
            *motion = *trial - *own;
        }
        let drift =
            |id: usize| members.motions[id].linear.length_squared() / members.mobility[id][0];
        let gross = self.flow.gross + members.holdings.share(members.kept().map(drift).sum());
        for row in &mut rows.all {
            row.residual = row.target
                - row.rate(&members.motions)
                - row.net().dot(self.mean.velocity)
                - row.compliance * row.load;
            row.direction = 0.0;
        }
        let [power, mobility] = self.amplitude.as_ref().map_or([0.0; 2], |each| {
            [
                each.power_on(self.fluid, &self.flow.velocity, members, &members.motions),
                each.mobility(members),
            ]
        });
        self.unknowns.advance_cover(&self.flow.velocity, 1.0, 0.0);
        let [gross, power, mobility] = self.measure([gross, power, mobility]);
        self.noise = ROUND_OFF * gross;
        if let Some(amplitude) = &mut self.amplitude {
            amplitude.power = power;
            if amplitude.correction().abs() > AMPLITUDE_TOLERANCE * amplitude.value.abs() {
                amplitude.stiffness = Some(1.0 / (amplitude.force.condition.compliance + mobility));
            }
        }
    }

    /// Finds the sizes of a new residual, and sums this rank's shares of other things with them.
    fn measure(&mut self, [a, b, c]: [f64; 3]) -> [f64; 3] {
        let Unknowns { rows, members, .. } = self.unknowns;
        self.mean.settle(&members.holdings, &mut rows.all);
        let Sizes { energy, error, scale } = Sizes::share(members, &rows.all);
        let [energy, error, scale, others @ ..] =
            self.fluid.grid.total([energy, error, scale, a, b, c]);
        self.sizes = Sizes { energy, error, scale };
        others
    }

    fn finish(self, convergence: Convergence) -> Solved {
        let Self { unknowns, fluid, mut flow, mean, mut amplitude, .. } = self;
        let (grid, members) = (&fluid.grid, &mut unknowns.members);
        for axis in grid.axes().filter(|&axis| mean.velocity[axis] != 0.0) {
            grid.padded.add(&mut flow.velocity[axis], mean.velocity[axis]);
        }
        members.motions.iter_mut().for_each(|motion| motion.linear += mean.velocity);
        if convergence.iterations > 0 {
            fluid.walls.impose(grid, &mut flow.velocity);
        }
        if let Some(amplitude) = amplitude
            .as_mut()
            .filter(|_| convergence.iterations > 0 || mean.velocity != DVec3::ZERO)
        {
            [amplitude.power] =
                grid.total([amplitude.power_on(fluid, &flow.velocity, members, &members.motions)]);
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
        let floor = self.floor();
        let whole = self.sizes.relative(floor);
        let worst = if whole <= self.enough {
            self.sizes.worst(&mut self.unknowns.members, floor)
        } else {
            0.0
        };
        let active = self.amplitude.as_ref().filter(|amplitude| amplitude.stiffness.is_some());
        let amplitude = active.map_or(0.0, |each| {
            (each.correction() / each.force.guess).abs() * self.tolerance / AMPLITUDE_TOLERANCE
        });
        // Unlike `max`, the sum keeps a NaN.
        whole.max(worst).max(amplitude) + 0.0 * (self.sizes.error + self.noise)
    }

    fn precondition(&mut self) -> f64 {
        let (Unknowns { cover, preconditioner, .. }, grid) =
            (&mut *self.unknowns, &self.fluid.grid);
        let inertial = preconditioner
            .apply(grid, cover, self.shift, self.fluid.viscosity)
            .map_or(0.0, |share| grid.total([share])[0]);
        let of_amplitude = self
            .amplitude
            .as_ref()
            .and_then(|each| Some(each.stiffness? * each.residual().powi(2)));
        self.sizes.energy
            + inertial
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
        members.holdings.combine(&mut members.trial_loads, &mut []);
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
        let trial = self.map.correction(grid, self.shift, force);

        let work = self.unknowns.observe(self.others, &trial.velocity, true);
        let (rows, members) = (&self.unknowns.rows.all, &self.unknowns.members);
        let (holdings, motions) = (&members.holdings, &members.trial_motions);
        let of_rows = rows
            .iter()
            .map(|row| row.direction * (row.rate(motions) + row.compliance * row.direction));
        let [x, y, z] = self.mean.net(rows).to_array().map(|kept| holdings.share(kept));
        let image = amplitude
            .as_ref()
            .map_or(0.0, |(_, each)| each.power_on(self.fluid, &trial.velocity, members, motions));
        let [curvature, image, net @ ..] =
            grid.total([in_ramp - work + holdings.share(of_rows.sum()), image, x, y, z]);
        let of_amplitude = amplitude.map_or(0.0, |(_, each)| {
            each.image = image;
            each.direction * (image + each.force.condition.compliance * each.direction)
        });
        (self.trial, self.net) = (Some(trial), net.into());
        curvature + self.mean.energy(self.net) + of_amplitude
    }

    fn advance(&mut self, length: f64) {
        let length = coarse(length);
        let trial = self.trial.take().expect("a search came before");
        self.unknowns.advance_cover(&trial.velocity, length, length);
        self.flow.add(&self.fluid.grid, length, &trial);
        let Unknowns { rows, members, .. } = self.unknowns;
        self.mean.push(self.net * length);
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
        self.measure([0.0; 3]);
    }
}
