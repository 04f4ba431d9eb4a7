//! The members of a packing while it moves them, and those around one tile.

use std::collections::HashMap;

use glam::{DQuat, DVec3};

use super::room::Room;
use super::tiles::{Tile, Tiles};
use crate::geometry::{CellList, Placed, Region, Shape, Touch};

/// What a packing knows of a member's shape.
#[derive(Debug)]
pub struct Form {
    pub shape: Shape,
    pub turns: bool,
    /// The gap that it needs, over the smallest semi-axis.
    pub least_gap: f64,
}

#[derive(Clone, Copy)]
pub struct Grain<'a> {
    pub form: &'a Form,
    pub center: DVec3,
    pub orientation: DQuat,
}

/// The grains that were dealt to each tile, in the order of their ids. They stay near it.
pub type Grains<'a> = HashMap<Tile, Vec<Grain<'a>>>;

/// A translation and a rotation vector.
pub type Move = [DVec3; 2];

impl<'a> Grain<'a> {
    pub fn placed(&self) -> Placed<'a> {
        Placed { shape: &self.form.shape, center: self.center, orientation: self.orientation }
    }

    /// Its smallest semi-axis, in which gaps are measured.
    pub fn thickness(&self) -> f64 {
        self.form.shape.smallest_semi_axis()
    }

    /// Moves it, as far as its centre stays between two corners.
    pub fn shift(&mut self, [translation, rotation]: Move, [low, high]: [DVec3; 2]) {
        self.center = (self.center + translation).max(low).min(high);
        if self.form.turns {
            let turn = DQuat::from_vec4((0.5 * rotation).extend(1.0));
            self.orientation = (turn * self.orientation).normalize();
        }
    }

    /// Its move under a unit push along a line, and how far that takes it along the line.
    fn response(&self, normal: DVec3, arm: DVec3) -> (Move, f64) {
        // It resists turning as a rod of its length does.
        let ease = 3.0 / self.form.shape.bounding_radius().powi(2);
        let torque = if self.form.turns { arm.cross(normal) } else { DVec3::ZERO };
        ([normal, ease * torque], 1.0 + ease * torque.length_squared())
    }
}

/// Where a grain is near another, or near a wall or an obstacle.
pub struct Encounter {
    pub touch: Touch,
    /// The other grain by its place in the patch, and the offset to its centre.
    pub other: Option<(usize, DVec3)>,
}

/// The grains in and around a tile, in coordinates that have no seam there.
pub struct Patch<'a> {
    pub grains: Vec<Grain<'a>>,
    pub homes: Vec<Home>,
    /// Where the origin of these coordinates lies in the box.
    pub origin: DVec3,
    frame: Region,
    list: CellList,
}

/// Where a grain of a patch is kept.
#[derive(Clone, Copy)]
pub struct Home {
    pub tile: Tile,
    pub place: usize,
    /// From the coordinates of that tile to those of the patch.
    pub shift: DVec3,
}

impl<'a> Patch<'a> {
    /// The grains of a tile and of its neighbours that lie between two corners, which count only along
    /// axes with several tiles. Grains feel each other's centres within `reach`.
    pub fn new(
        tiles: &Tiles,
        all: &Grains<'a>,
        tile: Tile,
        [low, high]: [DVec3; 2],
        reach: f64,
    ) -> Self {
        let (region, is_cut) = (tiles.region, tiles.counts.map(|count| count > 1));
        // The bins must not depend on the corners, since their order is that of every sum.
        let origin =
            DVec3::select(is_cut.into(), tiles.corners(tile)[0] - tiles.sides(), DVec3::ZERO);
        let frame = Region {
            size: DVec3::select(is_cut.into(), 3.0 * tiles.sides(), region.size),
            periodic: [0, 1, 2].map(|axis| region.periodic[axis] && !is_cut[axis]),
            ..region
        };
        let is_whole = !glam::BVec3::from(is_cut);
        let around: Vec<_> = tiles
            .around(tile)
            .filter_map(|(tile, lap)| Some((tile, lap, all.get(&tile)?)))
            .collect();
        // No processor foresees which are inside, so they are sifted without a branch.
        let (mut inside, mut count) = (vec![(0, 0); around.iter().map(|it| it.2.len()).sum()], 0);
        for (index, (_, lap, grains)) in around.iter().enumerate() {
            for (place, grain) in grains.iter().enumerate() {
                let center = grain.center + lap;
                inside[count] = (index as u32, place as u32);
                count += usize::from(
                    (is_whole | (center.cmpgt(low) & center.cmplt(high))).bitmask() == 0b111,
                );
            }
        }
        let (grains, homes) = (Vec::with_capacity(count), Vec::with_capacity(count));
        let list = CellList::with_capacity(frame, reach, count);
        let mut patch = Self { grains, homes, origin, frame, list };
        for &(index, place) in &inside[..count] {
            let ((tile, lap, grains), place) = (around[index as usize], place as usize);
            let center = grains[place].center + lap - origin;
            patch.list.insert(patch.grains.len(), center);
            patch.grains.push(Grain { center, ..grains[place] });
            patch.homes.push(Home { tile, place, shift: lap - origin });
        }
        patch
    }

    pub fn put(&mut self, place: usize, grain: Grain<'a>) {
        self.list.relocate(place, grain.center);
        self.grains[place] = grain;
    }

    /// Lists the grains that may be within `gap` of one.
    pub fn neighbours(&self, place: usize, gap: f64, found: &mut Vec<usize>) {
        let own = &self.grains[place];
        let reach = own.form.shape.bounding_radius() + gap;
        found.clear();
        self.list.for_neighbours(own.center, |other| {
            let Grain { form, center, .. } = self.grains[other];
            let apart = self.frame.image(center - own.center).length_squared();
            if apart < (reach + form.shape.bounding_radius()).powi(2) && other != place {
                found.push(other);
            }
        });
    }

    /// The closest encounter of two grains, if that is within `gap`.
    pub fn meet(&self, place: usize, other: usize, mut gap: f64) -> Option<Encounter> {
        let ([first, second], mut closest) =
            ([place, other].map(|at| self.grains[at].placed()), None);
        first.for_images(&self.frame, &second, gap, |offset| {
            first.touches(&second, offset, gap, |touch| {
                (closest, gap) =
                    (Some(Encounter { touch, other: Some((other, offset)) }), touch.distance);
                gap
            });
        });
        closest
    }

    /// The encounters of a grain with walls and obstacles.
    pub fn meet_room<'b>(
        &self,
        place: usize,
        room: &'b Room,
        gap: f64,
    ) -> impl Iterator<Item = Encounter> + use<'a, 'b> {
        let grain = self.grains[place];
        let placed = Placed { center: grain.center + self.origin, ..grain.placed() };
        room.touches(placed, gap).map(|touch| Encounter { touch, other: None })
    }

    /// The least moves of a grain and of the other one, if that `yields`, which widen an encounter to `gap`.
    pub fn part(&self, place: usize, encounter: &Encounter, gap: f64, yields: bool) -> [Move; 2] {
        let Touch { distance, normal, arm } = encounter.touch;
        let own = self.grains[place].response(normal, arm);
        let other = encounter
            .other
            .filter(|_| yields)
            .map_or(([DVec3::ZERO; 2], 0.0), |(other, offset)| {
                self.grains[other].response(-normal, arm - offset)
            });
        let push = (gap - distance) / (own.1 + other.1);
        [own.0, other.0].map(|parts| parts.map(|part| push * part))
    }
}
