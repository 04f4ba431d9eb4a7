//! Small boxes of the grid, each held whole by one rank, and the adjoint maps to and from them.

use std::ops::Range;

use crate::cache::{LINE, prefetch};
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
    /// The rank at the other end: the pencil's for a patch of mine, else the patch's.
    peer: usize,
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
    /// What the share adds to a rank's number.
    rank: usize,
    in_patch: usize,
    in_pencil: usize,
    cells: usize,
}

/// How the ranks share one axis.
struct Shares {
    /// The first cell of each share and what it adds to a rank's number, in order.
    starts: Vec<(usize, usize)>,
    cells: usize,
    periodic: bool,
}

impl Shares {
    fn new(pencils: &Pencils, axis: usize) -> Self {
        let ranks = 0..pencils.world().size();
        let mut starts: Vec<_> =
            ranks.map(|rank| (pencils.layout_of(rank).start[axis], rank)).collect();
        starts.sort_unstable();
        starts.dedup_by_key(|share| share.0);
        Self { starts, cells: pencils.cells()[axis], periodic: pencils.periodic()[axis] }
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
                let after = self.starts.partition_point(|share| share.0 <= cell);
                let (first, rank) = self.starts[after - 1];
                let last = self.starts.get(after).map_or(self.cells, |share| share.0);
                let cells = (last - cell).min((end - next) as usize);
                let in_patch = (next - start) as usize;
                next += cells as i64;
                Stretch { rank, in_patch, in_pencil: cell - first, cells }
            })
        })
    }
}

/// One buffer for each rank.
type Messages = Vec<Vec<f64>>;

/// Moves values between the pencils and the patches.
///
/// Restriction is [`fetch`](Self::fetch), then [`restrict`](Self::restrict) for each patch of
/// this rank. Its adjoint is [`spread`](Self::spread) for each, then [`deliver`](Self::deliver).
/// Two ranks exchange at most one message each way, and only if a patch of one covers the other.
pub struct Patches {
    world: World,
    dimensions: usize,
    layout: Layout,
    shares: [Shares; 3],
    /// The pieces of my patches.
    own: Vec<Piece>,
    /// For each patch its pieces in `own`, and whether they leave some of it uncovered.
    index: Vec<(Range<usize>, bool)>,
    /// The pieces of my pencil in the patches of others.
    lent: Vec<Piece>,
    /// For each rank, the cells of its pencil in my patches, and those of mine in its patches.
    borrowed_cells: Vec<usize>,
    lent_cells: Vec<usize>,
    fetched: Messages,
    fetched_fields: usize,
    /// Empty where nothing was spread since the last delivery.
    spread: Messages,
    lent_values: Messages,
}

impl Patches {
    /// No patches yet, on the grid of `pencils`.
    pub fn new(pencils: &Pencils) -> Self {
        let ranks = pencils.world().size();
        Self {
            world: pencils.world().clone(),
            dimensions: pencils.dimensions(),
            layout: *pencils.layout(),
            shares: [0, 1, 2].map(|axis| Shares::new(pencils, axis)),
            own: Vec::new(),
            index: Vec::new(),
            lent: Vec::new(),
            borrowed_cells: vec![0; ranks],
            lent_cells: vec![0; ranks],
            fetched: vec![Vec::new(); ranks],
            fetched_fields: 0,
            spread: vec![Vec::new(); ranks],
            lent_values: vec![Vec::new(); ranks],
        }
    }

    /// Takes a new list of patches, the same on every rank, without communication.
    ///
    /// What was fetched, or spread and not delivered, is forgotten.
    pub fn plan(&mut self, patches: &[Patch]) {
        let me = self.world.rank();
        self.own.clear();
        self.index.clear();
        self.lent.clear();
        self.borrowed_cells.fill(0);
        self.lent_cells.fill(0);
        self.fetched.iter_mut().chain(&mut self.spread).for_each(Vec::clear);
        for patch in patches {
            let layout = Layout::new(self.dimensions, patch.cells, [0; 3]);
            let [xs, ys, zs] =
                [0, 1, 2].map(|a| self.shares[a].cut(patch.start[a], patch.cells[a]));
            let rows = zs.flat_map(|z| ys.clone().map(move |y| (y, z)));
            let (first, mut covered) = (self.own.len(), 0);
            for stretches in rows.flat_map(|(y, z)| xs.clone().map(move |x| [x, y, z])) {
                let holder: usize = stretches.iter().map(|stretch| stretch.rank).sum();
                let (peer, pieces, counts) = match (patch.owner == me, holder == me) {
                    (true, _) => (holder, &mut self.own, &mut self.borrowed_cells),
                    (false, true) => (patch.owner, &mut self.lent, &mut self.lent_cells),
                    (false, false) => continue,
                };
                let cells = stretches.map(|stretch| stretch.cells);
                pieces.push(Piece {
                    peer,
                    cells,
                    in_patch: Rows::within(&layout, stretches.map(|stretch| stretch.in_patch)),
                    in_pencil: Rows::within(
                        &self.layout,
                        stretches.map(|stretch| stretch.in_pencil),
                    ),
                    offset: counts[peer],
                });
                counts[peer] += cells.iter().product::<usize>();
                covered += cells.iter().product::<usize>();
            }
            self.index.push((first..self.own.len(), covered < patch.cells.iter().product()));
        }
        self.borrowed_cells[me] = 0;
    }

    /// Brings the parts of my patches that lie on other ranks. Every rank must call it.
    pub fn fetch(&mut self, global: &[Field]) {
        self.fetch_each(global.iter());
    }

    /// [`fetch`](Self::fetch) for fields that do not lie side by side.
    pub fn fetch_each<'a>(&mut self, global: impl Iterator<Item = &'a Field> + Clone) {
        let fields = global.clone().count();
        resize(&mut self.lent_values, &self.lent_cells, fields);
        resize(&mut self.fetched, &self.borrowed_cells, fields);
        for piece in &self.lent {
            for (index, field) in global.clone().enumerate() {
                let message = &mut self.lent_values[piece.peer];
                piece.copy((field, piece.in_pencil), (message, piece.in_message(index, fields)));
            }
        }
        exchange(&self.world, &self.lent_values, &mut self.fetched);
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
                let from: (&[f64], _) = if piece.peer == self.world.rank() {
                    (global, piece.in_pencil)
                } else {
                    assert!(
                        index < self.fetched_fields,
                        "restricting a field that was not fetched"
                    );
                    (&self.fetched[piece.peer], piece.in_message(index, self.fetched_fields))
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
                let to: (&mut [f64], _) = if piece.peer == self.world.rank() {
                    (global, piece.in_pencil)
                } else {
                    let message = &mut self.spread[piece.peer];
                    message.resize(self.borrowed_cells[piece.peer] * fields, 0.0);
                    (message, piece.in_message(index, fields))
                };
                piece.add((local, piece.in_patch), to);
            }
        }
    }

    /// Adds what other ranks have spread into my pencil, in the order of the patches. Every rank
    /// must call it, with as many fields as were spread.
    pub fn deliver(&mut self, global: &mut [Field]) {
        let fields = global.len();
        resize(&mut self.spread, &self.borrowed_cells, fields);
        resize(&mut self.lent_values, &self.lent_cells, fields);
        exchange(&self.world, &self.spread, &mut self.lent_values);
        self.spread.iter_mut().for_each(Vec::clear);
        for piece in &self.lent {
            for (index, field) in global.iter_mut().enumerate() {
                let message = &self.lent_values[piece.peer];
                piece.add((message, piece.in_message(index, fields)), (field, piece.in_pencil));
            }
        }
    }
}

fn resize(messages: &mut Messages, cells: &[usize], fields: usize) {
    for (message, cells) in messages.iter_mut().zip(cells) {
        message.resize(cells * fields, 0.0);
    }
}

/// Sends and receives the messages that are not empty.
fn exchange(world: &World, outgoing: &Messages, incoming: &mut Messages) {
    let outgoing = outgoing.iter().map(Vec::as_slice).enumerate();
    let incoming = incoming.iter_mut().map(Vec::as_mut_slice).enumerate();
    world.transfer(
        outgoing.filter(|message| !message.1.is_empty()),
        incoming.filter(|message| !message.1.is_empty()),
    );
}
