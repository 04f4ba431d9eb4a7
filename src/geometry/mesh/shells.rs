//! Sorts triangles into closed shells, whichever way each one faces.
//!
//! A face has two sides. Around each edge, the sides that look at each other are joined. A set of
//! joined sides is then a closed surface that faces one way: a wall, seen from one room. A face
//! whose two sides are joined, around the rim of a hole, parts nothing from anything.

use glam::DVec3;

use crate::geometry::facet::ASKEW;

/// Faces within this angle around an edge lie on each other, but for round-off.
const COINCIDENT_ANGLE: f64 = 1e-3;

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
    let mut sides = Sets((0..2 * faces.len() as u32).collect());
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
    memberships(sides)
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
struct Sets(Vec<u32>);

impl Sets {
    fn find(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            self.0[member as usize] = self.0[self.0[member as usize] as usize];
            member = self.0[member as usize];
        }
        member
    }

    fn join(&mut self, first: u32, second: u32) {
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
