//! Filling ghost cells from neighbouring ranks and across periodic seams.
//!
//! A force that lives near bodies is 0 in most of a halo, so a message leaves out the zeros. The result
//! has the same bits as if all had been sent.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use crate::cache::prefetch;
use crate::partition::Partition;
use crate::sparse::{self, PIECE, Packer, Unpacker};
use crate::transit::{Course, Transit};
use crate::{Layout, World};

/// Far enough to hide the latency of memory behind the ghosts of the rows between.
const ROWS_AHEAD: usize = 32;

/// One layer of a block, normal to an axis. It spans the ghosts of the axes that are filled
/// before it: that is how edges and corners travel without messages of their own.
#[derive(Clone, Copy)]
struct Layer {
    first: usize,
    extent: [usize; 3],
    stride: [usize; 3],
}

impl Layer {
    fn new(layout: &Layout, axis: usize, filled: Range<usize>, position: isize) -> Self {
        let (mut corner, mut extent) = ([0; 3], layout.cells);
        for before in filled {
            corner[before] = -1;
            extent[before] += 2;
        }
        (corner[axis], extent[axis]) = (position, 1);
        Self { first: layout.index(corner), extent, stride: layout.stride }
    }

    fn len(&self) -> usize {
        self.extent.iter().product()
    }

    /// Cuts each row after its first value, a ghost if the row has more, and then into whole pieces.
    #[inline(always)]
    fn for_each_piece(&self, field: &mut [f64], mut visit: impl FnMut(&mut [f64])) {
        self.for_each_row(
            #[inline(always)]
            |row| {
                let (first, others) = field[row].split_at_mut(1);
                let (pieces, rest) = others.as_chunks_mut::<PIECE>();
                visit(first);
                for piece in pieces {
                    visit(piece);
                }
                if !rest.is_empty() {
                    visit(rest);
                }
            },
        );
    }

    fn pieces(&self) -> usize {
        (1 + (self.extent[0] - 1).div_ceil(PIECE)) * self.extent[1] * self.extent[2]
    }

    #[inline(always)]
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
    /// Whether the axis is periodic and this rank holds it whole.
    wraps: bool,
}

impl Sides {
    /// Sends each neighbour the layer on its side, and returns at once.
    fn send(&self, transit: &mut Transit, layers: &[Layer; 2], fields: &mut [&mut [f64]]) {
        let room = sparse::room(fields.len() * layers[0].len(), fields.len() * layers[0].pieces());
        let mut lengths = [0; 2];
        for side in self.open() {
            let mut packer = Packer::new(std::mem::take(&mut transit.outgoing(room)[side]));
            for field in fields.iter_mut() {
                layers[side].for_each_piece(
                    field,
                    #[inline(always)]
                    |piece| packer.add(piece),
                );
            }
            lengths[side] = packer.finish();
        }
        transit.start(Course::between(self.neighbours), room, lengths);
    }

    /// Waits for the neighbours, and calls `merge` for each piece of the layer on their side.
    fn receive(
        &self,
        transit: &mut Transit,
        layers: &[Layer; 2],
        fields: &mut [&mut [f64]],
        merge: impl Fn(&mut Unpacker, &mut [f64]),
    ) {
        for side in self.open() {
            let mut unpacker = Unpacker::new(transit.incoming()[side]);
            for field in fields.iter_mut() {
                layers[side].for_each_piece(
                    field,
                    #[inline(always)]
                    |piece| merge(&mut unpacker, piece),
                );
            }
        }
    }

    fn open(&self) -> impl Iterator<Item = usize> {
        (0..2).filter(|&side| self.neighbours[side].is_some())
    }

    fn travels(&self) -> bool {
        !self.wraps && self.neighbours != [None; 2]
    }

    /// Begins to fill the ghosts from the neighbours' edges.
    fn start(&self, transit: &mut Transit, fields: &mut [&mut [f64]]) {
        if self.wraps {
            fields.iter_mut().for_each(|field| self.wrap(field));
        } else if self.travels() {
            self.send(transit, &self.edges, fields);
        }
    }

    fn finish(&self, transit: &mut Transit, fields: &mut [&mut [f64]]) {
        if self.travels() {
            self.receive(
                transit,
                &self.ghosts,
                fields,
                #[inline(always)]
                |unpacker, piece| unpacker.fill(piece),
            );
        }
    }

    fn exchange(&self, transit: &mut Transit, fields: &mut [&mut [f64]]) {
        self.start(transit, fields);
        self.finish(transit, fields);
    }

    /// Adds the ghosts to the neighbours' edges.
    fn fold(&self, transit: &mut Transit, fields: &mut [&mut [f64]]) {
        if self.wraps {
            fields.iter_mut().for_each(|field| self.unwrap(field));
        } else if self.travels() {
            self.send(transit, &self.ghosts, fields);
            self.receive(
                transit,
                &self.edges,
                fields,
                #[inline(always)]
                |unpacker, piece| {
                    if let Some(terms) = unpacker.take(piece.len()) {
                        piece.iter_mut().zip(terms).for_each(|(cell, term)| *cell += term);
                    }
                },
            );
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

/// The halo exchange of one rank.
pub(crate) struct Halos {
    axes: Vec<Sides>,
    /// Along x, for ghosts that have been filled along the other axes first.
    x_last: Sides,
    /// Others borrow its buffers between two exchanges.
    pub transit: Rc<RefCell<Transit>>,
}

impl Halos {
    pub fn new(partition: &Partition, world: &World, periodic: [bool; 3]) -> Self {
        let rank = world.rank();
        let layout = partition.layout(&partition.physical(rank));
        let sides = |axis: usize, filled: Range<usize>| {
            let count = layout.cells[axis] as isize;
            let layer = |position| Layer::new(&layout, axis, filled.clone(), position);
            let neighbours = partition.neighbours(rank, axis, periodic[axis]);
            Sides {
                neighbours,
                edges: [0, count - 1].map(layer),
                ghosts: [-1, count].map(layer),
                wraps: neighbours[0] == Some(rank),
            }
        };
        Self {
            axes: (0..partition.dimensions).map(|axis| sides(axis, 0..axis)).collect(),
            x_last: sides(0, 1..partition.dimensions),
            transit: Rc::new(RefCell::new(Transit::new(world))),
        }
    }

    /// The ranks below and above along an axis.
    pub fn neighbours(&self, axis: usize) -> [Option<usize>; 2] {
        self.axes[axis].neighbours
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
    pub fn fold(&self, fields: &mut [&mut [f64]]) {
        let transit = &mut self.transit.borrow_mut();
        self.axes.iter().rev().for_each(|sides| sides.fold(transit, fields));
    }

    /// Fills the ghosts of all `fields` from an axis on, with one message per neighbour and axis.
    pub fn exchange(&self, first_axis: usize, fields: &mut [&mut [f64]]) {
        let transit = &mut self.transit.borrow_mut();
        self.axes.iter().skip(first_axis).for_each(|sides| sides.exchange(transit, fields));
    }

    /// The same for all axes, but the messages along the last stay under way. [`finish`](Self::finish)
    /// must follow before any other exchange.
    pub fn start(&self, fields: &mut [&mut [f64]]) {
        let (last, others) = self.axes.split_last().expect("there are axes");
        let transit = &mut self.transit.borrow_mut();
        others.iter().for_each(|sides| sides.exchange(transit, fields));
        last.start(transit, fields);
    }

    pub fn finish(&self, fields: &mut [&mut [f64]]) {
        self.axes[self.axes.len() - 1].finish(&mut self.transit.borrow_mut(), fields);
    }

    /// Fills the ghosts along x, those of the ghost rows too.
    pub fn exchange_along_x(&self, fields: &mut [&mut [f64]]) {
        self.x_last.exchange(&mut self.transit.borrow_mut(), fields);
    }
}
