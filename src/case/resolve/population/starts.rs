//! What was drawn for a population. A case that continues a run takes it over and draws nothing anew,
//! so neither a new seed nor a new way of swimming changes who its members are.

use std::ops::Range;

use glam::{DQuat, DVec3};

use crate::case::schema::{Placement, PopulationKeys, Radius};

/// Where a member starts, and its radius if that is drawn from a range.
#[derive(Clone, Copy, Debug)]
pub struct Start {
    pub center: DVec3,
    pub orientation: DQuat,
    pub radius: f64,
}

impl Start {
    /// The length of its row in a checkpoint.
    pub const NUMBERS: usize = 8;

    pub fn to_row(self) -> [f64; Self::NUMBERS] {
        let ([x, y, z], turn) = (self.center.to_array(), self.orientation);
        [x, y, z, turn.w, turn.x, turn.y, turn.z, self.radius]
    }

    pub fn from_row([x, y, z, qw, qx, qy, qz, radius]: [f64; Self::NUMBERS]) -> Self {
        Self { center: DVec3::new(x, y, z), orientation: DQuat::from_xyzw(qx, qy, qz, qw), radius }
    }
}

/// The keys that say what to draw.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Recipe {
    count: Option<usize>,
    volume_fraction: Option<f64>,
    is_lattice: bool,
    pub radii: Option<[f64; 2]>,
}

impl Recipe {
    pub fn of(keys: &PopulationKeys) -> Self {
        Self {
            count: keys.count,
            volume_fraction: keys.volume_fraction,
            is_lattice: keys.placement == Some(Placement::Lattice),
            radii: keys.radius.map(|radius| match radius {
                Radius::One(radius) => [radius; 2],
                Radius::Range(range) => range,
            }),
        }
    }
}

/// A population that has been made.
#[derive(Clone, Debug)]
pub struct Population {
    pub ids: Range<usize>,
    pub recipe: Recipe,
    pub starts: Vec<Start>,
}

/// The starts of an earlier population.
pub struct Drawn {
    /// They serve only a population with this recipe. `None` for the starts of the very same case.
    pub recipe: Option<Recipe>,
    pub starts: Vec<Start>,
}
