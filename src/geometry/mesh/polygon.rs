//! Checks the outline of a polygon.

use glam::DVec2;

use super::interior::Interior;
use crate::geometry::facet::Facet;

const MOST_VERTICES: usize = 10_000;

/// The edges of a polygon, which may repeat its first vertex or any other.
pub fn edges(vertices: &[[f64; 2]]) -> Result<Vec<Facet>, String> {
    if vertices.len() > MOST_VERTICES {
        return Err(format!(
            "the polygon has {} vertices, and the limit is {MOST_VERTICES}. Simplify its outline",
            vertices.len()
        ));
    }
    let corners = vertices.iter().map(|&vertex| DVec2::from_array(vertex));
    if let Some(index) = corners.clone().position(|corner| !corner.is_finite()) {
        return Err(format!("vertex {index} of the polygon is not finite. Give two numbers"));
    }
    let sides = corners.clone().zip(corners.cycle().skip(1));
    let sides: Vec<_> = sides.filter(|(from, to)| from != to).collect();
    if sides.len() < 3 {
        return Err("the polygon has fewer than 3 distinct vertices. Give at least 3".into());
    }
    let facet = |&(from, to): &(DVec2, DVec2)| Facet([from, to, to].map(|end| end.extend(0.0)));
    Ok(sides.iter().map(facet).collect())
}

/// Refuses edges that cross by more than round-off, since the vertices are then likely out of order.
pub fn refuse_crossings(outline: &Interior) -> Result<(), String> {
    let straddles = |edge: &Facet, line: &Facet| {
        let [from, to] = [0, 1].map(|end| line.unit_normal().dot(edge.0[end] - line.0[0]));
        from.min(to) < -outline.tolerance && from.max(to) > outline.tolerance
    };
    for first in &outline.facets {
        let mut crossed = None;
        outline.tree.near(&first.0, |other| {
            let second = &outline.facets[other];
            if straddles(first, second) && straddles(second, first) {
                crossed = Some(second);
            }
        });
        if let Some(second) = crossed {
            let [[a, b, _], [c, d, _]] =
                [first, second].map(|edge| edge.0.map(|end| end.truncate()));
            return Err(format!(
                "the polygon's edge from {a} to {b} meets its edge from {c} to {d}. List the \
                 vertices in order around an outline that does not cross itself"
            ));
        }
    }
    Ok(())
}
