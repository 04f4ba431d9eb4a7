//! Draws one body's solid fraction χ on the chunks of this rank that are near it.

use std::ops::Range;
use std::rc::Rc;

use glam::{DMat3, DVec3};

use crate::case::Model;
use crate::geometry::Placed;
use crate::grid::Grid;
use crate::grid::lanes::{Lanes, WIDTH, each};
use crate::grid::solid::{RAMP_REACH, rigid_root};
use crate::linalg::with_vectors;

/// Where χ is needed, from the centre of a cell and in cells: there, on its edges xy, xz and yz, and on its faces.
const PLACES: [[f64; 3]; 7] = [
    [0.0, 0.0, 0.0],
    [-0.5, -0.5, 0.0],
    [-0.5, 0.0, -0.5],
    [0.0, -0.5, -0.5],
    [-0.5, 0.0, 0.0],
    [0.0, -0.5, 0.0],
    [0.0, 0.0, -0.5],
];

/// How many cells beyond the ramp count as near. The next step's warm start reads that far.
const MARGIN: f64 = 1.2;

/// The axes of a grid with that many modes.
pub const fn axes_of(modes: usize) -> usize {
    if modes == 2 { 2 } else { 3 }
}

/// The index into [`PLACES`] of a mode of the stress.
#[inline(always)]
pub fn site_of<const MODES: usize>(mode: usize) -> usize {
    if MODES == 2 { mode } else { mode.saturating_sub(1) }
}

/// From the centre of a cell to each of [`PLACES`].
pub fn places(grid: &Grid) -> [DVec3; 7] {
    PLACES.map(|place| DVec3::from_array(place) * grid.spacing)
}

/// One chunk near a body.
#[derive(Clone, Copy)]
pub struct Sample {
    pub index: usize,
    /// From the body's centre to that of the first cell.
    pub offset: DVec3,
    /// A bit for each cell that is near.
    pub near: u8,
    /// Whether any of the following is not 0.
    pub is_solid: bool,
    /// √χ at the centres and on the edges, and χ on the faces. Both are 0 on a boundary.
    pub root: [Lanes; 4],
    pub face: [Lanes; 3],
}

/// A run of cells along x, in one periodic image of a body.
pub struct Span {
    /// This rank's y and z coordinates, and those along x.
    pub row: [usize; 2],
    pub cells: Range<usize>,
    /// From the body's centre to that of the row's cell 0.
    pub origin: DVec3,
}

/// Calls `visit` for this rank's cells whose centres may be within a distance of a body.
#[inline(always)]
pub fn for_spans(grid: &Grid, body: &Placed, margin: f64, mut visit: impl FnMut(Span)) {
    let (center, reach) = (body.center, body.shape.bounding_radius() + margin);
    let [low, high] = body.shape.window();
    let (layout, periodic, spacing) =
        (grid.pencils.layout(), grid.pencils.periodic(), grid.spacing);
    // The offsets of local cell 0 from each image along an axis.
    let images = |axis: usize| {
        let (length, own) =
            (grid.count(axis) as f64 * spacing[axis], layout.cells[axis] as f64 * spacing[axis]);
        let first = if axis < grid.dimensions {
            (layout.start[axis] as f64 + 0.5) * spacing[axis] - center[axis]
        } else {
            0.0
        };
        let laps = match periodic[axis] {
            true => {
                ((first - reach) / length).ceil() as i64
                    ..=((first + own + reach) / length).floor() as i64
            }
            false => 0..=0,
        };
        laps.map(move |lap| first - lap as f64 * length)
    };
    let within = |axis: usize, first: f64, reach: f64| {
        let cell = |offset: f64| {
            (((offset - first) / spacing[axis]).ceil().max(0.0) as usize).min(layout.cells[axis])
        };
        if axis < grid.dimensions {
            cell(low[axis].max(-reach))..cell(high[axis].min(reach))
        } else {
            0..1
        }
    };
    for z_first in images(2) {
        for y_first in images(1) {
            for x_first in images(0) {
                for k in within(2, z_first, reach) {
                    let z = z_first + k as f64 * spacing.z;
                    for j in within(1, y_first, (reach * reach - z * z).max(0.0).sqrt()) {
                        let y = y_first + j as f64 * spacing.y;
                        let cells =
                            within(0, x_first, (reach * reach - z * z - y * y).max(0.0).sqrt());
                        if !cells.is_empty() {
                            visit(Span { row: [j, k], cells, origin: DVec3::new(x_first, y, z) });
                        }
                    }
                }
            }
        }
    }
}

pub struct Sketcher {
    grid: Rc<Grid>,
    /// That of the profile, and the one that gives the narrow ramp.
    widths: [f64; 2],
    samples: Vec<Sample>,
}

impl Sketcher {
    pub fn new(grid: &Rc<Grid>, model: &Model) -> Self {
        Self { grid: Rc::clone(grid), widths: model.ramp_widths(), samples: Vec::new() }
    }

    /// The chunks near a body, row by row. One that `is_sharp` has a narrower ramp.
    pub fn draw(&mut self, body: &Placed, is_sharp: bool) -> &[Sample] {
        self.samples.clear();
        let width = self.widths[usize::from(is_sharp)];
        let (spacing, ramp) = (self.grid.spacing, RAMP_REACH * width);
        let near = ramp + MARGIN * self.grid.cell_size();
        if let Some(radius) = body.shape.sphere_radius() {
            let (steps, places) = (Lanes::STEPS * spacing.x, places(&self.grid));
            self.sample(
                body,
                [near, width],
                #[inline(always)]
                |offset, depths: &mut [Lanes; 7], used| {
                    for (place, depth) in
                        depths.iter_mut().enumerate().filter(|(place, _)| used[*place])
                    {
                        let DVec3 { x, y, z } = offset + places[place];
                        let x = steps + x;
                        *depth = Lanes::splat(radius) - (x * x + (y * y + z * z)).map(f64::sqrt);
                    }
                    0.0
                },
            );
        } else {
            let to_body = DMat3::from_quat(body.orientation.inverse());
            let (far, places) = (near + 16.0 * spacing.x, places(&self.grid));
            let crossed = ramp + 0.75 * self.grid.cell_size();
            let depth = |point: DVec3, reach| body.shape.drawn_depth(to_body * point, reach);
            self.sample(body, [near, width], |offset, depths: &mut [Lanes; 7], used| {
                let first = depth(offset, far);
                if -first > near + WIDTH as f64 * spacing.x {
                    return -first - near;
                }
                for lane in 0..WIDTH {
                    let center = offset + DVec3::X * (lane as f64 * spacing.x);
                    let middle = depth(center, 1.01 * near);
                    for place in 0..PLACES.len() {
                        let is_in_ramp = place > 0 && used[place] && middle.abs() < crossed;
                        depths[place].0[lane] =
                            if is_in_ramp { depth(center + places[place], near) } else { middle };
                    }
                }
                0.0
            });
        }
        &self.samples
    }

    /// `measure` writes the depths at the used places of the chunk at an offset, or returns a distance
    /// from there within which nothing is near.
    #[inline(always)]
    fn sample(
        &mut self,
        body: &Placed,
        [near, width]: [f64; 2],
        measure: impl Fn(DVec3, &mut [Lanes; 7], [bool; 7]) -> f64,
    ) {
        match self.grid.dimensions {
            2 => self.sample_in::<true>(body, near, width, measure),
            _ => self.sample_in::<false>(body, near, width, measure),
        }
    }

    #[inline(always)]
    fn sample_in<const FLAT: bool>(
        &mut self,
        body: &Placed,
        near: f64,
        width: f64,
        measure: impl Fn(DVec3, &mut [Lanes; 7], [bool; 7]) -> f64,
    ) {
        let (grid, samples, steepness) = (&*self.grid, &mut self.samples, 1.0 / width);
        let used = [true, true, !FLAT, !FLAT, true, true, !FLAT];
        let (layout, inner) = (grid.pencils.layout(), [0, 1, 2].map(|axis| grid.inner_faces(axis)));
        with_vectors(
            #[inline(always)]
            || {
                for_spans(
                    grid,
                    body,
                    near,
                    #[inline(always)]
                    |Span { row: [j, k], cells, origin }| {
                        let (start, y, z) =
                            (layout.index([0, j as isize, k as isize]), inner[1][j], inner[2][k]);
                        let mut i = cells.start / WIDTH * WIDTH;
                        while i < cells.end {
                            let (offset, mut depths) =
                                (origin + DVec3::X * (i as f64 * grid.spacing.x), [Lanes::ZERO; 7]);
                            let clear = measure(offset, &mut depths, used);
                            if clear > 0.0 {
                                i += ((clear / grid.spacing.x) as usize / WIDTH).max(1) * WIDTH;
                                continue;
                            }
                            let owned = Lanes::splat(1.0)
                                .within(Lanes::splat((cells.end - i) as f64) - Lanes::STEPS)
                                .within(Lanes::STEPS + ((i + 1) as f64 - cells.start as f64));
                            let x = owned
                                * Lanes(*inner[0][i..].first_chunk().expect("lines are padded"));
                            let open =
                                [owned, x * y, x * z, owned * (y * z), x, owned * y, owned * z];
                            let root: [Lanes; 7] = each(
                                #[inline(always)]
                                |place| match used[place] {
                                    true => {
                                        (depths[place] * steepness).map(rigid_root) * open[place]
                                    }
                                    false => Lanes::ZERO,
                                },
                            );
                            samples.push(Sample {
                                index: start + i,
                                offset,
                                near: owned.within(depths[0] + near).positives(),
                                is_solid: ((root[0] + root[1])
                                    + (root[2] + root[3])
                                    + (root[4] + root[5] + root[6]))
                                    .positives()
                                    != 0,
                                root: [root[0], root[1], root[2], root[3]],
                                face: [root[4] * root[4], root[5] * root[5], root[6] * root[6]],
                            });
                            i += WIDTH;
                        }
                    },
                )
            },
        );
    }
}
