//! Where the cells of a particle's grid lie: how far from its centre, and whether inside the walls.

use decomposition::Patch;
use glam::DVec3;

use crate::case::Domain;
use crate::grid::tensor::in_use;
use crate::grid::{Expr, Grid, Line, Node, Site, Term, lines, map};

/// Lines along the three axes of a particle's grid.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    /// The nearest image of (cell centre − particle centre).
    offset: [Line; 3],
    /// 1 for cells in the box, else 0.
    cell_open: [Line; 3],
    /// 1 for faces strictly between the walls, else 0.
    face_open: [Line; 3],
}

impl Frame {
    /// Centres the frame of a grid: the fluid's, or that of a window.
    pub fn place(&mut self, domain: &Domain, grid: &Grid, window: Option<&Patch>, center: DVec3) {
        let (layout, periodic) = (grid.pencils.layout(), domain.region().periodic);
        for axis in 0..3 {
            let (cells, size, count) =
                (layout.cells[axis], domain.size[axis], domain.cells[axis] as i64);
            // The ghosts of a window are its own far side.
            let global = |index: isize| match window {
                Some(window) => window.start[axis] + index.rem_euclid(cells as isize) as i64,
                None => (layout.start[axis] as isize + index) as i64,
            };
            let open = |first: i64, index| {
                f64::from(periodic[axis] || (first..count).contains(&global(index)))
            };
            self.cell_open[axis].fill(cells, |index| open(0, index));
            self.face_open[axis].fill(cells, |index| open(1, index));
            self.offset[axis].fill(cells, |index| {
                let offset = (global(index) as f64 + 0.5) * grid.spacing[axis] - center[axis];
                match (axis < domain.dimensions, periodic[axis]) {
                    (false, _) => 0.0,
                    (true, true) => offset - size * (offset / size).round_ties_even(),
                    (true, false) => offset,
                }
            });
        }
    }

    /// The three components of x − R at cell centres.
    pub fn offsets(&self) -> impl Node<Value = [f64; 3]> {
        lines(self.offset.each_ref())
    }

    /// x − R at one cell centre.
    pub fn offset(&self, cell: [usize; 3]) -> DVec3 {
        DVec3::from_array([0, 1, 2].map(|axis| self.offset[axis].values()[cell[axis]]))
    }

    /// 1 on the faces of an axis that lie between the walls, else 0.
    pub fn face_mask(&self, axis: usize) -> Expr<impl Term> {
        self.mask([0, 1, 2].map(|other| other == axis))
    }

    /// [`Frame::face_mask`] for each axis.
    pub fn face_masks(&self) -> impl Node<Value = [f64; 3]> {
        map(self.openings(), |([x, y, z], [face_x, face_y, face_z])| {
            [face_x * (y * z), x * (face_y * z), x * (y * face_z)]
        })
    }

    /// The same on the low and on the high faces of each cell.
    pub fn both_face_masks(&self) -> impl Node<Value = [[f64; 2]; 3]> {
        let high = lines(self.face_open.each_ref()).shifted(0, 1).shifted(1, 1).shifted(2, 1);
        map(
            (self.face_masks(), lines(self.cell_open.each_ref()), high),
            #[inline(always)]
            |(low, [x, y, z], high)| {
                [
                    [low[0], high[0] * (y * z)],
                    [low[1], x * (high[1] * z)],
                    [low[2], x * (y * high[2])],
                ]
            },
        )
    }

    fn openings(&self) -> impl Node<Value = ([f64; 3], [f64; 3])> {
        (lines(self.cell_open.each_ref()), lines(self.face_open.each_ref()))
    }

    /// 1 at the sites that lie between the walls, else 0.
    pub fn site_mask(&self, site: Site) -> Expr<impl Term> {
        self.mask([0, 1, 2].map(
            |axis| matches!(site, Site::Edge(first, second) if axis == first || axis == second),
        ))
    }

    /// [`Frame::site_mask`] at the site of each mode of a tensor.
    pub fn mode_masks<const MODES: usize>(&self) -> impl Node<Value = [f64; MODES]> {
        map(
            self.openings(),
            #[inline(always)]
            |([x, y, z], [face_x, face_y, face_z])| {
                let center = x * (y * z);
                let (xy, xz) = (face_x * (face_y * z), face_x * (y * face_z));
                in_use([center, center, xy, xz, x * (face_y * face_z)])
            },
        )
    }

    fn mask(&self, on_face: [bool; 3]) -> Expr<impl Term> {
        let line = |axis: usize| {
            if on_face[axis] { &self.face_open[axis] } else { &self.cell_open[axis] }
        };
        map(lines([0, 1, 2].map(line)), |[x, y, z]| x * (y * z))
    }
}
