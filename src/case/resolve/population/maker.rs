//! Checks the keys of one population, and finds the kind of its members.

use super::heritage::Recipe;
use crate::case::Contact;
use crate::case::error::{Checked, refuse};
use crate::case::input::Files;
use crate::case::placement::{Kind, Sizing};
use crate::case::resolve::body::{Swimming, particle};
use crate::case::resolve::fit::check_size;
use crate::case::resolve::shape::{ShapeSource, shape};
use crate::case::resolve::surroundings::Surroundings;
use crate::case::schema::{Placement, PopulationKeys, Radius, ShapeWord};
use crate::geometry::Shape;

pub struct Maker<'a> {
    pub keys: &'a mut PopulationKeys,
    pub surroundings: &'a Surroundings<'a>,
    pub files: &'a mut Files,
    pub seed: u64,
    pub index: usize,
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
    pub fn kind(&mut self, radius: Option<f64>, swims_anyway: bool) -> Checked<Kind> {
        let swimming = match self.keys.speed {
            _ if swims_anyway || self.has_speed() => Swimming::Anyway,
            Some(_) => Swimming::Paused,
            None => Swimming::AsKeysSay,
        };
        let shape = self.shape(radius)?;
        let pattern = particle(&mut self.keys.body, shape, self.surroundings, swimming)?;
        let outline = &self.keys.body.outline;
        Ok(Kind {
            sizing: match (outline.shape, outline.length) {
                (Some(ShapeWord::Sphere), _) => Sizing::Sphere,
                (Some(ShapeWord::Capsule), Some(length)) => Sizing::Capsule { length },
                (Some(ShapeWord::Cylinder), Some(length)) => Sizing::Cylinder { length },
                _ => Sizing::None,
            },
            radii: self.radii().filter(|[least, most]| least < most),
            speed: self.keys.speed.filter(|_| self.has_speed()),
            has_angle: outline.angle.is_some(),
            least_gap: if pattern.is_squirmer() { Contact::GAP_FRACTION } else { 0.0 },
            seed: self.seed,
            population: self.index,
            pattern,
        })
    }

    /// The same for members that are to be placed.
    pub fn kind_to_place(&mut self) -> Checked<Kind> {
        let kind = self.kind(self.radii().map(|[_, most]| most), false)?;
        kind.extremes().iter().try_for_each(|each| check_size(each, self.surroundings.domain))?;
        self.keys.placement.get_or_insert(Placement::Random);
        Ok(kind)
    }
}
