//! Finds the points near a place in a time that does not grow with their number.

use std::iter::successors;

use glam::DVec3;

use super::Region;

/// Bins grow wider than the reach rather than more numerous than this.
const MOST_BINS: usize = 1 << 21;

/// Points sorted into bins at least `reach` wide.
#[derive(Clone, Debug)]
pub struct CellList {
    region: Region,
    bins: [usize; 3],
    /// For each bin, the link to its newest entry. A link is an index plus one, and 0 is none.
    newest: Vec<u32>,
    entries: Vec<Entry>,
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    id: usize,
    bin: usize,
    older: u32,
}

impl CellList {
    /// An empty list that finds every point within `reach`, across periodic seams too.
    pub fn new(region: Region, reach: f64) -> Self {
        let mut bins = [1; 3];
        for (axis, count) in bins.iter_mut().enumerate().take(region.dimensions) {
            *count = ((region.size[axis] / reach) as usize).clamp(1, MOST_BINS);
        }
        while bins.iter().product::<usize>() > MOST_BINS {
            bins = bins.map(|count| (count * 3 / 4).max(1));
        }
        Self { region, bins, newest: vec![0; bins.iter().product()], entries: Vec::new() }
    }

    /// Forgets every point.
    pub fn clear(&mut self) {
        for entry in self.entries.drain(..) {
            self.newest[entry.bin] = 0;
        }
    }

    /// Adds a point, which may lie outside the box.
    pub fn insert(&mut self, id: usize, center: DVec3) {
        let bin = self.index([0, 1, 2].map(|axis| self.bin(center, axis)));
        self.entries.push(Entry { id, bin, older: self.newest[bin] });
        self.newest[bin] = self.entries.len() as u32;
    }

    /// The ids of all points within reach of `center` and of some beyond it, each once.
    pub fn neighbours(&self, center: DVec3) -> impl Iterator<Item = usize> {
        let [xs, ys, zs] = [0, 1, 2].map(|axis| self.around(center, axis));
        let rows = zs.flat_map(move |z| ys.clone().map(move |y| (y, z)));
        let bins = rows.flat_map(move |(y, z)| xs.clone().map(move |x| self.index([x, y, z])));
        let follow = |link: u32| link.checked_sub(1).map(|at| &self.entries[at as usize]);
        bins.flat_map(move |bin| successors(follow(self.newest[bin]), move |e| follow(e.older)))
            .map(|entry| entry.id)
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
        range.map(move |bin| bin % count)
    }

    fn index(&self, [x, y, z]: [usize; 3]) -> usize {
        x + self.bins[0] * (y + self.bins[1] * z)
    }
}
