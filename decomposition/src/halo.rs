//! Filling ghost cells from neighbouring ranks and across periodic seams.
//!
//! Much of a halo is no news. Fields that live near bodies change only there, and a force that is
//! folded is 0 in most ghosts. So an exchange sends only what differs from the last exchange of as many
//! fields, and a fold only what is not 0. The result has the same bits as if all had been sent.

use std::ops::Range;

use crate::cache::prefetch;
use crate::partition::Partition;
use crate::sparse::{self, PIECE, Packer, Unpacker};
use crate::transit::{Course, Transit};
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
    /// By the count of fields, less 1.
    last: Vec<Exchanged>,
}

/// The values that an exchange has sent and received on each side. Zeros at first.
#[derive(Default)]
struct Exchanged {
    sent: [Vec<f64>; 2],
    received: [Vec<f64>; 2],
}

impl Sides {
    /// Sends each neighbour what `pack` makes for its side, and hands `unpack` what they have sent.
    fn swap<T>(
        &self,
        transit: &mut Transit,
        (fields, state): (&mut [&mut [f64]], &mut T),
        pack: impl Fn(&mut [f64], &mut T, usize, usize, &mut Packer),
        unpack: impl Fn(&mut [f64], &mut T, usize, usize, &mut Unpacker),
    ) {
        let open = (0..2).filter(|&side| self.neighbours[side].is_some());
        let layer = self.edges[0];
        let room = sparse::room(fields.len() * layer.len(), fields.len() * layer.pieces());
        let mut lengths = [0; 2];
        for side in open.clone() {
            let mut packer = Packer::new(std::mem::take(&mut transit.outgoing(room)[side]));
            for (index, field) in fields.iter_mut().enumerate() {
                pack(field, state, side, index, &mut packer);
            }
            lengths[side] = packer.finish();
        }
        let to = [0, 1].map(|side| Some((self.neighbours[side]?, 1 - side)));
        transit.start(Course { to, from: self.neighbours }, room, lengths);
        for side in open {
            let mut unpacker = Unpacker::new(transit.incoming()[side]);
            for (index, field) in fields.iter_mut().enumerate() {
                unpack(field, state, side, index, &mut unpacker);
            }
        }
    }

    /// Fills the ghosts from the neighbours' edges.
    fn exchange(&mut self, transit: &mut Transit, fields: &mut [&mut [f64]]) {
        let (count, len) = (fields.len(), self.edges[0].len());
        self.last.resize_with(self.last.len().max(count), Default::default);
        let mut last = std::mem::take(&mut self.last[count - 1]);
        for side in (0..2).filter(|&side| self.neighbours[side].is_some()) {
            last.sent[side].resize(count * len, 0.0);
            last.received[side].resize(count * len, 0.0);
        }
        self.swap(
            transit,
            (fields, &mut last),
            |field, last, side, index, packer| {
                let mut sent = &mut last.sent[side][index * len..];
                self.edges[side].for_each_piece(
                    field,
                    #[inline(always)]
                    |piece| {
                        let known = sent.split_off_mut(..piece.len()).expect("it is as long");
                        packer.add(piece, known);
                        known.copy_from_slice(piece);
                    },
                );
            },
            |field, last, side, index, unpacker| {
                let mut received = &mut last.received[side][index * len..];
                self.ghosts[side].for_each_piece(
                    field,
                    #[inline(always)]
                    |piece| {
                        let known = received.split_off_mut(..piece.len()).expect("it is as long");
                        if let Some(news) = unpacker.take(piece.len()) {
                            known.copy_from_slice(news);
                        }
                        piece.copy_from_slice(known);
                    },
                );
            },
        );
        self.last[count - 1] = last;
    }

    /// Adds the ghosts to the neighbours' edges.
    fn fold(&self, transit: &mut Transit, fields: &mut [&mut [f64]]) {
        self.swap(
            transit,
            (fields, &mut ()),
            |field, (), side, _, packer| {
                self.ghosts[side].for_each_piece(
                    field,
                    #[inline(always)]
                    |piece| packer.add(piece, &[0.0; PIECE]),
                );
            },
            |field, (), side, _, unpacker| {
                self.edges[side].for_each_piece(
                    field,
                    #[inline(always)]
                    |piece| {
                        if let Some(terms) = unpacker.take(piece.len()) {
                            piece.iter_mut().zip(terms).for_each(|(cell, term)| *cell += term);
                        }
                    },
                );
            },
        );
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
    rank: usize,
    transit: Transit,
}

impl Halos {
    pub fn new(partition: &Partition, world: &World, periodic: [bool; 3]) -> Self {
        let rank = world.rank();
        let layout = partition.layout(&partition.physical(rank));
        let sides = |axis: usize| {
            let count = layout.cells[axis] as isize;
            let layer = |position| Layer::new(&layout, axis, position);
            Sides {
                neighbours: partition.neighbours(rank, axis, periodic[axis]),
                edges: [0, count - 1].map(layer),
                ghosts: [-1, count].map(layer),
                last: Vec::new(),
            }
        };
        Self {
            axes: (0..partition.dimensions).map(sides).collect(),
            rank,
            transit: Transit::new(world),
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
    pub fn fold(&mut self, fields: &mut [&mut [f64]]) {
        for sides in self.axes.iter().rev() {
            match sides.neighbours {
                [None, None] => {}
                [Some(rank), _] if rank == self.rank => {
                    fields.iter_mut().for_each(|field| sides.unwrap(field))
                }
                _ => sides.fold(&mut self.transit, fields),
            }
        }
    }

    /// Fills the ghosts of all `fields` from an axis on, with one message per neighbour and axis.
    pub fn exchange(&mut self, first_axis: usize, fields: &mut [&mut [f64]]) {
        for sides in self.axes.iter_mut().skip(first_axis) {
            match sides.neighbours {
                [None, None] => {}
                [Some(rank), _] if rank == self.rank => {
                    fields.iter_mut().for_each(|field| sides.wrap(field))
                }
                _ => sides.exchange(&mut self.transit, fields),
            }
        }
    }
}
