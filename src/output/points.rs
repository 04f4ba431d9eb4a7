//! The particles as points in an HDF5 file. Each rank writes its slice of them.

use decomposition::store::Writer;
use glam::DVec3;

use super::slices::Slice;
use super::xdmf::{Array, GROUP};
use crate::analysis::ParticleReport;
use crate::geometry::Region;

/// A coordinate's image in [0, length).
fn wrap(coordinate: f64, length: f64) -> f64 {
    // Just below 0, the remainder is rounded up to the length itself.
    let image = coordinate.rem_euclid(length);
    if image < length { image.abs() } else { 0.0 }
}

/// Returns the arrays that describe the points, other than their positions.
pub fn write_points(
    writer: &mut Writer,
    region: &Region,
    particles: &Slice<ParticleReport>,
) -> Result<Vec<Array>, String> {
    let wrapped = |center: DVec3| -> [f64; 3] {
        std::array::from_fn(|axis| match region.periodic[axis] {
            true => wrap(center[axis], region.size[axis]),
            false => center[axis],
        })
    };
    let reports = || particles.rows.iter();
    let turns = reports().map(|report| report.pose.orientation);
    let columns: [(_, _, Vec<f64>); 6] = [
        ("position", 3, reports().flat_map(|report| wrapped(report.pose.center)).collect()),
        ("id", 1, reports().map(|report| report.tag as f64).collect()),
        ("radius", 1, reports().map(|report| report.bounding_radius).collect()),
        ("velocity", 3, reports().flat_map(|report| report.velocity.linear.to_array()).collect()),
        ("swim", 3, reports().flat_map(|report| report.swim.to_array()).collect()),
        ("orientation", 4, turns.flat_map(|turn| [turn.w, turn.x, turn.y, turn.z]).collect()),
    ];
    let mut arrays = Vec::new();
    for (name, components, values) in columns {
        let block = particles.block();
        let block = if components > 1 { block.with_components(components) } else { block };
        writer.block(&format!("{GROUP}{name}"), &block, values.into_iter())?;
        arrays.push(Array { group: GROUP, name: name.to_owned(), components });
    }
    Ok(arrays.split_off(1))
}
