//! Lists of particles: tables, LAMMPS dumps and XYZ files. The contents tell the format.
//!
//! Each rank parses its own lines, and the ranks ask each other for what takes the whole file. So the rows,
//! the remarks and the first mistake are the same on any number of ranks.

mod cell;
mod columns;
mod frame;
mod header;
mod lammps;
mod marks;
mod part;
mod rows;
mod table;
mod xyz;

#[cfg(test)]
mod tests;

pub use frame::List;

use decomposition::World;

use crate::geometry::Region;
use frame::ListError;
use part::Part;

/// This rank's rows of the last frame of a file, given its part of that. Their positions are in the frame of
/// `region`. Collective.
pub fn read_list(
    world: &World,
    bytes: &[u8],
    region: &Region,
    most_rows: usize,
) -> Result<List, ListError> {
    let part = Part::decode(world, bytes)?;
    if lammps::is_dump(&part.head) {
        lammps::read(&part, region, most_rows)
    } else if let Some(start) = xyz::start(&part.head) {
        xyz::read(&part, start, region, most_rows)
    } else {
        table::read(&part, region.dimensions, most_rows)
    }
}
