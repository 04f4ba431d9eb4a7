//! A solid that is built into its box: one that reaches through the box, or the outside of a shape.
//!
//! It holds its own periodic images, so its distance is that of the whole solid wherever it is asked for.

use std::fmt;

use glam::{DMat3, DQuat, DVec3};

use super::Region;
use super::tiling::{Outline, Tiling};

/// The points at which the volume is sampled, how many of them also give the depth, and those on a side of the box.
const SAMPLES: usize = 1 << 15;
const DEPTH_SAMPLES: usize = 256;
const SIDE_SAMPLES: usize = 1024;

/// How a shape is built in.
#[derive(Clone, Copy, Debug)]
pub struct Embedding {
    pub region: Region,
    /// The size of the grid's cells.
    pub cell: f64,
    /// The axes along which it may meet its images or the sides. A body that turns has at most that of its spin.
    pub reaches: [bool; 3],
    /// Whether the solid is the outside of the shape.
    pub is_outside: bool,
    pub spinning: Option<Spinning>,
}

/// What a spin makes of it.
#[derive(Clone, Copy, Debug)]
pub struct Spinning {
    /// The greatest distance of its surface from the axis.
    pub radius: f64,
    /// Whether it looks the same at any angle.
    pub is_round: bool,
    /// For an outside, how deep the grid sees the solid: only a lining can turn clear of the box's sides.
    pub lining: Option<f64>,
}

pub struct Embedded {
    pub embedding: Embedding,
    /// From the centre and along the box's axes: the period in which it is drawn; endless between sides.
    pub window: [DVec3; 2],
    /// The corners of the box, or of that period.
    pub(super) room: [DVec3; 2],
    tiling: Tiling,
    /// From the body's frame to the box's, at the start.
    to_box: DMat3,
}

/// The sizes of the solid in the box, or in one period of it.
pub struct Sizes {
    pub volume: f64,
    pub bounding_radius: f64,
    /// The radius of the largest ball in the shape.
    pub depth: f64,
}

impl fmt::Debug for Embedded {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Embedded({:?}, {:?})", self.embedding, self.tiling.filled())
    }
}

impl Embedded {
    pub fn new(
        shape: Box<dyn Outline>,
        center: DVec3,
        orientation: DQuat,
        embedding: Embedding,
    ) -> Result<(Self, Sizes), String> {
        let Embedding { region, cell, reaches, .. } = embedding;
        let [low, high] = shape.bounds(orientation);
        let (mut room, mut periods) = ([DVec3::ZERO; 2], DVec3::ZERO);
        let endless = [DVec3::NEG_INFINITY, DVec3::INFINITY];
        let (mut limits, mut window) = (endless, endless);
        for axis in 0..region.dimensions {
            let (size, periodic) = (region.size[axis], region.periodic[axis]);
            let middle = if reaches[axis] { low[axis].midpoint(high[axis]) } else { 0.0 };
            let start = if periodic { middle - 0.5 * size } else { -center[axis] };
            for (end, place) in [start, start + size].into_iter().enumerate() {
                room[end][axis] = place;
                if reaches[axis] {
                    limits[end][axis] = place;
                }
                if periodic {
                    // Round-off must not put a cell into both of two windows, or into neither.
                    window[end][axis] = place + 1.3e-4 * cell;
                }
            }
            periods[axis] = if periodic && reaches[axis] { size } else { 0.0 };
        }
        let this = Self {
            embedding,
            window,
            room,
            tiling: Tiling::new(shape, orientation, limits, periods, cell)?,
            to_box: DMat3::from_quat(orientation),
        };
        let sizes = this.sizes()?;
        Ok((this, sizes))
    }

    fn sizes(&self) -> Result<Sizes, String> {
        let (Embedding { region, cell, is_outside, .. }, filled) =
            (self.embedding, self.tiling.filled());
        let sides = (filled[1] - filled[0]).max(DVec3::ZERO);
        let points = spread([filled[0], filled[0] + sides]).take(SAMPLES);
        let inside: Vec<_> = points.filter(|&point| self.tiling.contains(point)).collect();
        let bounded: f64 = (0..region.dimensions).map(|axis| sides[axis]).product();
        let volume = bounded * inside.len() as f64 / SAMPLES as f64;
        let rest = region.volume() - volume;
        let (solid, fluid) = if is_outside { (rest, volume) } else { (volume, rest) };
        if solid < 1e-9 * region.volume() {
            return Err("none of the solid lies in the box. Move it, or change its size".into());
        } else if fluid < 1e-9 * region.volume() {
            return Err("the solid fills the box. Move it, or change its size".into());
        }
        let depths = inside.iter().take(DEPTH_SAMPLES);
        let depths = depths.map(|&point| -self.tiling.measure(point, f64::INFINITY).0);
        let [low, high] = if is_outside { self.room } else { filled };
        Ok(Sizes {
            volume: solid,
            bounding_radius: high.max(-low).length(),
            depth: depths.fold(0.5 * cell, f64::max),
        })
    }

    /// The longest side of the box through which the shape does not reach, or 0.
    pub fn free_width(&self) -> f64 {
        let (Embedding { region, cell, .. }, [low, high]) = (self.embedding, self.tiling.filled());
        let free = (0..region.dimensions)
            .filter(|&axis| high[axis] - low[axis] < region.size[axis] - cell);
        free.map(|axis| region.size[axis]).fold(0.0, f64::max)
    }

    /// An axis at whose end the solid is a sheet less than `least` thick, along the side or the periodic seam.
    pub fn thin_axis(&self, least: f64) -> Option<usize> {
        let is_thin = |point: DVec3, axis: usize| {
            let (distance, gradient) = self.measure(self.to_box.transpose() * point, least);
            -least < distance && distance < 0.0 && (self.to_box * gradient)[axis].abs() > 0.95
        };
        (0..self.embedding.region.dimensions).find(|&axis| {
            self.room.iter().any(|end| {
                let mut side = self.room;
                (side[0][axis], side[1][axis]) = (end[axis], end[axis]);
                spread(side).take(SIDE_SAMPLES).any(|point| is_thin(point, axis))
            })
        })
    }

    /// The signed distance of a point in the body's frame, and its gradient. It is exact within ±`reach`.
    pub fn measure(&self, point: DVec3, reach: f64) -> (f64, DVec3) {
        let (distance, gradient) = self.tiling.measure(self.to_box * point, reach);
        let sign = if self.embedding.is_outside { -1.0 } else { 1.0 };
        (sign * distance, self.to_box.transpose() * gradient * sign)
    }
}

/// Points between two corners, the middle first. Roberts' sequence has no rows that a flat side could follow.
fn spread([low, high]: [DVec3; 2]) -> impl Iterator<Item = DVec3> {
    let step = DVec3::new(0.819_172_513_396, 0.671_043_606_704, 0.549_700_477_902);
    (0..).map(move |index: u32| low + (step * f64::from(index) + 0.5).fract() * (high - low))
}
