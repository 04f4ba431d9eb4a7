//! The block of cells around one solid. It holds this rank's cells, and 0 in place of all others.
//!
//! So what is read through it is this rank's share, and no halo is needed however the ranks cut a body.

use decomposition::Field;
use glam::DVec3;

use super::kernel::{Kernel, REACH};
use crate::case::Boundary;
use crate::grid::Grid;
use crate::linalg::refill;

/// The cells beyond the outermost points.
const MARGIN: f64 = 3.0;

/// Where the points of a solid lie in a window.
#[derive(Clone, Copy, Default)]
pub struct Frame {
    /// In cells from the window's corner: the body's centre, and the bounds of its points.
    center: DVec3,
    bounds: [DVec3; 2],
    per_cell: DVec3,
    cells: [usize; 3],
    stride: [usize; 3],
    dimensions: usize,
}

impl Frame {
    /// That of the point at an offset from the centre.
    #[inline(always)]
    pub fn kernel(&self, offset: DVec3) -> Kernel {
        let mut place = self.center + offset * self.per_cell;
        for axis in 0..3 {
            // Unlike `clamp`, this leaves no NaN.
            place[axis] = place[axis].max(self.bounds[0][axis]).min(self.bounds[1][axis]);
        }
        Kernel::new(place, self.dimensions, self.stride, self.per_cell)
    }

    /// Calls `visit(index, from the point to its centre)` for the cells within a reach of a point along each axis.
    pub fn for_cells_around(&self, offset: DVec3, reach: f64, mut visit: impl FnMut(usize, DVec3)) {
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let (per_cell, stride) = (self.per_cell[axis], self.stride[axis]);
            let place = self.center[axis] + offset[axis] * per_cell - 0.5;
            let [low, high] = [-reach, reach].map(|by| (place + by * per_cell).ceil() as usize);
            let is_flat = axis == self.dimensions;
            let cells = if is_flat { 0..1 } else { low..high.min(self.cells[axis]) };
            cells.map(move |cell| {
                (cell * stride, if is_flat { 0.0 } else { (cell as f64 - place) / per_cell })
            })
        });
        for (k, dz) in z {
            for (j, dy) in y.clone() {
                x.clone().for_each(|(i, dx)| visit(i + j + k, DVec3::new(dx, dy, dz)));
            }
        }
    }
}

#[derive(Default)]
pub struct Window {
    pub frame: Frame,
    /// One block for each component.
    pub values: [Vec<f64>; 3],
    /// Along each axis, the cells of this rank: their offsets in a block and in a field.
    own: [Vec<[usize; 2]>; 3],
}

impl Window {
    /// Fits it, with every value 0, to points whose offsets from a centre lie within some bounds. Returns
    /// whether this rank has any of its cells.
    ///
    /// A point beside a wall meets the grid as if it were [`REACH`] cells from it, where no site is missing.
    pub fn fit(&mut self, grid: &Grid, center: DVec3, bounds: [DVec3; 2]) -> bool {
        let (layout, per_cell) = (grid.pencils.layout(), grid.spacing.recip());
        let (mut frame, mut length) =
            (Frame { per_cell, dimensions: grid.dimensions, ..Frame::default() }, 1);
        self.own.iter_mut().for_each(Vec::clear);
        self.own[2].extend((grid.dimensions == 2).then_some([0, 0]));
        for axis in grid.axes() {
            let (count, is_periodic) =
                (grid.count(axis), grid.boundary[axis] == Boundary::Periodic);
            let (middle, end) = (center[axis] * per_cell[axis], count as f64);
            let middle = if is_periodic { middle.rem_euclid(end) } else { middle };
            let [least, most] = if is_periodic {
                [-2.0 * end, 3.0 * end]
            } else {
                [REACH, (end - REACH).max(REACH)]
            };
            let [low, high] = bounds.map(|bound| middle + bound[axis] * per_cell[axis]);
            let low = low.max(least).min(most);
            let (high, first) = (high.max(low).min(most), low.floor() - MARGIN);
            let cells = (high.floor() + MARGIN - first) as usize + 1;
            (frame.center[axis], frame.stride[axis]) = (middle - first, length);
            frame.cells[axis] = cells;
            (frame.bounds[0][axis], frame.bounds[1][axis]) = (low - first, high - first);

            // The face on the high end of a closed axis is a ghost of the rank beside it.
            let (start, own) = (layout.start[axis] as isize, layout.cells[axis] as isize);
            let own = own + isize::from(!is_periodic && start + own == count);
            for cell in 0..cells {
                let global = first as isize + cell as isize;
                let local = if is_periodic { global.rem_euclid(count) } else { global } - start;
                if (0..own).contains(&local) {
                    self.own[axis].push([cell * length, local as usize * layout.stride[axis]]);
                }
            }
            length *= cells;
        }
        self.frame = frame;
        let is_here = self.own.iter().all(|own| !own.is_empty());
        for values in self.values.iter_mut().take(grid.dimensions).filter(|_| is_here) {
            refill([values], length, 0.0);
        }
        is_here
    }

    /// Copies in this rank's cells of some fields.
    pub fn fetch(&mut self, grid: &Grid, fields: &[Field]) {
        for (values, field) in self.values.iter_mut().zip(fields) {
            for_own(grid, &self.own, |here, there| values[here] = field[there]);
        }
    }

    /// Adds the values over the volume of a cell to this rank's cells of some fields.
    pub fn deposit(&self, grid: &Grid, fields: &mut [Field]) {
        for (component, field) in fields.iter_mut().enumerate() {
            self.for_densities(grid, component, |index, density| field[index] += density);
        }
    }

    /// Calls `visit(index in a field, value over the volume of a cell)` for this rank's cells.
    pub fn for_densities(&self, grid: &Grid, component: usize, mut visit: impl FnMut(usize, f64)) {
        let (values, per_volume) = (&self.values[component], grid.cells.cell_volume.recip());
        for_own(grid, &self.own, |here, there| visit(there, per_volume * values[here]));
    }
}

fn for_own(grid: &Grid, [x, y, z]: &[Vec<[usize; 2]>; 3], mut visit: impl FnMut(usize, usize)) {
    let origin = grid.pencils.layout().origin;
    for k in z {
        for j in y {
            let (here, there) = (k[0] + j[0], origin + k[1] + j[1]);
            x.iter().for_each(|i| visit(here + i[0], there + i[1]));
        }
    }
}
