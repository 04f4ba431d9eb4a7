//! From surfaces and outlines as programs write them to the solid that the eye sees.
//!
//! `repair` closes the cracks of a heap of triangles, `shells` finds the closed surfaces in it, and
//! `needles` spares them faces that say nothing. `interior` tells what they enclose, `skin` keeps what
//! lies between that and the fluid, and `voids` finds the parts of the skin that cannot be seen.
//! Nothing depends on the way that a facet faces.

mod box_tree;
mod cuts;
mod cycles;
mod interior;
mod needles;
mod polygon;
mod repair;
mod shells;
mod skin;
mod voids;

#[cfg(test)]
mod tests;

use glam::DVec3;

use super::facet::{self, Facet};
use super::probes::{bounds, checked_size};
use interior::Interior;
use shells::Membership;
use skin::Skin;

/// What closed surfaces, or an outline, enclose.
pub struct Enclosure {
    /// The facets and pieces of facets that have fluid on one side.
    pub skin: Vec<Facet>,
    pub volume: f64,
    pub centroid: DVec3,
    /// How many shells lie wholly inside another.
    pub nested: usize,
    /// How many voids are walled in by several shells.
    pub voids: usize,
    /// How many long, thin faces have been merged into others.
    pub merged: usize,
    interior: Interior,
}

impl Enclosure {
    /// The inside of an outline, which may run either way and may touch itself.
    pub fn of_polygon(vertices: &[[f64; 2]]) -> Result<Self, String> {
        let edges = polygon::edges(vertices)?;
        let tolerance = tolerance(&edges)?;
        let memberships = vec![Membership { shell: 0, weight: 1 }; edges.len()];
        let interior = Interior::new(2, edges, memberships, tolerance);
        polygon::refuse_crossings(&interior)?;
        Self::new(interior, false, false)
    }

    /// The inside of closed surfaces, with every length multiplied by `scale`. If it is `hollow`, a
    /// shell within another bounds a cavity, and voids between shells stay empty.
    pub fn of_surface(triangles: &[[DVec3; 3]], scale: f64, hollow: bool) -> Result<Self, String> {
        let scaled = |corners: &[DVec3; 3]| Facet(corners.map(|corner| corner * scale));
        let facets: Vec<Facet> = triangles.iter().map(scaled).collect();
        let tolerance = tolerance(&facets)?;
        let mut shells = repair::close(&facets, tolerance).map_err(|leak| leak.describe(scale))?;
        let merged = needles::merge(&mut shells, tolerance);
        let (facets, memberships) = (shells.facets(), shells.memberships);
        let is_one_sheet = memberships.iter().all(|each| each.is_of_sheet(&memberships[0]));
        let interior = Interior::new(3, facets, memberships, tolerance);
        Ok(Self { merged, ..Self::new(interior, hollow, is_one_sheet)? })
    }

    fn new(mut interior: Interior, hollow: bool, is_one_sheet: bool) -> Result<Self, String> {
        // One sheet that is too tangled to search is taken not to pass through itself.
        let mut skin = match is_one_sheet && cuts::exist(&interior) != Some(true) {
            true => Skin::whole(&interior),
            false => Skin::find(&interior)?,
        };
        let nested = skin.depths.iter().filter(|&&depth| depth > 0).count();
        let may_have_voids = interior.dimensions == 3 && !skin.is_whole;
        let found = may_have_voids.then(|| voids::find(&skin.facets, interior.tolerance)).flatten();
        let voids = found.as_ref().map_or(0, |found| found.count);
        if hollow && nested > 0 {
            interior.hollow_out(&skin.depths);
            skin = Skin::find(&interior)?;
        } else if !hollow && let Some(found) = found {
            (skin.facets, interior.filled) = (found.outer_skin, Some(Box::new(found.walls)));
        }
        let (volume, centroid) = match skin.facets.is_empty() {
            true => (0.0, DVec3::ZERO),
            false if skin.is_whole => facet::volume_and_centroid(interior.dimensions, &skin.facets),
            false => interior.volume_and_centroid(),
        };
        Ok(Self { skin: skin.facets, volume, centroid, nested, voids, merged: 0, interior })
    }

    pub fn dimensions(&self) -> usize {
        self.interior.dimensions
    }

    /// Where the line along x through a point enters and leaves the solid, from that point.
    pub fn crossings(&self, through: DVec3) -> Vec<f64> {
        self.interior.spans(through, DVec3::X).into_flattened()
    }
}

/// The distance below which two places are one: the round-off of a file with six digits.
fn tolerance(facets: &[Facet]) -> Result<f64, String> {
    let [low, high] = bounds(facets.iter().flat_map(|facet| facet.0));
    let size = checked_size([low, high])?;
    let farthest = low.abs().max(high.abs()).max_element();
    Ok((2e-5 * size + 1e-6 * farthest).min(1e-3 * size))
}
