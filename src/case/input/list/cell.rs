//! The box of the simulation that wrote a list, and the way from there into the case's.

use decomposition::World;
use glam::{DMat3, DVec3};

use super::frame::{List, ListError};
use crate::geometry::Region;

pub const AXES: [&str; 3] = ["x", "y", "z"];
/// Two lengths that agree this well are one, written with six digits.
const ROUND_OFF: f64 = 1e-5;

pub struct Cell {
    pub origin: DVec3,
    /// The three edges that start at the origin, as columns.
    pub edges: DMat3,
    pub periodic: [bool; 3],
}

impl Cell {
    pub fn is_tilted(&self, dimensions: usize) -> bool {
        (0..dimensions).any(|axis| {
            let edge = self.edges.col(axis);
            (edge - DVec3::AXES[axis] * edge[axis].abs()).length() > ROUND_OFF * edge.length()
        })
    }

    /// Turns the coordinates that are fractions of the edges into lengths.
    pub fn unscale(&self, list: &mut List, is_scaled: [bool; 3]) {
        let mut columns = AXES.map(|name| list.column_mut(name).map(std::mem::take));
        for row in 0..list.lines.len() {
            let given = columns.each_ref().map(|column| column.as_ref().map_or(0.0, |c| c[row]));
            let fractions = DVec3::select(is_scaled.into(), given.into(), DVec3::ZERO);
            let point = self.origin + self.edges * fractions;
            for axis in (0..3).filter(|&axis| is_scaled[axis]) {
                columns[axis].iter_mut().for_each(|column| column[row] = point[axis]);
            }
        }
        for (name, values) in AXES.into_iter().zip(columns) {
            list.column_mut(name).zip(values).into_iter().for_each(|(to, values)| *to = values);
        }
    }

    /// Along each axis on which this box sticks out of the case's, moves its low side to 0.
    fn move_into(&self, list: &mut List, region: &Region) {
        let is_tilted = self.is_tilted(region.dimensions);
        if is_tilted {
            let warning = "the file's box is tilted, so particles that its sides kept apart may \
                           overlap in the case's. Check the start.";
            list.remarks.warnings.push(warning.into());
        }
        for (axis, name) in AXES.into_iter().enumerate().take(region.dimensions) {
            let (low, length) = (self.origin[axis], self.edges.col(axis)[axis]);
            let (size, slack) = (region.size[axis], ROUND_OFF * region.size[axis]);
            let shift = if low < -slack || low + length > size + slack { -low } else { 0.0 };
            let differs = (length - size).abs() > slack;
            // Unwrapped positions are right as they are only where the case has the same period.
            let repeats = self.periodic[axis] && length > 0.0 && !is_tilted;
            let must_wrap = repeats && (differs || !region.periodic[axis]);
            for value in list.column_mut(name).into_iter().flatten() {
                let periods = if must_wrap { ((*value - low) / length).floor() } else { 0.0 };
                *value += shift - periods * length;
            }
            if shift != 0.0 {
                list.remarks.notes.push(format!("{name} is moved by {shift}, into the case's box"));
            }
            if differs && (repeats || length > size) {
                list.remarks.warnings.push(format!(
                    "the file's box is {length} long in {name} and the case's {size}, but nothing \
                     is rescaled. Check domain.size."
                ));
            }
        }
    }
}

/// Brings a simulation's frame into the case: in the order of its ids, and in the case's box. Collective.
pub fn adopt(
    world: &World,
    list: &mut List,
    cell: Option<&Cell>,
    region: &Region,
) -> Result<(), ListError> {
    // A simulation in two dimensions has its plane at some height.
    let is_level = list.range(world, "z").is_some_and(|[low, high]| low == high);
    if region.dimensions == 2 && is_level {
        list.remove(&["z"]);
    }
    cell.inspect(|cell| cell.move_into(list, region));
    list.sort_by_id(world)
}
