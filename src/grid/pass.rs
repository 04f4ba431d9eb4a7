//! The one loop over cells, compiled for each vector instruction set and chosen at run time.

use decomposition::{Field, VectorPath};

use super::block::Block;
use super::expr::{Node, Point};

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
}

/// A loop to be compiled for every instruction set. `run` must be `#[inline(always)]`.
trait Kernel {
    type Output;
    /// `target` is a separate argument so that the compiler knows that nothing aliases it.
    fn run(self, target: &mut [f64]) -> Self::Output;
}

/// Runs a kernel with the widest vectors in use.
fn vectorized<K: Kernel>(target: &mut [f64], kernel: K) -> K::Output {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx512f,avx512dq,avx512vl,avx512bw,avx2,fma")]
        fn avx512<K: Kernel>(target: &mut [f64], kernel: K) -> K::Output {
            kernel.run(target)
        }
        #[target_feature(enable = "avx2,fma")]
        fn avx2<K: Kernel>(target: &mut [f64], kernel: K) -> K::Output {
            kernel.run(target)
        }
        match VectorPath::current() {
            // SAFETY: a path is current only if the processor has the features named above.
            VectorPath::Avx512 => return unsafe { avx512(target, kernel) },
            // SAFETY: likewise.
            VectorPath::Avx2 => return unsafe { avx2(target, kernel) },
            _ => {}
        }
    }
    #[inline(never)]
    fn portable<K: Kernel>(target: &mut [f64], kernel: K) -> K::Output {
        kernel.run(target)
    }
    portable(target, kernel)
}

/// Runs plain loops with the widest vectors in use. All that `work` calls must be `#[inline(always)]`.
pub fn with_vectors<T>(work: impl FnOnce() -> T) -> T {
    struct Plain<F>(F);
    impl<T, F: FnOnce() -> T> Kernel for Plain<F> {
        type Output = T;
        #[inline(always)]
        fn run(self, _: &mut [f64]) -> T {
            self.0()
        }
    }
    vectorized(&mut [], Plain(work))
}

/// How many values ahead of itself a pass asks for memory.
const AHEAD: usize = 192;

/// Asks for the cache line at an index, which need not be in the field.
#[inline(always)]
pub fn prefetch(field: *const f64, index: usize) {
    let address = field.wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and every x86-64 processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// The first few of some fields, for [`Block::pass`] to write.
pub fn targets<'a, const COUNT: usize>(
    fields: impl IntoIterator<Item = &'a mut Field>,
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
