//! Sorts triangles into closed shells, whichever way each one faces.
//!
//! A face has two sides. Around each edge, the sides that look at each other are joined. A set of
//! joined sides is then a closed surface that faces one way: a wall, seen from one room. A face
//! whose two sides are joined, around the rim of a hole, parts nothing from anything.

use std::collections::{BTreeSet, HashMap};

use glam::DVec3;

use super::cycles::{self, Rim};
use crate::geometry::facet::{ASKEW, Facet};

/// Faces within this angle around an edge lie on each other, but for round-off.
const COINCIDENT_ANGLE: f64 = 1e-3;

/// More open sheets than this are a heap that wants welding, and are not searched for cycles.
const MOST_SHEETS: usize = 20_000;

/// An edge as one face has it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Edge {
    /// The lower vertex first.
    pub ends: [u32; 2],
    pub face: u32,
    /// Whether the face runs along it from the second end to the first.
    is_reversed: bool,
}

impl Edge {
    /// The side of the face that leads as it turns anticlockwise about the edge. The sides of face
    /// f are 2f, its front, and 2f + 1.
    fn leading_side(&self) -> u32 {
        2 * self.face + u32::from(self.is_reversed)
    }
}

/// What a facet belongs to.
#[derive(Clone, Copy)]
pub struct Membership {
    /// Counted from 0.
    pub shell: u32,
    /// What crossing the facet from behind adds to a winding number that is 0 outside the shell
    /// and nowhere else. Each wall winds by a scrambled number of its own, so that none cancel.
    pub weight: u64,
}

impl Membership {
    /// Whether two facets part the same two rooms.
    pub fn is_of_sheet(&self, other: &Self) -> bool {
        self.weight == other.weight || self.weight == other.weight.wrapping_neg()
    }
}

/// The triangles of closed shells.
pub struct Shells {
    pub points: Vec<DVec3>,
    pub faces: Vec<[u32; 3]>,
    pub memberships: Vec<Membership>,
}

impl Shells {
    pub fn facets(&self) -> Vec<Facet> {
        self.faces.iter().map(|face| Facet(face.map(|at| self.points[at as usize]))).collect()
    }
}

/// The distinct corners of some triangles, and each triangle as three of those.
pub fn indexed(facets: &[Facet]) -> (Vec<DVec3>, Vec<[u32; 3]>) {
    let (mut points, mut known) = (Vec::new(), HashMap::new());
    let mut index = |corner: DVec3| {
        // Adding zero makes −0 and +0 the same vertex.
        *known.entry((corner + 0.0).to_array().map(f64::to_bits)).or_insert_with(|| {
            points.push(corner);
            points.len() as u32 - 1
        })
    };
    let faces = facets.iter().map(|facet| facet.0.map(&mut index)).collect();
    (points, faces)
}

/// The three edges of every face, with those that are shared side by side.
pub fn edges(faces: &[[u32; 3]]) -> Vec<Edge> {
    let of_face = |(&[a, b, c], face): (&[u32; 3], u32)| {
        let edge = |(from, to): (u32, u32)| Edge {
            ends: [from.min(to), from.max(to)],
            face,
            is_reversed: from > to,
        };
        [(a, b), (b, c), (c, a)].map(edge)
    };
    let mut edges: Vec<Edge> = faces.iter().zip(0..).flat_map(of_face).collect();
    edges.sort_unstable();
    edges
}

/// The membership of each face. One that belongs to no closed shell has the weight 0.
pub fn find_shells(points: &[DVec3], faces: &[[u32; 3]], edges: &[Edge]) -> Vec<Membership> {
    let shared = || edges.chunk_by(|a, b| a.ends == b.ends);
    let mut sides = Sets::new(2 * faces.len());
    shared().filter(|uses| uses.len() == 2).for_each(|uses| sides.join_around(uses));

    // So far the sets are the two sides of sheets, which end at the other edges. A sheet that is
    // closed by itself stays out of what follows: others may pass through it.
    let sheets: Vec<u32> = (0..2 * faces.len() as u32).map(|side| sides.find(side)).collect();
    let sheet = |edge: &Edge| {
        let [leading, trailing] = [0, 1].map(|back| sheets[(edge.leading_side() ^ back) as usize]);
        (leading.min(trailing) as usize, if leading < trailing { 1 } else { -1 })
    };
    let mut is_open = vec![false; sheets.len()];
    for uses in shared().filter(|uses| uses.len() != 2) {
        let mut senses: Vec<(usize, i64)> = uses.iter().map(sheet).collect();
        senses.sort_unstable();
        for of_one in senses.chunk_by(|a, b| a.0 == b.0) {
            is_open[of_one[0].0] |= of_one.iter().map(|each| each.1).sum::<i64>() != 0;
        }
    }
    for uses in shared().filter(|uses| uses.len() != 2) {
        let open = uses.iter().filter(|edge| is_open[sheet(edge).0]);
        let mut fan: Vec<_> = open.map(|edge| (angle(points, faces, edge), *edge)).collect();
        fan.sort_by(|a, b| a.0.total_cmp(&b.0));
        // As if each sheet were lifted by its number, so that all its edges agree on the order.
        for stack in fan.chunk_by_mut(|a, b| b.0 - a.0 < COINCIDENT_ANGLE) {
            stack.sort_by_key(|(_, edge)| (sheet(edge).0 as i64 + 1) * sheet(edge).1);
        }
        sides.join_around(&fan.into_iter().map(|(_, edge)| edge).collect::<Vec<_>>());
    }
    let mut memberships = memberships(sides);

    // Where sheets that lie on each other also cross, their order around an edge can leave a room one-sided.
    let open_count = is_open.iter().filter(|&&is_open| is_open).count();
    if open_count <= MOST_SHEETS && memberships.iter().any(|each| each.weight == 0) {
        let rim = |uses: &[Edge]| {
            let mut rim = Rim::new();
            uses.iter()
                .map(sheet)
                .for_each(|(sheet, sense)| *rim.entry(sheet).or_default() += sense);
            rim.retain(|_, count| *count != 0);
            rim
        };
        let rims = shared().filter(|uses| uses.len() != 2).map(rim).collect();
        reweigh(&mut memberships, &sheets, rims);
    }
    memberships
}

/// Gives the shells that have faces without a weight any weights that close them, given the set of each side.
fn reweigh(memberships: &mut [Membership], sheets: &[u32], mut rims: BTreeSet<Rim>) {
    let sides = sheets.as_chunks::<2>().0;
    let one_sided = sides.iter().filter(|[front, back]| front == back);
    rims.extend(one_sided.map(|&[sheet, _]| Rim::from([(sheet as usize, 1)])));
    let free = |sheet: usize| scramble(sheet as u32 + 1);
    let Some(weights) = cycles::weights(rims, free) else { return };
    let loose = memberships.iter().filter(|each| each.weight == 0);
    let loose: BTreeSet<u32> = loose.map(|each| each.shell).collect();
    for (each, &[front, back]) in memberships.iter_mut().zip(sides) {
        if loose.contains(&each.shell) {
            let sheet = front.min(back) as usize;
            let weight = weights.get(&sheet).copied().unwrap_or_else(|| free(sheet));
            each.weight = if front < back { weight } else { weight.wrapping_neg() };
        }
    }
}

/// How far a face is turned about one of its edges.
fn angle(points: &[DVec3], faces: &[[u32; 3]], edge: &Edge) -> f64 {
    let [from, to] = edge.ends.map(|end| points[end as usize]);
    let axis = (to - from).normalize_or_zero();
    let corners = faces[edge.face as usize].map(|corner| points[corner as usize] - from);
    let arm: DVec3 = corners.into_iter().sum();
    let zero = axis.cross(ASKEW);
    arm.dot(axis.cross(zero)).atan2(arm.dot(zero))
}

fn memberships(mut sides: Sets) -> Vec<Membership> {
    let fronts = (0..sides.0.len() as u32).step_by(2);
    let weight = |front| scramble(sides.find(front)).wrapping_sub(scramble(sides.find(front + 1)));
    let weights: Vec<u64> = fronts.clone().map(weight).collect();
    fronts.clone().for_each(|front| sides.join(front, front + 1));
    let (mut numbers, mut count) = (vec![None; sides.0.len()], 0);
    let membership = |(front, weight)| {
        let shell = *numbers[sides.find(front) as usize].get_or_insert_with(|| {
            count += 1;
            count - 1
        });
        Membership { shell, weight }
    };
    fronts.zip(weights).map(membership).collect()
}

/// A one-to-one map under which no short sum of multiples is 0, but by a chance of 2⁻⁶⁴ or so.
fn scramble(number: u32) -> u64 {
    let stir = |bits: u64| (bits ^ bits >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    stir(stir(stir(u64::from(number))))
}

/// Disjoint sets, as the parent of each member.
pub struct Sets(Vec<u32>);

impl Sets {
    pub fn new(members: usize) -> Self {
        Self((0..members as u32).collect())
    }

    /// The least member of the same set.
    pub fn find(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            self.0[member as usize] = self.0[self.0[member as usize] as usize];
            member = self.0[member as usize];
        }
        member
    }

    pub fn join(&mut self, first: u32, second: u32) {
        let (first, second) = (self.find(first), self.find(second));
        self.0[first.max(second) as usize] = first.min(second);
    }

    /// Joins the sides that look at each other, of faces in their order around an edge.
    fn join_around(&mut self, fan: &[Edge]) {
        for (edge, next) in fan.iter().zip(fan.iter().cycle().skip(1)) {
            self.join(edge.leading_side(), next.leading_side() ^ 1);
        }
    }
}
