//! The places where a rigid surface is close to another, or to a wall.

use std::rc::Rc;

use glam::DVec3;

use super::body::Pose;
use super::neighbours::{Neighbours, placed};
use super::spatial::Wrench;
use crate::case::{Contact, Setup};
use crate::geometry::{Place, Places, Touch};

/// What a body is close to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Partner {
    /// Its id, and from its centre to the middle of the gap.
    Body(usize, DVec3),
    /// Its axis, and its end from 0 for the low one.
    Wall(usize, usize),
}

#[derive(Clone, Copy, Debug)]
pub struct Gap {
    /// Whoever keeps this body keeps the gap.
    pub id: usize,
    pub partner: Partner,
    /// Tells the places between the same two surfaces apart.
    pub place: usize,
    /// Whether it is the closest place, or the closest on another side of a hollow.
    pub has_film: bool,
    /// Negative where the surfaces overlap.
    pub width: f64,
    /// The width that it must keep.
    pub least: f64,
    /// From the partner towards the body.
    pub normal: DVec3,
    /// From the body's centre to the middle of the gap.
    pub arm: DVec3,
}

impl Gap {
    /// The loads of a force on the body and of the opposite one on the partner, in the middle of the gap.
    /// Their power is that of the force on the relative velocity.
    pub fn loads(&self, force: DVec3) -> [Option<(usize, Wrench)>; 2] {
        let other = match self.partner {
            Partner::Body(id, arm) => Some((id, Wrench::at(arm, -force))),
            Partner::Wall(..) => None,
        };
        [Some((self.id, Wrench::at(self.arm, force))), other]
    }
}

/// Finds gaps, with the room that the search needs.
#[derive(Default)]
pub struct GapFinder {
    places: Places,
}

impl GapFinder {
    /// Lists the gaps that this rank keeps within the range of contact.
    pub fn find(
        &mut self,
        setup: &Setup,
        neighbours: &mut Neighbours,
        poses: &[Pose],
        gaps: &mut Vec<Gap>,
    ) {
        gaps.clear();
        let Some(contact) = setup.contact else { return };
        let (region, range) =
            (setup.domain.region(), Contact::RANGE_CELLS * setup.domain.cell_size());
        let radius = |id: usize| setup.particles[id].shape.smallest_semi_axis();
        let least = |radius: f64| {
            contact.least_gap.unwrap_or((Contact::GAP_FRACTION * radius).min(range / 2.0))
        };
        let holdings = Rc::clone(&neighbours.holdings);
        for &pair in neighbours.close_pairs(setup, |id| poses[id].center) {
            let is_hollow = |id: usize| setup.particles[id].shape.as_embedded().is_some();
            let [first, second] = [pair[0].min(pair[1]), pair[0].max(pair[1])];
            let [id, other] = if second < holdings.common() || holdings.keeper(pair) == first {
                [first, second]
            } else {
                [second, first]
            };
            let [id, other] = if is_hollow(id) { [other, id] } else { [id, other] };
            if !(setup.is_rigid(id) && setup.is_rigid(other)) {
                continue;
            }
            let ([a, b], smaller) =
                ([id, other].map(|id| placed(setup, id, poses[id])), radius(id).min(radius(other)));
            a.for_images(&region, &b, range, |offset| {
                a.touches(&b, offset, range, |touch| self.places.note(touch, range));
                self.places.pick(&a, smaller, is_hollow(other), |found| {
                    let Place { number: place, has_film, touch } = found;
                    let Touch { distance: width, normal, arm } = touch;
                    let (partner, least) = (Partner::Body(other, arm - offset), least(smaller));
                    gaps.push(Gap { id, partner, place, has_film, width, least, normal, arm });
                });
            });
        }
        for id in setup.rigid_ids().filter(|&id| !setup.particles[id].fixed && holdings.keeps(id)) {
            let body = placed(setup, id, poses[id]);
            for wall in region.walls() {
                let axis = wall.normal.abs().max_position();
                let partner = Partner::Wall(axis, usize::from(wall.normal[axis] < 0.0));
                body.wall_touches(&wall, range, |touch| self.places.note(touch, range));
                self.places.pick(&body, radius(id), false, |found| {
                    let Place { number: place, has_film, touch } = found;
                    let (Touch { distance: width, normal, arm }, least) =
                        (touch, least(radius(id)));
                    gaps.push(Gap { id, partner, place, has_film, width, least, normal, arm });
                });
            }
        }
    }
}
