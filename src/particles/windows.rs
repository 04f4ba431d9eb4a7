//! Moves, enlarges and distributes the windows.
//!
//! A window is a small periodic grid, so moving it only relabels cells: mass and energy are kept exactly.

use decomposition::Field;
use glam::DVec3;

use super::{ParticleFields, Supports, Window};
use crate::case::Domain;
use crate::case::scales::fitted_window;
use crate::grid::{Grid, Levels};

/// The cells that a window gains along an axis when its particle outgrows it.
const GROWTH: usize = 8;

/// The first cell of a window that is centred on a point.
pub fn centered_start(domain: &Domain, cells: [usize; 3], center: DVec3) -> [i64; 3] {
    // Not ½: a centre on a grid line must not leave the choice to round-off.
    const ROUNDING: f64 = 0.5031;
    let start = |axis: usize| {
        (center[axis] / domain.spacing()[axis] - cells[axis] as f64 / 2.0 + ROUNDING).floor()
    };
    [0, 1, 2].map(|axis| if axis < domain.dimensions { start(axis) as i64 } else { 0 })
}

/// Gives each rank an equal share of the cells of all windows. Windows are dealt in the order of
/// the last axis, which is the one that slabs split, so that most lie in their owner's own cells.
pub fn assign_owners(
    domain: &Domain,
    ranks: usize,
    windows: &mut [Window],
    order: &mut Vec<usize>,
) {
    let periodic = domain.region().periodic;
    let place = |window: &Window, axis: usize| {
        let middle = window.start[axis] + window.cells[axis] as i64 / 2;
        if periodic[axis] { middle.rem_euclid(domain.cells[axis] as i64) } else { middle }
    };
    order.clear();
    order.extend(0..windows.len());
    order.sort_unstable_by_key(|&id| ([2, 1, 0].map(|axis| place(&windows[id], axis)), id));
    let cost = |window: &Window| window.cells.iter().product::<usize>() as u128;
    let (total, mut before): (u128, u128) = (windows.iter().map(cost).sum(), 0);
    for &id in order.iter() {
        windows[id].owner =
            ((2 * before + cost(&windows[id])) * ranks as u128 / (2 * total)) as usize;
        before += cost(&windows[id]);
    }
}

impl Supports {
    /// Centres each window on its particle.
    pub fn follow(
        &mut self,
        windows: &mut [Window],
        particles: &mut [Option<ParticleFields>],
        center: impl Fn(usize) -> DVec3,
    ) {
        for (id, (window, fields)) in windows.iter_mut().zip(particles).enumerate() {
            let start = centered_start(&self.domain, window.cells, center(id));
            if let Some(fields) = fields.as_mut().filter(|_| start != window.start) {
                let grid = self.grid_of(id);
                for axis in grid.axes().filter(|&axis| start[axis] != window.start[axis]) {
                    fields.stored().for_each(|field| {
                        roll(&grid, field, axis, start[axis] - window.start[axis])
                    });
                }
                fields.fill_halos(&grid);
            }
            window.start = start;
        }
        self.plan(windows);
    }

    /// Lengthens one window along an axis, as far as the box allows. The new cells are empty.
    pub fn enlarge(
        &mut self,
        windows: &mut [Window],
        particles: &mut [Option<ParticleFields>],
        id: usize,
        axis: usize,
    ) {
        let small = windows[id];
        let cells = fitted_window(&self.domain, axis, small.cells[axis] + GROWTH);
        if cells <= small.cells[axis] {
            return;
        }
        let mut margin = [0; 3];
        margin[axis] = (cells - small.cells[axis]) as isize / 2;
        let before = particles[id].take().map(|fields| (fields, self.grid_of(id)));
        windows[id].cells[axis] = cells;
        windows[id].start[axis] -= margin[axis] as i64;
        self.plan(windows);
        particles[id] = before.zip(self.allocate(id)).map(|((mut old, from), mut new)| {
            let to = self.grid_of(id);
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
            new.fill_halos(&to);
            new
        });
    }

    /// Deals the windows anew, and sends those that change owner in one message per pair of ranks. Collective.
    pub fn rebalance(&mut self, windows: &mut [Window], particles: &mut [Option<ParticleFields>]) {
        let world = self.grid.world().clone();
        let before: Vec<usize> = windows.iter().map(|window| window.owner).collect();
        assign_owners(&self.domain, world.size(), windows, &mut Vec::new());
        self.plan(windows);
        let (mut outgoing, mut incoming) =
            (vec![Vec::new(); world.size()], vec![Vec::new(); world.size()]);
        let moved = || (0..windows.len()).filter(|&id| windows[id].owner != before[id]);
        for id in moved() {
            if let Some(mut fields) = std::mem::replace(&mut particles[id], self.allocate(id)) {
                fields
                    .stored()
                    .for_each(|field| outgoing[windows[id].owner].extend_from_slice(field));
            }
            if let Some(fields) = &mut particles[id] {
                let buffer = &mut incoming[before[id]];
                buffer.resize(
                    buffer.len() + fields.stored().map(|field| field.len()).sum::<usize>(),
                    0.0,
                );
            }
        }
        let sends =
            outgoing.iter().map(Vec::as_slice).enumerate().filter(|(_, values)| !values.is_empty());
        let receives = incoming
            .iter_mut()
            .map(Vec::as_mut_slice)
            .enumerate()
            .filter(|(_, values)| !values.is_empty());
        world.exchange(&sends.collect::<Vec<_>>(), &mut receives.collect::<Vec<_>>());
        let mut unread: Vec<&[f64]> = incoming.iter().map(Vec::as_slice).collect();
        for id in moved() {
            for field in particles[id].iter_mut().flat_map(ParticleFields::stored) {
                let (values, rest) = unread[before[id]].split_at(field.len());
                field.copy_from_slice(values);
                unread[before[id]] = rest;
            }
        }
    }
}

impl ParticleFields {
    /// Fills the halos of both levels of φ and σ. Collective on the particle's grid.
    pub fn fill_halos(&mut self, grid: &Grid) {
        for _ in 0..2 {
            self.levels().for_each(Levels::swap);
            grid.fill_scalar(&mut self.phase.now);
            self.stress.iter_mut().for_each(|stress| grid.end_rows(&grid.cells, &mut stress.now));
            grid.fill_beside_rows(&mut self.stress, |stress| &mut stress.now);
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
