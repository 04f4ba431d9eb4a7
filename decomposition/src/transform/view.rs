//! Checked access to the pieces of a block, and the ways a batch gets in and out of them.

use std::marker::PhantomData;

use super::lanes::Lanes;
use super::route::{Piece, Side, Step, extent};
use super::rows::{Entries, Work};
use crate::cache::{LINE, prefetch};

/// One field on its way, with the buffer that it shares with the others of its group.
pub struct Memory<'a> {
    pub field: &'a mut [f64],
    pub buffer: &'a mut [f64],
    pub member: usize,
    pub members: usize,
}

/// The samples or the modes of a step. Every padded row of every piece lies in its memory.
#[derive(Clone, Copy)]
pub struct View<'a> {
    data: *mut f64,
    pieces: &'a [Piece],
    member: usize,
    members: usize,
    memory: PhantomData<&'a mut [f64]>,
}

/// Makes views that may overlap, all from one borrow.
pub struct Views<'a> {
    slices: [*mut [f64]; 2],
    member: usize,
    members: usize,
    memory: PhantomData<&'a mut [f64]>,
}

impl<'a> Views<'a> {
    pub fn new(memory: &'a mut Memory) -> Self {
        Self {
            slices: [&raw mut *memory.field, &raw mut *memory.buffer],
            member: memory.member,
            members: memory.members,
            memory: PhantomData,
        }
    }

    /// One side of a step whose block is not empty.
    pub fn of(&self, step: &Step, side: &'a Side) -> View<'a> {
        let slice = self.slices[usize::from(side.in_buffer)];
        let view = View {
            data: slice.cast(),
            pieces: &side.pieces,
            member: if side.in_buffer { self.member } else { 0 },
            members: if side.in_buffer { self.members } else { 1 },
            memory: PhantomData,
        };
        for piece in view.pieces {
            let mut cells = extent(&step.block);
            cells[step.axis] = piece.range.len();
            let last_row = (cells[1] - 1) * piece.stride[1] + (cells[2] - 1) * piece.stride[2];
            assert!(
                view.offset(piece) + last_row + cells[0].next_multiple_of(LINE) <= slice.len(),
                "the field is too short for this grid: make it with Pencils::field"
            );
        }
        view
    }
}

impl View<'_> {
    #[inline(always)]
    fn offset(&self, piece: &Piece) -> usize {
        piece.position(self.member, self.members)
    }

    /// The first value of a row of a piece.
    #[inline(always)]
    fn row(&self, piece: &Piece, j: usize, k: usize) -> *mut f64 {
        let index = self.offset(piece) + j * piece.stride[1] + k * piece.stride[2];
        self.data.wrapping_add(index)
    }

    /// How far ahead of a batch along y or z to fetch: the next sheet if both fit the
    /// second-level cache, so that memory is busy all the time; else the next batch.
    pub fn ahead(&self, axis: usize) -> usize {
        const LARGEST_SHEET: usize = 1 << 16;
        match self.pieces[0].stride[3 - axis.max(1)] {
            sheet @ 1..=LARGEST_SHEET => sheet,
            _ => LINE,
        }
    }

    /// For lines along y or z: fills `offsets`, by entry, for one sheet across the third axis, and
    /// returns their base. Sheets must be taken in order from 0, since one piece needs one table.
    pub fn tabulate(
        &self,
        axis: usize,
        sheet: usize,
        entries: &[usize],
        offsets: &mut [usize],
    ) -> *mut f64 {
        let across = 3 - axis;
        if let ([whole], 1..) = (self.pieces, sheet) {
            return self.data.wrapping_add(sheet * whole.stride[across]);
        }
        for piece in self.pieces {
            let first = self.offset(piece) + sheet * piece.stride[across];
            for (index, &entry) in entries[piece.range.clone()].iter().enumerate() {
                offsets[entry] = first + index * piece.stride[axis];
            }
        }
        self.data
    }

    /// For lines along x: moves `count` of them, from row `j` of plane `k` on, into the work area,
    /// or if `OUT`, back. Spare lanes repeat the last line.
    ///
    /// # Safety
    /// The lines must be in the block, `count` at least 1, and the entries in the work area.
    #[inline(always)]
    pub unsafe fn move_lines<V: Lanes, const OUT: bool>(
        &self,
        [j, k]: [usize; 2],
        count: usize,
        entries: &[usize],
        work: Work<V>,
    ) {
        for piece in self.pieces {
            let mut lines = [self.data; LINE];
            for (lane, line) in lines[..V::WIDTH].iter_mut().enumerate() {
                *line = self.row(piece, j + lane.min(count - 1), k);
            }
            let ahead = V::WIDTH * piece.stride[1];
            let mut squares = entries[piece.range.clone()].chunks_exact(V::WIDTH);
            let mut column = 0;
            // SAFETY: rows are padded to whole vectors, and the rest is the caller's promise.
            unsafe {
                for entries in &mut squares {
                    move_square::<V, OUT>(&lines, column, ahead, entries, work);
                    column += V::WIDTH;
                }
                if !squares.remainder().is_empty() {
                    move_square::<V, OUT>(&lines, column, ahead, squares.remainder(), work);
                }
            }
        }
    }
}

/// Transposes one vector of each line in registers. The next batch lies `ahead` of this one.
///
/// # Safety
/// A vector must lie at `column` of each line, and 1 to `V::WIDTH` entries in the work area.
#[inline(always)]
unsafe fn move_square<V: Lanes, const OUT: bool>(
    lines: &[*mut f64; LINE],
    column: usize,
    ahead: usize,
    entries: &[usize],
    work: Work<V>,
) {
    // SAFETY: the caller's promise.
    unsafe {
        let mut square = [V::splat(0.0); LINE];
        for lane in 0..V::WIDTH {
            square[lane] = if OUT {
                work.get(entries[lane.min(entries.len() - 1)])
            } else {
                prefetch(lines[lane].wrapping_add(column + ahead));
                V::load(lines[lane].add(column))
            };
        }
        V::transpose(&mut square);
        for lane in 0..V::WIDTH {
            if OUT {
                square[lane].store(lines[lane].add(column));
            } else if lane < entries.len() {
                work.set(entries[lane], square[lane]);
            }
        }
    }
}
