//! How the ranks lie on the nodes of a cluster.

use mpi::topology::{Color, SimpleCommunicator};
use mpi::traits::{Communicator, Root};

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
