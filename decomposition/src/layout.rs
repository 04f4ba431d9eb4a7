//! Where the cells of a block lie in a field.

use crate::cache::LINE;

/// A local block with one ghost layer.
///
/// x is contiguous and every cell `[0, j, k]` is 64-byte aligned. Any row, ghost rows too, may be
/// read and written up to `cells[0]` rounded up to 8, and read one further, without leaving the
/// field. In 2D axis 2 is flat: one cell, stride 0, no ghosts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    /// Cells along each axis, without ghosts.
    pub cells: [usize; 3],
    /// Global index of local cell 0.
    pub start: [usize; 3],
    /// Distance in the field between neighbours along each axis.
    pub stride: [usize; 3],
    /// Index in the field of local cell 0.
    pub origin: usize,
    /// Length of a field that holds the block.
    pub len: usize,
}

impl Layout {
    /// The layout of `cells` cells from the global index `start`, in 2 or 3 dimensions.
    pub fn new(dimensions: usize, cells: [usize; 3], start: [usize; 3]) -> Self {
        let row = (cells[0] + 2).next_multiple_of(LINE);
        let plane = row * (cells[1] + 2);
        let (depth, planes, plane_stride) = match dimensions {
            2 => (1, 1, 0),
            _ => (cells[2], cells[2] + 2, plane),
        };
        Self {
            cells: [cells[0], cells[1], depth],
            start,
            stride: [1, row, plane_stride],
            origin: LINE + row + plane_stride,
            len: LINE + plane * planes + LINE,
        }
    }

    /// Index in the field of a local cell; −1 and `cells[axis]` are the ghosts.
    #[inline]
    pub fn index(&self, cell: [isize; 3]) -> usize {
        let [_, row, plane] = self.stride;
        self.origin.wrapping_add_signed(cell[0] + cell[1] * row as isize + cell[2] * plane as isize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Field;

    #[test]
    fn rows_are_aligned_and_padded_within_the_field() {
        for (dimensions, depth) in [(2, 0), (3, 1)] {
            for width in (1..=17).chain([30_000]) {
                let layout = Layout::new(dimensions, [width, 3, 2], [0; 3]);
                let original = Field::zeros(layout.len);
                for field in [&original.clone(), &original] {
                    assert_eq!(field.len(), layout.len);
                    let row = &raw const field[layout.index([0, 1, depth])];
                    assert_eq!(row.addr() % 64, 0);
                }
                let past_padding = width.next_multiple_of(LINE) as isize;
                assert!(layout.index([-1, -1, -depth]) < layout.origin);
                assert!(layout.index([past_padding, 3, 2 * depth]) < layout.len);
            }
        }
    }
}
