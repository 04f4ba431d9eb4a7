//! Moves, enlarges and distributes the windows.
//!
//! A window is a small periodic grid, so moving it only relabels cells: mass and energy are kept exactly.

use std::collections::BTreeMap;

use decomposition::Field;
use glam::DVec3;

use super::particle::Particle;
use super::supports::Supports;
use crate::case::scales::{fitted_window, window_cells};
use crate::case::{Domain, Support};
use crate::grid::Grid;

/// The box of cells that holds a particle's fields, and the rank that owns it.
pub type Window = decomposition::Patch;

/// The cells that a window gains along an axis when its particle outgrows it.
const GROWTH: usize = 8;

/// The first cell of a window that is centred on a point.
fn centered_start(domain: &Domain, cells: [usize; 3], center: DVec3) -> [i64; 3] {
    // Not ½: a centre on a grid line must not leave the choice to round-off.
    const ROUNDING: f64 = 0.5031;
    let start = |axis: usize| {
        (center[axis] / domain.spacing()[axis] - cells[axis] as f64 / 2.0 + ROUNDING).floor()
    };
    [0, 1, 2].map(|axis| if axis < domain.dimensions { start(axis) as i64 } else { 0 })
}

/// Gives each rank an equal share of the cells of all windows. Windows are dealt in the order of
/// the last axis, which is the one that slabs split, so that most lie in their owner's own cells.
fn assign_owners(domain: &Domain, ranks: usize, windows: &mut [Window]) {
    let periodic = domain.region().periodic;
    let place = |window: &Window, axis: usize| {
        let middle = window.start[axis] + window.cells[axis] as i64 / 2;
        if periodic[axis] { middle.rem_euclid(domain.cells[axis] as i64) } else { middle }
    };
    let mut order: Vec<_> = (0..windows.len()).collect();
    order.sort_unstable_by_key(|&id| ([2, 1, 0].map(|axis| place(&windows[id], axis)), id));
    let cost = |window: &Window| window.cells.iter().product::<usize>() as u128;
    let (total, mut before): (u128, u128) = (windows.iter().map(cost).sum(), 0);
    for id in order {
        windows[id].owner =
            ((2 * before + cost(&windows[id])) * ranks as u128 / (2 * total)) as usize;
        before += cost(&windows[id]);
    }
}

impl Supports {
    /// The windows that the members start with; none if they live on the whole domain.
    pub fn start_windows(&self) -> Vec<Window> {
        let setup = &*self.setup;
        let window = |&id: &usize| {
            let particle = &setup.particles[id];
            let cells = window_cells(&setup.domain, particle, setup.model.profile_width());
            Window { owner: 0, start: centered_start(&setup.domain, cells, particle.center), cells }
        };
        self.dealt(
            self.ids
                .iter()
                .filter(|_| setup.model.support == Support::Window)
                .map(window)
                .collect(),
        )
    }

    /// The same windows, with owners among the present ranks. That of a roaming one is its body's.
    pub fn dealt(&self, mut windows: Vec<Window>) -> Vec<Window> {
        let common = self.common().min(windows.len());
        assign_owners(&self.setup.domain, self.grid.world().size(), &mut windows[..common]);
        for (window, &id) in windows.iter_mut().zip(&self.ids).skip(common) {
            window.owner = self.holdings.owner(id);
        }
        windows
    }

    /// How many of the members are common to all ranks. They come first.
    pub fn common(&self) -> usize {
        self.ids.partition_point(|&id| id < self.holdings.common())
    }

    /// Centres each window on its particle, whose centre is given by id.
    pub fn follow(&mut self, center: impl Fn(usize) -> DVec3) {
        let mut any_moved = false;
        for ((window, particle), &id) in
            self.windows.iter_mut().zip(&mut self.particles).zip(&self.ids)
        {
            let start = centered_start(&self.setup.domain, window.cells, center(id));
            if let Some(particle) = particle.as_mut().filter(|_| start != window.start) {
                let grid = std::rc::Rc::clone(&particle.grid);
                for axis in grid.axes().filter(|&axis| start[axis] != window.start[axis]) {
                    let by = start[axis] - window.start[axis];
                    particle.stored().for_each(|field| roll(&grid, field, axis, by));
                }
                particle.fill_halos();
            }
            any_moved |= std::mem::replace(&mut window.start, start) != start;
        }
        if any_moved {
            self.patches.plan(&self.windows);
        }
    }

    /// Lengthens a member's window along an axis, as far as the box allows. The new cells are empty.
    pub fn enlarge(&mut self, member: usize, axis: usize) {
        let window = &mut self.windows[member];
        let cells = fitted_window(&self.setup.domain, axis, window.cells[axis] + GROWTH);
        if cells <= window.cells[axis] {
            return;
        }
        let mut margin = [0; 3];
        margin[axis] = (cells - window.cells[axis]) as isize / 2;
        window.cells[axis] = cells;
        window.start[axis] -= margin[axis] as i64;
        self.patches.plan(&self.windows);
        let before = self.particles[member].take();
        self.particles[member] = before.zip(self.allocate(member)).map(|(mut old, mut new)| {
            let (from, to) = (old.grid.clone(), new.grid.clone());
            for (source, target) in old.stored().zip(new.stored()) {
                for ([j, k], row) in from.cells.rows() {
                    let first = to.pencils.layout().index([
                        margin[0],
                        margin[1] + j as isize,
                        margin[2] + k as isize,
                    ]);
                    target[first..first + row.len()].copy_from_slice(&source[row]);
                }
            }
            new.fill_halos();
            new
        });
    }

    /// Deals the common windows anew, and sends those that change owner in one message per pair of ranks. Collective.
    pub fn rebalance(&mut self) {
        let world = self.grid.world().clone();
        let before: Vec<usize> = self.windows.iter().map(|window| window.owner).collect();
        let windows = self.dealt(self.windows.clone());
        self.windows.clone_from(&windows);
        self.patches.plan(&windows);
        let [mut outgoing, mut incoming] = [(); 2].map(|()| BTreeMap::<_, Vec<f64>>::new());
        let moved = || (0..windows.len()).filter(|&member| windows[member].owner != before[member]);
        for member in moved() {
            let arriving = self.allocate(member);
            if let Some(mut fields) = std::mem::replace(&mut self.particles[member], arriving) {
                let buffer = outgoing.entry(windows[member].owner).or_default();
                fields.stored().for_each(|field| buffer.extend_from_slice(field));
            }
            if let Some(fields) = &mut self.particles[member] {
                let buffer = incoming.entry(before[member]).or_default();
                buffer.resize(
                    buffer.len() + fields.stored().map(|field| field.len()).sum::<usize>(),
                    0.0,
                );
            }
        }
        let sends = outgoing.iter().map(|(&rank, values)| (rank, &values[..]));
        let receives = incoming.iter_mut().map(|(&rank, values)| (rank, &mut values[..]));
        world.exchange(&sends.collect::<Vec<_>>(), &mut receives.collect::<Vec<_>>());
        let mut unread: BTreeMap<_, _> =
            incoming.iter().map(|(&rank, values)| (rank, &values[..])).collect();
        for member in moved() {
            for field in self.particles[member].iter_mut().flat_map(Particle::stored) {
                let (values, rest) = unread[&before[member]].split_at(field.len());
                field.copy_from_slice(values);
                unread.insert(before[member], rest);
            }
        }
    }
}

/// Relabels the cells of a window whose start moves on by `by` cells along an axis.
fn roll(grid: &Grid, field: &mut Field, axis: usize, by: i64) {
    let (cells, stride) = (grid.cells.cells[axis], grid.cells.stride[axis]);
    let shift = by.rem_euclid(cells as i64) as usize * stride;
    // Each run of whole rows or planes along the axis is contiguous.
    let runs =
        grid.cells.rows().filter(|([j, k], _)| axis == 0 || (*j == 0 && (axis == 1 || *k == 0)));
    for (_, row) in runs {
        field[row.start..row.start + cells * stride].rotate_left(shift);
    }
}
