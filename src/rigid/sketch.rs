//! Draws one body's solid fraction χ on the chunks of this rank that are near it.

use std::ops::Range;
use std::rc::Rc;

use glam::{DMat3, DVec3};

use crate::case::Model;
use crate::geometry::Placed;
use crate::grid::lanes::{Lanes, WIDTH, each};
use crate::grid::solid::{RAMP_REACH, rigid_root};
use crate::grid::{Archive, Grid};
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

/// The first of those places, which hold the stress.
pub const SITES: usize = 4;

/// No place is further from the centre of its cell than this many cells.
const FURTHEST_PLACE: f64 = 0.75;

/// How many cells beyond the ramp count as near. The next step's warm start reads that far.
const MARGIN: f64 = 0.85;
const MARGIN_BY_CELL: f64 = 1.2;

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
    /// For each site of the stress in turn, a bit for each cell in which that site is near.
    pub near: u16,
    /// Whether any of the following is not 0.
    pub is_solid: bool,
    /// √χ at the centres and on the edges, and χ on the faces. Both are 0 on a boundary.
    pub root: [Lanes; SITES],
    pub face: [Lanes; 3],
}

impl Sample {
    #[inline(always)]
    fn rim(index: usize, offset: DVec3) -> Self {
        let (root, face) = ([Lanes::ZERO; SITES], [Lanes::ZERO; 3]);
        Self { index, offset, near: 0, is_solid: false, root, face }
    }

    /// From the depths at the places. `open` is 0 where one is on a boundary or in another span, and else 1.
    #[inline(always)]
    fn fill<const FLAT: bool>(
        &mut self,
        depths: &[Lanes; 7],
        open: &[Lanes; 7],
        near: f64,
        steepness: f64,
    ) {
        let (used, mut bits, mut deepest) = (used_places(FLAT), Lanes::ZERO, depths[0]);
        // Each site has its own bits, since a mirror takes the low edges of a cell to high ones.
        for site in 0..if FLAT { 2 } else { SITES } {
            let values = Lanes([1.0, 2.0, 4.0, 8.0]) * f64::from(1 << (WIDTH * site));
            bits += (open[site] * values).within(depths[site] + near);
            deepest = deepest.max(depths[site]);
        }
        self.near = bits.sum() as u16;
        deepest = deepest.max(depths[4]).max(depths[5]).max(depths[if FLAT { 0 } else { 6 }]);
        if (deepest * steepness + RAMP_REACH).max(Lanes::ZERO).sum() == 0.0 {
            return;
        }
        let root: [Lanes; 7] = each(
            #[inline(always)]
            |place| match used[place] {
                true => (depths[place] * steepness).map(rigid_root) * open[place],
                false => Lanes::ZERO,
            },
        );
        let sum = (root[0] + root[1]) + (root[2] + root[3]) + (root[4] + root[5] + root[6]);
        self.is_solid = sum.positives() != 0;
        self.root = [root[0], root[1], root[2], root[3]];
        self.face = [root[4] * root[4], root[5] * root[5], root[6] * root[6]];
    }
}

/// Which of [`PLACES`] a grid has.
#[inline(always)]
const fn used_places(is_flat: bool) -> [bool; 7] {
    [true, true, !is_flat, !is_flat, true, true, !is_flat]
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
pub fn for_spans(grid: &Grid, body: &Placed, margin: f64, visit: impl FnMut(Span)) {
    for_staggered_spans(grid, body, margin, DVec3::ZERO, visit)
}

/// The same for any point of a cell that lies up to `behind` before its centre along each axis.
#[inline(always)]
fn for_staggered_spans(
    grid: &Grid,
    body: &Placed,
    margin: f64,
    behind: DVec3,
    mut visit: impl FnMut(Span),
) {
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
                ((first - reach - behind[axis]) / length).ceil() as i64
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
            cell(low[axis].max(-reach))..cell(high[axis].min(reach + behind[axis]))
        } else {
            0..1
        }
    };
    let least_square =
        |axis: usize, offset: f64| (offset - offset.min(behind[axis]).max(0.0)).powi(2);
    for z_first in images(2) {
        for y_first in images(1) {
            for x_first in images(0) {
                for k in within(2, z_first, reach) {
                    let z = z_first + k as f64 * spacing.z;
                    let left = reach * reach - least_square(2, z);
                    for j in within(1, y_first, left.max(0.0).sqrt()) {
                        let y = y_first + j as f64 * spacing.y;
                        let cells = within(0, x_first, (left - least_square(1, y)).max(0.0).sqrt());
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
    /// Whether all sites of a cell count as near if its centre is. That breaks mirror symmetry, and only
    /// lets a run from an older checkpoint go on as it would have.
    is_by_cell: bool,
}

impl Sketcher {
    pub fn new(grid: &Rc<Grid>, model: &Model) -> Self {
        let (grid, widths) = (Rc::clone(grid), model.ramp_widths());
        Self { grid, widths, samples: Vec::new(), is_by_cell: false }
    }

    pub fn archive(&mut self, archive: &mut dyn Archive) {
        let mut is_by_cell = 1.0;
        if archive.holds("rigid/by_cell") {
            is_by_cell = f64::from(self.is_by_cell);
            archive.number("rigid/by_cell", &mut is_by_cell);
        }
        self.is_by_cell = is_by_cell != 0.0;
    }

    /// The chunks near a body, row by row. One that `is_sharp` has a narrower ramp.
    pub fn draw(&mut self, body: &Placed, is_sharp: bool) -> &[Sample] {
        self.samples.clear();
        let width = self.widths[usize::from(is_sharp)];
        let (spacing, ramp) = (self.grid.spacing, RAMP_REACH * width);
        let margin = if self.is_by_cell { MARGIN_BY_CELL } else { MARGIN };
        let near = ramp + margin * self.grid.cell_size();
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
            // The depths of a centre within which another place of its cell may be in the ramp, or near.
            let [crossed, touched] =
                [ramp, near].map(|reach| reach + FURTHEST_PLACE * self.grid.cell_size());
            let (far, places) = (touched + 16.0 * spacing.x, places(&self.grid));
            let depth = |point: DVec3, reach| body.shape.drawn_depth(to_body * point, reach);
            self.sample(body, [near, width], |offset, depths: &mut [Lanes; 7], used| {
                let first = depth(offset, far);
                if -first > touched + WIDTH as f64 * spacing.x {
                    return -first - touched;
                }
                for lane in 0..WIDTH {
                    let center = offset + DVec3::X * (lane as f64 * spacing.x);
                    let middle = depth(center, 1.01 * touched);
                    for place in 0..PLACES.len() {
                        let outside = if place < SITES { touched } else { crossed };
                        let matters =
                            place > 0 && used[place] && -outside < middle && middle < crossed;
                        depths[place].0[lane] =
                            if matters { depth(center + places[place], near) } else { middle };
                    }
                }
                0.0
            });
        }
        if self.is_by_cell {
            let sites = if self.grid.dimensions == 2 { 0x11 } else { 0x1111 };
            self.samples.iter_mut().for_each(|each| each.near = (each.near & 0b1111) * sites);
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
        let used = used_places(FLAT);
        let (layout, inner) = (grid.pencils.layout(), [0, 1, 2].map(|axis| grid.inner_faces(axis)));
        with_vectors(
            #[inline(always)]
            || {
                for_staggered_spans(
                    grid,
                    body,
                    near,
                    0.5 * grid.spacing,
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
                            let mut sample = Sample::rim(start + i, offset);
                            sample.fill::<FLAT>(&depths, &open, near, steepness);
                            samples.push(sample);
                            i += WIDTH;
                        }
                    },
                )
            },
        );
    }
}
