//! The parts of the shells that have solid on one side and fluid on the other.

use super::cuts;
use super::interior::Interior;
use crate::geometry::facet::Facet;

/// The width, in tolerances, below which a piece has no direction and too little area to count.
const SLIVER: f64 = 0.05;

pub struct Skin {
    /// Those that were found by looking have the fluid in front.
    pub facets: Vec<Facet>,
    /// Whether they are whole shells that touch nothing, and so give the volume.
    pub is_whole: bool,
    /// For each shell, how many others hold all of it.
    pub depths: Vec<usize>,
}

/// What lies on the two sides of a piece.
struct View {
    /// Whether the fluid is in front, if it is on just one side.
    faces_fluid: Option<bool>,
    /// Whether another facet lies on it.
    is_doubled: bool,
    /// The other shells that hold it.
    holders: Vec<u32>,
}

impl Skin {
    /// All facets of one sheet that does not pass through itself.
    pub fn whole(interior: &Interior) -> Self {
        let weights = interior.memberships.iter().map(|each| each.weight);
        let first = interior.memberships[0].weight;
        let facets = interior.facets.iter().zip(weights);
        let facets = facets.map(|(facet, weight)| facet.turned_unless(weight == first)).collect();
        Self { facets, is_whole: true, depths: Vec::new() }
    }

    pub fn find(interior: &Interior) -> Result<Self, String> {
        let (mut facets, mut is_whole) = (Vec::new(), true);
        let mut holders: Vec<Option<Vec<u32>>> = vec![None; interior.shell_count()];
        for (facet, membership) in interior.facets.iter().zip(&interior.memberships) {
            let mut is_held_by = |shells: Vec<u32>| match &mut holders[membership.shell as usize] {
                Some(all) => all.retain(|shell| shells.binary_search(shell).is_ok()),
                unset => *unset = Some(shells),
            };
            let cuts = cuts::find(interior, facet);
            // Most of a clump lies deep in some shell that does not cut it, and needs no pieces.
            if !cuts.is_empty()
                && !interior.has_cavities
                && let Some(View { mut holders, .. }) = look(interior, &[*facet], membership.shell)?
            {
                holders.retain(|&shell| cuts.iter().all(|cut| cut.shell != shell));
                if !holders.is_empty() {
                    is_held_by(holders);
                    continue;
                }
            }
            let (mut shown, mut senses) = (Vec::new(), Vec::new());
            for piece in cuts::pieces(interior, facet, &cuts) {
                if let Some(view) = look(interior, &piece, membership.shell)? {
                    is_whole &= !view.is_doubled;
                    senses.push(view.faces_fluid);
                    if let Some(sense) = view.faces_fluid {
                        shown.extend(piece.iter().map(|facet| facet.turned_unless(sense)));
                    }
                    is_held_by(view.holders);
                }
            }
            if senses.windows(2).any(|pair| pair[0] != pair[1]) {
                is_whole = false;
                facets.append(&mut shown);
            } else if let Some(&Some(sense)) = senses.first() {
                facets.push(facet.turned_unless(sense));
            }
        }
        let depths = holders.iter().map(|all| all.as_ref().map_or(0, Vec::len)).collect();
        Ok(Self { facets, is_whole, depths })
    }
}

/// Looks along a line through a piece of a shell. A sliver has no view.
fn look(interior: &Interior, piece: &[Facet], shell: u32) -> Result<Option<View>, String> {
    if interior.tree.is_overworked() {
        return Err(
            "the shells have too many long, thin or overlapping faces to be united. Unite \
                    them in a mesh editor, or export them coarser"
                .into(),
        );
    }
    let widest = piece.iter().max_by(|a, b| a.width().total_cmp(&b.width()));
    let Some(piece) = widest.filter(|facet| facet.width() > SLIVER * interior.tolerance) else {
        return Ok(None);
    };
    let hits = interior.hits_through(piece);
    let (behind, rest) = hits.split_at(hits.partition_point(|hit| hit.at < -interior.tolerance));
    let here = &rest[..rest.partition_point(|hit| hit.at <= interior.tolerance)];

    let mut walker = interior.walker();
    behind.iter().for_each(|hit| walker.cross(hit));
    let is_solid_behind = walker.is_in_solid();
    let mut holders: Vec<u32> = walker.shells().filter(|&other| other != shell).collect();
    here.iter().for_each(|hit| walker.cross(hit));
    holders.retain(|&other| walker.is_in(other));
    Ok(Some(View {
        faces_fluid: (is_solid_behind != walker.is_in_solid()).then_some(is_solid_behind),
        is_doubled: here.len() != 1,
        holders,
    }))
}
