//! Lazy expressions over fields.
//!
//! `view(a) * view(b).shifted(0, -1) + 1.0` builds a value that a [`Block`] later evaluates in one
//! vectorised pass, with no temporary field. Bounds are checked once per pass, not once per cell.

use std::marker::PhantomData;
use std::ops::{Add, Mul, Neg, Sub};

use super::block::{Block, prefetch};

/// A cell of a block: its place in memory, and its coordinates.
#[derive(Clone, Copy)]
pub struct Point {
    pub index: usize,
    pub cell: [usize; 3],
}

/// Something that has a value at every cell. Tuples of nodes are nodes.
pub trait Node: Copy {
    type Value;
    /// Whether `at` depends on the number of dimensions `D`.
    const PER_AXIS: bool = false;

    /// # Safety
    /// `point` must be one that a block visits, and `fits` must hold for that block.
    unsafe fn at<const D: usize>(&self, point: Point) -> Self::Value;
    /// The node that reads `by` cells further along an axis.
    fn shifted(self, axis: usize, by: isize) -> Self;
    /// Whether every read at the points of a block stays within its buffer.
    fn fits(&self, block: &Block) -> bool;
    /// Asks early for the memory that will be read some way after an index.
    #[inline(always)]
    fn prefetch(&self, _index: usize) {}
}

/// A node whose value is a number.
pub trait Term: Node<Value = f64> {}
impl<N: Node<Value = f64>> Term for N {}

/// A node with arithmetic operators.
#[derive(Clone, Copy)]
pub struct Expr<N>(N);

impl<N: Node> Node for Expr<N> {
    type Value = N::Value;
    const PER_AXIS: bool = N::PER_AXIS;

    #[inline(always)]
    unsafe fn at<const D: usize>(&self, point: Point) -> N::Value {
        // SAFETY: this node fits only if the inner one does.
        unsafe { self.0.at::<D>(point) }
    }
    fn shifted(self, axis: usize, by: isize) -> Self {
        Self(self.0.shifted(axis, by))
    }
    fn fits(&self, block: &Block) -> bool {
        self.0.fits(block)
    }
    #[inline(always)]
    fn prefetch(&self, index: usize) {
        self.0.prefetch(index);
    }
}

impl Node for f64 {
    type Value = f64;

    #[inline(always)]
    unsafe fn at<const D: usize>(&self, _: Point) -> f64 {
        *self
    }
    fn shifted(self, _: usize, _: isize) -> Self {
        self
    }
    fn fits(&self, _: &Block) -> bool {
        true
    }
}

/// The same number everywhere.
pub fn constant(value: f64) -> Expr<f64> {
    Expr(value)
}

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

/// A function of a node.
#[derive(Clone, Copy)]
pub struct Map<N, F>(N, F);

/// Applies a function, cell by cell, to a node or a tuple of nodes.
pub fn map<N: Node, T, F: Fn(N::Value) -> T + Copy>(node: N, function: F) -> Expr<Map<N, F>> {
    Expr(Map(node, function))
}

impl<N: Node, T, F: Fn(N::Value) -> T + Copy> Node for Map<N, F> {
    type Value = T;
    const PER_AXIS: bool = N::PER_AXIS;

    #[inline(always)]
    unsafe fn at<const D: usize>(&self, point: Point) -> T {
        // SAFETY: this node fits only if the inner one does.
        self.1(unsafe { self.0.at::<D>(point) })
    }
    fn shifted(self, axis: usize, by: isize) -> Self {
        Self(self.0.shifted(axis, by), self.1)
    }
    fn fits(&self, block: &Block) -> bool {
        self.0.fits(block)
    }
    #[inline(always)]
    fn prefetch(&self, index: usize) {
        self.0.prefetch(index);
    }
}

/// The sum of the first D − `FEWER` of three terms.
#[derive(Clone, Copy)]
pub struct AxisSum<N, const FEWER: usize>([N; 3]);

impl Block {
    /// Σₐ term(a) over the axes.
    pub fn over_axes<N: Term>(&self, term: impl Fn(usize) -> N) -> Expr<AxisSum<N, 0>> {
        Expr(AxisSum([0, 1, 2].map(|axis| term(axis % self.dimensions))))
    }

    /// The same sum without one axis.
    pub fn over_other_axes<N: Term>(
        &self,
        axis: usize,
        term: impl Fn(usize) -> N,
    ) -> Expr<AxisSum<N, 1>> {
        let other = |nth: usize| (axis + 1 + nth % (self.dimensions - 1)) % self.dimensions;
        Expr(AxisSum([0, 1, 2].map(|nth| term(other(nth)))))
    }
}

impl<N: Term, const FEWER: usize> Node for AxisSum<N, FEWER> {
    type Value = f64;
    const PER_AXIS: bool = true;

    #[inline(always)]
    unsafe fn at<const D: usize>(&self, point: Point) -> f64 {
        let [first, second, third] = &self.0;
        // SAFETY: this node fits only if every term does.
        unsafe {
            let mut sum = first.at::<D>(point);
            if D - FEWER > 1 {
                sum += second.at::<D>(point);
            }
            if D - FEWER > 2 {
                sum += third.at::<D>(point);
            }
            sum
        }
    }
    fn shifted(self, axis: usize, by: isize) -> Self {
        Self(self.0.map(|term| term.shifted(axis, by)))
    }
    fn fits(&self, block: &Block) -> bool {
        self.0.iter().all(|term| term.fits(block))
    }
    #[inline(always)]
    fn prefetch(&self, index: usize) {
        self.0.prefetch(index);
    }
}

impl<N: Node<Value: Copy>, const COUNT: usize> Node for [N; COUNT] {
    type Value = [N::Value; COUNT];
    const PER_AXIS: bool = N::PER_AXIS;

    #[inline(always)]
    unsafe fn at<const D: usize>(&self, point: Point) -> Self::Value {
        // SAFETY: an array fits only if every member does.
        unsafe {
            let mut values = [self[0].at::<D>(point); COUNT];
            let mut member = 1;
            while member < COUNT {
                values[member] = self[member].at::<D>(point);
                member += 1;
            }
            values
        }
    }
    fn shifted(self, axis: usize, by: isize) -> Self {
        self.map(|member| member.shifted(axis, by))
    }
    fn fits(&self, block: &Block) -> bool {
        self.iter().all(|member| member.fits(block))
    }
    #[inline(always)]
    fn prefetch(&self, index: usize) {
        for member in self {
            member.prefetch(index);
        }
    }
}

macro_rules! tuple_node {
    ($($node:ident $field:tt),+) => {
        impl<$($node: Node),+> Node for ($($node,)+) {
            type Value = ($($node::Value,)+);
            const PER_AXIS: bool = $($node::PER_AXIS)||+;

            #[inline(always)]
            unsafe fn at<const DIMENSIONS: usize>(&self, point: Point) -> Self::Value {
                // SAFETY: a tuple fits only if every member does.
                unsafe { ($(self.$field.at::<DIMENSIONS>(point),)+) }
            }
            fn shifted(self, axis: usize, by: isize) -> Self {
                ($(self.$field.shifted(axis, by),)+)
            }
            fn fits(&self, block: &Block) -> bool {
                $(self.$field.fits(block))&&+
            }
            #[inline(always)]
            fn prefetch(&self, index: usize) {
                $(self.$field.prefetch(index);)+
            }
        }
    };
}

tuple_node!(A 0, B 1);
tuple_node!(A 0, B 1, C 2);
tuple_node!(A 0, B 1, C 2, D 3);
tuple_node!(A 0, B 1, C 2, D 3, E 4);

macro_rules! operator {
    ($operator:ident $method:ident $node:ident) => {
        #[derive(Clone, Copy)]
        pub struct $node<A, B>((A, B));

        impl<A: Term, B: Term> Node for $node<A, B> {
            type Value = f64;
            const PER_AXIS: bool = A::PER_AXIS || B::PER_AXIS;

            #[inline(always)]
            unsafe fn at<const D: usize>(&self, point: Point) -> f64 {
                // SAFETY: this node fits only if both operands do.
                let (left, right) = unsafe { self.0.at::<D>(point) };
                left.$method(right)
            }
            fn shifted(self, axis: usize, by: isize) -> Self {
                Self(self.0.shifted(axis, by))
            }
            fn fits(&self, block: &Block) -> bool {
                self.0.fits(block)
            }
            #[inline(always)]
            fn prefetch(&self, index: usize) {
                self.0.prefetch(index);
            }
        }

        impl<A: Term, B: Term> $operator<B> for Expr<A> {
            type Output = Expr<$node<A, B>>;
            fn $method(self, right: B) -> Self::Output {
                Expr($node((self.0, right)))
            }
        }
    };
}

operator!(Add add Sum);
operator!(Sub sub Difference);
operator!(Mul mul Product);

impl<A: Term> Neg for Expr<A> {
    type Output = Expr<Product<A, f64>>;
    fn neg(self) -> Self::Output {
        self * -1.0
    }
}
