//! A solid's φ for the output: the profile ½(1 + tanh(depth/w)) that every other particle has.

use glam::DVec3;

use super::solid::Solid;
use super::window::Window;
use crate::case::scales::PROFILE_REACH;
use crate::grid::Grid;
use crate::grid::solid::rigid_phase;

impl Solid {
    /// Calls `visit(index, φ)` for this rank's cells around it. The closest plate gives a cell's depth.
    pub fn for_profile(
        &self,
        (grid, window): (&Grid, &mut Window),
        width: f64,
        visit: impl FnMut(usize, f64),
    ) {
        let (reach, plates) = (PROFILE_REACH * width, &self.outline.plates);
        let bounds = plates.iter().fold([DVec3::ZERO; 2], |[low, high], plate| {
            [low.min(plate.place - reach), high.max(plate.place + reach)]
        });
        if !window.fit(grid, self.pose.center, bounds) {
            return;
        }
        // For each cell: the square of its distance from the closest plate, and its height over that.
        let mut closest = vec![(reach * reach, None); window.values[0].len()];
        for plate in plates {
            window.frame.for_cells_around(plate.place, reach, |index, from_plate| {
                if from_plate.length_squared() < closest[index].0 {
                    closest[index] =
                        (from_plate.length_squared(), Some(plate.normal.dot(from_plate)));
                }
            });
        }
        // A cell that is far from the surface is inside if a point meets it.
        for &offset in &self.offsets {
            window.frame.kernel(offset).add_scalar(1.0, &mut window.values[0]);
        }
        let side = 0.5 * self.outline.blend;
        for (value, (square, height)) in window.values[0].iter_mut().zip(closest) {
            let phase = height.map_or(f64::from(*value > 0.0), |height: f64| {
                // Past an edge the plane of a plate comes closer than the plate does.
                let distance = (square - side * side).max(height * height).sqrt().copysign(height);
                rigid_phase(-distance / width)
            });
            *value = phase * grid.cells.cell_volume;
        }
        window.for_densities(grid, 0, visit);
    }
}
