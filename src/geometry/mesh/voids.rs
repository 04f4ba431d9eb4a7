//! The voids that several shells wall in together, and that nobody sees from outside.
//!
//! The skin falls into sheets that do not touch. One that faces inward bounds a void. Walls that meet only
//! along a line join the sheets on their two sides, and so seal nothing.

use super::interior::Interior;
use super::shells::{Membership, Sets, edges, indexed};
use crate::geometry::facet::Facet;

pub struct Voids {
    pub count: usize,
    /// Each void is a shell that faces into it.
    pub walls: Interior,
    /// The skin without those walls, and without the islands within them.
    pub outer_skin: Vec<Facet>,
}

/// Those of a skin that faces the fluid, if it has any.
pub fn find(skin: &[Facet], tolerance: f64) -> Option<Voids> {
    let of_sheets = |facets: Vec<Facet>, sheets: &[u32]| {
        let memberships = sheets.iter().map(|&shell| Membership { shell, weight: 1 }).collect();
        Interior::new(3, facets, memberships, tolerance)
    };
    let mut all = of_sheets(skin.to_vec(), &vec![0; skin.len()]);
    let sheets = sheets(&all)?;
    all.memberships.iter_mut().zip(&sheets).for_each(|(each, &sheet)| each.shell = sheet);

    // A sheet has the number of its first facet, and its widest stands for it.
    let mut widest = skin.to_vec();
    for (facet, &sheet) in skin.iter().zip(&sheets) {
        if facet.width() > widest[sheet as usize].width() {
            widest[sheet as usize] = *facet;
        }
    }
    let judge = |test: &dyn Fn(u32, &Facet) -> bool| -> Vec<bool> {
        let each = (0..).zip(&sheets).zip(&widest);
        each.map(|((number, &sheet), facet)| number == sheet && test(sheet, facet)).collect()
    };
    let is_void = judge(&|sheet, facet| all.faces_inward(sheet, facet));
    let count = is_void.iter().filter(|&&is_void| is_void).count();
    if count == 0 {
        return None;
    }
    let facets = || skin.iter().copied().zip(sheets.iter().copied());
    let (walls, owners): (Vec<_>, Vec<_>) =
        facets().filter(|each| is_void[each.1 as usize]).unzip();
    let walls = of_sheets(walls, &owners);
    let is_outer =
        judge(&|sheet, facet| !is_void[sheet as usize] && !walls.surrounds(facet.askew_point()));
    let outer_skin = facets().filter(|each| is_outer[each.1 as usize]).map(|each| each.0).collect();
    Some(Voids { count, walls, outer_skin })
}

/// For each facet, the first of those that it hangs together with. `None` if the search takes too long.
fn sheets(skin: &Interior) -> Option<Vec<u32>> {
    let (points, faces) = indexed(&skin.facets);
    let mut sheets = Sets::new(faces.len());
    for uses in edges(&faces).chunk_by(|a, b| a.ends == b.ends) {
        uses[1..].iter().for_each(|edge| sheets.join(uses[0].face, edge.face));
        if let [edge] = uses {
            // Where shells meet, their pieces have no corners in common.
            let middle = points[edge.ends[0] as usize].midpoint(points[edge.ends[1] as usize]);
            skin.tree.near(&[middle - skin.tolerance, middle + skin.tolerance], |other| {
                if sheets.find(edge.face) != sheets.find(other as u32)
                    && skin.facets[other].distance_squared(middle) <= (2.0 * skin.tolerance).powi(2)
                {
                    sheets.join(edge.face, other as u32);
                }
            });
        }
        if skin.tree.is_overworked() {
            return None;
        }
    }
    Some((0..faces.len() as u32).map(|face| sheets.find(face)).collect())
}
