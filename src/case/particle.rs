//! A particle as its case gives it.

use std::sync::Arc;

use glam::{DQuat, DVec3};

use super::formula::Formula;
use crate::geometry::{Placed, Shape};

/// What a particle is made of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Material {
    Rigid,
    NonRotating,
    /// An elastic particle as a phase field.
    Elastic {
        shear_modulus: f64,
    },
    Solid {
        elasticity: Elasticity,
        shear_modulus: f64,
    },
    /// Without a tension of its own it has the weak one of the model.
    Viscous {
        viscosity: f64,
        tension: Option<f64>,
    },
}

/// The law of a solid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Elasticity {
    NeoHookean,
    /// That of `material = "elastic"`.
    Hencky,
}

impl Material {
    /// Whether the flow can change the particle's shape.
    pub fn is_soft(self) -> bool {
        self.has_phase() || self.is_solid()
    }

    /// Whether its outline is a phase field in the refined formulation too.
    pub fn has_phase(self) -> bool {
        matches!(self, Self::Elastic { .. } | Self::Viscous { .. })
    }

    /// The surface tension that the case gives it.
    pub fn tension(self) -> Option<f64> {
        if let Self::Viscous { tension, .. } = self { tension } else { None }
    }

    /// Whether it deforms, and remembers its shape.
    pub fn is_solid(self) -> bool {
        matches!(self, Self::Solid { .. })
    }
}

/// How a swimmer turns when it meets an obstacle or a wall.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bounce {
    None,
    Mirror,
    Random,
}

/// How a swimmer gets along.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Propulsion {
    /// It slips through the fluid at p.
    Glider,
    /// Its surface slides, with B₂/B₁ = `beta`.
    Squirmer { beta: f64 },
}

/// A vector that is given for all times.
#[derive(Clone, Debug)]
pub struct Prescribed {
    pub formulas: Arc<[Formula; 3]>,
    /// Roughly its greatest length during the run.
    pub greatest: f64,
    /// Roughly the greatest share of that by which it changes in a unit of time, jumps aside.
    pub rate: f64,
}

impl Prescribed {
    pub fn at(&self, time: f64) -> DVec3 {
        DVec3::from_array(self.formulas.each_ref().map(|formula| formula.at_time(time)))
    }
}

/// What sets a rigid body's mass apart from that of the fluid in its place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mass {
    pub density: f64,
    /// Over the fluid's density.
    pub excess: f64,
    /// From the centroid to the centre of mass, in the body's frame.
    pub offset: DVec3,
}

/// One particle, as it starts.
#[derive(Clone, Debug)]
pub struct Particle {
    /// In the body's frame, with its centroid at the origin.
    pub shape: Shape,
    /// That of a member of a population whose radii differ, and else 0.
    pub own_radius: f64,
    pub center: DVec3,
    /// Turns the body's frame into the box's.
    pub orientation: DQuat,
    pub material: Material,
    /// An obstacle: it neither moves nor turns.
    pub fixed: bool,
    /// α
    pub drag: f64,
    /// p, in the box's frame.
    pub swim: DVec3,
    /// Whether the case gives only the length of p, so that at a restart its direction is the body's own.
    pub has_own_heading: bool,
    /// Whether the swimming direction turns with the body.
    pub swim_turns: bool,
    /// F
    pub force: DVec3,
    pub torque: DVec3,
    pub tumble_rate: f64,
    pub bounce: Bounce,
    pub propulsion: Propulsion,
    /// Of the heading.
    pub rotational_diffusion: f64,
    /// V and Ω, where they are not free.
    pub velocity: Option<Prescribed>,
    pub spin: Option<Prescribed>,
    /// None if it is like the fluid's.
    pub mass: Option<Mass>,
    /// V at the start, unless it is the fluid's.
    pub start_velocity: Option<DVec3>,
}

impl Particle {
    /// Its shape where it starts.
    pub fn placed(&self) -> Placed<'_> {
        Placed { shape: &self.shape, center: self.center, orientation: self.orientation }
    }

    /// Whether it stays in its place, and at most spins as prescribed.
    pub fn is_pinned(&self) -> bool {
        let stays = self.velocity.as_ref().is_some_and(|given| given.greatest == 0.0);
        self.fixed || (stays && self.spin.is_some())
    }

    /// Whether its solid always fills the same cells: it is fixed, or built into the box and round about its spin.
    pub fn looks_fixed(&self) -> bool {
        self.fixed || self.shape.spinning().is_some_and(|spinning| spinning.is_round)
    }

    /// Whether it is drawn with the narrow ramp: a sphere that stays in place, or a fixed solid that is built
    /// into the box. Other obstacles keep the wide one, and so have the same drag held as pulled.
    pub fn is_sharp(&self) -> bool {
        (self.is_pinned() && self.shape.sphere_radius().is_some())
            || (self.fixed && self.shape.as_embedded().is_some())
    }

    /// Its mass, less that of the fluid in its place.
    pub fn excess_mass(&self) -> f64 {
        self.mass.map_or(0.0, |mass| mass.excess * self.shape.volume())
    }

    /// Its mass times the offset of the centre of that, in the body's frame.
    pub fn mass_moment(&self) -> DVec3 {
        self.mass.map_or(DVec3::ZERO, |mass| mass.offset * (mass.density * self.shape.volume()))
    }

    /// Whether it keeps the fluid from drifting off as a whole.
    pub fn anchors(&self) -> bool {
        !self.freedom()[0] || self.drag > 0.0
    }

    pub fn is_squirmer(&self) -> bool {
        self.propulsion != Propulsion::Glider
    }

    /// Whether nothing holds or drives it against the fluid around it.
    pub fn drifts(&self) -> bool {
        let squirms = self.is_squirmer() && self.swim != DVec3::ZERO;
        let is_loaded = self.force != DVec3::ZERO || self.torque != DVec3::ZERO;
        let is_loaded = is_loaded || self.mass.is_some();
        self.freedom()[0] && self.spin.is_none() && self.drag == 0.0 && !squirms && !is_loaded
    }

    /// Whether a new heading needs a new orientation.
    pub fn swims_along_its_axis(&self) -> bool {
        self.is_squirmer() && self.shape.sphere_radius().is_none()
    }

    /// V at a time, unless it is free.
    pub fn given_velocity(&self, time: f64) -> Option<DVec3> {
        self.velocity.as_ref().map(|given| given.at(time)).or(self.fixed.then_some(DVec3::ZERO))
    }

    /// Ω at a time, unless it is free.
    pub fn given_spin(&self, time: f64) -> Option<DVec3> {
        let is_mounted = self.fixed || self.material == Material::NonRotating;
        self.spin.as_ref().map(|given| given.at(time)).or(is_mounted.then_some(DVec3::ZERO))
    }

    /// Whether a load can move it, and whether one can turn it.
    pub fn freedom(&self) -> [bool; 2] {
        let is_mounted = self.fixed || self.material == Material::NonRotating;
        [!self.fixed && self.velocity.is_none(), !is_mounted && self.spin.is_none()]
    }
}

/// A particle with its tag: the id by which users know it.
pub type Tagged = (usize, Particle);
