//! The one loop over cells, and the common kinds of pass.

use std::ops::DerefMut;

use super::block::Block;
use super::expr::{Node, Point, Term};
use crate::linalg::{Kernel, prefetch, vectorized};

impl Block {
    /// (fields, integrands) ← rule(fields, node), for any number of either. Returns the integrals.
    pub fn pass<const FIELDS: usize, const SUMS: usize, N, F>(
        &self,
        fields: [&mut [f64]; FIELDS],
        node: N,
        rule: F,
    ) -> [f64; SUMS]
    where
        N: Node,
        F: Fn([f64; FIELDS], N::Value) -> ([f64; FIELDS], [f64; SUMS]),
    {
        if self.cells.contains(&0) {
            return [0.0; SUMS];
        }
        assert!(node.fits(self), "a stencil reaches past the ghost cells");
        let end = self.span().end;
        assert!(fields.iter().all(|field| end <= field.len()), "a field is shorter than its grid");
        let (block, mut partial) = (*self, [[0.0; Self::LANES]; SUMS]);
        let sums = partial.as_flattened_mut();
        if const { N::PER_AXIS } && self.dimensions == 2 {
            vectorized(sums, Pass::<2, FIELDS, SUMS, N, F> { block, fields, node, rule })
        } else {
            vectorized(sums, Pass::<3, FIELDS, SUMS, N, F> { block, fields, node, rule })
        };
        partial.map(|lanes| lanes.iter().sum::<f64>() * self.cell_volume)
    }

    /// field ← term
    pub fn set(&self, field: &mut [f64], term: impl Term) {
        self.update(field, term, |_, value| value);
    }

    /// field ← field + term
    pub fn add(&self, field: &mut [f64], term: impl Term) {
        self.update(field, term, |old, value| old + value);
    }

    /// Adds the first components of a vector to as many fields, in one pass.
    pub fn add_each<const AXES: usize>(
        &self,
        fields: [&mut [f64]; AXES],
        vector: impl Node<Value = [f64; 3]>,
    ) {
        let [] = self.pass(
            fields,
            vector,
            #[inline(always)]
            move |mut sum, vector| {
                for axis in 0..AXES {
                    sum[axis] += vector[axis];
                }
                (sum, [])
            },
        );
    }

    /// field ← rule(field, node)
    pub fn update<N: Node>(&self, field: &mut [f64], node: N, rule: impl Fn(f64, N::Value) -> f64) {
        let [] = self.pass(
            [field],
            node,
            #[inline(always)]
            move |[old], value| ([rule(old, value)], []),
        );
    }

    /// ∫ term
    pub fn integral(&self, term: impl Term) -> f64 {
        self.integrals(term, |value| [value])[0]
    }

    /// ∫ integrands(node)
    pub fn integrals<const SUMS: usize, N: Node>(
        &self,
        node: N,
        integrands: impl Fn(N::Value) -> [f64; SUMS],
    ) -> [f64; SUMS] {
        self.pass(
            [],
            node,
            #[inline(always)]
            move |[], value| ([], integrands(value)),
        )
    }

    /// An update whose rule also gives integrands.
    pub fn update_with_integrals<const SUMS: usize, N: Node>(
        &self,
        field: &mut [f64],
        node: N,
        rule: impl Fn(f64, N::Value) -> (f64, [f64; SUMS]),
    ) -> [f64; SUMS] {
        self.pass(
            [field],
            node,
            #[inline(always)]
            move |[old], value| {
                let (new, integrands) = rule(old, value);
                ([new], integrands)
            },
        )
    }
}

/// How many values ahead of itself a pass asks for memory.
const AHEAD: usize = 192;

/// The first few of some fields, for [`Block::pass`] to write.
pub fn targets<'a, const COUNT: usize>(
    fields: impl IntoIterator<Item = &'a mut (impl DerefMut<Target = [f64]> + 'a)>,
) -> [&'a mut [f64]; COUNT] {
    let mut fields = fields.into_iter();
    std::array::from_fn(|_| &mut **fields.next().expect("a pass has all its fields"))
}

/// The same number, of which the compiler then knows nothing.
///
/// Given an index that it can predict, it keeps a moving pointer for every read of a stencil, far
/// more than there are registers, and may vectorise across the vectors of a row instead of within them.
#[inline(always)]
fn opaque(mut index: usize) -> usize {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: there is no instruction.
    unsafe {
        std::arch::asm!("/* {0} */", inout(reg) index, options(pure, nomem, nostack, preserves_flags));
    }
    index
}

/// Built by [`Block::pass`] alone, after its checks.
struct Pass<'a, const D: usize, const FIELDS: usize, const SUMS: usize, N, F> {
    block: Block,
    fields: [&'a mut [f64]; FIELDS],
    node: N,
    rule: F,
}

impl<const D: usize, const FIELDS: usize, const SUMS: usize, N, F> Kernel
    for Pass<'_, D, FIELDS, SUMS, N, F>
where
    N: Node,
    F: Fn([f64; FIELDS], N::Value) -> ([f64; FIELDS], [f64; SUMS]),
{
    type Output = ();

    /// Leaves one partial sum per lane in `sums`.
    #[expect(clippy::needless_range_loop, reason = "plain counted loops unroll and vectorise")]
    #[inline(always)]
    fn run(self, sums: &mut [f64]) {
        const LANES: usize = Block::LANES;
        let Self { block, fields, node, rule } = self;
        let [length, rows, planes] = block.cells;
        let mut partial = [[0.0; LANES]; SUMS];
        // The last rows of a plane look ahead to the first of the next one, in this tile or the next.
        let skipped = block.stride[2].saturating_sub(rows * block.stride[1]);
        for k in 0..planes {
            for j in 0..rows {
                let ahead = AHEAD + if (rows - j) * block.stride[1] <= AHEAD { skipped } else { 0 };
                let mut first = 0;
                while first < length {
                    let index = opaque(block.row_start(j, k) + first);
                    let inside = &INSIDE[(length - first).min(LANES)];
                    node.prefetch(index + ahead);
                    for field in 0..FIELDS {
                        prefetch(fields[field].as_ptr(), index + ahead);
                    }
                    // A whole vector is read before any of it is written, so nothing can alias.
                    let mut new = [[0.0; LANES]; FIELDS];
                    for lane in 0..LANES {
                        let point = Point {
                            index: index + lane,
                            cell: [first + lane, block.first[0] + j, block.first[1] + k],
                        };
                        let mut old = [0.0; FIELDS];
                        for field in 0..FIELDS {
                            // SAFETY: `pass` has checked that the fields cover the block's span.
                            old[field] = unsafe { *fields[field].get_unchecked(point.index) };
                        }
                        // SAFETY: `pass` has checked that the node fits the block.
                        let (values, integrands) = rule(old, unsafe { node.at::<D>(point) });
                        for field in 0..FIELDS {
                            new[field][lane] = values[field];
                        }
                        for sum in 0..SUMS {
                            partial[sum][lane] +=
                                f64::from_bits(integrands[sum].to_bits() & inside[lane]);
                        }
                    }
                    for field in 0..FIELDS {
                        // SAFETY: as for the old values.
                        unsafe { fields[field].get_unchecked_mut(index..index + LANES) }
                            .copy_from_slice(&new[field]);
                    }
                    first += LANES;
                }
            }
        }
        sums.copy_from_slice(partial.as_flattened());
    }
}

/// Row n has all bits set in its first n lanes.
static INSIDE: [[u64; Block::LANES]; Block::LANES + 1] = {
    let (mut masks, mut count) = ([[0; Block::LANES]; Block::LANES + 1], 1);
    while count <= Block::LANES {
        masks[count] = masks[count - 1];
        masks[count][count - 1] = u64::MAX;
        count += 1;
    }
    masks
};
