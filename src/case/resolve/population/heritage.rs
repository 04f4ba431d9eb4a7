//! What was drawn for a population. A case that continues a run takes it over and draws nothing anew,
//! so neither a new seed nor a new way of swimming changes who its members are.

use std::ops::Range;

use crate::case::placement::Start;
use crate::case::schema::{Placement, PopulationKeys, Radius};

/// The keys that say what to draw.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Recipe {
    pub count: Option<usize>,
    pub volume_fraction: Option<f64>,
    pub is_lattice: bool,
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

/// The populations of an earlier run.
pub trait Ancestors {
    /// How many members a population had, if it had this recipe.
    fn count(&self, population: usize, recipe: &Recipe) -> Option<usize>;

    /// The starts of its members with some indices, as far as this rank knows them.
    fn starts(&self, population: usize, indices: Range<usize>) -> Result<Vec<Start>, String>;

    /// Whether populations without starts were placed in turn, however many members they had.
    fn were_placed_in_turn(&self) -> bool {
        false
    }
}
