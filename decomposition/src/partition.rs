//! Which rank holds which cells. Pure arithmetic, without MPI.

use std::iter::StepBy;
use std::ops::Range;

use crate::{Error, Layout};

/// The most cells along an axis, and in all: indices then fit 32 and 64 bits with room to spare.
const MOST_PER_AXIS: usize = 1 << 30;
const MOST_CELLS: u128 = 1 << 52;

/// The process grid for `size` ranks on one node: `given` if it fits, else one chosen for the grid.
///
/// It splits (y, z) in 3D and (x, y) in 2D. Slabs `[1, size]` need the fewest transposes and are
/// preferred until they are only a few cells thick.
pub fn process_grid(
    cells: &[usize],
    size: usize,
    given: Option<[usize; 2]>,
) -> Result<[usize; 2], Error> {
    process_grid_on_nodes(cells, size, size, given)
}

/// [`process_grid`] for nodes that each hold `per_node` consecutive ranks, or a multiple of that.
///
/// Rows that fit into a node keep their transposes off the network, and longer rows leave each rank
/// less to send to the next node.
pub fn process_grid_on_nodes(
    cells: &[usize],
    size: usize,
    per_node: usize,
    given: Option<[usize; 2]>,
) -> Result<[usize; 2], Error> {
    check_cells(cells)?;
    let split = [cells[cells.len() - 2], cells[cells.len() - 1]];
    let names = if cells.len() == 2 { "x, y" } else { "y, z" };
    let fits = |ranks: &[usize; 2]| ranks[0] <= split[0] && ranks[1] <= split[1];
    let grids = |size: usize| {
        let divisors = (1..=size.min(split[0])).filter(move |&first| size.is_multiple_of(first));
        divisors.map(move |first| [first, size / first]).filter(fits)
    };
    match given {
        Some(ranks) if size == 0 || ranks[0].checked_mul(ranks[1]) != Some(size) => {
            Err(Error::Ranks(format!(
                "the process grid {ranks:?} does not fit a job of {size} ranks. Give two numbers \
                 whose product is {size}, or leave the grid to be chosen"
            )))
        }
        Some(ranks) if !fits(&ranks) => Err(Error::Ranks(format!(
            "the process grid {ranks:?} has more ranks than the {split:?} cells along {names}. \
             Use fewer ranks along that axis, or leave the grid to be chosen"
        ))),
        Some(ranks) => Ok(ranks),
        None => {
            let cost = |ranks: &[usize; 2]| Partition::new(cells, *ranks).cost(per_node);
            grids(size).min_by(|a, b| cost(a).total_cmp(&cost(b))).ok_or_else(|| {
                let fewer = (1..size).rev().find(|&size| grids(size).next().is_some());
                Error::Ranks(format!(
                    "{size} ranks cannot share {split:?} cells along {names} so that each has \
                     some. Run on {} ranks, or use more cells",
                    fewer.unwrap_or(1)
                ))
            })
        }
    }
}

fn check_cells(cells: &[usize]) -> Result<(), Error> {
    if !(2..=3).contains(&cells.len()) || cells.contains(&0) {
        return Err(Error::Grid(format!(
            "the cell counts {cells:?} are not a grid. Give 2 or 3 counts, each at least 1"
        )));
    }
    if cells.iter().any(|&count| count > MOST_PER_AXIS)
        || cells.iter().map(|&count| count as u128).product::<u128>() > MOST_CELLS
    {
        return Err(Error::Grid(format!(
            "the grid {cells:?} is too large. Use at most 2^30 cells per axis and 2^52 in all"
        )));
    }
    Ok(())
}

/// A box of global cell indices.
pub(crate) type Block = [Range<usize>; 3];

/// Share `index` of `parts` of a range; the lengths differ by at most one.
pub(crate) fn share(range: &Range<usize>, parts: usize, index: usize) -> Range<usize> {
    let bound = |index: usize| range.start + (range.len() * index).div_ceil(parts);
    bound(index)..bound(index + 1)
}

/// Like [`share`] for modes, which are dealt in twos from the end so that no cosine is parted
/// from its sine.
fn share_of_modes(count: usize, parts: usize, index: usize) -> Range<usize> {
    let pairs = share(&(0..count.div_ceil(2)), parts, index);
    let bound = |pair: usize| (2 * pair).saturating_sub(count % 2);
    bound(pairs.start)..bound(pairs.end)
}

/// A grid of cells on a grid of ranks. Rank `a + ranks[0] * b` has the coordinates `[a, b]`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Partition {
    pub dimensions: usize,
    pub cells: [usize; 3],
    pub ranks: [usize; 2],
    /// Whether the modes along x of the lines go to the ranks of a row in turn.
    pub deals_lines: bool,
}

impl Partition {
    pub fn new(cells: &[usize], ranks: [usize; 2]) -> Self {
        Self {
            dimensions: cells.len(),
            cells: [cells[0], cells[1], cells.get(2).copied().unwrap_or(1)],
            ranks,
            deals_lines: false,
        }
    }

    pub fn size(&self) -> usize {
        self.ranks[0] * self.ranks[1]
    }

    pub fn coordinates(&self, rank: usize) -> [usize; 2] {
        [rank % self.ranks[0], rank / self.ranks[0]]
    }

    pub fn rank(&self, [a, b]: [usize; 2]) -> usize {
        a + self.ranks[0] * b
    }

    /// The cells of a rank in physical space.
    pub fn physical(&self, rank: usize) -> Block {
        let mut block = self.cells.map(|count| 0..count);
        for (side, index) in self.coordinates(rank).into_iter().enumerate() {
            let axis = self.dimensions - 2 + side;
            block[axis] = share(&block[axis], self.ranks[side], index);
        }
        block
    }

    /// What a rank holds while `axis` is transformed: whole lines along it, modes on the axes
    /// before it and cells on those after it.
    pub fn pencil(&self, axis: usize, rank: usize) -> Block {
        let [a, b] = self.coordinates(rank);
        let [nx, ny, nz] = self.cells;
        let [first, second] = self.ranks;
        let [x, y, z] = self.physical(rank);
        match (self.dimensions, axis) {
            (2, 0) => [0..nx, share(&y, first, a), z],
            (2, _) => [share_of_modes(nx, self.size(), a * second + b), 0..ny, z],
            (_, 0) => [x, y, z],
            (_, 1) => [share_of_modes(nx, first, a), 0..ny, z],
            _ => [share_of_modes(nx, first, a), share_of_modes(ny, second, b), 0..nz],
        }
    }

    /// The modes of a rank in spectral space.
    pub fn spectral(&self, rank: usize) -> Block {
        self.pencil(self.dimensions - 1, rank)
    }

    /// A rank's part of the lines along the last axis, when the others have been transformed.
    pub fn lines(&self, rank: usize) -> Block {
        let mut block = self.physical(rank);
        block[0] = share_of_modes(self.cells[0], self.ranks[0], self.coordinates(rank)[0]);
        if self.dimensions == 3 {
            block[1] = 0..self.cells[1];
        }
        block
    }

    /// The slot of the mode at each place along x of the lines of all ranks.
    pub fn line_slots(&self) -> Vec<usize> {
        let ([count, ..], [row, _]) = (self.cells, self.ranks);
        let mut slots: Vec<_> = (0..count).collect();
        if self.deals_lines {
            let turns = (0..count.div_ceil(row) + 2).flat_map(|turn| {
                (0..row).filter_map(move |a| share_of_modes(count, row, a).nth(turn))
            });
            turns.enumerate().for_each(|(slot, place)| slots[place] = slot);
        }
        slots
    }

    /// The ranks of a rank's row (side 0) or column (side 1), itself included.
    pub fn peers(&self, rank: usize, side: usize) -> StepBy<Range<usize>> {
        let ([a, _], [first, _]) = (self.coordinates(rank), self.ranks);
        match side {
            0 => (rank - a..rank - a + first).step_by(1),
            _ => (a..self.size()).step_by(first),
        }
    }

    /// The sides of the process grid that share out the modes along an axis.
    pub fn sides_of_modes(&self, axis: usize) -> Range<usize> {
        match (self.dimensions, axis) {
            (2, 0) => 0..2,
            (3, 0 | 1) => axis..axis + 1,
            _ => 0..0,
        }
    }

    pub fn layout(&self, block: &Block) -> Layout {
        let cells = block.clone().map(|range| range.len());
        Layout::new(self.dimensions, cells, block.clone().map(|r| r.start))
    }

    /// The ranks below and above along an axis; none beyond a non-periodic end.
    pub fn neighbours(&self, rank: usize, axis: usize, periodic: bool) -> [Option<usize>; 2] {
        let (index, count, step) = match (axis + 2).checked_sub(self.dimensions) {
            Some(side) => {
                (self.coordinates(rank)[side], self.ranks[side], [1, self.ranks[0]][side])
            }
            None => (0, 1, 0),
        };
        let at = |other: usize| rank - index * step + other % count * step;
        [
            (periodic || index > 0).then(|| at(index + count - 1)),
            (periodic || index + 1 < count).then(|| at(index + 1)),
        ]
    }

    /// A rough time in nanoseconds for a step of a suspension, to choose between process grids.
    fn cost(&self, per_node: usize) -> f64 {
        // Of one value and of one message: inside a node, and with 1 Gbit/s for a rank between nodes.
        const PRICES: [[f64; 2]; 2] = [[3.0, 1e3], [64.0, 3e3]];
        // The layers that halos, and bodies that lie across a cut, are worth.
        const LAYERS: f64 = 30.0;
        let price = |is_far: bool, [values, messages]: [f64; 2]| {
            let [value, message] = PRICES[usize::from(is_far)];
            value * values + message * messages
        };
        let (own, lines, last) = (self.physical(0), self.lines(0), self.dimensions - 1);
        let volume = |block: &Block| block.iter().map(|range| range.len() as f64).product::<f64>();
        let face = |block: &Block, axis: usize| volume(block) / block[axis].len() as f64;
        let mut cost =
            100.0 * volume(&own) + 15.0 * volume(&lines) + 10.0 * volume(&self.spectral(0));

        let ([row, column], on_nodes) = (self.ranks, per_node < self.size());
        if row > 1 {
            // In 2D each of two components takes two transposes each way.
            let (transposes, peers) = ([8.0, 6.0][self.dimensions - 2], (row - 1) as f64);
            let values =
                transposes * volume(&own) * peers / row as f64 + LAYERS * face(&own, last - 1);
            cost += price(!per_node.is_multiple_of(row), [values, transposes * peers + 8.0]);
        }
        if column > 1 {
            cost += price(on_nodes, [LAYERS * face(&own, last), 8.0]);
        }
        // On thin parts of the lines, several rounds of the relay carry all of them.
        let rounds = (column as f64).log2();
        let full_rounds = rounds.min(1.0 + 8.0 / lines[last].len() as f64);
        let planes = 2.0 * (self.dimensions + 1) as f64 * full_rounds;
        cost + price(on_nodes, [planes * face(&lines, last), 4.0 * rounds])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slabs_are_chosen_until_they_are_thin() {
        let chosen = |cells: &[usize], size| process_grid(cells, size, None).unwrap();
        assert_eq!(chosen(&[256, 256], 6), [1, 6]);
        assert_eq!(chosen(&[192; 3], 8), [1, 8]);
        assert_eq!(chosen(&[1024; 3], 64), [1, 64]);
        assert_eq!(chosen(&[64, 64, 2], 5), [5, 1]);
        for size in [512, 4096] {
            let [rows, columns] = chosen(&[1024; 3], size);
            assert!(rows.max(columns) <= 128, "{rows} by {columns}");
        }
    }

    #[test]
    fn rows_stay_inside_a_node() {
        let chosen =
            |side, size, per_node| process_grid_on_nodes(&[side; 3], size, per_node, None).unwrap();
        assert_eq!(chosen(192, 2, 1), [1, 2]);
        assert_eq!(chosen(192, 16, 8), [8, 2]);
        assert_eq!(chosen(1920, 4096, 64), [64, 64]);
        assert_eq!(chosen(1920, 4096, 128), [128, 32]);
        for (size, per_node) in [(96, 24), (480, 48), (560, 56), (300, 20)] {
            let [row, _] = chosen(1000, size, per_node);
            assert!(row > 1 && per_node % row == 0, "rows of {row} on nodes of {per_node}");
        }
    }

    #[test]
    fn refusals_name_the_cause_and_the_fix() {
        let refusal = |cells: &[usize], size, given| process_grid(cells, size, given).unwrap_err();
        let cases = [
            (refusal(&[4, 4], 7, None), "Run on 6 ranks"),
            (refusal(&[8, 8], 4, Some([3, 2])), "whose product is 4"),
            (refusal(&[8, 8], 4, Some([0, 4])), "whose product is 4"),
            (refusal(&[8, 8], 2, Some([usize::MAX; 2])), "product is 2"),
            (refusal(&[8, 8, 2], 4, Some([1, 4])), "cells along y, z"),
            (refusal(&[8], 1, None), "2 or 3 counts"),
            (refusal(&[8, 0], 1, None), "each at least 1"),
            (refusal(&[usize::MAX; 3], 1, None), "too large"),
            (refusal(&[1 << 20; 3], 1, None), "too large"),
        ];
        for (error, expected) in cases {
            assert!(error.to_string().contains(expected), "{error}");
        }
    }

    #[test]
    fn blocks_past_32_bits_tile_the_grid() {
        let cells = [4099, 8191, 6007];
        let partition = Partition::new(&cells, [3, 7]);
        for block in [Partition::physical, Partition::spectral] {
            let layouts = (0..21).map(|rank| partition.layout(&block(&partition, rank)));
            let volumes = layouts.map(|layout| {
                let far_ghost = layout.index(layout.cells.map(|count| count as isize));
                assert!(1 << 32 < far_ghost && far_ghost < layout.len);
                layout.cells.iter().product::<usize>()
            });
            assert_eq!(volumes.sum::<usize>(), cells.iter().product());
        }
    }
}
