//! The transform that stops before the last axis, and the sums that are relayed along that axis.

use decomposition::Basis::{Cosine, Fourier, FourierFaces, SineFaces};
use decomposition::{Pencils, Relay, World};

use crate::grids::{cells, describe, dirty_field, noise};

/// The lines are those of one rank, in its order unless they `are_dealt`. On them the difference from faces
/// to cells is a multiplier.
pub fn differences_are_multipliers(pencils: &Pencils, are_dealt: bool) {
    let (counts, periodic, dimensions) =
        (pencils.cells(), pencils.periodic(), pencils.dimensions());
    let whole = Pencils::new(&World::solo(), &counts[..dimensions], &periodic[..dimensions], None);
    let (whole, layout) = (whole.unwrap(), pencils.line_layout());
    let at_cells = periodic.map(|periodic| if periodic { Fourier } else { Cosine });
    for axis in 0..dimensions - 1 {
        let mut at_faces = at_cells;
        at_faces[axis] = if periodic[axis] { FourierFaces } else { SineFaces };
        let face = |mut at: [usize; 3], step: usize| {
            at[axis] = (at[axis] + step) % counts[axis];
            if periodic[axis] || at[axis] > 0 { noise(4, at) } else { 0.0 }
        };
        let [mut fields, alone] = [pencils, &whole].map(|pencils| {
            let mut fields = [
                dirty_field(pencils, pencils.layout(), |at| face(at, 0)),
                dirty_field(pencils, pencils.layout(), |at| face(at, 1) - face(at, 0)),
            ];
            pencils.forward_to_lines(fields.iter_mut().zip([at_faces, at_cells]));
            fields
        });
        let (slopes, name) = (pencils.slopes(axis), describe(pencils));
        for (index, at) in cells(layout) {
            let slope = slopes[at[axis] - layout.start[axis]];
            assert!((slope * fields[0][index] - fields[1][index]).abs() < 1e-13, "{name}");
            let in_whole = whole.layout().index(at.map(|at| at as isize));
            assert!(are_dealt || fields[0][index] == alone[0][in_whole], "{name}");
        }
        pencils.inverse_from_lines([(&mut fields[0], at_faces)]);
        for (index, at) in cells(pencils.layout()) {
            assert!((fields[0][index] - face(at, 0)).abs() < 1e-13, "{name}");
        }
    }
}

/// Against sums cell by cell over the continued line, for waves that fade in one cell or after many laps.
pub fn relayed_by_value(pencils: &Pencils) {
    const RATES: [f64; 7] = [50.0, 9.0, 4.0, f64::INFINITY, 1.5, 0.4, 0.03];
    const SIGNS: [f64; 2] = [1.0, -1.0];
    let last = pencils.dimensions() - 1;
    let (count, layout) = (pencils.cells()[last] as isize, pencils.line_layout());
    let (first, len) = (layout.start[last] as isize, layout.cells[last] as isize);
    let value = |field: usize, line: usize, cell: isize| {
        let (lap, cell) = (cell.div_euclid(count), cell.rem_euclid(count));
        match pencils.periodic()[last] || lap % 2 == 0 {
            true => noise(field, [line, cell as usize, 0]),
            false => SIGNS[field] * noise(field, [line, (count - 1 - cell) as usize, 0]),
        }
    };
    // Of `cells` cells, from one of them against a direction.
    let sum = |field, line: usize, direction: usize, from: isize, cells: isize| -> f64 {
        let term = |back: isize| {
            let cell = from + [-back, back][direction];
            (-RATES[line] * back as f64).exp() * value(field, line, cell)
        };
        if RATES[line].is_finite() { (0..cells).map(term).sum() } else { 0.0 }
    };
    let places = || (0..2).flat_map(|field| (0..RATES.len()).map(move |line| (field, line)));

    let mut relay = Relay::new(pencils, &SIGNS);
    relay.set_rates(RATES);
    for (field, line) in places() {
        for (direction, end) in [first + len - 1, first].into_iter().enumerate() {
            relay.given(field)[direction][line] = sum(field, line, direction, end, len);
        }
    }
    relay.start();
    relay.advance();
    relay.finish();
    let check = |relay: &Relay, nearest: [isize; 2]| {
        for (field, line) in places() {
            for (direction, found) in relay.gathered(field).into_iter().enumerate() {
                let error = found[line] - sum(field, line, direction, nearest[direction], 1500);
                assert!(error.abs() < 1e-13, "{}: {error:e} on line {line}", describe(pencils));
            }
        }
    };
    check(&relay, [first - 1, first + len]);
    relay.share_ends(2);
    let is_at_an_end = first == 0 || first + len == count;
    check(&relay, if is_at_an_end { [-1, count] } else { [first - 1, first + len] });
}

/// Each rank of a row has one of the longest waves, and rank 0 has the mean.
pub fn long_waves_are_shared(world: &World) {
    let (rank, size) = (world.rank(), world.size());
    let pencils = Pencils::new(world, &[60, 6, 1], &[false; 3], Some([size, 1])).unwrap();
    let slope =
        |turn: usize| 2.0 * (std::f64::consts::PI * (rank + turn * size) as f64 / 120.0).sin();
    let slopes = pencils.dealing_lines().slopes(0);
    assert!((0..3).all(|turn| (slopes[turn] - slope(turn)).abs() < 1e-15), "{slopes:?}");
}
