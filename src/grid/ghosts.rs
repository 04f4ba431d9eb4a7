//! Ghost cells: from the neighbouring ranks, and from the condition at a wall.

use decomposition::Field;

use super::Grid;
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

    /// This rank's share of (a, b) over the faces of an axis that are not on a boundary. Without a, it is 1.
    pub fn inner_faces_product(&self, axis: usize, a: Option<&Field>, b: &Field) -> f64 {
        let mut product = match a {
            Some(a) => self.cells.integral(self.view(a) * self.view(b)),
            None => self.cells.integral(self.view(b)),
        };
        if self.boundary[axis] != Boundary::Periodic {
            self.for_plane(axis, 0, false, |at, _| {
                product -= a.map_or(1.0, |a| a[at]) * b[at] * self.cells.cell_volume
            });
        }
        product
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
