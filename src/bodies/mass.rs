//! The mass that a rigid body has beyond that of the fluid in its place: its inertia and its weight.
//!
//! With U = (V, Ω) about the centroid, the body puts the load weight − M U̇ − gyration on the fluid.

use std::array::from_fn;

use glam::{DMat3, DQuat, DVec3};

use super::body::Body;
use super::spatial::{Twist, Wrench};
use crate::case::{Method, Particle, Setup};
use crate::grid::{Blend, Levels, Stepping};
use crate::linalg::eigenpairs;

/// M, which is negative for a light body.
pub struct ExcessMass {
    mass: f64,
    /// In the body's frame: its whole mass times the offset of that, and the moment of inertia.
    moment: DVec3,
    inertia: DMat3,
    orientation: DQuat,
    /// The length that makes a spin a speed.
    radius: f64,
}

impl ExcessMass {
    /// About its centre of mass a body has the moment of inertia of a uniform one.
    pub fn of(particle: &Particle, orientation: DQuat) -> Option<Self> {
        let (offset, mass, moment) =
            (particle.mass?.offset, particle.excess_mass(), particle.mass_moment());
        let of_offset = DMat3::from_cols(moment * offset.x, moment * offset.y, moment * offset.z);
        let spread = particle.shape.spread() * mass + of_offset;
        let inertia = DMat3::IDENTITY * spread.diagonal().element_sum() - spread;
        Some(Self { mass, moment, inertia, orientation, radius: particle.shape.bounding_radius() })
    }

    fn own_momentum(&self, Twist { linear, angular }: Twist) -> Wrench {
        Wrench {
            linear: linear * self.mass + angular.cross(self.moment),
            angular: self.inertia * angular + self.moment.cross(linear),
        }
    }

    /// MU
    pub fn momentum(&self, motion: Twist) -> Wrench {
        self.own_momentum(motion.turned(self.orientation.conjugate())).turned(self.orientation)
    }

    /// The load that it takes to keep up a spin.
    pub fn gyration(&self, spin: DVec3) -> Wrench {
        let Wrench { linear, angular } = self.momentum(Twist { angular: spin, ..Twist::ZERO });
        Wrench { linear: spin.cross(linear), angular: spin.cross(angular) }
    }

    /// Less the buoyancy.
    pub fn weight(&self, gravity: DVec3) -> Wrench {
        self.momentum(Twist::linear(gravity))
    }

    /// Masses μ and loads w with M = Σμwwᵀ, for the motions that are [free](Particle::freedom). They turn
    /// with the body, and some μ may be 0.
    pub fn modes(&self, dimensions: usize, freedom: [bool; 2]) -> [(f64, Wrench); 6] {
        let is_free =
            |mode: usize| freedom[mode / 3] && (dimensions == 3 || [0, 1, 5].contains(&mode));
        let length = |mode: usize| if mode < 3 { 1.0 } else { self.radius };
        let unit = |mode: usize| Twist::unit(mode) * (f64::from(is_free(mode)) / length(mode));
        let matrix = from_fn(|i| from_fn(|j| self.own_momentum(unit(i)).dot(unit(j))));
        eigenpairs::<6>(matrix).map(|(mass, vector)| {
            (
                mass,
                Wrench::from(from_fn(|mode| vector[mode] * length(mode))).turned(self.orientation),
            )
        })
    }

    /// The motion at the rate 1 in one of those modes, and at 0 in the others.
    pub fn motion_of_mode(particle: &Particle, load: Wrench) -> Twist {
        Twist { angular: load.angular / particle.shape.bounding_radius().powi(2), ..load }
    }
}

/// ½U·MU, for a blend of the two levels.
pub fn kinetic_energy(particle: &Particle, body: &Body, blend: Blend) -> f64 {
    let motion = blended(body.velocity, blend);
    let mass = ExcessMass::of(particle, body.pose.orientation);
    mass.map_or(0.0, |mass| 0.5 * mass.momentum(motion).dot(motion))
}

/// How the masses take a step. In a warm fluid only Crank–Nicolson gives them their share of kT at any
/// step, and a fluid without density leaves them free to take it.
pub fn mass_stepping(setup: &Setup, stepping: &Stepping) -> Stepping {
    match setup.is_noisy() && setup.fluid.density == 0.0 && stepping.step > 0.0 {
        true => Stepping::new(Method::CrankNicolson, stepping.step, None),
        false => *stepping,
    }
}

pub fn blended(levels: Levels<Twist>, blend: Blend) -> Twist {
    levels.now + (levels.now - levels.old) * blend.0
}

/// Ends the step of a body's velocity, given U\* and the load of contact. Its motion must have ended it.
///
/// A multistep method would throw a body back after a blow. So what a rise of that load has just done to
/// the velocity is taken out of the history, and contact is inelastic.
pub fn accelerate(
    particle: &Particle,
    body: &mut Body,
    stepping: &Stepping,
    solved: Twist,
    contact: Wrench,
) {
    let before = body.velocity.now;
    body.velocity = Levels { now: before + (solved - before) * stepping.reach, old: before };
    let Some(normal) = contact.linear.try_normalize().filter(|_| particle.excess_mass() > 0.0)
    else {
        return;
    };
    let rise = normal.dot(contact.linear - body.contact.linear);
    let most = rise / (particle.excess_mass() * stepping.rate);
    let blow = normal * normal.dot((solved - before).linear).min(most).max(0.0);
    body.velocity.now.linear -= blow * (stepping.reach - 1.0);
    body.velocity.old.linear += blow;
    body.motion.old.linear += blow;
}
