//! A rigid body's φ, which the step never needs. It is drawn for the output, and for soft neighbours to feel.

use decomposition::Field;
use glam::{DMat3, DVec3};

use super::sketch::{Span, for_spans};
use crate::bodies::{Moments, Wrench};
use crate::case::scales::PROFILE_REACH;
use crate::geometry::Placed;
use crate::grid::Grid;
use crate::grid::solid::{rigid_phase, rigid_root};

/// Calls `visit(index, offset, depth)` for this rank's cells that are less than `reach` outside a body.
/// The depth is exact within ±`exact`.
pub fn for_cells(
    grid: &Grid,
    body: &Placed,
    reach: f64,
    exact: f64,
    mut visit: impl FnMut(usize, DVec3, f64),
) {
    let (to_body, layout) = (DMat3::from_quat(body.orientation.inverse()), grid.pencils.layout());
    for_spans(grid, body, reach, |Span { row: [j, k], cells, origin }| {
        for i in cells {
            let offset = origin + DVec3::X * (i as f64 * grid.spacing.x);
            let depth = match body.shape.sphere_radius() {
                Some(radius) => radius - offset.length(),
                None => -body.shape.distance_within(to_body * offset, exact.max(reach)),
            };
            if depth > -reach {
                visit(layout.index([i as isize, j as isize, k as isize]), offset, depth);
            }
        }
    });
}

/// Calls `visit(index, offset, φ)` where φ is not 0, for a profile of some width.
pub fn for_phase(grid: &Grid, body: &Placed, width: f64, mut visit: impl FnMut(usize, DVec3, f64)) {
    let reach = PROFILE_REACH * width;
    for_cells(grid, body, reach, reach, |index, offset, depth| {
        visit(index, offset, rigid_phase(depth / width))
    });
}

/// This rank's share of ∫φ and ∫φ²(3 − 2φ).
pub fn size(grid: &Grid, body: &Placed, width: f64) -> [f64; 2] {
    let (mut mass, mut volume) = (0.0, 0.0);
    for_phase(grid, body, width, |_, _, phase| {
        mass += phase;
        volume += phase * phase * (3.0 - 2.0 * phase);
    });
    [mass, volume].map(|sum| sum * grid.cells.cell_volume)
}

/// This rank's share of the moments of χ at the cell centres.
pub fn moments(grid: &Grid, body: &Placed, width: f64) -> [f64; Moments::SUMS] {
    let mut sums = [0.0; Moments::SUMS];
    for_cells(grid, body, width, width, |_, offset, depth| {
        let terms = Moments::integrands(
            rigid_root(depth / width).powi(2) * grid.cells.cell_volume,
            offset.to_array(),
        );
        sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
    });
    sums
}

/// This rank's share of ∫φ²S for a field S with halos, and of its gradient as the body moves and turns.
pub fn overlap(grid: &Grid, body: &Placed, width: f64, field: &Field) -> (f64, Wrench) {
    let (mut integral, mut gradient, stride) = (0.0, Wrench::ZERO, grid.cells.stride);
    for_phase(grid, body, width, |index, offset, phase| {
        let weight = phase * phase * grid.cells.cell_volume;
        let slope =
            DVec3::from_array(stride.map(|stride| field[index + stride] - field[index - stride]))
                / (2.0 * grid.spacing);
        integral += weight * field[index];
        gradient += Wrench::at(offset, slope * weight);
    });
    (integral, gradient)
}
