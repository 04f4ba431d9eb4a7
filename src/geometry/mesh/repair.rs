//! Closes the cracks that round-off and unequal edges leave between triangles.

use std::collections::HashMap;

use glam::{DVec3, I64Vec3};

use super::box_tree::BoxTree;
use super::shells::{Edge, Shells, edges, find_shells, indexed};
use crate::geometry::facet::{ASKEW, Facet};

/// How far vertices are merged, in tolerances. Each try is made only if the last left a leak.
const REACHES: [f64; 3] = [0.05, 1.0, 5.0];
/// The share of the area that may be dropped for having no thickness.
const MOST_FINS: f64 = 0.01;

/// Where a surface is not closed.
pub struct Leak {
    /// How many edges have a triangle on one side only.
    rim: usize,
    edge: [DVec3; 2],
}

impl Leak {
    /// The cause and the fix, with places in the file's units.
    pub fn describe(&self, scale: f64) -> String {
        let [from, to] = self.edge.map(|end| (end / scale).as_vec3());
        match self.rim {
            0 => format!(
                "the surface has no inside at the edge from {from} to {to}: it is flat or \
                 one-sided there. Repair it in a mesh editor"
            ),
            rim => format!(
                "the surface is open: {rim} edges lack a triangle on one side, the longest from \
                 {from} to {to}. Close its holes in a mesh editor"
            ),
        }
    }
}

/// The closed shells among some triangles.
pub fn close(facets: &[Facet], tolerance: f64) -> Result<Shells, Leak> {
    let mut mesh = Mesh::new(facets);
    for reach in REACHES {
        match mesh.shells(tolerance, false) {
            Ok(shells) => return Ok(shells),
            Err(_) => mesh.weld(reach * tolerance),
        }
    }
    mesh.shells(tolerance, true).or_else(|_| {
        mesh.fill_cracks(REACHES[2] * tolerance);
        mesh.shells(REACHES[2] * tolerance, true)
    })
}

/// Triangles that each have three vertices, and no two the same three.
struct Mesh {
    points: Vec<DVec3>,
    faces: Vec<[u32; 3]>,
    /// Whether the face was given more than once.
    is_doubled: Vec<bool>,
    edges: Vec<Edge>,
}

impl Mesh {
    fn new(facets: &[Facet]) -> Self {
        let (points, faces) = indexed(facets);
        let mut mesh = Self { points, faces, is_doubled: Vec::new(), edges: Vec::new() };
        mesh.tidy();
        mesh
    }

    /// Drops the faces that have collapsed or that repeat another, and lists the edges anew.
    fn tidy(&mut self) {
        self.is_doubled.resize(self.faces.len(), false);
        let sorted = |mut face: [u32; 3]| {
            face.sort_unstable();
            face
        };
        let mut keys: Vec<_> = self.faces.iter().copied().map(sorted).zip(0..).collect();
        keys.retain(|&([a, b, c], _)| a != b && b != c);
        keys.sort_unstable();
        let mut kept = vec![None; self.faces.len()];
        for copies in keys.chunk_by(|a, b| a.0 == b.0) {
            let first: usize = copies[0].1;
            let is_doubled = copies.len() > 1 || self.is_doubled[first];
            kept[first] = Some((self.faces[first], is_doubled));
        }
        (self.faces, self.is_doubled) = kept.into_iter().flatten().unzip();
        self.edges = edges(&self.faces);
    }

    /// The edges whose count of faces passes a test.
    fn edges_with(&self, faces: impl Fn(usize) -> bool) -> impl Iterator<Item = &Edge> {
        let shared = self.edges.chunk_by(|a, b| a.ends == b.ends);
        shared.filter(move |uses| faces(uses.len())).map(|uses| &uses[0])
    }

    fn vertices_of<'a>(edges: impl Iterator<Item = &'a Edge>) -> Vec<u32> {
        let mut vertices: Vec<u32> = edges.flat_map(|edge| edge.ends).collect();
        vertices.sort_unstable();
        vertices.dedup();
        vertices
    }

    fn ends(&self, edge: &Edge) -> [DVec3; 2] {
        edge.ends.map(|end| self.points[end as usize])
    }

    /// Moves each vertex of a seam onto an earlier one within `reach`.
    fn weld(&mut self, reach: f64) {
        let bin = |point: DVec3| ((point - self.points[0]) / (8.0 * reach) + ASKEW).floor();
        let mut kept: HashMap<I64Vec3, Vec<u32>> = HashMap::new();
        let mut moved: Vec<u32> = (0..self.points.len() as u32).collect();
        for vertex in Self::vertices_of(self.edges_with(|faces| faces != 2)) {
            let point = self.points[vertex as usize];
            let [low, high] = [-reach, reach].map(|side| bin(point + side).as_i64vec3());
            let bins = (low.x..=high.x).flat_map(|x| {
                (low.y..=high.y).flat_map(move |y| (low.z..=high.z).map(move |z| [x, y, z]))
            });
            let mut near = bins.filter_map(|bin| kept.get(&I64Vec3::from(bin))).flatten();
            match near.find(|&&other| self.points[other as usize].distance(point) <= reach) {
                Some(&other) => moved[vertex as usize] = other,
                None => kept.entry(bin(point).as_i64vec3()).or_default().push(vertex),
            }
        }
        self.faces.as_flattened_mut().iter_mut().for_each(|at| *at = moved[*at as usize]);
        self.tidy();
    }

    /// Fills with slivers the cracks where one long edge runs beside several short ones.
    fn fill_cracks(&mut self, reach: f64) {
        let vertices = Self::vertices_of(self.edges_with(|faces| faces == 1));
        let point = |vertex: u32| self.points[vertex as usize];
        let tree = BoxTree::new(vertices.iter().map(|&vertex| [point(vertex); 2]), reach);
        let mut slivers = Vec::new();
        for edge in self.edges_with(|faces| faces == 1) {
            if tree.is_overworked() || slivers.len() > 3 * self.faces.len() {
                return;
            }
            let [from, to] = self.ends(edge);
            let mut stops = vec![(1.0, edge.ends[1])];
            tree.near(&[from, to], |found| {
                let stop = point(vertices[found]);
                let along = (stop - from).dot(to - from) / from.distance_squared(to);
                if 0.0 < along && along < 1.0 && from.lerp(to, along).distance(stop) <= reach {
                    stops.push((along, vertices[found]));
                }
            });
            stops.sort_by(|a, b| a.0.total_cmp(&b.0));
            slivers.extend(stops.windows(2).map(|pair| [edge.ends[0], pair[0].1, pair[1].1]));
        }
        self.faces.extend(slivers);
        self.tidy();
    }

    /// The closed shells, if nothing else is left but slivers and, with `drop_fins`, a few faces
    /// that lie back to back.
    fn shells(&self, sliver: f64, drop_fins: bool) -> Result<Shells, Leak> {
        let memberships = find_shells(&self.points, &self.faces, &self.edges);
        let facet = |face: usize| Facet(self.faces[face].map(|at| self.points[at as usize]));
        let (closed, mut loose): (Vec<usize>, Vec<usize>) =
            (0..self.faces.len()).partition(|&face| memberships[face].weight != 0);
        if closed.is_empty() {
            return Err(self.leak(&loose));
        }
        loose.retain(|&face| facet(face).width() > sliver);
        let area = |faces: &[usize]| faces.iter().map(|&f| facet(f).normal().length()).sum::<f64>();
        let are_fins = drop_fins
            && loose.iter().all(|&face| self.is_doubled[face])
            && area(&loose) < MOST_FINS * area(&closed);
        if !(loose.is_empty() || are_fins) {
            return Err(self.leak(&loose));
        }
        let (faces, memberships) =
            closed.into_iter().map(|face| (self.faces[face], memberships[face])).unzip();
        Ok(Shells { points: self.points.clone(), faces, memberships })
    }

    /// The leak of some faces that enclose nothing, given in rising order.
    fn leak(&self, loose: &[usize]) -> Leak {
        let is_loose = |edge: &&Edge| loose.binary_search(&(edge.face as usize)).is_ok();
        let rim: Vec<&Edge> = self.edges_with(|faces| faces == 1).filter(is_loose).collect();
        let length = |[from, to]: &[DVec3; 2]| from.distance(*to);
        let longest =
            rim.iter().map(|edge| self.ends(edge)).max_by(|a, b| length(a).total_cmp(&length(b)));
        let any = || self.edges.iter().find(is_loose).map(|edge| self.ends(edge));
        Leak { rim: rim.len(), edge: longest.or_else(any).unwrap_or([self.points[0]; 2]) }
    }
}
