//! Keeps the halos of fields current that change in a few places at a time.

use crate::sparse::{self, PIECE, Packer, Unpacker};
use crate::transit::Course;
use crate::{Layout, Pencils};

const BITS: usize = u64::BITS as usize;

/// The places in which some fields change, as far as ghosts stand for them.
///
/// A place is a run of four cells along x, from a multiple of four. The halos must be current before
/// the change. [`mark`](Self::mark) each place, [`start`](Self::start), and [`finish`](Self::finish):
/// then they are current again. In between the rank may work, but exchange nothing else on this grid.
pub struct Revision {
    layout: Layout,
    dimensions: usize,
    /// The index of the first cell in the first row of ghosts.
    base: usize,
    /// For y and z, and for the low and the high edge: a bit for each place of that layer.
    marks: [[Vec<u64>; 2]; 2],
}

impl Revision {
    /// The cells of a place.
    pub const RUN: usize = PIECE;

    /// Without marks.
    pub fn new(pencils: &Pencils) -> Self {
        let (layout, dimensions) = (*pencils.layout(), pencils.dimensions());
        let marks = |axis: usize| {
            let rows = if dimensions == 2 { 1 } else { layout.cells[3 - axis] + 2 };
            vec![0; (rows * layout.stride[1] / Self::RUN).div_ceil(BITS)]
        };
        Self {
            layout,
            dimensions,
            base: layout.index([0, -1, -1]),
            marks: [1, 2].map(|axis| [marks(axis), marks(axis)]),
        }
    }

    /// Takes note of the place at an index. Returns whether its values leave at the start, and so must
    /// be final by then. The others are read at the finish.
    #[inline]
    pub fn mark(&mut self, index: usize) -> bool {
        let (Layout { cells, stride: [_, row, plane], .. }, offset) =
            (self.layout, index - self.base);
        let (k, in_plane) =
            (offset.checked_div(plane), offset.checked_rem(plane).unwrap_or(offset));
        let mut is_on_edge = [false; 2];
        for side in 0..2 {
            let i = in_plane.wrapping_sub([1, cells[1]][side] * row);
            let along_y = (i < row).then(|| k.unwrap_or(0) * row + i);
            let along_z = (k == Some([1, cells[2]][side])).then_some(in_plane);
            for (axis, at) in [along_y, along_z].into_iter().enumerate() {
                let Some(place) = at.map(|at| at / Self::RUN) else { continue };
                self.marks[axis][side][place / BITS] |= 1 << (place % BITS);
                is_on_edge[axis] = true;
            }
        }
        is_on_edge[self.dimensions - 2]
    }

    /// Sends the marked places along the last axis, and returns at once. Collective.
    pub fn start(&mut self, pencils: &Pencils, fields: &mut [&mut [f64]]) {
        self.send(pencils, self.dimensions - 1, fields);
    }

    /// Fills the ghosts, edges and corners too, and forgets the marks. Collective.
    pub fn finish(&mut self, pencils: &Pencils, fields: &mut [&mut [f64]]) {
        self.receive(pencils, self.dimensions - 1, fields);
        if self.dimensions == 3 {
            self.send(pencils, 1, fields);
            self.receive(pencils, 1, fields);
        }
        pencils.halos().exchange_along_x(fields);
        self.marks.as_flattened_mut().iter_mut().for_each(|marks| marks.fill(0));
    }

    /// A message has the marks of a layer, and then the values of those places.
    fn send(&self, pencils: &Pencils, axis: usize, fields: &[&mut [f64]]) {
        let (neighbours, marks) = (pencils.halos().neighbours(axis), &self.marks[axis - 1]);
        let (words, transit) = (marks[0].len(), &mut pencils.halos().transit.borrow_mut());
        let pieces = fields.len() * words * BITS;
        let (room, mut lengths) = (words + sparse::room(pieces * PIECE, pieces), [0; 2]);
        for side in (0..2).filter(|&side| neighbours[side].is_some()) {
            let (head, rest) =
                std::mem::take(&mut transit.outgoing(room)[side]).split_at_mut(words);
            head.copy_from_slice(bytemuck::cast_slice(&marks[side]));
            let mut packer = Packer::new(rest);
            for field in fields {
                self.indices(axis, [1, self.layout.cells[axis]][side], &marks[side])
                    .for_each(|index| packer.add(&field[index..][..PIECE]));
            }
            lengths[side] = words + packer.finish();
        }
        transit.start(Course::between(neighbours), room, lengths);
    }

    /// The ghosts that it fills are marked in their turn.
    fn receive(&mut self, pencils: &Pencils, axis: usize, fields: &mut [&mut [f64]]) {
        let (neighbours, words) = (pencils.halos().neighbours(axis), self.marks[axis - 1][0].len());
        let transit = &mut pencils.halos().transit.borrow_mut();
        for side in (0..2).filter(|&side| neighbours[side].is_some()) {
            let (head, rest) = transit.incoming()[side].split_at(words);
            let layer = [0, self.layout.cells[axis] + 1][side];
            let indices = self.indices(axis, layer, bytemuck::cast_slice(head));
            let mut unpacker = Unpacker::new(rest);
            for field in fields.iter_mut() {
                indices.clone().for_each(|index| unpacker.fill(&mut field[index..][..PIECE]));
            }
            indices.for_each(|index| _ = self.mark(index));
        }
    }

    /// Those of the marked places in a layer, which counts from the low ghosts.
    fn indices<'a>(
        &self,
        axis: usize,
        layer: usize,
        marks: &'a [u64],
    ) -> impl Iterator<Item = usize> + Clone + use<'a> {
        let stride = self.layout.stride;
        let first = self.base + layer * stride[axis];
        let places = marks.iter().enumerate().flat_map(|(at, &word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests
                .take_while(|&rest| rest != 0)
                .map(move |rest| at * BITS + rest.trailing_zeros() as usize)
        });
        places.map(move |place| match (axis, place * Self::RUN) {
            (1, at) => first + at / stride[1] * stride[2] + at % stride[1],
            (_, at) => first + at,
        })
    }
}
