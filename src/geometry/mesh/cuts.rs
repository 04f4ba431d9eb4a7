//! Cuts a facet where others pass through it or end on it, into pieces that nothing crosses.

use glam::DVec3;

use super::interior::Interior;
use crate::geometry::facet::Facet;

type Segment = [DVec3; 2];

/// Whether any triangle is cut, or `None` if the search takes too long.
pub fn exist(interior: &Interior) -> Option<bool> {
    for facet in &interior.facets {
        if interior.tree.is_overworked() {
            return None;
        } else if !cuts(interior, facet).is_empty() {
            return Some(true);
        }
    }
    Some(false)
}

/// The pieces of a facet, which face as it does.
pub fn pieces(interior: &Interior, facet: &Facet) -> Vec<Facet> {
    match interior.dimensions {
        2 => pieces_of_segment(interior, facet),
        _ => pieces_of_triangle(interior, facet),
    }
}

fn pieces_of_segment(interior: &Interior, facet: &Facet) -> Vec<Facet> {
    let [from, to, _] = facet.0;
    let mut stops = vec![from, to];
    interior.tree.near(&facet.0, |other| {
        let vertex = interior.facets[other].0[0];
        let is_between = (vertex - from).dot(to - from) > 0.0 && (vertex - to).dot(from - to) > 0.0;
        if is_between && facet.distance_squared(vertex) <= interior.tolerance.powi(2) {
            stops.push(vertex);
        }
    });
    stops.sort_by(|a, b| from.distance_squared(*a).total_cmp(&from.distance_squared(*b)));
    stops.windows(2).map(|ends| Facet([ends[0], ends[1], ends[1]])).collect()
}

/// Halves the triangle along one cut, and each half along one of the cuts that reach it.
fn pieces_of_triangle(interior: &Interior, facet: &Facet) -> Vec<Facet> {
    let normal = facet.unit_normal();
    let (mut pending, mut pieces) = (vec![(facet.0.to_vec(), cuts(interior, facet))], Vec::new());
    while let Some((corners, mut cuts)) = pending.pop() {
        if cuts.is_empty() {
            let fan = (2..corners.len()).map(|at| Facet([0, at - 1, at].map(|at| corners[at])));
            pieces.extend(fan);
            continue;
        }
        // Neighbours in the list are neighbours in space, so the middle one parts them evenly.
        let cut = cuts.remove(cuts.len() / 2);
        for side in [normal, -normal] {
            let height = height_beside(cut, side);
            let reaching = cuts.iter().filter_map(|&cut| clip(cut, height, interior.tolerance));
            pending.push((half(&corners, height), reaching.collect()));
        }
    }
    pieces
}

/// The lines along which other triangles meet this one, away from its edges.
fn cuts(interior: &Interior, facet: &Facet) -> Vec<Segment> {
    let ([a, b, c], normal, tolerance) = (facet.0, facet.unit_normal(), interior.tolerance);
    let inward = [[a, b], [b, c], [c, a]].map(|edge| height_beside(edge, normal));
    let mut cuts = Vec::new();
    interior.tree.near(&facet.0, |other| {
        let section = section(&interior.facets[other], |point| normal.dot(point - a), tolerance);
        cuts.extend(section.and_then(|section| {
            inward.iter().try_fold(section, |cut, height| clip(cut, height, tolerance))
        }));
    });
    cuts
}

/// The distance to the left of a segment, in the plane with this normal.
fn height_beside([from, to]: Segment, normal: DVec3) -> impl Fn(DVec3) -> f64 + Copy {
    let left = normal.cross(to - from).normalize_or_zero();
    move |point| left.dot(point - from)
}

/// The segment in which a triangle meets the plane of height 0, unless it lies in that plane.
fn section(facet: &Facet, height: impl Fn(DVec3) -> f64, tolerance: f64) -> Option<Segment> {
    let heights = facet.0.map(&height).map(|h| if h.abs() <= tolerance { 0.0 } else { h });
    let mut ends = [(0, 1), (1, 2), (2, 0)].into_iter().filter_map(|(from, to)| {
        let (here, there) = (heights[from], heights[to]);
        let meets = here == 0.0 || here * there < 0.0;
        let along = if here == 0.0 { 0.0 } else { here / (here - there) };
        meets.then(|| facet.0[from].lerp(facet.0[to], along))
    });
    let section = [ends.next()?, ends.next()?];
    ends.next().is_none().then_some(section)
}

/// The part of a segment that is higher than `least`.
fn clip([from, to]: Segment, height: impl Fn(DVec3) -> f64, least: f64) -> Option<Segment> {
    let (here, there) = (height(from) - least, height(to) - least);
    let crossing = || from.lerp(to, here / (here - there));
    match (here > 0.0, there > 0.0) {
        (true, true) => Some([from, to]),
        (true, false) => Some([from, crossing()]),
        (false, true) => Some([crossing(), to]),
        (false, false) => None,
    }
}

/// The part of a convex polygon that is higher than 0.
fn half(corners: &[DVec3], height: impl Fn(DVec3) -> f64 + Copy) -> Vec<DVec3> {
    let edges = corners.iter().zip(corners.iter().cycle().skip(1));
    let mut half: Vec<DVec3> =
        edges.filter_map(|(&from, &to)| clip([from, to], height, 0.0)).flatten().collect();
    half.dedup();
    if half.first() == half.last() {
        half.pop();
    }
    half
}
