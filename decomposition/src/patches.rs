//! Small boxes of the grid, each held whole by one rank, and the adjoint maps to and from them.

use std::ops::Range;

use crate::cache::{LINE, prefetch};
use crate::partition::{Partition, share};
use crate::{Field, Layout, Pencils, World};

/// A box of the global grid, held by `owner` in fields of `Layout::new(dimensions, cells, [0; 3])`.
///
/// It wraps around periodic axes. Cells beyond any other end read 0, and writes to them are dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Patch {
    /// The rank that holds it.
    pub owner: usize,
    /// The global index of its first cell, unwrapped.
    pub start: [i64; 3],
    /// Cells along each axis.
    pub cells: [usize; 3],
}

/// Where the rows of a box lie in a slice.
#[derive(Clone, Copy)]
struct Rows {
    first: usize,
    strides: [usize; 2],
}

impl Rows {
    fn within(layout: &Layout, corner: [usize; 3]) -> Self {
        let first = layout.index(corner.map(|cell| cell as isize));
        Self { first, strides: [layout.stride[1], layout.stride[2]] }
    }

    fn row(&self, j: usize, k: usize, length: usize) -> Range<usize> {
        let first = self.first + j * self.strides[0] + k * self.strides[1];
        first..first + length
    }
}

/// The part of a patch that lies in one rank's pencil, between two seams.
#[derive(Clone, Copy)]
struct Piece {
    /// The place among the peers of the rank at the other end, unless both ends are mine.
    peer: Option<usize>,
    cells: [usize; 3],
    in_patch: Rows,
    /// Meaningful if the pencil is mine.
    in_pencil: Rows,
    /// The cells that come before it in the message to or from the peer.
    offset: usize,
}

impl Piece {
    /// Where one of `fields` fields lies in a message.
    fn in_message(&self, field: usize, fields: usize) -> Rows {
        let [x, y, z] = self.cells;
        Rows { first: self.offset * fields + field * x * y * z, strides: [x, x * y] }
    }

    fn transfer(
        &self,
        from: (&[f64], Rows),
        to: (&mut [f64], Rows),
        apply: impl Fn(&mut [f64], &[f64]),
    ) {
        let [x, y, z] = self.cells;
        for k in 0..z {
            for j in 0..y {
                // Rows are too short for the processor to fetch ahead by itself.
                for (values, rows) in [from, (&*to.0, to.1)] {
                    let later = rows.row(j, k + 1, x);
                    for index in (later.start..later.end + LINE - 1).step_by(LINE) {
                        prefetch(values.as_ptr().wrapping_add(index));
                    }
                }
                apply(&mut to.0[to.1.row(j, k, x)], &from.0[from.1.row(j, k, x)]);
            }
        }
    }

    fn copy(&self, from: (&[f64], Rows), to: (&mut [f64], Rows)) {
        self.transfer(from, to, <[f64]>::copy_from_slice);
    }

    fn add(&self, from: (&[f64], Rows), to: (&mut [f64], Rows)) {
        self.transfer(from, to, |to, from| to.iter_mut().zip(from).for_each(|(a, b)| *a += b));
    }
}

/// A stretch of a patch along one axis, within one share of that axis.
#[derive(Clone, Copy)]
struct Stretch {
    /// The number of that share.
    share: usize,
    in_patch: usize,
    in_pencil: usize,
    cells: usize,
}

/// How the ranks share one axis.
struct Shares {
    parts: usize,
    cells: usize,
    periodic: bool,
}

impl Shares {
    fn new(pencils: &Pencils, axis: usize) -> Self {
        let side = (axis + 2).checked_sub(pencils.dimensions());
        let parts = side.and_then(|side| pencils.ranks().get(side).copied()).unwrap_or(1);
        Self { parts, cells: pencils.cells()[axis], periodic: pencils.periodic()[axis] }
    }

    /// Cuts `cells` cells from `start` at seams and between shares, dropping what is outside.
    fn cut(&self, start: i64, cells: usize) -> impl Iterator<Item = Stretch> + Clone {
        let (mut next, mut end) = (start, start + cells as i64);
        if !self.periodic {
            (next, end) = (next.max(0), end.min(self.cells as i64));
        }
        std::iter::from_fn(move || {
            (next < end).then(|| {
                let cell = next.rem_euclid(self.cells as i64) as usize;
                let index = cell * self.parts / self.cells;
                let Range { start: first, end: last } = share(&(0..self.cells), self.parts, index);
                let cells = (last - cell).min((end - next) as usize);
                let in_patch = (next - start) as usize;
                next += cells as i64;
                Stretch { share: index, in_patch, in_pencil: cell - first, cells }
            })
        })
    }
}

/// Another rank that a patch joins to this one.
struct Peer {
    rank: usize,
    /// The cells of its pencil in my patches, and those of mine in its patches.
    borrowed_cells: usize,
    lent_cells: usize,
}

/// One buffer for each peer.
type Messages = Vec<Vec<f64>>;

/// Moves values between the pencils and the patches.
///
/// Restriction is [`fetch`](Self::fetch), then [`restrict`](Self::restrict) for each patch of
/// this rank. Its adjoint is [`spread`](Self::spread) for each, then [`deliver`](Self::deliver).
/// Two ranks exchange at most one message each way, and only if a patch of one covers the other.
pub struct Patches {
    world: World,
    partition: Partition,
    layout: Layout,
    shares: [Shares; 3],
    /// The pieces of my patches.
    own: Vec<Piece>,
    /// For each patch its pieces in `own`, and whether they leave some of it uncovered.
    index: Vec<(Range<usize>, bool)>,
    /// The pieces of my pencil in the patches of others.
    lent: Vec<Piece>,
    peers: Vec<Peer>,
    fetched: Messages,
    fetched_fields: usize,
    /// Empty where nothing was spread since the last delivery.
    spread: Messages,
    lent_values: Messages,
}

impl Patches {
    /// No patches yet, on the grid of `pencils`.
    pub fn new(pencils: &Pencils) -> Self {
        Self {
            world: pencils.world().clone(),
            partition: *pencils.partition(),
            layout: *pencils.layout(),
            shares: [0, 1, 2].map(|axis| Shares::new(pencils, axis)),
            own: Vec::new(),
            index: Vec::new(),
            lent: Vec::new(),
            peers: Vec::new(),
            fetched: Vec::new(),
            fetched_fields: 0,
            spread: Vec::new(),
            lent_values: Vec::new(),
        }
    }

    /// Takes a new list of patches, without communication. It must hold those that this rank owns or
    /// that cover any of its cells, and all ranks must list theirs in one order.
    ///
    /// What was fetched, or spread and not delivered, is forgotten.
    pub fn plan(&mut self, patches: &[Patch]) {
        let (me, dimensions) = (self.world.rank(), self.partition.dimensions);
        self.own.clear();
        self.index.clear();
        self.lent.clear();
        self.peers.clear();
        self.fetched.iter_mut().chain(&mut self.spread).for_each(Vec::clear);
        for patch in patches {
            let layout = Layout::new(dimensions, patch.cells, [0; 3]);
            let [xs, ys, zs] =
                [0, 1, 2].map(|a| self.shares[a].cut(patch.start[a], patch.cells[a]));
            let rows = zs.flat_map(|z| ys.clone().map(move |y| (y, z)));
            let (first, mut covered) = (self.own.len(), 0);
            for stretches in rows.flat_map(|(y, z)| xs.clone().map(move |x| [x, y, z])) {
                let holder =
                    self.partition.rank([2, 1].map(|back| stretches[dimensions - back].share));
                let (rank, pieces) = match (patch.owner == me, holder == me) {
                    (true, _) => (holder, &mut self.own),
                    (false, true) => (patch.owner, &mut self.lent),
                    (false, false) => continue,
                };
                let cells = stretches.map(|stretch| stretch.cells);
                let count: usize = cells.iter().product();
                let peer = (rank != me).then(|| place_of(&mut self.peers, rank));
                let offset = peer.map_or(0, |peer| {
                    let Peer { borrowed_cells, lent_cells, .. } = &mut self.peers[peer];
                    let before = if holder == me { lent_cells } else { borrowed_cells };
                    std::mem::replace(before, *before + count)
                });
                pieces.push(Piece {
                    peer,
                    cells,
                    in_patch: Rows::within(&layout, stretches.map(|stretch| stretch.in_patch)),
                    in_pencil: Rows::within(
                        &self.layout,
                        stretches.map(|stretch| stretch.in_pencil),
                    ),
                    offset,
                });
                covered += count;
            }
            self.index.push((first..self.own.len(), covered < patch.cells.iter().product()));
        }
        for messages in [&mut self.fetched, &mut self.spread, &mut self.lent_values] {
            messages.resize(messages.len().max(self.peers.len()), Vec::new());
        }
    }

    /// Brings the parts of my patches that lie on other ranks. Every rank must call it.
    pub fn fetch(&mut self, global: &[Field]) {
        self.fetch_each(global.iter());
    }

    /// [`fetch`](Self::fetch) for fields that do not lie side by side.
    pub fn fetch_each<'a>(&mut self, global: impl Iterator<Item = &'a Field> + Clone) {
        let fields = global.clone().count();
        resize(&mut self.lent_values, &self.peers, |peer| peer.lent_cells * fields);
        resize(&mut self.fetched, &self.peers, |peer| peer.borrowed_cells * fields);
        for (piece, peer) in self.lent.iter().filter_map(|piece| Some((piece, piece.peer?))) {
            for (index, field) in global.clone().enumerate() {
                let message = &mut self.lent_values[peer];
                piece.copy((field, piece.in_pencil), (message, piece.in_message(index, fields)));
            }
        }
        exchange(&self.world, &self.peers, &self.lent_values, &mut self.fetched);
        self.fetched_fields = fields;
    }

    /// Fills the interior of my patch `id`, from my pencil and from the last fetch.
    pub fn restrict(&self, id: usize, global: &[Field], local: &mut [Field]) {
        self.restrict_each(id, global.iter(), local);
    }

    /// [`restrict`](Self::restrict) for fields that do not lie side by side.
    pub fn restrict_each<'a>(
        &self,
        id: usize,
        global: impl Iterator<Item = &'a Field>,
        local: &mut [Field],
    ) {
        let (pieces, uncovered) = self.index[id].clone();
        for (index, (global, local)) in global.zip(local).enumerate() {
            if uncovered {
                local.fill(0.0);
            }
            for piece in &self.own[pieces.clone()] {
                let from: (&[f64], _) = if let Some(peer) = piece.peer {
                    assert!(
                        index < self.fetched_fields,
                        "restricting a field that was not fetched"
                    );
                    (&self.fetched[peer], piece.in_message(index, self.fetched_fields))
                } else {
                    (global, piece.in_pencil)
                };
                piece.copy(from, (local, piece.in_patch));
            }
        }
    }

    /// Adds the interior of my patch `id` to my pencil, and to what the next delivery takes to others.
    pub fn spread(&mut self, id: usize, local: &[Field], global: &mut [Field]) {
        let fields = global.len();
        for (index, (local, global)) in local.iter().zip(global).enumerate() {
            for piece in &self.own[self.index[id].0.clone()] {
                let to: (&mut [f64], _) = if let Some(peer) = piece.peer {
                    let message = &mut self.spread[peer];
                    message.resize(self.peers[peer].borrowed_cells * fields, 0.0);
                    (message, piece.in_message(index, fields))
                } else {
                    (global, piece.in_pencil)
                };
                piece.add((local, piece.in_patch), to);
            }
        }
    }

    /// Adds what other ranks have spread into my pencil, in the order of the patches. Every rank
    /// must call it, with as many fields as were spread.
    pub fn deliver(&mut self, global: &mut [Field]) {
        let fields = global.len();
        resize(&mut self.spread, &self.peers, |peer| peer.borrowed_cells * fields);
        resize(&mut self.lent_values, &self.peers, |peer| peer.lent_cells * fields);
        exchange(&self.world, &self.peers, &self.spread, &mut self.lent_values);
        self.spread.iter_mut().for_each(Vec::clear);
        for (piece, peer) in self.lent.iter().filter_map(|piece| Some((piece, piece.peer?))) {
            for (index, field) in global.iter_mut().enumerate() {
                let message = &self.lent_values[peer];
                piece.add((message, piece.in_message(index, fields)), (field, piece.in_pencil));
            }
        }
    }
}

/// The place of a rank among the peers, to which it is added if it is new.
fn place_of(peers: &mut Vec<Peer>, rank: usize) -> usize {
    peers.iter().position(|peer| peer.rank == rank).unwrap_or_else(|| {
        peers.push(Peer { rank, borrowed_cells: 0, lent_cells: 0 });
        peers.len() - 1
    })
}

fn resize(messages: &mut Messages, peers: &[Peer], length: impl Fn(&Peer) -> usize) {
    messages.iter_mut().zip(peers).for_each(|(message, peer)| message.resize(length(peer), 0.0));
}

/// Sends and receives the messages that are not empty.
fn exchange(world: &World, peers: &[Peer], outgoing: &Messages, incoming: &mut Messages) {
    let ranks = || peers.iter().map(|peer| peer.rank);
    let outgoing = ranks().zip(outgoing.iter().map(Vec::as_slice));
    let incoming = ranks().zip(incoming.iter_mut().map(Vec::as_mut_slice));
    world.transfer(
        outgoing.filter(|message| !message.1.is_empty()),
        incoming.filter(|message| !message.1.is_empty()),
    );
}
