//! The transform that stops before the last axis.

use decomposition::Basis::{Cosine, Fourier, FourierFaces, SineFaces};
use decomposition::{Pencils, World};

use crate::grids::{cells, describe, dirty_field, noise};

/// The lines are those of one rank, and on them the difference from faces to cells is a multiplier.
pub fn differences_are_multipliers(pencils: &Pencils) {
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
            assert_eq!(fields[0][index], alone[0][in_whole], "{name}");
        }
        pencils.inverse_from_lines([(&mut fields[0], at_faces)]);
        for (index, at) in cells(pencils.layout()) {
            assert!((fields[0][index] - face(at, 0)).abs() < 1e-13, "{name}");
        }
    }
}
