//! Everything that is extrapolated to the level of the solve: v̄, φ̄, R̄ and what follows from them.

use decomposition::Field;
use glam::{DQuat, DVec3};

use super::Solver;
use super::solver::rows;
use crate::case::scales::CONTACT_MARGIN;
use crate::case::{Repulsion, Scheme, Setup};
use crate::grid::{Grid, Stepping};
use crate::particles::{Exchange, Inertia, Law, Overlap, ParticleFields, Pose, Screw, Supports};

/// What a forecast is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// A step, which may use up the older time level.
    Step,
    /// Energies or forces of the present state.
    Fields,
    /// The same with every particle's moments.
    Particles,
}

/// The explicit values of one step. Lists have one entry per particle, and are the same on every rank.
pub struct Forecast {
    pub stepping: Stepping,
    /// v̄; if coupled, the velocity being iterated; and the crowd, if overlap is penalised.
    pub fields: Vec<Field>,
    /// Where the crowd starts in `fields`.
    pub crowd: usize,
    pub poses: Vec<Pose>,
    pub inertia: Vec<Inertia>,
    /// V̄ and Ω̄, after [`Solver::extrapolate_motions`].
    pub motions: Vec<Screw>,
    /// p, less what contact takes from it.
    pub swim: Vec<DVec3>,
    /// The derivative of the volume penalty.
    pub pressures: Vec<f64>,
    /// The volume penalty of all particles.
    pub volume_energy: f64,
    /// ∂U/∂R and ∂U/∂(rotation).
    pub gradients: Vec<Screw>,
    /// U
    pub repulsion_energy: f64,
    /// √(U + E₀), which q₂ stands for.
    pub exact_repulsion: f64,
}

impl Forecast {
    pub fn new(grid: &Grid, setup: &Setup) -> Self {
        let count = setup.particles.len();
        let crowd = grid.dimensions * if setup.time.scheme == Scheme::Coupled { 2 } else { 1 };
        Self {
            stepping: Stepping::PRESENT,
            fields: grid.fields(crowd + usize::from(Overlap::of(setup) != Overlap::None)),
            crowd,
            poses: vec![Pose::default(); count],
            inertia: vec![Inertia::default(); count],
            motions: vec![Screw::ZERO; count],
            swim: vec![DVec3::ZERO; count],
            pressures: vec![0.0; count],
            volume_energy: 0.0,
            gradients: vec![Screw::ZERO; count],
            repulsion_energy: 0.0,
            exact_repulsion: 1.0,
        }
    }

    /// Σ Gᵢ·motionᵢ, with G = ∇U/√(U + E₀).
    pub fn repulsion_rate(&self, motions: impl Iterator<Item = (usize, Screw)>) -> f64 {
        motions.map(|(id, motion)| self.gradients[id].dot(motion)).sum::<f64>()
            / self.exact_repulsion
    }

    /// Σ Gᵢ·pᵢ
    pub fn swimming_rate(&self) -> f64 {
        self.repulsion_rate(self.swim.iter().map(|&swim| Screw::linear(swim)).enumerate())
    }

    /// −q₂Gᵢ
    pub fn repulsion_load(&self, id: usize, root: f64) -> Screw {
        self.gradients[id] * (-root / self.exact_repulsion)
    }

    /// Whether a step needs V̄ and Ω̄ of a particle.
    pub fn needs_motion(&self, id: usize, law: &Law) -> bool {
        law.turns || self.gradients[id] != Screw::ZERO
    }

    /// Sets `motions` to V and Ω of a velocity for the particles that are wanted, and to 0 for the rest. Collective.
    pub fn average(
        &self,
        (supports, particles, sums): (&mut Supports, &mut [Option<ParticleFields>], &mut Vec<f64>),
        wanted: &dyn Fn(usize, &Law) -> bool,
        velocity: &[Field],
        motions: &mut [Screw],
    ) {
        let momenta = rows(sums, motions.len());
        supports.visit_some(particles, wanted, velocity, &mut [], &mut |local| {
            momenta[local.id] = local.momenta(local.input).into()
        });
        if supports.laws.iter().enumerate().any(|(id, law)| wanted(id, law)) {
            supports.grid.world().sum(momenta.as_flattened_mut());
        }
        for ((motion, inertia), momenta) in motions.iter_mut().zip(&self.inertia).zip(momenta) {
            *motion = inertia.motion((*momenta).into());
        }
    }
}

impl Solver {
    /// Fills the forecast, but for the motions.
    pub(super) fn extrapolate(&mut self, stepping: Stepping, purpose: Purpose) {
        self.forecast.stepping = stepping;
        self.extrapolate_bodies();
        let spends = purpose == Purpose::Step && self.spends_history();
        self.extrapolate_velocity(purpose, spends);
        if !self.state.bodies.is_empty() {
            self.extrapolate_phases(purpose, spends);
        }
    }

    /// Sets v̄. A decoupled step without spectra also gets its known momentum, while vⁿ is in cache.
    fn extrapolate_velocity(&mut self, purpose: Purpose, spends: bool) {
        let with_known = (purpose, self.setup.time.scheme) == (Purpose::Step, Scheme::Decoupled)
            && self.state.spectra.is_none();
        let pairs = self.forecast.fields.iter_mut().zip(&mut self.state.velocity);
        pairs.filter(|_| spends).for_each(|(field, levels)| std::mem::swap(field, &mut levels.old));
        for piece in self.grid.padded.pieces() {
            let Forecast { stepping, fields, .. } = &mut self.forecast;
            for (field, levels) in fields.iter_mut().zip(&self.state.velocity) {
                stepping.forecast.write(&piece, field, levels, spends);
            }
            if with_known {
                self.set_known_momentum(&piece.within(&self.grid.cells), None);
            }
        }
    }

    /// Sets each φ̄, the crowd and the inertia.
    fn extrapolate_phases(&mut self, purpose: Purpose, spends: bool) {
        let Self { grid, state, forecast, supports, .. } = self;
        let (stepping, crowd) = (forecast.stepping, &mut forecast.fields[forecast.crowd..]);
        let turns = |law: &Law| law.turns || purpose == Purpose::Particles;
        let empty = f64::from(matches!(Overlap::of(&self.setup), Overlap::Product { .. }));
        let sums = rows::<{ Inertia::SUMS }>(&mut self.sums, state.bodies.len());
        supports.center(|id| forecast.poses[id].center);
        let exchange = Exchange { halos: false, replace: true };
        supports.visit_groups(
            &mut state.particles,
            &|_, _| true,
            (&[], crowd),
            exchange,
            &mut |mut group| {
                let own = group.grid;
                if spends {
                    group.each(&own.cells, &mut |mut local| local.spend_old_phase());
                }
                group.fill_output(own.padded.pieces(), empty, &mut |mut local| {
                    local.forecast(stepping.forecast, spends)
                });
                group.each(&own.cells, &mut |local| {
                    if turns(local.law) {
                        sums[local.id] = local.weigh();
                    }
                });
            },
        );
        if supports.laws.iter().any(turns) {
            grid.world().sum(sums.as_flattened_mut());
        }
        for (id, &mut sums) in sums.iter_mut().enumerate() {
            forecast.inertia[id] = match turns(&supports.laws[id]) {
                true => Inertia::from_sums(grid.dimensions, sums),
                false => Inertia::of_point(state.bodies[id].mass),
            };
        }
    }

    /// Finds V̄ and Ω̄ on every rank: of every particle if `complete`, else where a step needs them.
    pub(super) fn extrapolate_motions(&mut self, complete: bool) {
        let Self { grid, state, forecast, supports, sums, .. } = self;
        let mut motions = std::mem::take(&mut forecast.motions);
        forecast.average(
            (supports, &mut state.particles, sums),
            &|id, law| complete || forecast.needs_motion(id, law),
            &forecast.fields[..grid.dimensions],
            &mut motions,
        );
        forecast.motions = motions;
    }

    fn extrapolate_bodies(&mut self) {
        let Self { setup, state, forecast, .. } = self;
        let ahead = forecast.stepping.forecast;
        for (pose, body) in forecast.poses.iter_mut().zip(&state.bodies) {
            *pose = body.pose.moved(body.last_move * ahead.0);
        }
        forecast.repulsion_energy =
            self.contacts.evaluate(setup, &forecast.poses, &mut forecast.gradients);
        forecast.exact_repulsion = (forecast.repulsion_energy + setup.model.energy_scale).sqrt();

        // Swimming is a slip through the fluid, which no force could stop against lubrication. So
        // contact takes from the slip itself, and a swimmer stalls well before its surface touches.
        let yielding = match setup.repulsion {
            Some(Repulsion::Surfaces { strength, gap }) if strength > 0.0 => {
                CONTACT_MARGIN * gap / (3.0 * strength)
            }
            _ => 0.0,
        };
        forecast.volume_energy = 0.0;
        for (id, (particle, body)) in setup.particles.iter().zip(&state.bodies).enumerate() {
            if particle.fixed {
                forecast.gradients[id] = Screw::ZERO;
            }
            let turn = if particle.swim_turns {
                DQuat::from_scaled_axis(body.last_move.angular * ahead.0)
            } else {
                DQuat::IDENTITY
            };
            // The correction is explicit, so without a bound it would run away at long steps.
            let stall = (forecast.gradients[id].linear * yielding).clamp_length_max(2.0);
            forecast.swim[id] = turn * body.swim - stall * body.swim.length();
            let (energy, pressure) = self.supports.laws[id]
                .volume_penalty(ahead.of(body.volume[0], body.volume[1]), body.start_volume);
            forecast.volume_energy += energy;
            forecast.pressures[id] = pressure;
        }
    }
}
