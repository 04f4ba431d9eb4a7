//! Cuts a facet where others pass through it or end on it, into pieces that nothing crosses.

use glam::DVec3;

use super::interior::Interior;
use crate::geometry::facet::Facet;

type Segment = [DVec3; 2];

/// Where another facet meets a facet. On a segment it is a point, given twice.
pub struct Cut {
    ends: Segment,
    /// The shell of the other facet.
    pub shell: u32,
}

/// Whether any triangle is cut, or `None` if the search takes too long.
pub fn exist(interior: &Interior) -> Option<bool> {
    for facet in &interior.facets {
        if interior.tree.is_overworked() {
            return None;
        } else if !find(interior, facet).is_empty() {
            return Some(true);
        }
    }
    Some(false)
}

/// Where other facets meet this one, away from its ends or edges.
pub fn find(interior: &Interior, facet: &Facet) -> Vec<Cut> {
    let ([a, b, c], normal, tolerance) = (facet.0, facet.unit_normal(), interior.tolerance);
    let inward = [[a, b], [b, c], [c, a]].map(|edge| height_beside(edge, normal));
    let on_segment = |other: &Facet| {
        let vertex = other.0[0];
        let is_between = (vertex - a).dot(b - a) > 0.0 && (vertex - b).dot(a - b) > 0.0;
        (is_between && facet.distance_squared(vertex) <= tolerance.powi(2)).then_some([vertex; 2])
    };
    let on_triangle = |other: &Facet| {
        let section = section(other, |point| normal.dot(point - a), tolerance)?;
        inward.iter().try_fold(section, |cut, height| clip(cut, height, tolerance))
    };
    let mut cuts = Vec::new();
    interior.tree.near(&facet.0, |index| {
        let (other, shell) = (&interior.facets[index], interior.memberships[index].shell);
        let ends = if interior.dimensions == 2 { on_segment(other) } else { on_triangle(other) };
        cuts.extend(ends.map(|ends| Cut { ends, shell }));
    });
    cuts
}

/// The pieces of a facet, each as facets that face as it does.
pub fn pieces(interior: &Interior, facet: &Facet, cuts: &[Cut]) -> Vec<Vec<Facet>> {
    let cuts = cuts.iter().map(|cut| cut.ends).collect();
    match interior.dimensions {
        2 => pieces_of_segment(facet, cuts),
        _ => pieces_of_triangle(facet, cuts, interior.tolerance),
    }
}

fn pieces_of_segment(facet: &Facet, cuts: Vec<Segment>) -> Vec<Vec<Facet>> {
    let [from, to, _] = facet.0;
    let mut stops: Vec<DVec3> = cuts.into_iter().map(|[at, _]| at).chain([from, to]).collect();
    stops.sort_by(|a, b| from.distance_squared(*a).total_cmp(&from.distance_squared(*b)));
    stops.windows(2).map(|ends| vec![Facet([ends[0], ends[1], ends[1]])]).collect()
}

/// Halves the triangle along one cut, and each half along one of the cuts that reach it.
fn pieces_of_triangle(facet: &Facet, cuts: Vec<Segment>, tolerance: f64) -> Vec<Vec<Facet>> {
    let normal = facet.unit_normal();
    let (mut pending, mut pieces) = (vec![(facet.0.to_vec(), cuts)], Vec::new());
    while let Some((corners, mut cuts)) = pending.pop() {
        if cuts.is_empty() {
            let fan = (2..corners.len()).map(|at| Facet([0, at - 1, at].map(|at| corners[at])));
            pieces.push(fan.collect());
            continue;
        }
        // Neighbours in the list are neighbours in space, so the middle one parts them evenly.
        let cut = cuts.remove(cuts.len() / 2);
        for side in [normal, -normal] {
            let height = height_beside(cut, side);
            let reaching = cuts.iter().filter_map(|&cut| clip(cut, height, tolerance));
            pending.push((half(&corners, height), reaching.collect()));
        }
    }
    pieces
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
