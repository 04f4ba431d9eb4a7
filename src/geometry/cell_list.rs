//! Finds the points near a place in a time that does not grow with their number.

use std::iter::successors;

use glam::DVec3;

use super::Region;

/// Along an axis. Bins grow wider than the reach rather than more numerous.
const MOST_BINS: usize = 1 << 20;
/// So many that few bins share a slot.
const SLOTS_PER_ENTRY: usize = 4;

/// Points sorted into bins at least `reach` wide. Its memory follows the points, not the box.
#[derive(Clone, Debug)]
pub struct CellList {
    region: Region,
    bins: [usize; 3],
    /// A hash table of the bins: for each slot, the link to its newest entry. A link is an index plus
    /// one, and 0 is none. The length is a power of two.
    newest: Vec<u32>,
    entries: Vec<Entry>,
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    id: usize,
    bin: Bin,
    older: u32,
}

/// The place along x, and the number of the row.
type Bin = (usize, usize);

impl CellList {
    /// An empty list that finds every point within `reach`, across periodic seams too.
    pub fn new(region: Region, reach: f64) -> Self {
        let mut list = Self { region, bins: [1; 3], newest: vec![0], entries: Vec::new() };
        list.reset(reach);
        list
    }

    /// Forgets every point, and takes another reach.
    pub fn reset(&mut self, reach: f64) {
        for (axis, count) in self.bins.iter_mut().enumerate().take(self.region.dimensions) {
            *count = ((self.region.size[axis] / reach) as usize).clamp(1, MOST_BINS);
        }
        self.clear();
    }

    /// Forgets every point.
    pub fn clear(&mut self) {
        self.entries.clear();
        self.newest.fill(0);
    }

    /// Adds a point, which may lie outside the box.
    pub fn insert(&mut self, id: usize, center: DVec3) {
        let count = self.entries.len();
        if SLOTS_PER_ENTRY * count >= self.newest.len() {
            self.newest = vec![0; SLOTS_PER_ENTRY * self.newest.len()];
            (0..count).for_each(|place| self.link(place));
        }
        self.entries.push(Entry { id, bin: self.bin_of(center), older: 0 });
        self.link(count);
    }

    /// Moves the point that was inserted at this place in the order.
    pub fn relocate(&mut self, place: usize, center: DVec3) {
        let (Entry { bin, older, .. }, new_bin) = (self.entries[place], self.bin_of(center));
        if new_bin == bin {
            return;
        }
        let slot = self.slot(bin);
        let mut newer = self.newest[slot] as usize - 1;
        if newer == place {
            self.newest[slot] = older;
        } else {
            while self.entries[newer].older as usize != place + 1 {
                newer = self.entries[newer].older as usize - 1;
            }
            self.entries[newer].older = older;
        }
        self.entries[place].bin = new_bin;
        self.link(place);
    }

    /// The ids of all points within reach of `center` and of some beyond it, each once.
    pub fn neighbours(&self, center: DVec3) -> impl Iterator<Item = usize> {
        let [xs, ys, zs] = [0, 1, 2].map(|axis| self.around(center, axis));
        let rows = zs.flat_map(move |z| ys.clone().map(move |y| y + self.bins[1] * z));
        let bins = rows.flat_map(move |row| xs.clone().map(move |x| (x, row)));
        let follow = |link: u32| link.checked_sub(1).map(|at| &self.entries[at as usize]);
        let entries = bins.flat_map(move |bin| {
            successors(follow(self.newest[self.slot(bin)]), move |entry| follow(entry.older))
                .filter(move |entry| entry.bin == bin)
        });
        entries.map(|entry| entry.id)
    }

    /// Makes an entry the newest of its slot.
    fn link(&mut self, place: usize) {
        let slot = self.slot(self.entries[place].bin);
        self.entries[place].older = std::mem::replace(&mut self.newest[slot], place as u32 + 1);
    }

    /// Rows are scattered, and the bins of a row stay side by side.
    fn slot(&self, (x, row): Bin) -> usize {
        const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
        let scattered = u128::from((row as u64).wrapping_mul(GOLDEN_RATIO));
        (x + ((scattered * self.newest.len() as u128) >> 64) as usize) & (self.newest.len() - 1)
    }

    fn bin_of(&self, point: DVec3) -> Bin {
        (self.bin(point, 0), self.bin(point, 1) + self.bins[1] * self.bin(point, 2))
    }

    fn bin(&self, point: DVec3, axis: usize) -> usize {
        let mut fraction = point[axis] / self.region.size[axis];
        if self.region.periodic[axis] {
            fraction -= fraction.floor();
        }
        ((fraction * self.bins[axis] as f64) as usize).min(self.bins[axis] - 1)
    }

    /// The bin of a point along an axis and those next to it, each once.
    fn around(&self, point: DVec3, axis: usize) -> impl Iterator<Item = usize> + Clone + use<> {
        let (bin, count) = (self.bin(point, axis), self.bins[axis]);
        let range = match self.region.periodic[axis] {
            true if count < 3 => 0..count,
            true => bin + count - 1..bin + count + 2,
            false => bin.saturating_sub(1)..(bin + 2).min(count),
        };
        range.map(move |bin| if bin < count { bin } else { bin % count })
    }
}
