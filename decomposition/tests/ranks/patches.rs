//! Patches hold the values of the cells that they cover, and spreading is the adjoint.

use decomposition::{Field, Layout, Patch, Patches, Pencils};

use crate::grids::{cells, describe, dirty_field, noise};

const FIELDS: usize = 3;

/// Patches of any size and owner: across seams, over walls, and wholly outside.
fn scattered(pencils: &Pencils, seed: usize, count: usize) -> Vec<Patch> {
    let patch = |id: usize| {
        let pick = |what: usize, axis: usize, choices: usize| {
            ((noise(seed, [id, what, axis]) + 0.5) * choices as f64) as usize
        };
        let mut patch =
            Patch { owner: pick(0, 0, pencils.world().size()), start: [0; 3], cells: [1; 3] };
        for axis in 0..pencils.dimensions() {
            let (count, laps) =
                (pencils.cells()[axis], if pencils.periodic()[axis] { 5 } else { 2 });
            patch.start[axis] = pick(1, axis, laps * count) as i64 - (laps / 2 * count) as i64;
            patch.cells[axis] = 1 + pick(2, axis, if laps == 2 { 2 * count } else { count });
        }
        patch
    };
    (0..count).map(patch).collect()
}

/// The global cell under a cell of a patch.
fn beneath(pencils: &Pencils, patch: &Patch, cell: [usize; 3]) -> Option<[usize; 3]> {
    let [i, j, k] = [0, 1, 2].map(|axis| {
        let index = patch.start[axis] + cell[axis] as i64;
        let wrapped = index.rem_euclid(pencils.cells()[axis] as i64);
        (pencils.periodic()[axis] || wrapped == index).then_some(wrapped as usize)
    });
    Some([i?, j?, k?])
}

pub fn by_value_and_adjoint(pencils: &Pencils) {
    let mut patches = Patches::new(pencils);
    // One object serves all plans. With one patch, most ranks have none.
    for (seed, count) in [(0, 14), (1, 1), (2, 0), (3, 9)] {
        let list = scattered(pencils, seed, count);
        patches.plan(&list);
        for skipped in [None, Some(0)] {
            round_trip(pencils, &mut patches, &list, skipped);
        }
    }
}

fn round_trip(pencils: &Pencils, patches: &mut Patches, list: &[Patch], skipped: Option<usize>) {
    let (world, name) = (pencils.world(), describe(pencils));
    let seeded = |field| dirty_field(pencils, pencils.layout(), |position| noise(field, position));
    let global: Vec<Field> = (0..FIELDS).map(seeded).collect();
    let mut sums = global.clone();
    let messages = world.traffic().messages;
    // (restricted u, w) over the patches, and (u, spread w) over the grid.
    let mut products = [0.0; 2];

    patches.fetch(&global);
    for (id, patch) in list.iter().enumerate() {
        if patch.owner != world.rank() || Some(id) == skipped {
            continue;
        }
        let layout = Layout::new(pencils.dimensions(), patch.cells, [0; 3]);
        let mut local = vec![Field::zeros(layout.len); FIELDS];
        local.iter_mut().for_each(|field| field.fill(f64::NAN));
        patches.restrict(id, &global, &mut local);
        for (field, values) in local.iter_mut().enumerate() {
            for (index, cell) in cells(&layout) {
                let expected = beneath(pencils, patch, cell).map_or(0.0, |at| noise(field, at));
                assert_eq!(values[index], expected, "{name}: {patch:?} at {cell:?}");
                values[index] = noise(FIELDS * (id + 1) + field, cell);
                products[0] += expected * values[index];
            }
        }
        patches.spread(id, &local, &mut sums);
    }
    patches.deliver(&mut sums);

    assert!(world.traffic().messages - messages <= 2 * (world.size() as u64 - 1), "{name}");
    for (before, after) in global.iter().zip(&sums) {
        let terms = cells(pencils.layout()).map(|(at, _)| before[at] * (after[at] - before[at]));
        products[1] += terms.sum::<f64>();
    }
    world.sum(&mut products);
    assert!((products[0] - products[1]).abs() < 1e-10, "{name}: {products:?}");
}
