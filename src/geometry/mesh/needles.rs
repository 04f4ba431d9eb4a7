//! Merges long, thin triangles where far fewer give the same surface.
//!
//! CAD programs cover a cylinder or a cone with triangles as long as the body. All their boxes meet, so
//! the time to search among them grows with the square of their number.

use glam::DVec3;

use super::shells::Shells;
use crate::geometry::facet::Facet;
use crate::geometry::probes::bounds;

/// A needle is this many times as long as it is wide, and no more than this many span the surface.
const ASPECT: f64 = 20.0;
/// While more than so many needles are left, the surface may move by so many tolerances.
const STAGES: [(usize, f64); 3] = [(4_000, 1.0), (16_000, 3.0), (16_000, 10.0)];
/// The angle by which a face may turn for each of those tolerances. It keeps a thin rod round.
const TURN: f64 = 0.01;
/// The tolerances within which a face has no direction, and a move no effect.
const ROUND_OFF: f64 = 0.05;

/// Collapses the short edges of needles, and returns how many faces have gone. Shells stay closed.
pub fn merge(shells: &mut Shells, tolerance: f64) -> usize {
    let [low, high] = bounds(shells.points.iter().copied());
    let (count, drifts) = (shells.faces.len(), vec![0.0; shells.points.len()]);
    let mut merger = Merger { shells, drifts, tolerance, long: low.distance(high) / ASPECT };
    for (most, allowance) in STAGES {
        loop {
            let edges = merger.short_edges();
            // The last few collapses are not worth a pass each.
            if edges.len() <= most || merger.collapse(&edges, allowance) < edges.len() / 100 {
                break;
            }
        }
    }
    count - shells.faces.len()
}

struct Merger<'a> {
    shells: &'a mut Shells,
    /// How far the surface has moved around each vertex.
    drifts: Vec<f64>,
    tolerance: f64,
    /// The least length of a needle.
    long: f64,
}

impl Merger<'_> {
    /// That of each needle, with its length, from the shortest up.
    fn short_edges(&self) -> Vec<(f64, [u32; 2])> {
        let point = |vertex: u32| self.shells.points[vertex as usize];
        let of_face = |&[a, b, c]: &[u32; 3]| {
            let mut edges = [[a, b], [b, c], [c, a]]
                .map(|ends| (point(ends[0]).distance(point(ends[1])), ends));
            edges.sort_by(|a, b| a.0.total_cmp(&b.0));
            (edges[2].0 > self.long.max(ASPECT * edges[0].0)).then_some(edges[0])
        };
        let mut edges: Vec<_> = self.shells.faces.iter().filter_map(of_face).collect();
        edges.sort_by(|a, b| a.0.total_cmp(&b.0));
        edges
    }

    /// Moves one end of each edge onto the other where that is allowed, and returns how many have moved. A
    /// vertex takes part only once, so that the edges grow evenly.
    fn collapse(&mut self, edges: &[(f64, [u32; 2])], allowance: f64) -> usize {
        let corners = self.shells.faces.as_flattened().iter().zip(0..);
        let mut uses: Vec<(u32, usize)> = corners.map(|(&vertex, at)| (vertex, at / 3)).collect();
        uses.sort_unstable();
        let (mut has_had_turn, mut moved) = (vec![false; self.drifts.len()], 0);
        for [from, to] in edges.iter().flat_map(|&(_, [a, b])| [[a, b], [b, a]]) {
            if has_had_turn[from as usize] || has_had_turn[to as usize] {
                continue;
            }
            let later = &uses[uses.partition_point(|each| each.0 < from)..];
            let faces = later.iter().take_while(|each| each.0 == from).map(|each| each.1);
            let Some(drift) = self.drift(faces.clone(), [from, to], allowance) else { continue };
            for face in faces {
                let corners = &mut self.shells.faces[face];
                *corners = corners.map(|vertex| if vertex == from { to } else { vertex });
            }
            self.drifts[to as usize] = self.drifts[to as usize].max(drift);
            (has_had_turn[from as usize], has_had_turn[to as usize]) = (true, true);
            moved += 1;
        }
        let Shells { faces, memberships, .. } = self.shells;
        let all = faces.iter().copied().zip(memberships.iter().copied());
        (*faces, *memberships) = all.filter(|&([a, b, c], _)| a != b && b != c && c != a).unzip();
        moved
    }

    /// How far the faces around a vertex will have moved once it is on another, unless that is too far.
    fn drift(
        &self,
        faces: impl Iterator<Item = usize>,
        [from, to]: [u32; 2],
        allowance: f64,
    ) -> Option<f64> {
        let (point, round_off) =
            (|vertex: u32| self.shells.points[vertex as usize], ROUND_OFF * self.tolerance);
        let (step, mut height): (DVec3, f64) = (point(to) - point(from), 0.0);
        for corners in faces.map(|face| self.shells.faces[face]) {
            let before = Facet(corners.map(point));
            if corners.contains(&to) || before.width() <= round_off {
                continue;
            }
            let after = Facet(corners.map(|at| point(if at == from { to } else { at })));
            if after.normal().dot(before.normal()) < 0.0 && after.width() > round_off {
                return None;
            }
            height = height.max(before.unit_normal().dot(step).abs());
        }
        let drift = self.drifts[from as usize] + height;
        let is_flat = height <= round_off.max(allowance * TURN * step.length());
        (is_flat && drift <= allowance * self.tolerance).then_some(drift)
    }
}
