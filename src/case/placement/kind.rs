//! What the members of a population have in common, and what sets each apart.

use bytemuck::{Pod, Zeroable};
use glam::{DQuat, DVec3};

use super::draws::Draws;
use crate::case::particle::Particle;
use crate::geometry::Shape;

/// Where a member starts, and its radius if that is its own.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Start {
    pub center: DVec3,
    pub orientation: DQuat,
    pub radius: f64,
}

impl Start {
    /// The length of its row in a checkpoint.
    pub const NUMBERS: usize = 8;

    pub fn of(member: &Particle) -> Self {
        Self { center: member.center, orientation: member.orientation, radius: member.own_radius }
    }

    pub fn to_row(self) -> [f64; Self::NUMBERS] {
        let ([x, y, z], turn) = (self.center.to_array(), self.orientation);
        [x, y, z, turn.w, turn.x, turn.y, turn.z, self.radius]
    }

    pub fn from_row([x, y, z, qw, qx, qy, qz, radius]: [f64; Self::NUMBERS]) -> Self {
        Self { center: DVec3::new(x, y, z), orientation: DQuat::from_xyzw(qx, qy, qz, qw), radius }
    }
}

/// All that may set a member apart from the others of its kind.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Traits {
    pub start: Start,
    swim: DVec3,
    drag: f64,
    tumble_rate: f64,
}

impl Traits {
    pub fn of(member: &Particle) -> Self {
        let Particle { swim, drag, tumble_rate, .. } = *member;
        Self { start: Start::of(member), swim, drag, tumble_rate }
    }
}

/// How the shape of a member follows from its radius.
#[derive(Clone, Copy, Debug)]
pub enum Sizing {
    Sphere,
    Capsule {
        length: f64,
    },
    Cylinder {
        length: f64,
    },
    /// It does not.
    None,
}

#[derive(Clone, Debug)]
pub struct Kind {
    /// The largest member that there may be, at the origin, and without its `speed`.
    pub pattern: Particle,
    pub sizing: Sizing,
    /// The least and the greatest radius, if they differ.
    pub radii: Option<[f64; 2]>,
    /// That of each member, along its own axis.
    pub speed: Option<f64>,
    /// Whether a key says how the members are turned.
    pub has_angle: bool,
    /// The gap that a member needs around it, over its smallest semi-axis.
    pub least_gap: f64,
    pub seed: u64,
    /// The index of the population.
    pub population: usize,
}

impl Kind {
    /// The random numbers of the population, from those of the member with this index on.
    pub fn draws_from(&self, member: usize) -> Draws {
        Draws::of_members(self.seed, self.population, member, self.pattern.shape.dimensions())
    }

    /// The radius that lies a fraction of the way from the least to the greatest, or 0 without a range.
    pub fn radius(&self, fraction: f64) -> f64 {
        self.radii.map_or(0.0, |[least, most]| least + fraction * (most - least))
    }

    /// The shape of a member whose [`Start`] has this radius.
    pub fn shape(&self, radius: f64) -> Shape {
        let dimensions = self.pattern.shape.dimensions();
        match self.sizing {
            Sizing::Sphere if radius > 0.0 => Shape::sphere(dimensions, radius),
            Sizing::Capsule { length } if radius > 0.0 => {
                Shape::capsule(dimensions, radius, length)
            }
            Sizing::Cylinder { length } if radius > 0.0 => {
                Shape::cylinder(dimensions, radius, length)
            }
            _ => self.pattern.shape.clone(),
        }
    }

    /// A member's radius, and its heading if it has a speed but no angle.
    pub fn draw(&self, draws: &mut Draws) -> Start {
        // Both are always drawn, so that giving a speed does not move the members.
        let (fraction, rotation) = (draws.fraction(), draws.rotation());
        let has_heading = self.speed.is_some() && !self.has_angle;
        Start {
            center: DVec3::ZERO,
            orientation: if has_heading { rotation } else { self.pattern.orientation },
            radius: self.radius(fraction),
        }
    }

    /// The start of a member that had an `earlier` one in the run that this case continues.
    pub fn inherit(&self, draws: &mut Draws, earlier: Start) -> Start {
        let drawn = self.draw(draws);
        // A sphere that first swims after a restart keeps the heading that it has just drawn.
        let is_unturned = earlier.orientation == DQuat::IDENTITY && self.is_sphere();
        let keeps_turn = self.turns_freely() && !is_unturned;
        Start {
            center: earlier.center,
            orientation: if keeps_turn { earlier.orientation } else { drawn.orientation },
            radius: if self.radii.is_some() { earlier.radius } else { 0.0 },
        }
    }

    pub fn member(&self, Start { center, orientation, radius }: Start) -> Particle {
        let (shape, pattern) = (self.shape(radius), self.pattern.clone());
        self.swimming(Particle { shape, center, orientation, own_radius: radius, ..pattern })
    }

    pub fn with_traits(&self, Traits { start, swim, drag, tumble_rate }: Traits) -> Particle {
        Particle { swim, drag, tumble_rate, ..self.member(start) }
    }

    /// A member with its `speed` along its axis, as it is turned.
    pub fn swimming(&self, mut member: Particle) -> Particle {
        if let Some(speed) = self.speed {
            let axis = member.shape.symmetry_axis().filter(|_| member.is_squirmer());
            member.swim = speed * (member.orientation * axis.unwrap_or(DVec3::X));
            member.has_own_heading = !self.has_angle || member.shape.sphere_radius().is_none();
        }
        member
    }

    /// Two members at the points of Gauss's rule, whose mean is that of any cubic in the radius.
    pub fn typical(&self) -> [Particle; 2] {
        [-1.0, 1.0].map(|side| self.of_size(0.5 + side * (1.0_f64 / 12.0).sqrt()))
    }

    /// The largest and the smallest member.
    pub fn extremes(&self) -> [Particle; 2] {
        [1.0, 0.0].map(|fraction| self.of_size(fraction))
    }

    pub fn mean_volume(&self) -> f64 {
        self.typical().iter().map(|member| 0.5 * member.shape.volume()).sum()
    }

    /// Whether random placement turns the members to fit them in.
    pub fn is_turned_to_fit(&self) -> bool {
        self.turns_freely() && !self.is_sphere()
    }

    pub fn is_sphere(&self) -> bool {
        self.pattern.shape.sphere_radius().is_some()
    }

    fn of_size(&self, fraction: f64) -> Particle {
        self.member(Start { radius: self.radius(fraction), ..Start::of(&self.pattern) })
    }

    /// Whether no key says how the members are turned.
    fn turns_freely(&self) -> bool {
        let pattern = &self.pattern;
        !(self.has_angle || (pattern.swims_along_its_axis() && pattern.swim != DVec3::ZERO))
    }
}
