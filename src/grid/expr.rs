//! Lazy expressions over fields.
//!
//! `view(a) * view(b).shifted(0, -1) + 1.0` builds a value that a [`Block`] later evaluates in one
//! vectorised pass, with no temporary field. Bounds are checked once per pass, not once per cell.

use std::mem::MaybeUninit;
use std::ops::{Add, Mul, Neg, Sub};

use super::block::Block;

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
    /// Asks early for the memory that will be read at an index.
    #[inline(always)]
    fn prefetch(&self, _index: usize) {}
}

/// A node whose value is a number.
pub trait Term: Node<Value = f64> {}
impl<N: Node<Value = f64>> Term for N {}

/// A node with arithmetic operators.
#[derive(Clone, Copy)]
pub struct Expr<N>(pub(super) N);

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

/// Whether the grid has no z axis. The compiler knows it, and drops what a rule then leaves unused.
#[derive(Clone, Copy)]
pub struct IsFlat;

impl Node for IsFlat {
    type Value = bool;
    const PER_AXIS: bool = true;

    #[inline(always)]
    unsafe fn at<const D: usize>(&self, _: Point) -> bool {
        D == 2
    }
    fn shifted(self, _: usize, _: isize) -> Self {
        self
    }
    fn fits(&self, _: &Block) -> bool {
        true
    }
}

/// The sum of the first D of three terms.
#[derive(Clone, Copy)]
pub struct AxisSum<N>([N; 3]);

impl Block {
    /// Σₐ term(a) over the axes.
    pub fn over_axes<N: Term>(&self, term: impl Fn(usize) -> N) -> Expr<AxisSum<N>> {
        Expr(AxisSum([0, 1, 2].map(|axis| term(axis % self.dimensions))))
    }
}

impl<N: Term> Node for AxisSum<N> {
    type Value = f64;
    const PER_AXIS: bool = true;

    #[inline(always)]
    unsafe fn at<const D: usize>(&self, point: Point) -> f64 {
        let [first, second, third] = &self.0;
        // SAFETY: this node fits only if every term does.
        unsafe {
            let planar = first.at::<D>(point) + second.at::<D>(point);
            if D == 2 { planar } else { planar + third.at::<D>(point) }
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
        let mut values = [MaybeUninit::uninit(); COUNT];
        for (value, member) in values.iter_mut().zip(self) {
            // SAFETY: an array fits only if every member does.
            value.write(unsafe { member.at::<D>(point) });
        }
        // SAFETY: every value was written. Unlike `map`, this is sure to be inlined.
        unsafe { values.as_ptr().cast::<Self::Value>().read() }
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
