//! How the ranks lie on the nodes of a cluster.

use mpi::topology::{Color, SimpleCommunicator};
use mpi::traits::{Communicator, Root};

use crate::World;

/// The same ranks, numbered node after node however the launcher dealt them, or `None` on one node.
/// Rank 0 stays rank 0. Collective.
pub(crate) fn in_node_order(all: &SimpleCommunicator) -> Option<SimpleCommunicator> {
    let node = all.split_shared(0);
    if node.size() == all.size() {
        return None;
    }
    let mut first = all.rank();
    node.process_at_rank(0).broadcast_into(&mut first);
    all.split_by_color_with_key(Color::with_value(0), first)
}

/// The greatest count that divides the ranks of every node. Collective.
pub(crate) fn common_share(world: &World) -> usize {
    let mut share = world.size();
    loop {
        let mut rest = [(world.ranks_on_node() % share) as f64];
        world.max(&mut rest);
        let mut rest = rest[0] as usize;
        if rest == 0 {
            return share;
        }
        while rest > 0 {
            (share, rest) = (rest, share % rest);
        }
    }
}
