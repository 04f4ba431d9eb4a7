//! The grids and the seeded values that the checks share.

use decomposition::{Field, Layout, Pencils, World, process_grid};

/// Primes, single cells, uneven splits, and more ranks than pairs of modes.
const CELLS: [&[usize]; 12] = [
    &[9, 7],
    &[6, 6],
    &[2, 13],
    &[20, 1],
    &[40, 26],
    &[1, 1, 1],
    &[7, 11, 6],
    &[1, 6, 6],
    &[3, 2, 7],
    &[18, 6, 1],
    &[32, 16, 12],
    &[22, 15, 10],
];

/// Each grid on every process grid that fits it, with changing boundaries.
pub fn awkward(world: &World) -> impl Iterator<Item = Pencils> {
    let size = world.size();
    let splits = move |cells| (1..=size).map(move |first| (cells, [first, size / first]));
    let all = CELLS.into_iter().flat_map(splits);
    all.filter(move |&(cells, ranks)| process_grid(cells, size, Some(ranks)).is_ok())
        .enumerate()
        .map(|(count, (cells, ranks))| {
            let periodic = [0, 1, 2].map(|axis| noise(count, [axis, 0, 0]) > -0.2);
            Pencils::new(world, cells, &periodic[..cells.len()], Some(ranks)).unwrap()
        })
}

/// A value in (−½, ½) that depends only on the seed and the global position.
pub fn noise(seed: usize, position: [usize; 3]) -> f64 {
    let mixed = position.into_iter().fold(seed as u64 + 1, |state, index| {
        let state = (state ^ index as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (state ^ (state >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9)
    });
    (mixed >> 11) as f64 / (1u64 << 53) as f64 - 0.5
}

/// Every position in a box, x fastest.
pub fn positions([nx, ny, nz]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..nx * ny * nz).map(move |count| [count % nx, count / nx % ny, count / (nx * ny)])
}

/// The index in the field and the global position of every local cell.
pub fn cells(layout: &Layout) -> impl Iterator<Item = (usize, [usize; 3])> {
    positions(layout.cells).map(|cell| {
        let position = [0, 1, 2].map(|axis| layout.start[axis] + cell[axis]);
        (layout.index(cell.map(|index| index as isize)), position)
    })
}

/// A field with `value` in the cells of `layout`, and NaN everywhere else.
pub fn dirty_field(pencils: &Pencils, layout: &Layout, value: impl Fn([usize; 3]) -> f64) -> Field {
    let mut field = pencils.field();
    field.fill(f64::NAN);
    cells(layout).for_each(|(index, position)| field[index] = value(position));
    field
}

/// Names a grid in a failure.
pub fn describe(pencils: &Pencils) -> String {
    let (cells, ranks) = (pencils.cells(), pencils.ranks());
    format!("{cells:?} on {ranks:?}, rank {}", pencils.world().rank())
}
