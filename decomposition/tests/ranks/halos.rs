//! Every ghost holds the value of the cell that it stands for.

use decomposition::{Basis, Field, Pencils, Revision};

use crate::grids::{cells, describe, dirty_field, noise, positions};

pub fn by_value(pencils: &Pencils, count: usize) {
    check(pencils, &exchanged(pencils, count, noise), noise);
}

/// An exchange leaves out zeros, and a revision all that is not marked. Both must fill every ghost.
pub fn after_a_few_changes(pencils: &Pencils) {
    let value = |round: usize, seed: usize, at: [usize; 3]| {
        let changes = |round: &usize| noise(*round, [at[0] / 8, at[1], at[2]]) > 0.2;
        noise(seed + 10 * (1..=round).rfind(changes).unwrap_or(0), at).max(0.0)
    };
    let (layout, mut revision) = (pencils.layout(), Revision::new(pencils));
    let mut fields = exchanged(pencils, 2, |seed, at| value(0, seed, at));
    check(pencils, &fields, |seed, at| value(0, seed, at));
    for round in 1..3 {
        let mut slices: Vec<_> = fields.iter_mut().map(|field| &mut **field).collect();
        let change = |slices: &mut [&mut [f64]], index: usize, at| {
            (0..2).for_each(|seed| slices[seed][index] = value(round, seed, at));
        };
        let is_new = |at| (0..2).any(|seed| value(round, seed, at) != value(round - 1, seed, at));
        let (early, late): (Vec<_>, Vec<_>) =
            cells(layout).filter(|&(_, at)| is_new(at)).partition(|&(index, at)| {
                revision.mark(index - (at[0] - layout.start[0]) % Revision::RUN)
            });
        early.into_iter().for_each(|(index, at)| change(&mut slices, index, at));
        revision.start(pencils, &mut slices);
        late.into_iter().for_each(|(index, at)| change(&mut slices, index, at));
        revision.finish(pencils, &mut slices);
        check(pencils, &fields, |seed, at| value(round, seed, at));
    }
}

/// The inverse transform with halos gives the bits of the two calls, wherever a ghost stands for a cell.
pub fn follow_an_inverse(pencils: &Pencils) {
    let field = |seed| dirty_field(pencils, pencils.line_layout(), |at| noise(seed, at));
    let [mut joined, mut apart] = [(); 2].map(|()| [0, 1, 2].map(field));
    pencils.inverse_with_halos(joined.iter_mut().map(|field| (field, [Basis::Cosine; 3])));
    pencils.inverse_from_lines(apart.iter_mut().map(|field| (field, [Basis::Cosine; 3])));
    pencils.exchange_halos(&mut apart);
    let [mask] = &exchanged(pencils, 1, |_, _| 1.0)[..] else { unreachable!() };
    for index in (0..mask.len()).filter(|&index| mask[index] == 1.0) {
        let is_same = joined.iter().zip(&apart).all(|(a, b)| a[index] == b[index]);
        assert!(is_same, "{}: at {index}", describe(pencils));
    }
}

fn exchanged(
    pencils: &Pencils,
    count: usize,
    value: impl Fn(usize, [usize; 3]) -> f64,
) -> Vec<Field> {
    let field = |seed| dirty_field(pencils, pencils.layout(), |position| value(seed, position));
    let mut fields: Vec<_> = (0..count).map(field).collect();
    pencils.exchange_halos(&mut fields);
    fields
}

fn check(pencils: &Pencils, fields: &[Field], value: impl Fn(usize, [usize; 3]) -> f64) {
    let layout = pencils.layout();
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
