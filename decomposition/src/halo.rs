//! Filling ghost cells from neighbouring ranks and across periodic seams.

use std::ops::Range;

use crate::cache::prefetch;
use crate::partition::Partition;
use crate::{Layout, World};

/// Far enough to hide the latency of memory behind the ghosts of the rows between.
const ROWS_AHEAD: usize = 32;

/// One layer of a block, normal to an axis. It spans the ghosts of the axes before it, which are
/// filled first: that is how edges and corners travel without messages of their own.
#[derive(Clone, Copy)]
struct Layer {
    first: usize,
    extent: [usize; 3],
    stride: [usize; 3],
}

impl Layer {
    fn new(layout: &Layout, axis: usize, position: isize) -> Self {
        let (mut corner, mut extent) = ([0; 3], layout.cells);
        for before in 0..axis {
            corner[before] = -1;
            extent[before] += 2;
        }
        (corner[axis], extent[axis]) = (position, 1);
        Self { first: layout.index(corner), extent, stride: layout.stride }
    }

    fn len(&self) -> usize {
        self.extent.iter().product()
    }

    fn for_each_row(&self, mut visit: impl FnMut(Range<usize>)) {
        for k in 0..self.extent[2] {
            for j in 0..self.extent[1] {
                let start = self.first + j * self.stride[1] + k * self.stride[2];
                visit(start..start + self.extent[0]);
            }
        }
    }
}

/// The exchange along one axis. Index 0 is the low side and 1 the high side.
struct Sides {
    neighbours: [Option<usize>; 2],
    edges: [Layer; 2],
    ghosts: [Layer; 2],
}

impl Sides {
    /// Sends the layers `from` to the neighbours, and lets the layers `to` take what they send.
    fn send(
        &self,
        world: &World,
        (outgoing, incoming): (&mut [Vec<f64>; 2], &mut [Vec<f64>; 2]),
        fields: &mut [&mut [f64]],
        [from, to]: [[Layer; 2]; 2],
        take: impl Fn(&mut [f64], &[f64]),
    ) {
        let open = (0..2).filter_map(|side| Some((side, self.neighbours[side]?)));
        let len = fields.len() * from[0].len();
        for (side, _) in open.clone() {
            let packed = &mut outgoing[side];
            packed.clear();
            for field in fields.iter() {
                from[side].for_each_row(|row| packed.extend_from_slice(&field[row]));
            }
            if incoming[side].len() < len {
                incoming[side].resize(len, 0.0);
            }
        }
        // Receiving in the opposite order matches the sides up when both neighbours are one rank.
        let receive = incoming.iter_mut().zip(self.neighbours).rev();
        world.transfer(
            open.clone().map(|(side, peer)| (peer, &outgoing[side][..])),
            receive.filter_map(|(values, peer)| Some((peer?, &mut values[..len]))),
        );
        for (side, _) in open {
            let mut packed = &incoming[side][..];
            for field in fields.iter_mut() {
                to[side].for_each_row(|row| {
                    let (values, rest) = packed.split_at(row.len());
                    take(&mut field[row], values);
                    packed = rest;
                });
            }
        }
    }

    /// The adjoint of [`Sides::wrap`].
    fn unwrap(&self, field: &mut [f64]) {
        let period = self.ghosts[1].first - self.edges[0].first;
        let step = self.edges[0].first - self.ghosts[0].first;
        self.ghosts[0].for_each_row(|row| {
            for ghost in row {
                prefetch(
                    field.as_ptr().wrapping_add(ghost + ROWS_AHEAD * self.ghosts[0].stride[1]),
                );
                field[ghost + period] += field[ghost];
                field[ghost + step] += field[ghost + step + period];
            }
        });
    }

    /// Fills the ghosts of a periodic axis that this rank holds whole.
    fn wrap(&self, field: &mut [f64]) {
        let period = self.ghosts[1].first - self.edges[0].first;
        let span = self.edges[1].first - self.edges[0].first;
        let step = period - span;
        if step > 1 {
            return self.edges[0].for_each_row(|row| {
                let low = row.start;
                field.copy_within(low + span..row.end + span, low - step);
                field.copy_within(row, low + period);
            });
        }
        // Along x a row has only two ghosts, so the time goes into waiting for its ends.
        let Layer { first, extent, stride } = self.ghosts[0];
        for k in 0..extent[2] {
            let plane = &mut field[first + k * stride[2]..][..extent[1] * stride[1]];
            for row in plane.chunks_exact_mut(stride[1]) {
                let later = row.as_ptr().wrapping_add(ROWS_AHEAD * stride[1]);
                for index in [0, 1, period] {
                    prefetch(later.wrapping_add(index));
                }
                row[period + 1] = row[1];
                row[0] = row[period];
            }
        }
    }
}

/// The halo exchange of one rank, with its buffers.
pub(crate) struct Halos {
    axes: Vec<Sides>,
    outgoing: [Vec<f64>; 2],
    incoming: [Vec<f64>; 2],
}

impl Halos {
    pub fn new(partition: &Partition, rank: usize, periodic: [bool; 3]) -> Self {
        let layout = partition.layout(&partition.physical(rank));
        let sides = |axis: usize| {
            let count = layout.cells[axis] as isize;
            let layer = |position| Layer::new(&layout, axis, position);
            Sides {
                neighbours: partition.neighbours(rank, axis, periodic[axis]),
                edges: [0, count - 1].map(layer),
                ghosts: [-1, count].map(layer),
            }
        };
        Self {
            axes: (0..partition.dimensions).map(sides).collect(),
            outgoing: Default::default(),
            incoming: Default::default(),
        }
    }

    /// Sets every ghost to 0.
    pub fn clear(&self, field: &mut [f64]) {
        for ghosts in self.axes.iter().flat_map(|sides| sides.ghosts) {
            ghosts.for_each_row(|row| match row.len() {
                1 => field[row.start] = 0.0,
                _ => field[row].fill(0.0),
            });
        }
    }

    /// Adds the ghosts of all `fields` to the cells that they stand for: the adjoint of an exchange.
    pub fn fold(&mut self, world: &World, fields: &mut [&mut [f64]]) {
        for sides in self.axes.iter().rev() {
            if sides.neighbours[0] == Some(world.rank()) {
                fields.iter_mut().for_each(|field| sides.unwrap(field));
                continue;
            }
            let buffers = (&mut self.outgoing, &mut self.incoming);
            sides.send(world, buffers, fields, [sides.ghosts, sides.edges], |cells, values| {
                cells.iter_mut().zip(values).for_each(|(cell, value)| *cell += value);
            });
        }
    }

    /// Fills the ghosts of all `fields` from an axis on, with one message per neighbour and axis.
    pub fn exchange(&mut self, world: &World, first_axis: usize, fields: &mut [&mut [f64]]) {
        for sides in self.axes.iter().skip(first_axis) {
            if sides.neighbours[0] == Some(world.rank()) {
                fields.iter_mut().for_each(|field| sides.wrap(field));
                continue;
            }
            let buffers = (&mut self.outgoing, &mut self.incoming);
            sides.send(
                world,
                buffers,
                fields,
                [sides.edges, sides.ghosts],
                <[f64]>::copy_from_slice,
            );
        }
    }
}
