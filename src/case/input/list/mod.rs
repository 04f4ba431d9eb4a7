//! Lists of particles: tables, LAMMPS dumps and XYZ files. The contents tell the format.

mod cell;
mod columns;
mod frame;
mod header;
mod lammps;
mod marks;
mod rows;
mod table;
mod xyz;

#[cfg(test)]
mod tests;

pub use frame::List;

use super::text::decode;
use crate::geometry::Region;
use frame::ListError;

/// The last frame of a file, with its positions in the frame of `region`.
pub fn read_list(bytes: &[u8], region: &Region, most_rows: usize) -> Result<List, ListError> {
    let text = decode(bytes).map_err(|cause| (1, cause))?;
    if lammps::is_dump(&text) {
        lammps::read(&text, region, most_rows)
    } else if let Some(start) = xyz::start(&text) {
        xyz::read(&text, start, region, most_rows)
    } else {
        table::read(&text, region.dimensions, most_rows)
    }
}
