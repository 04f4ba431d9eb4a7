//! Every ghost holds the value of the cell that it stands for.

use decomposition::Pencils;

use crate::grids::{describe, dirty_field, noise, positions};

pub fn by_value(pencils: &Pencils, count: usize) {
    let layout = pencils.layout();
    let field = |seed| dirty_field(pencils, layout, |position| noise(seed, position));
    let mut fields: Vec<_> = (0..count).map(field).collect();
    pencils.exchange_halos(&mut fields);

    let ghosts = [0, 1, 2].map(|axis| usize::from(axis < pencils.dimensions()));
    for padded in positions([0, 1, 2].map(|axis| layout.cells[axis] + 2 * ghosts[axis])) {
        let cell = [0, 1, 2].map(|axis| padded[axis] as isize - ghosts[axis] as isize);
        let source = [0, 1, 2].map(|axis| {
            let index = layout.start[axis] as isize + cell[axis];
            let wrapped = index.rem_euclid(pencils.cells()[axis] as isize);
            (pencils.periodic()[axis] || wrapped == index).then_some(wrapped as usize)
        });
        for (seed, field) in fields.iter().enumerate() {
            let found = field[layout.index(cell)];
            let right = match source {
                [Some(i), Some(j), Some(k)] => found == noise(seed, [i, j, k]),
                _ => found.is_nan(),
            };
            assert!(right, "{}: {found} at {cell:?}", describe(pencils));
        }
    }
}
