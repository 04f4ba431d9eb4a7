//! The cells that a pass visits.

use std::ops::Range;

use decomposition::Layout;

/// The cells that a pass visits.
///
/// Rows are visited up to a multiple of [`Block::LANES`], so a pass that writes a field spoils its
/// ghosts. Sums leave that padding out, are weighted by the cell volume, and cover this rank alone.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    pub dimensions: usize,
    pub cells: [usize; 3],
    pub stride: [usize; 3],
    pub origin: usize,
    /// The y and z coordinates of the first row.
    pub first: [usize; 2],
    pub cell_volume: f64,
}

/// The cells of a tile.
const TILE: usize = 4096;

impl Block {
    pub const LANES: usize = 8;

    /// The interior of a layout.
    pub fn new(dimensions: usize, layout: &Layout, cell_volume: f64) -> Self {
        Self {
            dimensions,
            cells: layout.cells,
            stride: layout.stride,
            origin: layout.origin,
            first: [0; 2],
            cell_volume,
        }
    }

    /// A whole buffer, ghosts too, as one row: for passes without a stencil.
    pub fn with_ghosts(dimensions: usize, layout: &Layout) -> Self {
        let cells = [layout.len / Self::LANES * Self::LANES, 1, 1];
        Self { dimensions, cells, stride: [1, 0, 0], origin: 0, first: [0; 2], cell_volume: 0.0 }
    }

    /// Cuts the block into tiles of whole rows, small enough that a few fields of one stay in cache.
    pub fn tiles(&self) -> impl Iterator<Item = Self> + use<> {
        let (block, [length, rows, planes]) = (*self, self.cells);
        let tall = (TILE / length.max(1)).clamp(1, rows.max(1));
        let thick = (TILE / (length * rows).max(1)).max(1);
        let corners = (0..rows)
            .step_by(tall)
            .flat_map(move |j| (0..planes).step_by(thick).map(move |k| (j, k)));
        corners.map(move |(j, k)| block.part([j..rows.min(j + tall), k..planes.min(k + thick)]))
    }

    /// Some rows of some planes.
    pub fn part(&self, [rows, planes]: [Range<usize>; 2]) -> Self {
        Self {
            cells: [self.cells[0], rows.len(), planes.len()],
            origin: self.row_start(rows.start, planes.start),
            first: [self.first[0] + rows.start, self.first[1] + planes.start],
            ..*self
        }
    }

    /// Cuts a block [with ghosts](Self::with_ghosts) into pieces the size of a tile.
    pub fn pieces(&self) -> impl Iterator<Item = Self> + use<> {
        let (block, length) = (*self, self.cells[0]);
        (0..length).step_by(TILE).map(move |origin| Self {
            cells: [TILE.min(length - origin), 1, 1],
            origin,
            ..block
        })
    }

    /// The count of visited cells along each axis, padding included.
    pub fn visited(&self) -> [usize; 3] {
        [self.cells[0].next_multiple_of(Self::LANES), self.cells[1], self.cells[2]]
    }

    /// From the first to past the last index visited. The block must not be empty.
    pub fn span(&self) -> Range<usize> {
        let [length, rows, planes] = self.visited();
        self.origin..self.row_start(rows - 1, planes - 1) + length
    }

    #[inline(always)]
    pub(super) fn row_start(&self, j: usize, k: usize) -> usize {
        self.origin + j * self.stride[1] + k * self.stride[2]
    }

    /// The greatest magnitude of a field in this block.
    pub fn greatest(&self, field: &[f64]) -> f64 {
        let of_row = |row: &[f64]| row.iter().fold(0.0, |most, value| value.abs().max(most));
        self.rows().map(|(_, row)| of_row(&field[row])).fold(0.0, f64::max)
    }

    /// The coordinates (j, k) and the indices of each row, without padding.
    pub fn rows(&self) -> impl Iterator<Item = ([usize; 2], Range<usize>)> + use<> {
        let block = *self;
        let rows = (0..block.cells[2]).flat_map(move |k| (0..block.cells[1]).map(move |j| [j, k]));
        rows.map(move |[j, k]| {
            (
                [block.first[0] + j, block.first[1] + k],
                block.row_start(j, k)..block.row_start(j, k) + block.cells[0],
            )
        })
    }
}
