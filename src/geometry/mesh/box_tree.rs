//! Finds the boxes that meet a box or a line, in a time that grows with the log of their number.

use std::cell::Cell;

use glam::DVec3;

use crate::geometry::probes::bounds;

/// The low and the high corner.
pub type Extent = [DVec3; 2];

const LEAF_ITEMS: usize = 4;
/// Long slivers all lie in each other's boxes. Searches that have found this many took seconds.
const MOST_FINDS: usize = 400_000_000;

/// The bounds of the `descendants` nodes that follow or, without any, of some items.
struct Node {
    extent: Extent,
    descendants: u32,
    items: std::ops::Range<u32>,
}

pub struct BoxTree {
    nodes: Vec<Node>,
    /// Each box with its place in the given order.
    items: Vec<(Extent, u32)>,
    finds: Cell<usize>,
}

impl BoxTree {
    /// Each box is widened by `margin`, which must be above 0.
    pub fn new(extents: impl Iterator<Item = Extent>, margin: f64) -> Self {
        let widened = extents.map(|[low, high]| [low - margin, high + margin]);
        let mut items: Vec<_> = widened.zip(0..).collect();
        let mut nodes = Vec::new();
        grow(&mut nodes, &mut items, 0);
        Self { nodes, items, finds: Cell::new(0) }
    }

    /// The box around all boxes.
    pub fn extent(&self) -> Extent {
        self.nodes[0].extent
    }

    /// Whether the searches so far took so long that the caller should give up.
    pub fn is_overworked(&self) -> bool {
        self.finds.get() > MOST_FINDS
    }

    /// Visits the boxes that meet the box around some points.
    pub fn near(&self, points: &[DVec3], visit: impl FnMut(usize)) {
        let [from, to] = bounds(points.iter().copied());
        self.search(|[low, high]| low.cmple(to).all() && from.cmple(*high).all(), visit);
    }

    /// Visits the boxes that a line passes through.
    pub fn along(&self, through: DVec3, direction: DVec3, visit: impl FnMut(usize)) {
        let rate = direction.recip();
        let is_pierced = |[low, high]: &Extent| {
            let (from, to) = ((low - through) * rate, (high - through) * rate);
            from.min(to).max_element() <= from.max(to).min_element()
        };
        self.search(is_pierced, visit);
    }

    fn search(&self, meets: impl Fn(&Extent) -> bool, mut visit: impl FnMut(usize)) {
        let mut next = 0;
        while let Some(node) = self.nodes.get(next) {
            next += 1;
            if !meets(&node.extent) {
                next += node.descendants as usize;
            } else if node.descendants == 0 {
                let items = &self.items[node.items.start as usize..node.items.end as usize];
                self.finds.set(self.finds.get() + items.len());
                items.iter().filter(|item| meets(&item.0)).for_each(|item| visit(item.1 as usize));
            }
        }
    }
}

/// Adds the nodes of some items, of which the first has the place `first` in the tree's list.
fn grow(nodes: &mut Vec<Node>, items: &mut [(Extent, u32)], first: u32) {
    let extent = bounds(items.iter().flat_map(|item| item.0));
    let place = nodes.len();
    nodes.push(Node { extent, descendants: 0, items: first..first + items.len() as u32 });
    if items.len() > LEAF_ITEMS {
        let (axis, half) = ((extent[1] - extent[0]).max_position(), items.len() / 2);
        let middle = |([low, high], _): &(Extent, u32)| low[axis] + high[axis];
        items.select_nth_unstable_by(half, |a, b| middle(a).total_cmp(&middle(b)));
        grow(nodes, &mut items[..half], first);
        grow(nodes, &mut items[half..], first + half as u32);
        nodes[place].descendants = (nodes.len() - place - 1) as u32;
    }
}
