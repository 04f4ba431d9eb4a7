//! All bodies of a case, and how they pass from one step to the next.

use std::rc::Rc;

use glam::{DQuat, DVec3};

use super::body::{Body, Pose};
use super::forecast::Forecast;
use super::neighbours::Neighbours;
use super::repulsion::repulsion;
use super::spatial::{Twist, Wrench};
use super::steering::{Event, schedule_tumble, steer};
use crate::case::scales::CONTACT_MARGIN;
use crate::case::{Domain, Formulation, Repulsion, Setup};
use crate::grid::Stepping;

/// Every rank holds every body.
pub struct Bodies {
    setup: Rc<Setup>,
    /// By id.
    pub all: Vec<Body>,
    neighbours: Neighbours,
    events: Vec<Event>,
}

impl Bodies {
    /// The bodies where the case puts them.
    pub fn new(setup: &Rc<Setup>) -> Self {
        let all = setup.particles.iter().enumerate().map(|(id, particle)| {
            let pose = Pose { center: particle.center, orientation: particle.orientation };
            let mut body = Body { pose, swim: particle.swim, ..Body::default() };
            schedule_tumble(setup, id, &mut body, 0.0);
            body
        });
        Self {
            all: all.collect(),
            neighbours: Neighbours::new(setup),
            events: Vec::new(),
            setup: Rc::clone(setup),
        }
    }

    /// Extrapolates the poses and the swimming velocities, and evaluates the repulsion there.
    pub fn extrapolate(&mut self, stepping: &Stepping, forecast: &mut Forecast) {
        let (setup, ahead) = (&*self.setup, stepping.forecast.0);
        for (id, body) in self.all.iter().enumerate() {
            forecast.poses[id] = body.pose.moved(body.last_move * ahead);
            forecast.swim[id] = match setup.particles[id].swim_turns {
                true => DQuat::from_scaled_axis(body.last_move.angular * ahead) * body.swim,
                false => body.swim,
            };
        }
        forecast.repulsion_energy =
            repulsion(&mut self.neighbours, setup, &forecast.poses, &mut forecast.gradients);
        forecast.repulsion_root = (forecast.repulsion_energy + setup.model.energy_scale).sqrt();
        for id in (0..self.all.len()).filter(|&id| setup.particles[id].fixed) {
            forecast.gradients[id] = Wrench::ZERO;
        }
        self.stall(forecast);
    }

    /// Swimming is a slip through the fluid, which no force could stop against lubrication. So the
    /// repulsion takes from the slip itself, and a swimmer stalls well before its surface touches.
    fn stall(&self, forecast: &mut Forecast) {
        let yielding = match self.setup.repulsion {
            Some(Repulsion::Surfaces { strength, gap }) if strength > 0.0 => {
                CONTACT_MARGIN * gap / (3.0 * strength)
            }
            _ => return,
        };
        for (id, body) in self.all.iter().enumerate() {
            // The correction is explicit, so without a bound it would run away at long steps.
            let stall = (forecast.gradients[id].linear * yielding).clamp_length_max(2.0);
            forecast.swim[id] -= stall * body.swim.length();
        }
    }

    /// Moves each body by its V and Ω at the level x\*, and takes note of its reaction. A particle
    /// whose φ moves with the flow only turns here, since its centre follows from that φ.
    pub fn advance(
        &mut self,
        stepping: &Stepping,
        forecast: &Forecast,
        motions: &[Twist],
        reactions: &[Wrench],
    ) {
        let setup = &*self.setup;
        for (id, (body, particle)) in self.all.iter_mut().zip(&setup.particles).enumerate() {
            let rate = motions[id] + Twist::linear(forecast.swim[id]);
            let moved =
                (body.last_move * stepping.base.0 + rate * (1.0 / stepping.rate)) * stepping.reach;
            let is_rigid =
                setup.model.formulation == Formulation::Refined && !particle.material.is_soft();
            body.last_move = match (particle.fixed, is_rigid) {
                (false, true) => Twist {
                    linear: within_walls(&setup.domain, body.pose.center, moved.linear),
                    ..moved
                },
                (false, false) if setup.follows_rotation(id) => {
                    Twist { angular: moved.angular, ..Twist::ZERO }
                }
                _ => Twist::ZERO,
            };
            if body.last_move != Twist::ZERO {
                body.pose = body.pose.moved(body.last_move);
            }
            if particle.swim_turns {
                body.swim = DQuat::from_scaled_axis(body.last_move.angular) * body.swim;
            }
            body.reaction = reactions[id];
        }
    }

    /// Applies the tumbles and bounces of a step that has ended at `time`.
    pub fn steer(&mut self, step: u64, time: f64) {
        self.events.clear();
        steer(&self.setup, &mut self.neighbours, &mut self.all, step, time, &mut self.events);
    }

    /// The tumbles and bounces of the last step.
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
        }
    }

    /// Applies what the case changes about swimming, at a restart from a run of `previous`.
    pub fn resume(&mut self, previous: &Setup, time: f64) {
        for (id, body) in self.all.iter_mut().enumerate() {
            let (before, now) = (&previous.particles[id], &self.setup.particles[id]);
            if before.swim != now.swim {
                // A new speed alone keeps the direction that tumbles and turns have given.
                let same_way =
                    before.swim.normalize_or_zero().dot(now.swim.normalize_or_zero()) > 1.0 - 1e-12;
                body.swim =
                    if same_way { body.swim.normalize() * now.swim.length() } else { now.swim };
            }
            if before.tumble_rate != now.tumble_rate {
                schedule_tumble(&self.setup, id, body, time);
            }
        }
    }
}

/// As much of a move as keeps a centre in the box. At a far too long step the repulsion could throw
/// it through a wall, where the particle would have no weight.
fn within_walls(domain: &Domain, center: DVec3, mut shift: DVec3) -> DVec3 {
    let periodic = domain.region().periodic;
    for axis in (0..domain.dimensions).filter(|&axis| !periodic[axis]) {
        let room = [-center[axis], domain.size[axis] - center[axis]];
        // A centre that starts outside need not jump in.
        shift[axis] = shift[axis].clamp(room[0].min(0.0), room[1].max(0.0));
    }
    shift
}
