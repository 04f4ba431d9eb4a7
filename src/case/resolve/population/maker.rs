//! Makes the members of one population.

use glam::{DQuat, DVec3};

use super::draws::Draws;
use super::placement::Room;
use super::starts::{Recipe, Start};
use crate::case::error::{Checked, Fault, refuse};
use crate::case::input::Files;
use crate::case::resolve::body::{Swimming, particle};
use crate::case::resolve::fit::check_size;
use crate::case::resolve::shape::{ShapeSource, shape};
use crate::case::resolve::surroundings::Surroundings;
use crate::case::schema::{Placement, PopulationKeys, Radius};
use crate::case::{Particle, limits};
use crate::geometry::Shape;

pub struct Maker<'a> {
    pub keys: &'a mut PopulationKeys,
    pub surroundings: &'a Surroundings<'a>,
    pub files: &'a mut Files,
    pub draws: Draws,
    /// The starts that the members yet to be made have in the run that this case continues.
    pub earlier: &'a [Start],
    /// In the order of the members; empty unless the radius is a range.
    pub drawn_radii: Vec<f64>,
}

impl Maker<'_> {
    pub fn check_keys(&self) -> Checked {
        let (body, idle) = (&self.keys.body, &self.surroundings.idle);
        let speed = [("speed", self.keys.speed.is_some_and(|speed| speed > 0.0))];
        if body.fixed == Some(true) {
            idle.check(&speed, &["fixed"], "on fixed particles")?;
        } else if body.velocity.is_some() {
            idle.check(&speed, &["velocity"], "beside a prescribed velocity")?;
        } else if self.has_speed() {
            let has_swim = body.swim.iter().flatten().any(|&entry| entry != 0.0);
            idle.check(&[("swim", has_swim)], &["speed"], "beside speed")?;
        }
        match self.keys.radius {
            Some(Radius::Range([least, most])) if least > most => {
                refuse("radius", "runs backwards. Write it as [least, most].")
            }
            _ => Ok(()),
        }
    }

    /// Whether the members swim at `speed`.
    pub fn has_speed(&self) -> bool {
        let body = &self.keys.body;
        self.keys.speed.is_some_and(|speed| speed > 0.0)
            && body.fixed != Some(true)
            && body.velocity.is_none()
    }

    /// The least and the greatest radius, if the shape has one.
    pub fn radii(&self) -> Option<[f64; 2]> {
        Recipe::of(self.keys).radii
    }

    pub fn shape(&mut self, radius: Option<f64>) -> Checked<Shape> {
        let source =
            ShapeSource { radius, file_key: "shape_file", file: &mut self.keys.shape_file };
        shape(&mut self.keys.body, source, self.surroundings, self.files)
    }

    /// What all members have in common.
    pub fn pattern(&mut self, radius: Option<f64>, swims_anyway: bool) -> Checked<Particle> {
        let swimming = match self.keys.speed {
            _ if swims_anyway || self.has_speed() => Swimming::Anyway,
            Some(_) => Swimming::Paused,
            None => Swimming::AsKeysSay,
        };
        let shape = self.shape(radius)?;
        particle(&mut self.keys.body, shape, self.surroundings, swimming)
    }

    /// The pattern with its own radius, and its own heading if it has a speed but no angle.
    pub fn member(&mut self, pattern: &Particle) -> Checked<Particle> {
        let mut member = pattern.clone();
        // Both are always drawn, so that giving a speed does not move the members.
        let (fraction, rotation) = (self.draws.fraction(), self.draws.rotation());
        let earlier = self.earlier.split_off_first();
        if let Some([least, most]) = self.radii().filter(|[least, most]| least < most) {
            let radius = earlier.map_or(least + fraction * (most - least), |start| start.radius);
            member.shape = self.shape(Some(radius))?;
            self.drawn_radii.push(radius);
        }
        if self.has_speed() && self.keys.body.outline.angle.is_none() {
            member.orientation = rotation;
        }
        if let Some(start) = earlier {
            member.center = start.center;
            // A sphere that first swims after a restart keeps the heading that it has just drawn.
            let is_unturned = start.orientation == DQuat::IDENTITY;
            if self.turns_freely(pattern) && !(is_unturned && is_sphere(pattern)) {
                member.orientation = start.orientation;
            }
        }
        Ok(member)
    }

    /// Whether no key says how the members are turned.
    fn turns_freely(&self, pattern: &Particle) -> bool {
        self.keys.body.outline.angle.is_none()
            && !(pattern.swims_along_its_axis() && pattern.swim != DVec3::ZERO)
    }

    pub fn generate(&mut self, particles: &mut Vec<Particle>) -> Checked {
        let domain = self.surroundings.domain;
        let key = if self.keys.count.is_some() { "count" } else { "volume_fraction" };
        let [smallest, largest] = [0, 1].map(|end| self.radii().map(|radii| radii[end]));
        let pattern = self.pattern(largest, false)?;
        check_size(&pattern, domain)?;
        if smallest != largest {
            check_size(&self.pattern(smallest, false)?, domain)?;
        }
        let placement = *self.keys.placement.get_or_insert(Placement::Random);
        if !self.earlier.is_empty() {
            while !self.earlier.is_empty() {
                particles.push(self.member(&pattern)?);
            }
            return Ok(());
        }
        let mut members = self.members(key, &pattern, limits::PARTICLES - particles.len())?;
        // Small ones fit between large ones, but not the other way round.
        members.sort_by(|a, b| b.shape.volume().total_cmp(&a.shape.volume()));
        self.drawn_radii.truncate(members.len());
        self.drawn_radii.sort_by(|a, b| b.total_cmp(a));
        let mut room = Room::new(domain.region(), particles, pattern.shape.bounding_radius());
        match placement {
            Placement::Random => {
                let turn = self.turns_freely(&pattern) && !is_sphere(&pattern);
                room.scatter(members, turn, &mut self.draws)
            }
            Placement::Lattice => room.arrange(members),
        }
        .map_err(|cause| Fault::new(key, cause))
    }

    /// As many members as `count` says, or as come nearest to the volume fraction.
    fn members(&mut self, key: &str, pattern: &Particle, most: usize) -> Checked<Vec<Particle>> {
        let too_many = || {
            let limit = limits::PARTICLES;
            refuse(
                key,
                format!("takes the case past the limit of {limit} particles. Ask for fewer."),
            )
        };
        let box_volume = self.surroundings.domain.region().volume();
        let wanted = self.keys.volume_fraction.map(|fraction| fraction * box_volume);
        if self.keys.count.is_some_and(|count| count > most)
            || wanted.is_some_and(|volume| volume / pattern.shape.volume() > most as f64)
        {
            return too_many();
        }
        let (mut members, mut volume) = (Vec::new(), 0.0);
        while Some(members.len()) != self.keys.count {
            let member = self.member(pattern)?;
            if wanted.is_some_and(|wanted| volume + member.shape.volume() / 2.0 > wanted) {
                break;
            }
            volume += member.shape.volume();
            if members.len() == most {
                return too_many();
            } else if volume > box_volume {
                return refuse(
                    key,
                    "the members do not fit: they have more volume than the box. Ask for fewer or smaller ones.",
                );
            }
            members.push(member);
        }
        if members.is_empty() {
            return refuse(
                key,
                "is less than half of one member. Raise it, or make the members smaller.",
            );
        }
        Ok(members)
    }
}

fn is_sphere(particle: &Particle) -> bool {
    particle.shape.sphere_radius().is_some()
}
