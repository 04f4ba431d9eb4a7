//! The one loop over cells, compiled for each vector instruction set and chosen at run time.

use std::ops::Range;

use decomposition::{Field, Layout, VectorPath};

use super::expr::{Node, Point, Term};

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

/// The cells of a slab.
const SLAB: usize = 8192;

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

    /// Cuts the block into slabs of whole rows, small enough that a few fields of one stay in cache.
    pub fn slabs(&self) -> impl Iterator<Item = Self> + use<> {
        let (block, [length, rows, planes]) = (*self, self.cells);
        let tall = (SLAB / length.max(1)).clamp(1, rows.max(1));
        let thick = (SLAB / (length * rows).max(1)).max(1);
        let corners = (0..rows)
            .step_by(tall)
            .flat_map(move |j| (0..planes).step_by(thick).map(move |k| (j, k)));
        corners.map(move |(j, k)| Self {
            cells: [length, tall.min(rows - j), thick.min(planes - k)],
            origin: block.row_start(j, k),
            first: [block.first[0] + j, block.first[1] + k],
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
    fn row_start(&self, j: usize, k: usize) -> usize {
        self.origin + j * self.stride[1] + k * self.stride[2]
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

    /// field ← term
    pub fn set(&self, field: &mut [f64], term: impl Term) {
        self.update(field, term, |_, value| value);
    }

    /// field ← field + term
    pub fn add(&self, field: &mut [f64], term: impl Term) {
        self.update(field, term, |old, value| old + value);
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
pub trait Kernel {
    type Output;
    /// `target` is a separate argument so that the compiler knows that nothing aliases it.
    fn run(self, target: &mut [f64]) -> Self::Output;
}

/// Runs a kernel with the widest vectors in use.
pub fn vectorized<K: Kernel>(target: &mut [f64], kernel: K) -> K::Output {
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

/// Asks for the cache line that a pass will reach a few rows after `index`.
#[inline(always)]
pub fn prefetch(field: *const f64, index: usize) {
    const AHEAD: usize = 320;
    let address = field.wrapping_add(index + AHEAD);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and every x86-64 processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(address.cast());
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
        for k in 0..planes {
            for j in 0..rows {
                let mut first = 0;
                while first < length {
                    let index = opaque(block.row_start(j, k) + first);
                    let inside = &INSIDE[(length - first).min(LANES)];
                    node.prefetch(index);
                    for field in 0..FIELDS {
                        prefetch(fields[field].as_ptr(), index);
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
