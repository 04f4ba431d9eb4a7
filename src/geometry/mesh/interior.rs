//! What closed shells enclose, found by following lines through them.

use std::collections::BTreeMap;

use glam::{DMat3, DVec3};

use super::box_tree::BoxTree;
use super::shells::Membership;
use crate::geometry::facet::{ASKEW, Facet};
use crate::geometry::probes::bounds;

/// How many lines should pass through a solid to give its volume, and how many may be tried.
const LINES: f64 = 60_000.0;
const MOST_LINES: f64 = 1e7;

pub struct Interior {
    pub dimensions: usize,
    pub facets: Vec<Facet>,
    pub memberships: Vec<Membership>,
    pub tree: BoxTree,
    /// Surfaces nearer than this touch.
    pub tolerance: f64,
    /// For each shell: 1 if it adds to the solid, and −1 if it bounds a cavity.
    signs: Vec<i32>,
    pub has_cavities: bool,
    /// The walls of the voids that count as solid.
    pub filled: Option<Box<Interior>>,
}

/// Where a line crosses a facet.
pub struct Hit {
    /// Along the line.
    pub at: f64,
    facet: usize,
    /// 1 if the facet faces the way that the line runs, and else −1.
    sense: i32,
}

/// Moves along a line from outside, and knows the shells that it is in.
pub struct Walker<'a> {
    interior: &'a Interior,
    /// The winding number of each of those shells.
    windings: BTreeMap<u32, u64>,
    signs: i32,
}

impl Walker<'_> {
    pub fn cross(&mut self, hit: &Hit) {
        let Membership { shell, weight } = self.interior.memberships[hit.facet];
        let sign = self.interior.signs[shell as usize];
        let before = self.windings.remove(&shell).inspect(|_| self.signs -= sign).unwrap_or(0);
        let after = before.wrapping_add(weight.wrapping_mul(hit.sense as u64));
        if after != 0 {
            self.windings.insert(shell, after);
            self.signs += sign;
        }
    }

    pub fn is_in_solid(&self) -> bool {
        self.signs > 0
    }

    pub fn is_in(&self, shell: u32) -> bool {
        self.windings.contains_key(&shell)
    }

    pub fn shells(&self) -> impl Iterator<Item = u32> {
        self.windings.keys().copied()
    }
}

impl Interior {
    /// The union of all shells.
    pub fn new(
        dimensions: usize,
        facets: Vec<Facet>,
        memberships: Vec<Membership>,
        tolerance: f64,
    ) -> Self {
        let tree = BoxTree::new(facets.iter().map(|facet| bounds(facet.0.into_iter())), tolerance);
        let shells = memberships.iter().map(|each| each.shell as usize + 1).max().unwrap_or(0);
        Self {
            dimensions,
            facets,
            memberships,
            tree,
            tolerance,
            signs: vec![1; shells],
            has_cavities: false,
            filled: None,
        }
    }

    pub fn shell_count(&self) -> usize {
        self.signs.len()
    }

    /// Turns each shell that lies within an odd number of others into a cavity.
    pub fn hollow_out(&mut self, depths: &[usize]) {
        self.signs = depths.iter().map(|depth| if depth % 2 == 0 { 1 } else { -1 }).collect();
        self.has_cavities = true;
    }

    pub fn walker(&self) -> Walker<'_> {
        Walker { interior: self, windings: BTreeMap::new(), signs: 0 }
    }

    /// A unit vector near `direction`, along which no edges are drawn.
    fn askew(&self, direction: DVec3) -> DVec3 {
        let askew = if self.dimensions == 2 { ASKEW.with_z(0.0) } else { ASKEW };
        (direction + askew).normalize()
    }

    /// Axes of which the first is `direction`; in 2D the last is z.
    fn frame(&self, direction: DVec3) -> DMat3 {
        let across = match self.dimensions {
            2 => DVec3::Z.cross(direction),
            _ => direction.any_orthonormal_vector(),
        };
        DMat3::from_cols(direction, across, direction.cross(across))
    }

    /// The crossings of the whole line through a point, in order.
    fn hits(&self, through: DVec3, direction: DVec3) -> Vec<Hit> {
        let into_frame = self.frame(direction).transpose();
        let mut hits = Vec::new();
        self.tree.along(through, direction, |facet| {
            let seen = Facet(self.facets[facet].0.map(|corner| into_frame * (corner - through)));
            hits.extend(seen.crossing(self.dimensions).map(|(at, sense)| Hit { at, facet, sense }));
        });
        hits.sort_by(|a, b| a.at.total_cmp(&b.at));
        hits
    }

    /// Those of a line that comes to a facet from behind, counted from there.
    pub fn hits_through(&self, facet: &Facet) -> Vec<Hit> {
        self.hits(facet.askew_point(), self.askew(4.0 * facet.unit_normal()))
    }

    fn shell_of(&self, hit: &Hit) -> u32 {
        self.memberships[hit.facet].shell
    }

    /// Whether a shell whose facets face one way, and of which one is given, shows only its back to the outside.
    pub fn faces_inward(&self, shell: u32, facet: &Facet) -> bool {
        let mut hits = self.hits_through(facet);
        hits.retain(|hit| self.shell_of(hit) == shell);
        matches!(hits[..], [Hit { sense: 1, .. }, .., Hit { sense: -1, .. }])
    }

    /// Whether a point lies within any of such shells. Unlike a winding number, this minds no doubled facet.
    pub fn surrounds(&self, point: DVec3) -> bool {
        let mut last_senses = BTreeMap::new();
        self.hits(point, self.askew(DVec3::X)).iter().any(|hit| {
            let last = last_senses.insert(self.shell_of(hit), (hit.at < 0.0, hit.sense));
            last == Some((true, 1)) && hit.at >= 0.0 && hit.sense == -1
        })
    }

    /// The stretches of a line that lie in the solid, with no gap where two surfaces touch.
    pub fn spans(&self, through: DVec3, direction: DVec3) -> Vec<[f64; 2]> {
        let slope = |hit: &Hit| self.facets[hit.facet].unit_normal().dot(direction).abs();
        let (mut walker, mut spans) = (self.walker(), Vec::<[f64; 2]>::new());
        let is_filled = |at: f64| {
            self.filled.as_ref().is_some_and(|voids| voids.surrounds(through + direction * at))
        };
        let mut exit_slope = 0.0_f64;
        for hit in &self.hits(through, direction) {
            let was_in_solid = walker.is_in_solid();
            walker.cross(hit);
            match (was_in_solid, walker.is_in_solid(), spans.last_mut()) {
                (true, false, Some(span)) => (span[1], exit_slope) = (hit.at, slope(hit)),
                (false, true, Some(span))
                    if (hit.at - span[1]) * exit_slope.max(slope(hit)) <= self.tolerance
                        || is_filled(span[1].midpoint(hit.at)) => {}
                (false, true, _) => spans.push([hit.at; 2]),
                _ => {}
            }
        }
        spans
    }

    /// The volume and the centroid, to about five digits, from a lattice of parallel lines.
    pub fn volume_and_centroid(&self) -> (f64, DVec3) {
        const TRIAL_LINES: f64 = 10_000.0;
        let (_, _, share) = self.integrate(TRIAL_LINES);
        let (volume, centroid, _) = self.integrate((LINES / share).min(MOST_LINES));
        (volume, centroid)
    }

    /// The same from about `lines` lines, and the share of them that meet the solid.
    fn integrate(&self, lines: f64) -> (f64, DVec3, f64) {
        let frame = self.frame(self.askew(DVec3::X * 0.2));
        let middle = self.tree.extent()[0].midpoint(self.tree.extent()[1]);
        let corners = self.facets.iter().flat_map(|facet| facet.0);
        let [low, high] = bounds(corners.map(|corner| frame.transpose() * (corner - middle)));
        let (rows, columns) = match self.dimensions {
            2 => (lines as u32, 1),
            _ => (lines.sqrt() as u32, lines.sqrt() as u32),
        };
        let step = (high - low) / DVec3::new(1.0, rows.into(), columns.into());
        let (mut length, mut moment, mut met) = (0.0, DVec3::ZERO, 0.0);
        for (row, column) in (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column)))
        {
            let place = DVec3::new(0.0, row.into(), column.into()) + ASKEW;
            let offset = frame * (low + step * place).with_x(0.0);
            let spans = self.spans(middle + offset, frame.x_axis);
            met += f64::from(!spans.is_empty());
            for [from, to] in spans {
                length += to - from;
                moment += (to - from) * (offset + frame.x_axis * from.midpoint(to));
            }
        }
        let cell = if self.dimensions == 2 { step.y } else { step.y * step.z };
        (length * cell, middle + moment / length, met / lines)
    }
}
