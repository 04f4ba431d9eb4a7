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

    /// The same with room for so many points. If the box has few bins, each gets a slot of its own.
    pub fn with_capacity(region: Region, reach: f64, points: usize) -> Self {
        const BINS_PER_ENTRY: usize = 32;
        let mut list = Self::new(region, reach);
        let bins = list.bin_count().min(BINS_PER_ENTRY * points);
        list.newest = vec![0; bins.max(SLOTS_PER_ENTRY * points).next_power_of_two()];
        list.entries.reserve(points);
        list
    }

    fn bin_count(&self) -> usize {
        self.bins.iter().product()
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
        bins.flat_map(move |bin| self.chain(self.newest[self.slot(bin)], bin))
    }

    /// Visits the same in the same order, and takes less time.
    #[inline]
    pub fn for_neighbours(&self, center: DVec3, mut visit: impl FnMut(usize)) {
        let (xs, ys) = (self.around(center, 0), self.around(center, 1));
        // Most bins are empty, and no processor foresees which. So those are left out without a branch.
        let (mut filled, mut count) = ([(0, (0, 0)); 27], 0);
        for z in self.around(center, 2) {
            for row in ys.clone().map(|y| y + self.bins[1] * z) {
                for x in xs.clone() {
                    let link = self.newest[self.slot((x, row))];
                    filled[count] = (link, (x, row));
                    count += usize::from(link != 0);
                }
            }
        }
        for &(link, bin) in &filled[..count] {
            self.chain(link, bin).for_each(&mut visit);
        }
    }

    /// The ids in a bin, from the link to the newest entry of its slot.
    #[inline]
    fn chain(&self, link: u32, bin: Bin) -> impl Iterator<Item = usize> {
        let follow = |link: u32| link.checked_sub(1).map(|at| &self.entries[at as usize]);
        let entries = successors(follow(link), move |entry| follow(entry.older));
        entries.filter(move |entry| entry.bin == bin).map(|entry| entry.id)
    }

    /// Makes an entry the newest of its slot.
    fn link(&mut self, place: usize) {
        let slot = self.slot(self.entries[place].bin);
        self.entries[place].older = std::mem::replace(&mut self.newest[slot], place as u32 + 1);
    }

    /// Rows are scattered unless all fit, and the bins of a row stay side by side.
    #[inline]
    fn slot(&self, (x, row): Bin) -> usize {
        if self.bin_count() <= self.newest.len() {
            return x + self.bins[0] * row;
        }
        const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
        let scattered = u128::from((row as u64).wrapping_mul(GOLDEN_RATIO));
        (x + ((scattered * self.newest.len() as u128) >> 64) as usize) & (self.newest.len() - 1)
    }

    fn bin_of(&self, point: DVec3) -> Bin {
        (self.bin(point, 0), self.bin(point, 1) + self.bins[1] * self.bin(point, 2))
    }

    #[inline]
    fn bin(&self, point: DVec3, axis: usize) -> usize {
        let mut fraction = point[axis] / self.region.size[axis];
        if self.region.periodic[axis] {
            fraction -= fraction.floor();
        }
        ((fraction * self.bins[axis] as f64) as usize).min(self.bins[axis] - 1)
    }

    /// The bin of a point along an axis and those next to it, each once.
    #[inline]
    fn around(&self, point: DVec3, axis: usize) -> impl Iterator<Item = usize> + Clone + use<> {
        let (bin, count) = (self.bin(point, axis), self.bins[axis]);
        let range = match self.region.periodic[axis] {
            true if count < 3 => 0..count,
            true => bin + count - 1..bin + count + 2,
            false => bin.saturating_sub(1)..(bin + 2).min(count),
        };
        range.map(move |bin| {
            if bin < count {
                bin
            } else if bin < 2 * count {
                bin - count
            } else {
                0
            }
        })
    }
}
