//! The way from physical to spectral space: the block that a rank holds for each axis, and where
//! its parts lie. Pure arithmetic, without MPI.
//!
//! Between two transposes lies a leg of one to three steps. Its first step reads straight from
//! the messages received and its last writes straight into those to send. The part that stays on
//! the rank is written and read in one place, so a transpose copies nothing but what MPI moves.

use std::ops::Range;

use crate::cache::LINE;
use crate::partition::{Block, Partition};

/// How far a route goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// It leaves out the last axis.
    Lines,
    Spectrum,
}

/// A slice of a block along the axis of a step, with the full extent on the other axes.
#[derive(Clone, Debug)]
pub struct Piece {
    /// Along the axis, from the start of the block.
    pub range: Range<usize>,
    /// Where it begins, with one field on the way. Rows are padded to whole cache lines.
    pub offset: usize,
    pub len: usize,
    pub stride: [usize; 3],
}

/// Where the samples or the modes of a step lie.
#[derive(Clone, Debug)]
pub struct Side {
    /// Else in the field.
    pub in_buffer: bool,
    /// They tile the axis.
    pub pieces: Vec<Piece>,
}

/// The work along one axis.
#[derive(Debug)]
pub struct Step {
    pub axis: usize,
    /// A 2D grid split along x has steps that only copy between the field and the messages.
    pub copies_only: bool,
    pub block: Block,
    pub samples: Side,
    pub modes: Side,
}

/// The messages of a transpose as peers and lengths. They follow each other in the buffer from
/// `offset` on: first those that leave on the way forward, then those that arrive.
#[derive(Debug)]
pub struct Transpose {
    /// Of the process grid: 0 within a row, and 1 within a column.
    pub side: usize,
    pub offset: usize,
    pub leaving: Vec<(usize, usize)>,
    pub arriving: Vec<(usize, usize)>,
}

/// With several fields on the way, every offset and length in the buffer is multiplied by their
/// number, and the fields follow each other within each piece.
#[derive(Debug)]
pub struct Route {
    pub legs: Vec<Vec<Step>>,
    /// Transpose i joins legs i and i + 1.
    pub transposes: Vec<Transpose>,
    pub buffer_len: usize,
}

pub fn extent(block: &Block) -> [usize; 3] {
    block.each_ref().map(Range::len)
}

fn overlap(a: &Block, b: &Block) -> Block {
    [0, 1, 2].map(|axis| a[axis].start.max(b[axis].start)..a[axis].end.min(b[axis].end))
}

/// A step, before its place in memory is known.
#[derive(Clone, Copy)]
struct Stop {
    axis: usize,
    copies_only: bool,
    block: fn(&Partition, usize) -> Block,
    /// The side of the process grid among whose ranks a transpose comes before it.
    transpose: Option<usize>,
}

fn stops(partition: &Partition, reach: Reach) -> Vec<Stop> {
    let [row, column] = [0, 1].map(|side| (partition.ranks[side] > 1).then_some(side));
    let transform = |axis, block, transpose| Stop { axis, copies_only: false, block, transpose };
    let copy = |axis, block, transpose| Stop { axis, copies_only: true, block, transpose };
    let along_x = |partition: &Partition, rank| partition.pencil(0, rank);
    let last = |transpose| transform(partition.dimensions - 1, Partition::spectral, transpose);
    let mut stops = match (partition.dimensions, row) {
        (2, None) => vec![transform(0, along_x, None)],
        (2, _) => vec![copy(1, Partition::physical, None), transform(0, along_x, row)],
        _ => vec![transform(0, along_x, None), transform(1, Partition::lines, row)],
    };
    // In 2D a row has shared out its cells along y. It gathers them again, lest all ranks meet in one transpose.
    let gather = copy(1, Partition::lines, row);
    match (reach, row.filter(|_| partition.dimensions == 2), column) {
        (Reach::Lines, None, _) => {}
        (Reach::Lines, _, _) => stops.push(gather),
        (_, None, _) => stops.push(last(column)),
        (_, _, None) => stops.push(last(row)),
        _ => stops.extend([gather, copy(0, Partition::lines, None), last(column)]),
    }
    stops
}

impl Route {
    pub fn new(partition: &Partition, rank: usize, reach: Reach) -> Self {
        let stops = stops(partition, reach);
        let mut route = Self { legs: vec![Vec::new()], transposes: Vec::new(), buffer_len: 0 };
        for (index, stop) in stops.iter().enumerate() {
            let mut step = Step::in_field(partition, stop, rank);
            if let Some(side) = stop.transpose {
                let blocks = |peer| [stops[index - 1], *stop].map(|at| (at.block)(partition, peer));
                let peers = partition.peers(rank, side).filter(|&peer| peer != rank);
                route.add_transpose(&mut step, side, peers, blocks);
            }
            route.legs[route.transposes.len()].push(step);
        }
        route
    }

    /// Ends the last leg and starts one for `next`. `blocks` gives a rank's block before and after.
    fn add_transpose(
        &mut self,
        next: &mut Step,
        side: usize,
        peers: impl Iterator<Item = usize> + Clone,
        blocks: impl Fn(usize) -> [Block; 2],
    ) {
        let last = self.legs.iter_mut().flatten().last();
        let last = last.expect("a step comes before each transpose");
        (last.modes, next.samples) = (Side::in_buffer(), Side::in_buffer());

        let kept = overlap(&last.block, &next.block);
        last.modes.add(&kept, last.axis, &last.block, self.buffer_len);
        let offset = self.buffer_len;
        self.buffer_len += next.samples.add(&kept, next.axis, &next.block, offset);

        let offset = self.buffer_len;
        let mut messages = |side: &mut Side, axis, block: &Block, theirs: usize| {
            let message = |peer| {
                let part = overlap(block, &blocks(peer)[theirs]);
                let len = side.add(&part, axis, block, self.buffer_len);
                self.buffer_len += len;
                (len > 0).then_some((peer, len))
            };
            peers.clone().filter_map(message).collect()
        };
        let leaving = messages(&mut last.modes, last.axis, &last.block, 1);
        let arriving = messages(&mut next.samples, next.axis, &next.block, 0);
        self.transposes.push(Transpose { side, offset, leaving, arriving });
        self.legs.push(Vec::new());
    }
}

impl Piece {
    /// Where the piece of one of several fields begins.
    #[inline(always)]
    pub fn position(&self, member: usize, members: usize) -> usize {
        self.offset * members + self.len * member
    }
}

impl Step {
    fn in_field(partition: &Partition, stop: &Stop, rank: usize) -> Self {
        let (Stop { axis, copies_only, .. }, block) = (*stop, (stop.block)(partition, rank));
        let layout = partition.layout(&block);
        let whole = Piece {
            range: 0..block[axis].len(),
            offset: layout.origin,
            len: layout.len - layout.origin,
            stride: layout.stride,
        };
        let side = Side { in_buffer: false, pieces: vec![whole] };
        Self { axis, copies_only, block, samples: side.clone(), modes: side }
    }
}

impl Side {
    fn in_buffer() -> Self {
        Self { in_buffer: true, pieces: Vec::new() }
    }

    /// Places `part` of `block` at `offset` unless it is empty, and returns its length.
    fn add(&mut self, part: &Block, axis: usize, block: &Block, offset: usize) -> usize {
        let [nx, ny, nz] = extent(part);
        if nx * ny * nz == 0 {
            return 0;
        }
        let row = nx.next_multiple_of(LINE);
        // Planes a large power of two apart would compete for the same few sets of the cache.
        let aliased = (row * ny).is_multiple_of(16 * LINE);
        let plane = row * ny + if aliased { LINE } else { 0 };
        let start = part[axis].start - block[axis].start;
        self.pieces.push(Piece {
            range: start..start + part[axis].len(),
            offset,
            len: plane * nz,
            stride: [1, row, plane],
        });
        plane * nz
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MEMBERS: usize = 2;

    /// The place in the buffer and a unique label for every value of one side, in all fields.
    fn labels(step: &Step, side: &Side) -> Vec<(usize, [usize; 4])> {
        let mut labels = Vec::new();
        for (piece, member) in side.pieces.iter().flat_map(|p| [(p, 0), (p, 1)]) {
            let mut part = step.block.clone();
            let start = part[step.axis].start;
            part[step.axis] = start + piece.range.start..start + piece.range.end;
            let [nx, ny, nz] = extent(&part);
            for count in 0..nx * ny * nz {
                let cell = [count % nx, count / nx % ny, count / (nx * ny)];
                let place: usize = (0..3).map(|axis| cell[axis] * piece.stride[axis]).sum();
                let [i, j, k] = [0, 1, 2].map(|axis| part[axis].start + cell[axis]);
                labels.push((piece.position(member, MEMBERS) + place, [i, j, k, member]));
            }
        }
        let cells: usize = extent(&step.block).iter().product();
        assert_eq!(labels.len(), MEMBERS * cells);
        labels
    }

    /// The peer and place of each message, those that leave first.
    fn messages(transpose: &Transpose) -> [Vec<(usize, Range<usize>)>; 2] {
        let mut end = MEMBERS * transpose.offset;
        [&transpose.leaving, &transpose.arriving].map(|list| {
            let place = |&(peer, len): &(usize, usize)| {
                end += MEMBERS * len;
                (peer, end - MEMBERS * len..end)
            };
            list.iter().map(place).collect()
        })
    }

    /// Plays all ranks of each transpose in one process.
    fn check_by_value(partition: &Partition, reach: Reach) {
        let ranks = 0..partition.size();
        let routes: Vec<_> = ranks.map(|rank| Route::new(partition, rank, reach)).collect();
        for leg in 0..routes[0].transposes.len() {
            let filled = |route: &Route| {
                let mut buffer = vec![None; MEMBERS * route.buffer_len];
                let step = route.legs[leg].last().unwrap();
                for (place, label) in labels(step, &step.modes) {
                    assert_eq!(buffer[place].replace(label), None);
                }
                buffer
            };
            let sent: Vec<_> = routes.iter().map(filled).collect();
            for (rank, route) in routes.iter().enumerate() {
                let mut buffer = sent[rank].clone();
                let [_, arriving] = messages(&route.transposes[leg]);
                for (peer, to) in arriving {
                    let [leaving, _] = messages(&routes[peer].transposes[leg]);
                    let (_, from) = leaving.into_iter().find(|(to, _)| *to == rank).unwrap();
                    buffer[to].copy_from_slice(&sent[peer][from]);
                }
                let step = &route.legs[leg + 1][0];
                for (place, label) in labels(step, &step.samples) {
                    assert_eq!(buffer[place], Some(label), "{partition:?}, rank {rank}");
                }
            }
        }
    }

    #[test]
    fn every_transpose_moves_every_value_to_its_place() {
        for cells in [&[13, 9][..], &[32, 32], &[5, 11, 9], &[32, 16, 8], &[1, 8, 9]] {
            for ranks in [[1, 2], [2, 1], [1, 7], [3, 2], [5, 3], [4, 4], [8, 8]] {
                check_by_value(&Partition::new(cells, ranks), Reach::Spectrum);
                check_by_value(&Partition::new(cells, ranks), Reach::Lines);
            }
        }
    }

    #[test]
    fn a_transpose_stays_within_a_row_or_a_column() {
        for cells in [&[8192, 8192][..], &[256; 3]] {
            let route = Route::new(&Partition::new(cells, [64, 64]), 70, Reach::Spectrum);
            assert!(route.transposes.iter().all(|each| each.leaving.len() == 63));
        }
    }

    #[test]
    fn only_split_axes_need_a_transpose() {
        for (reach, counts) in [(Reach::Spectrum, [0, 1, 1, 2]), (Reach::Lines, [0, 0, 1, 1])] {
            let route = |ranks| Route::new(&Partition::new(&[8; 3], ranks), 0, reach);
            let routes = [[1, 1], [1, 4], [4, 1], [2, 2]].map(route);
            assert_eq!(routes.map(|route| route.transposes.len()), counts);
        }
    }

    #[test]
    fn messages_past_32_bits_keep_their_size() {
        let route = Route::new(&Partition::new(&[4096; 3], [1, 2]), 1, Reach::Spectrum);
        let quarter = (4096 * 2048 + LINE) * 2048;
        assert!(quarter > 1 << 34);
        assert_eq!(route.transposes[0].leaving, [(0, quarter)]);
        assert_eq!(route.transposes[0].arriving, [(0, quarter)]);
        assert_eq!(route.buffer_len, 3 * quarter);
        let arrived = &route.legs[1][0].samples.pieces[1];
        assert_eq!((arrived.range.clone(), arrived.offset), (0..2048, 2 * quarter));
    }
}
