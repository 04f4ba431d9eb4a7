//! Ghost cells: from the neighbouring ranks, and from the condition at a wall.

use decomposition::Field;

use super::Grid;
use super::block::Block;
use super::expr::Term;
use super::views::lines;
use crate::case::Boundary;
use crate::linalg::prefetch;

impl Grid {
    /// Calls `visit(index, cell)` for this rank's cells of the plane at a global coordinate along
    /// an axis. With `ghosts`, the ghosts around and across the plane count as this rank's too.
    pub fn for_plane(
        &self,
        axis: usize,
        at: isize,
        ghosts: bool,
        mut visit: impl FnMut(usize, [isize; 3]),
    ) {
        let layout = self.pencils.layout();
        let mut ranges = [0, 1, 2].map(|axis| {
            let rim = isize::from(ghosts && axis < self.dimensions);
            -rim..layout.cells[axis] as isize + rim
        });
        let at = at - layout.start[axis] as isize;
        if !ranges[axis].contains(&at) {
            return;
        }
        ranges[axis] = at..at + 1;
        for k in ranges[2].clone() {
            for j in ranges[1].clone() {
                let row = layout.index([0, j, k]);
                for i in ranges[0].clone() {
                    visit(row.wrapping_add_signed(i), [i, j, k]);
                }
            }
        }
    }

    /// The axes that are not periodic.
    pub fn closed_axes(&self) -> impl Iterator<Item = usize> + use<> {
        let boundary = self.boundary;
        self.axes().filter(move |&axis| boundary[axis] != Boundary::Periodic)
    }

    pub fn is_periodic(&self) -> bool {
        self.closed_axes().next().is_none()
    }

    /// For each axis, 1 on its faces that are not on a boundary, else 0. It starts at this rank's first cell.
    pub fn inner_faces(&self, axis: usize) -> &[f64] {
        self.inner_faces[axis].values()
    }

    /// This rank's share of the integral over the faces of an axis that are not on a boundary, in a block.
    pub fn over_inner_faces(&self, cells: &Block, axis: usize, term: impl Term) -> f64 {
        let own = [0, 1, 2].map(|other| f64::from(other == axis));
        cells.integrals((term, lines(self.inner_faces.each_ref())), move |(value, [x, y, z])| {
            [value * (own[0] * x + (own[1] * y + own[2] * z))]
        })[0]
    }

    /// The same for (a, b) over all components.
    pub fn inner_product(&self, a: &[Field], b: &[Field]) -> f64 {
        let product = |axis: usize| self.view(&a[axis]) * self.view(&b[axis]);
        self.axes().map(|axis| self.over_inner_faces(&self.cells, axis, product(axis))).sum()
    }

    /// This rank's share of the normal force that lies on an end of a closed axis, ghosts included.
    pub fn force_on_end(&self, force: &[Field], axis: usize, end: usize) -> f64 {
        let mut sum = 0.0;
        self.for_plane(axis, end as isize * self.count(axis), true, |at, _| sum += force[axis][at]);
        sum * self.cells.cell_volume
    }

    /// Sets the ghosts of a field to 0, and the cells beside them.
    pub fn clear_rim(&self, field: &mut Field) {
        self.pencils.clear_halos(field);
        let [_, rows, planes] = self.cells.cells;
        for ([j, k], row) in self.cells.rows() {
            if j == 0 || j == rows - 1 || (self.dimensions == 3 && (k == 0 || k == planes - 1)) {
                field[row].fill(0.0);
            } else {
                (field[row.start], field[row.end - 1]) = (0.0, 0.0);
            }
        }
    }

    /// Sets the ghosts past both ends of an axis to `rule(end, the value just inside)`.
    pub fn reflect(&self, field: &mut [f64], axis: usize, rule: impl Fn(usize, f64) -> f64) {
        let (stride, ahead) = (self.cells.stride[axis], 16 * self.cells.stride[1]);
        if axis == 0 && self.has_whole_rows() {
            // One sweep serves both ends of whole rows, since they share cache lines.
            let high = self.cells.cells[0] + 1;
            return self.for_plane(0, -1, true, |low, _| {
                [0, 1, high].into_iter().for_each(|at| prefetch(field.as_ptr(), low + at + ahead));
                field[low] = rule(0, field[low + 1]);
                field[low + high] = rule(1, field[low + high - 1]);
            });
        }
        self.for_plane(axis, -1, true, |ghost, _| field[ghost] = rule(0, field[ghost + stride]));
        self.for_plane(axis, self.count(axis), true, |ghost, _| {
            field[ghost] = rule(1, field[ghost - stride])
        });
    }

    /// Fills the ghosts of a cell-centred field, mirrored at walls. Collective.
    pub fn fill_scalar(&self, field: &mut Field) {
        self.fill(std::slice::from_mut(field), |field| field, |_, inside| inside);
    }

    /// Fills the ghosts of fields that vanish at and beyond walls. Collective.
    pub fn fill_vanishing(&self, fields: &mut [Field]) {
        self.fill_each_vanishing(fields, |field| field);
    }

    /// [`Grid::fill_vanishing`] for one field of each item.
    pub fn fill_each_vanishing<T>(&self, items: &mut [T], field: fn(&mut T) -> &mut Field) {
        self.fill(items, field, |_, _| 0.0);
    }

    fn has_whole_rows(&self) -> bool {
        self.cells.cells[0] as isize == self.count(0)
    }

    fn fill<T>(
        &self,
        items: &mut [T],
        field: fn(&mut T) -> &mut Field,
        rule: impl Fn(usize, f64) -> f64,
    ) {
        self.pencils.exchange_halos(items.iter_mut().map(field));
        for axis in self.closed_axes() {
            items.iter_mut().for_each(|item| self.reflect(field(item), axis, &rule));
        }
    }
}
