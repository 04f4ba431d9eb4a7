//! Checks the outline of a polygon.

use glam::DVec2;

use super::facet::Facet;

const MOST_VERTICES: usize = 10_000;

/// The edges of a simple polygon, which may run either way and may repeat its first vertex.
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
    for (index, &first) in sides.iter().enumerate() {
        let end = sides.len() - usize::from(index == 0);
        let mut apart = sides[..end].iter().skip(index + 2);
        if let Some(second) = apart.find(|&&second| meet(first, second)) {
            return Err(format!(
                "the polygon's edge from {} to {} meets its edge from {} to {}. List the vertices \
                 in order around an outline that does not cross itself",
                first.0, first.1, second.0, second.1
            ));
        }
    }
    let facet = |&(from, to): &(DVec2, DVec2)| Facet([from, to, to].map(|end| end.extend(0.0)));
    Ok(sides.iter().map(facet).collect())
}

/// Whether two segments cross or touch.
fn meet((a, b): (DVec2, DVec2), (c, d): (DVec2, DVec2)) -> bool {
    let straddle = |from: DVec2, to: DVec2, p: DVec2, q: DVec2| {
        (to - from).perp_dot(p - from) * (to - from).perp_dot(q - from) <= 0.0
    };
    let boxes_meet = a.min(b).max(c.min(d)).cmple(a.max(b).min(c.max(d))).all();
    boxes_meet && straddle(a, b, c, d) && straddle(c, d, a, b)
}
