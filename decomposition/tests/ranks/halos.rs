//! Every ghost holds the value of the cell that it stands for.

use decomposition::Pencils;

use crate::grids::{describe, dirty_field, noise, positions};

pub fn by_value(pencils: &Pencils, count: usize) {
    exchanges(pencils, count, noise);
}

/// An exchange sends only what has changed since the last, and must still fill every ghost.
pub fn after_a_few_changes(pencils: &Pencils) {
    for round in 0..3 {
        let is_changed = |seed, at| noise(seed + 10 * round, at) > 0.4;
        exchanges(pencils, 2, |seed, at| if is_changed(seed, at) { 0.0 } else { noise(seed, at) });
    }
}

fn exchanges(pencils: &Pencils, count: usize, value: impl Fn(usize, [usize; 3]) -> f64) {
    let layout = pencils.layout();
    let field = |seed| dirty_field(pencils, layout, |position| value(seed, position));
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
                [Some(i), Some(j), Some(k)] => found == value(seed, [i, j, k]),
                _ => found.is_nan(),
            };
            assert!(right, "{}: {found} at {cell:?}", describe(pencils));
        }
    }
}

/// A sum over the cells and the ghosts of an exchanged field is that over the cells of a folded one.
pub fn fold_is_adjoint(pencils: &Pencils) {
    let layout = pencils.layout();
    let mut exchanged = dirty_field(pencils, layout, |position| noise(1, position));
    pencils.clear_halos(&mut exchanged);
    pencils.exchange_halos([&mut exchanged]);

    let ghosts = [0, 1, 2].map(|axis| usize::from(axis < pencils.dimensions()));
    let (mut folded, mut sums) = (pencils.field(), [0.0; 2]);
    for padded in positions([0, 1, 2].map(|axis| layout.cells[axis] + 2 * ghosts[axis])) {
        let index =
            layout.index([0, 1, 2].map(|axis| padded[axis] as isize - ghosts[axis] as isize));
        folded[index] = noise(2 + pencils.world().rank(), padded);
        sums[0] += folded[index] * exchanged[index];
    }
    pencils.fold_halos([&mut folded]);
    for index in positions(layout.cells).map(|cell| layout.index(cell.map(|at| at as isize))) {
        sums[1] += folded[index] * exchanged[index];
    }
    pencils.world().sum(&mut sums);
    assert!((sums[0] - sums[1]).abs() < 1e-10, "{}: {sums:?}", describe(pencils));
}
