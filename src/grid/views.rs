//! The nodes that read memory: fields, the neighbourhoods of their cells, and lines along the axes.

use std::marker::PhantomData;

use super::block::Block;
use super::expr::{Expr, Node, Point};
use crate::linalg::prefetch;

/// A place in a slice, from which a node reads forwards.
#[derive(Clone, Copy)]
struct Cursor<'a> {
    pointer: *const f64,
    offset: isize,
    len: usize,
    slice: PhantomData<&'a [f64]>,
}

impl<'a> Cursor<'a> {
    fn new(slice: &'a [f64]) -> Self {
        Self { pointer: slice.as_ptr(), offset: 0, len: slice.len(), slice: PhantomData }
    }

    fn moved(self, by: isize) -> Self {
        Self { pointer: self.pointer.wrapping_offset(by), offset: self.offset + by, ..self }
    }

    fn covers(&self, range: std::ops::Range<usize>) -> bool {
        range.start as isize + self.offset >= 0
            && range.end as isize + self.offset <= self.len as isize
    }

    /// # Safety
    /// The cursor must cover `index`.
    #[inline(always)]
    unsafe fn read(&self, index: usize) -> f64 {
        // SAFETY: a covered index lies within the borrowed slice.
        unsafe { *self.pointer.wrapping_add(index) }
    }
}

/// The values of a field.
#[derive(Clone, Copy)]
pub struct View<'a> {
    cursor: Cursor<'a>,
    stride: [usize; 3],
}

impl Block {
    /// A field that is laid out as this block.
    pub fn view<'a>(&self, field: &'a [f64]) -> Expr<View<'a>> {
        Expr(View { cursor: Cursor::new(field), stride: self.stride })
    }
}

impl Node for View<'_> {
    type Value = f64;

    #[inline(always)]
    unsafe fn at<const D: usize>(&self, point: Point) -> f64 {
        // SAFETY: `fits` has checked the block's whole span.
        unsafe { self.cursor.read(point.index) }
    }
    fn shifted(self, axis: usize, by: isize) -> Self {
        Self { cursor: self.cursor.moved(by * self.stride[axis] as isize), ..self }
    }
    fn fits(&self, block: &Block) -> bool {
        self.cursor.covers(block.span())
    }
    #[inline(always)]
    fn prefetch(&self, index: usize) {
        prefetch(self.cursor.pointer, index);
    }
}

/// The values of a field around each cell, for a rule that shares them between several results.
#[derive(Clone, Copy)]
pub struct Around<'a>(View<'a>);

/// The values of a field around one cell. Only those that are used are fetched.
#[derive(Clone, Copy)]
pub struct Near<'a>(View<'a>);

impl Block {
    /// A field that is laid out as this block, with ghosts.
    pub fn around<'a>(&self, field: &'a [f64]) -> Around<'a> {
        Around(self.view(field).0)
    }
}

impl<'a> Node for Around<'a> {
    type Value = Near<'a>;

    #[inline(always)]
    unsafe fn at<const D: usize>(&self, point: Point) -> Near<'a> {
        Near(View { cursor: self.0.cursor.moved(point.index as isize), ..self.0 })
    }
    fn shifted(self, axis: usize, by: isize) -> Self {
        Self(self.0.shifted(axis, by))
    }
    fn fits(&self, block: &Block) -> bool {
        let corner = |by| self.0.shifted(0, by).shifted(1, by).shifted(2, by);
        self.0.stride[0] == 1 && corner(-1).fits(block) && corner(1).fits(block)
    }
    #[inline(always)]
    fn prefetch(&self, index: usize) {
        // The next plane, or in 2D the next row, is the one that no cell has read yet.
        self.0.prefetch(index + self.0.stride[1].max(self.0.stride[2]));
    }
}

impl Near<'_> {
    /// The value up to one cell away along each axis.
    #[inline(always)]
    pub fn at(self, [i, j, k]: [isize; 3]) -> f64 {
        let View { cursor, stride: [_, row, plane] } = self.0;
        let by = i.signum() + j.signum() * row as isize + k.signum() * plane as isize;
        // SAFETY: `fits` has checked the two furthest corners.
        unsafe { cursor.moved(by).read(0) }
    }

    /// The value at the cell itself.
    #[inline(always)]
    pub fn here(self) -> f64 {
        self.at([0; 3])
    }

    /// The value up to one cell away along one axis.
    #[inline(always)]
    pub fn along(self, axis: usize, by: isize) -> f64 {
        let mut offset = [0; 3];
        offset[axis] = by;
        self.at(offset)
    }
}

/// Values along one axis, for the cells from −1 to past the padding of a row.
#[derive(Clone, Debug, Default)]
pub struct Line(Vec<f64>);

impl Line {
    pub fn new(cells: usize, value: impl Fn(isize) -> f64) -> Self {
        let mut line = Self::default();
        line.fill(cells, value);
        line
    }

    /// Evaluates `value` from −1 to `cells`. Allocates only to grow.
    pub fn fill(&mut self, cells: usize, value: impl Fn(isize) -> f64) {
        self.0.clear();
        self.0.extend((-1..=cells as isize).map(value));
        self.0.resize(cells.next_multiple_of(Block::LANES) + 2, 0.0);
    }

    /// The values from cell 0 on.
    pub fn values(&self) -> &[f64] {
        &self.0[1..]
    }
}

/// One line per axis, each read at the cell's coordinate.
#[derive(Clone, Copy)]
pub struct Lines<'a>([Cursor<'a>; 3]);

/// The three values that the lines have at a cell.
pub fn lines(lines: [&Line; 3]) -> Lines<'_> {
    Lines(lines.map(|line| Cursor::new(&line.0).moved(1)))
}

impl Node for Lines<'_> {
    type Value = [f64; 3];

    #[inline(always)]
    unsafe fn at<const D: usize>(&self, point: Point) -> [f64; 3] {
        let ([x, y, z], [i, j, k]) = (&self.0, point.cell);
        // SAFETY: `fits` has checked every coordinate that the block visits.
        unsafe { [x.read(i), y.read(j), z.read(k)] }
    }
    fn shifted(mut self, axis: usize, by: isize) -> Self {
        self.0[axis] = self.0[axis].moved(by);
        self
    }
    fn fits(&self, block: &Block) -> bool {
        let first = [0, block.first[0], block.first[1]];
        (0..3).all(|axis| self.0[axis].covers(first[axis]..first[axis] + block.visited()[axis]))
    }
}
