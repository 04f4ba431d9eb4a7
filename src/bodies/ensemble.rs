//! All bodies of a case, and how they pass from one step to the next.

use std::ops::Range;
use std::rc::Rc;

use decomposition::{Holdings, Post};
use glam::DVec3;

use super::body::{Body, Pose};
use super::contact::Guard;
use super::forecast::Forecast;
use super::gaps::Gap;
use super::mass::{accelerate, blended, kinetic_energy, mass_stepping};
use super::neighbours::Neighbours;
use super::poses::{
    corrected_move, extrapolated, field_turn, predicted_move, propulsion, remembered, turned,
    within_walls,
};
use super::repulsion::repulsion;
use super::response::Response;
use super::resumption::resume;
use super::spatial::{Twist, Wrench};
use super::spin_lag::missing_spin;
use super::steering::{Event, diffuse, schedule_tumble, steer};
use super::turning::Turns;
use crate::case::scales::CONTACT_MARGIN;
use crate::case::{Bounce, Particle, Repulsion, Setup};
use crate::grid::{Blend, Levels, Stepping};

/// The bodies that this rank holds. Methods that take `&mut self` are collective.
pub struct Bodies {
    /// The case, with those particles alone.
    pub setup: Rc<Setup>,
    pub holdings: Rc<Holdings>,
    kinds: Kinds,
    /// By id.
    pub all: Vec<Body>,
    neighbours: Neighbours,
    guard: Guard,
    events: Vec<Event>,
    /// A move for each body, and the poses and gaps that those lead to.
    moves: Vec<Twist>,
    poses: Vec<Pose>,
    gaps: Vec<Gap>,
    /// Each p before it is steered.
    headings: Vec<DVec3>,
    turns: Turns,
}

/// What the case has on any rank. No rank need wait for the others over what it has not.
struct Kinds {
    gliders: bool,
    elongated_squirmers: bool,
    bouncers: bool,
}

impl Bodies {
    /// The bodies where the case puts them. This rank owns all of them that roam, until they migrate.
    pub fn new(setup: &Rc<Setup>, post: Post) -> Self {
        let holdings = Rc::new(Holdings::new(post, setup.roster.common(), setup.roster.any_roam()));
        holdings.own(setup.particles.len() - holdings.common());
        let kinds = Kinds {
            gliders: setup.rigid_specimens().any(|each| !each.fixed && !each.is_squirmer()),
            elongated_squirmers: setup.specimens().any(Particle::swims_along_its_axis),
            bouncers: setup.specimens().any(|each| each.bounce != Bounce::None),
        };
        let all = setup.particles.iter().enumerate().map(|(id, particle)| {
            let pose = Pose { center: particle.center, orientation: particle.orientation };
            let Particle { swim, force, tumble_rate, .. } = *particle;
            let mut body = Body { pose, swim, force, tumble_rate, ..Body::default() };
            schedule_tumble(setup, id, &mut body, 0.0);
            body
        });
        Self {
            all: all.collect(),
            neighbours: Neighbours::new(setup, &holdings),
            holdings,
            kinds,
            guard: Guard::default(),
            events: Vec::new(),
            moves: vec![Twist::ZERO; setup.particles.len()],
            poses: vec![Pose::default(); setup.particles.len()],
            gaps: Vec::new(),
            headings: Vec::new(),
            turns: Turns::default(),
            setup: Rc::clone(setup),
        }
    }

    /// Takes up other particles, whose bodies are in place.
    pub(super) fn hold(&mut self, setup: Rc<Setup>) {
        self.neighbours.hold(&setup);
        self.moves.resize(self.all.len(), Twist::ZERO);
        self.poses.resize(self.all.len(), Pose::default());
        self.setup = setup;
    }

    /// An empty forecast for these bodies.
    pub fn forecast(&self) -> Forecast {
        Forecast::new(&self.setup, &self.holdings)
    }

    /// Predicts the poses and the swimming velocities at the level x\*, and finds what is close there.
    pub fn extrapolate(&mut self, stepping: &Stepping, forecast: &mut Forecast) {
        let Self { setup, kinds, all, neighbours, guard, moves, .. } = self;
        forecast.stall.fill(DVec3::ZERO);
        forecast.pushes.fill(Wrench::ZERO);
        forecast.on_walls = Default::default();
        forecast.swim.iter_mut().zip(&*all).for_each(|(swim, body)| *swim = body.swim);
        guard.begin(setup, neighbours, all.iter().map(|body| body.pose));
        if stepping.step > 0.0 && kinds.gliders && setup.contact.is_some() {
            guard.stall(stepping.step, forecast);
        }
        for (id, (body, particle)) in all.iter().zip(&setup.particles).enumerate() {
            moves[id] = match setup.has_phase(id) {
                false => predicted_move(
                    &remembered(setup, body, Twist::ZERO),
                    particle,
                    stepping,
                    forecast.stall[id] + body.stall,
                ),
                true => body.last_move * stepping.forecast.0,
            };
            forecast.motions[id] = extrapolated(body, stepping.ratio());
            forecast.bases[id] = blended(body.velocity, mass_stepping(setup, stepping).base);
        }
        match stepping.step > 0.0 {
            true => {
                guard.restrain(setup, neighbours, moves, &mut forecast.poses, &mut forecast.gaps)
            }
            false => guard.stay(&mut forecast.poses, &mut forecast.gaps),
        }
        self.repel(forecast);
        for (id, (body, particle)) in self.all.iter().zip(&self.setup.particles).enumerate() {
            let given_up = forecast.stall[id] + self.yielded(forecast, id);
            forecast.swim[id] = turned(body.swim, particle, self.moves[id].angular) - given_up;
        }
        if self.setup.repulsion.is_some() {
            forecast.total_repulsion();
        }
    }

    fn repel(&mut self, forecast: &mut Forecast) {
        let setup = &*self.setup;
        forecast.repulsion_energy = repulsion(
            &mut self.neighbours,
            setup,
            &forecast.poses,
            &mut forecast.gradients,
            &mut forecast.on_walls,
        );
        forecast.repulsion_root = (forecast.repulsion_energy + setup.model.energy_scale).sqrt();
        for id in (0..self.all.len()).filter(|&id| setup.particles[id].fixed) {
            forecast.gradients[id] = Wrench::ZERO;
        }
    }

    /// What the repulsion of surfaces takes from a glider's slip, so that it stalls well before it touches.
    fn yielded(&self, forecast: &Forecast, id: usize) -> DVec3 {
        match self.setup.repulsion {
            Some(Repulsion::Surfaces { strength, gap })
                if strength > 0.0 && !self.setup.particles[id].is_squirmer() =>
            {
                // The correction is explicit, so without a bound it would run away at long steps.
                let share =
                    forecast.gradients[id].linear * (CONTACT_MARGIN * gap / (3.0 * strength));
                share.clamp_length_max(2.0) * self.all[id].swim.length()
            }
            _ => DVec3::ZERO,
        }
    }

    /// Moves each body by its response. A particle whose φ moves with the flow only turns here, since
    /// its centre follows from that φ. `step` is the number of this one.
    pub fn advance(
        &mut self,
        step: u64,
        stepping: &Stepping,
        forecast: &Forecast,
        response: &Response,
    ) {
        for id in 0..self.all.len() {
            let (particle, mut motion) = (&self.setup.particles[id], response.motions[id]);
            if self.setup.is_rigid(id) {
                motion.angular += missing_spin(
                    &self.setup,
                    id,
                    forecast.poses[id].orientation,
                    step,
                    stepping.step,
                );
            }
            let body = remembered(&self.setup, &self.all[id], motion);
            let stall = turned(body.swim, particle, self.moves[id].angular)
                - forecast.swim[id]
                - forecast.stall[id];
            self.moves[id] = if !self.setup.has_phase(id) {
                let moved =
                    corrected_move(&body, particle, stepping, motion, forecast.stall[id] + stall);
                let old = if stepping.has_history() { body.motion.now } else { motion };
                (self.all[id].motion, self.all[id].stall) = (Levels { now: motion, old }, stall);
                if particle.mass.is_some() {
                    let solved = response.motions[id] + propulsion(particle, forecast.swim[id]);
                    accelerate(
                        particle,
                        &mut self.all[id],
                        &mass_stepping(&self.setup, stepping),
                        solved,
                        response.contacts[id],
                    );
                }
                Twist {
                    linear: within_walls(&self.setup.domain, body.pose.center, moved.linear),
                    ..moved
                }
            } else if self.setup.follows_rotation(id) && !particle.fixed {
                Twist { angular: field_turn(&body, stepping, motion.angular), ..Twist::ZERO }
            } else {
                Twist::ZERO
            };
        }
        self.guard.restrain(
            &self.setup,
            &mut self.neighbours,
            &mut self.moves,
            &mut self.poses,
            &mut self.gaps,
        );
        for (id, (body, particle)) in self.all.iter_mut().zip(&self.setup.particles).enumerate() {
            body.swim = turned(body.swim, particle, self.moves[id].angular);
            body.rest_heading = turned(body.rest_heading, particle, self.moves[id].angular);
            (body.pose, body.last_move) = (self.poses[id], self.moves[id]);
            (body.reaction, body.contact) =
                (response.reactions[id], response.contacts[id] + forecast.pushes[id]);
        }
    }

    /// Applies the rotational diffusion, the tumbles and the bounces of a step of some length that has ended at `time`.
    pub fn steer(&mut self, step: u64, length: f64, time: f64) {
        let Self { setup, holdings, kinds, all, neighbours, events, headings, turns, .. } = self;
        events.clear();
        headings.clear();
        headings.extend(all.iter().map(|body| body.swim));
        all.iter_mut().enumerate().for_each(|(id, body)| diffuse(setup, id, body, length));
        steer(setup, neighbours, all, step, time, events);
        if !kinds.elongated_squirmers {
            return;
        } else if kinds.bouncers && holdings.is_divided() {
            let owned = |(id, body): (usize, &Body)| body.swim * f64::from(holdings.owns(id));
            let mut swims: Vec<_> = all.iter().enumerate().map(owned).collect();
            holdings.combine(&mut swims, &mut []);
            all.iter_mut().zip(swims).for_each(|(body, swim)| body.swim = swim);
        }
        turns.take(setup, neighbours, headings, all);
        for event in events {
            let id =
                setup.id_of(event.tag).filter(|&id| setup.particles[id].swims_along_its_axis());
            event.swim = id.map_or(event.swim, |id| all[id].swim);
        }
    }

    /// Gives some bodies a new p. An elongated squirmer turns to it as far as it has room.
    pub fn set_swims(&mut self, swims: &[(usize, DVec3)]) {
        let Self { setup, all, neighbours, headings, turns, .. } = self;
        headings.clear();
        headings.extend(all.iter().map(|body| body.swim));
        for &(id, swim) in swims {
            let (body, particle) = (&mut all[id], &setup.particles[id]);
            let present = body.swim.normalize_or(body.rest_heading);
            if swim == DVec3::ZERO {
                body.rest_heading = present;
            }
            if let Some(axis) = particle.shape.symmetry_axis().filter(|_| swim != body.swim) {
                headings[id] = present.normalize_or(body.pose.orientation * axis) * swim.length();
            }
            body.swim = swim;
        }
        turns.take(setup, neighbours, headings, all);
    }

    /// Gives some bodies a new F.
    pub fn set_forces(&mut self, forces: &[(usize, DVec3)]) {
        forces.iter().for_each(|&(id, force)| self.all[id].force = force);
    }

    /// Gives some bodies a new rate of tumbles from `time` on.
    pub fn set_tumble_rates(&mut self, rates: &[(usize, f64)], time: f64) {
        for &(id, rate) in rates {
            // A Poisson process has no memory, so the wait may be drawn anew.
            if std::mem::replace(&mut self.all[id].tumble_rate, rate) != rate {
                schedule_tumble(&self.setup, id, &mut self.all[id], time);
            }
        }
    }

    /// The given force and torque on each body.
    pub fn loads(&self) -> impl Iterator<Item = Wrench> {
        let each = self.all.iter().zip(&self.setup.particles);
        each.map(|(body, particle)| Wrench { linear: body.force, angular: particle.torque })
    }

    /// A rigid body's V and Ω, some steps after the last level x\*.
    pub fn motion(&self, id: usize, steps: f64) -> Twist {
        extrapolated(&self.all[id], steps)
    }

    /// This rank's share of the kinetic energy of the bodies' excess mass, for a blend of the two levels.
    pub fn kinetic_energy(&self, blend: Blend) -> f64 {
        let owned = (0..self.all.len()).filter(|&id| self.holdings.owns(id));
        owned.map(|id| kinetic_energy(&self.setup.particles[id], &self.all[id], blend)).sum()
    }

    /// The tumbles and bounces of the last step, of the bodies that this rank kept in it.
    pub fn events(&self) -> &[Event] {
        &self.events
    }

    /// The least distance between two surfaces at these poses, capped at a few cells.
    pub fn least_gap(&mut self, poses: &[Pose]) -> f64 {
        self.neighbours.least_gap(&self.setup, poses)
    }

    /// Forgets the older time level.
    pub fn restart_history(&mut self) {
        for body in &mut self.all {
            (body.last_move, body.volume[1]) = (Twist::ZERO, body.volume[0]);
            body.motion.restart();
            body.velocity.restart();
        }
    }

    /// Applies what the case changes about swimming, at a restart from a run of `previous`. The
    /// roaming bodies must be those of a slice of the tags.
    pub fn resume(&mut self, previous: &Setup, slice: Range<usize>, time: f64) {
        // What roams now may have been common before, and the other way round.
        let members = |tags| previous.roster.members(tags).expect("they have been placed before");
        let before = previous.holding(members(slice).into_iter());
        let particle = |tag: usize| match before.id_of(tag) {
            Some(id) => before.particles[id].clone(),
            None => members(tag..tag + 1).pop().expect("no particle is new").1,
        };
        let is_reseeded = previous.seed != self.setup.seed;
        for (id, body) in self.all.iter_mut().enumerate() {
            resume(&particle(self.setup.tags[id]), is_reseeded, &self.setup, id, body, time);
        }
    }
}
