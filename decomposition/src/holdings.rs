//! Items that roam over the grid, each with one owner and with ghosts on the ranks around it, and
//! the sums over those ranks.

use std::cell::RefCell;
use std::collections::BTreeMap;

use bytemuck::Pod;

use crate::post::{Point, Post};

/// Where a roaming item is, and which ranks hold it.
#[derive(Clone, Copy, Debug)]
pub struct Whereabouts {
    /// The rank at this point owns it.
    pub center: Point,
    /// All ranks within this many cells of that along each axis hold it.
    pub reach: [f64; 3],
}

impl Whereabouts {
    /// The box of the ranks that hold it.
    pub fn bounds(&self) -> [Point; 2] {
        [-1.0, 1.0].map(|side| [0, 1, 2].map(|axis| self.center[axis] + side * self.reach[axis]))
    }
}

/// The items that two ranks both hold and one of them owns, in the same order on both.
#[derive(Default)]
struct Link {
    /// Those of which this rank has a ghost, and those of which the peer has.
    items: [Vec<usize>; 2],
    outgoing: Vec<f64>,
    incoming: Vec<f64>,
}

const BORROWED: usize = 0;
const LENT: usize = 1;

#[derive(Default)]
struct Arrangement {
    /// Of each roaming item.
    owners: Vec<usize>,
    links: BTreeMap<usize, Link>,
    summands: Vec<f64>,
}

/// The items that this rank holds: first the common ones, which every rank has, and then those that roam.
///
/// Two kinds of thing are summed. Each rank has a share of an integral over the grid: see
/// [`sum`](Self::sum). Work on an item or on a pair is done by the rank that [`keeps`](Self::keeps) it: see
/// [`combine`](Self::combine). If nothing roams, every rank keeps everything, and that needs no message.
pub struct Holdings {
    post: Post,
    common: usize,
    is_divided: bool,
    arrangement: RefCell<Arrangement>,
}

impl Holdings {
    /// Only the common items so far. `any_roam` must be the same on every rank.
    pub fn new(post: Post, common: usize, any_roam: bool) -> Self {
        let is_divided = any_roam && post.world().size() > 1;
        Self { post, common, is_divided, arrangement: RefCell::default() }
    }

    /// What carries items between the ranks.
    pub fn post(&self) -> &Post {
        &self.post
    }

    /// The number of common items.
    pub fn common(&self) -> usize {
        self.common
    }

    /// Whether ranks hold different items.
    pub fn is_divided(&self) -> bool {
        self.is_divided
    }

    /// Makes this rank the owner of some roaming items, wherever they are, and of no ghosts.
    pub fn own(&self, count: usize) {
        let mut arrangement = self.arrangement.borrow_mut();
        arrangement.owners = vec![self.post.world().rank(); count];
        arrangement.links.clear();
    }

    /// Takes note of the roaming items, without communication. Every rank within the bounds of an item
    /// must list it, with the same numbers, and all must list theirs in one order.
    pub fn arrange(&self, items: impl Iterator<Item = Whereabouts>) {
        let (Arrangement { owners, links, .. }, rank) =
            (&mut *self.arrangement.borrow_mut(), self.post.world().rank());
        owners.clear();
        links.clear();
        for (item, whereabouts) in (self.common..).zip(items) {
            let owner = self.post.rank_at(whereabouts.center);
            owners.push(owner);
            let mut link =
                |peer, side: usize| links.entry(peer).or_default().items[side].push(item);
            if owner == rank {
                let holders = self.post.ranks_within(whereabouts.bounds());
                holders.filter(|&peer| peer != rank).for_each(|peer| link(peer, LENT));
            } else {
                link(owner, BORROWED);
            }
        }
    }

    /// The one rank that answers for an item: rank 0 for a common one.
    pub fn owner(&self, item: usize) -> usize {
        let owners = &self.arrangement.borrow().owners;
        item.checked_sub(self.common).and_then(|index| owners.get(index)).copied().unwrap_or(0)
    }

    /// Whether that is this rank.
    pub fn owns(&self, item: usize) -> bool {
        self.owner(item) == self.post.world().rank()
    }

    /// Whether this rank does the work on an item.
    pub fn keeps(&self, item: usize) -> bool {
        !self.is_divided || self.owns(item)
    }

    /// The item of a pair whose keeper works on the pair: the first that roams, if any does.
    pub fn keeper(&self, [a, b]: [usize; 2]) -> usize {
        if a.min(b) < self.common { a.max(b) } else { a.min(b) }
    }

    /// A sum over what this rank keeps, as its share of a sum over all ranks.
    pub fn share(&self, kept: f64) -> f64 {
        if self.is_divided || self.post.world().is_root() { kept } else { 0.0 }
    }

    /// From sums over what each rank keeps to those over everything. Collective.
    pub fn total<const N: usize>(&self, mut kept: [f64; N]) -> [f64; N] {
        if self.is_divided {
            self.post.world().sum(&mut kept);
        }
        kept
    }

    /// [`sum`](Self::sum) for what the keepers have found. Collective.
    pub fn combine<T: Pod>(&self, rows: &mut [T], scalars: &mut [f64]) {
        if self.is_divided {
            self.sum(rows, scalars);
        }
    }

    /// Sums a row of `f64` for each item over the ranks that hold it, which all get the same numbers.
    ///
    /// Roaming items go to their owners and back, unless their rows are 0. One allreduce, if any is
    /// needed, takes the common items, any further rows after the items, and the scalars. Collective.
    pub fn sum<T: Pod>(&self, rows: &mut [T], scalars: &mut [f64]) {
        self.sum_rows(size_of::<T>() / size_of::<f64>(), bytemuck::cast_slice_mut(rows), scalars);
    }

    /// [`sum`](Self::sum) for rows of a width that is the same on every rank. Collective.
    pub fn sum_rows(&self, width: usize, values: &mut [f64], scalars: &mut [f64]) {
        let Arrangement { owners, links, summands } = &mut *self.arrangement.borrow_mut();
        if self.is_divided {
            for side in [BORROWED, LENT] {
                self.pass(links, side, values, width);
            }
        }
        let (common, rest) = values.split_at_mut(self.common * width);
        let parts = [common, &mut rest[owners.len() * width..], scalars];
        summands.clear();
        parts.iter().for_each(|part| summands.extend_from_slice(part));
        if !summands.is_empty() {
            self.post.world().sum(summands);
            parts.into_iter().flatten().zip(&*summands).for_each(|(value, sum)| *value = *sum);
        }
    }

    /// Adds the rows of the items on one side of each link to those on the peer. Ghosts give theirs away.
    fn pass(
        &self,
        links: &mut BTreeMap<usize, Link>,
        side: usize,
        values: &mut [f64],
        width: usize,
    ) {
        for Link { items, outgoing, incoming } in links.values_mut() {
            outgoing.clear();
            incoming.clear();
            for (place, item) in items[side].iter().enumerate() {
                let row = &mut values[item * width..][..width];
                if row.iter().any(|&value| value != 0.0) {
                    outgoing.push(place as f64);
                    outgoing.extend_from_slice(row);
                }
                if side == BORROWED {
                    row.fill(0.0);
                }
            }
        }
        let (mut send, mut receive) = (Vec::new(), Vec::new());
        for (&peer, Link { items, outgoing, incoming }) in links.iter_mut() {
            send.extend((!items[side].is_empty()).then_some((peer, &outgoing[..])));
            receive.extend((!items[1 - side].is_empty()).then_some((peer, incoming)));
        }
        self.post.world().swap(send, receive);
        for Link { items, incoming, .. } in links.values() {
            for entry in incoming.chunks_exact(1 + width) {
                let row = &mut values[items[1 - side][entry[0] as usize] * width..];
                row.iter_mut().zip(&entry[1..]).for_each(|(sum, value)| *sum += value);
            }
        }
    }
}
