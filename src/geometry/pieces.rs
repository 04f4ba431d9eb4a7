//! The pieces of a solid that do not touch each other, found on a lattice.

use glam::{DVec3, IVec3};

use super::{Placed, Region};

/// The lattice is as fine as the grid, unless it would have more nodes than this.
const MOST_NODES: f64 = 4e6;

/// The mark of a solid node that has no piece yet, and that of any other node without one.
const UNSORTED: u32 = u32::MAX - 1;
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
pub struct Piece {
    /// From the body's centre to the piece's centroid.
    pub center: DVec3,
    pub volume: f64,
    /// Of a ball about that centroid which holds the piece, and of the largest ball in it.
    pub bounding_radius: f64,
    pub depth: f64,
}

/// Places are given from the body's centre, along the axes of the box.
pub struct Pieces {
    pub all: Vec<Piece>,
    first: DVec3,
    spacing: DVec3,
    counts: IVec3,
    /// The index of each node's piece, with x fastest.
    marks: Vec<u32>,
}

impl Pieces {
    /// Those between the sides of the box that are at least a cell thick, if there are several.
    pub fn of(body: &Placed, region: &Region, cell: f64) -> Option<Self> {
        if body.shape.is_convex() {
            return None;
        }
        let mut this = Self::lattice(body, region, cell);
        let depth =
            |point: DVec3| body.shape.drawn_depth(body.orientation.conjugate() * point, 4.0 * cell);
        let nodes = 0..this.counts.element_product();
        let depths: Vec<f32> = nodes.map(|at| depth(this.place(this.node(at))) as f32).collect();
        this.marks =
            depths.iter().map(|&depth| if depth > 0.0 { UNSORTED } else { NONE }).collect();
        for seed in 0..depths.len() {
            if this.marks[seed] == UNSORTED && f64::from(depths[seed]) > 0.5 * cell {
                let members = this.flood(seed, this.all.len() as u32);
                let places = || members.iter().map(|&at| this.place(this.node(at as i32)));
                let center = places().sum::<DVec3>() / members.len() as f64;
                this.all.push(Piece {
                    center,
                    volume: members.len() as f64 * this.spacing.element_product(),
                    bounding_radius: places().map(|at| at.distance(center)).fold(cell, f64::max),
                    depth: members.iter().map(|&at| f64::from(depths[at])).fold(0.0, f64::max),
                });
            }
        }
        (this.all.len() > 1).then_some(this)
    }

    /// The index of the piece that holds the node nearest to a place. The faces of a grid lie halfway between
    /// two nodes, and then both count. One on the rim of the lattice may have a piece on each side, and gets none.
    pub fn at(&self, place: DVec3) -> Option<usize> {
        let (place, mut mark) = ((place - self.first) / self.spacing, NONE);
        for corner in (0..8).map(|bits| IVec3::new(bits & 1, bits >> 1 & 1, bits >> 2)) {
            let node = (place + 0.487 + 0.026 * corner.as_dvec3()).floor().as_ivec3();
            mark = mark.min(self.marks[self.index(node)?]);
        }
        Some(mark as usize).filter(|&mark| mark < self.all.len())
    }

    /// Nodes all over the part of the box that the body may fill.
    fn lattice(body: &Placed, region: &Region, cell: f64) -> Self {
        let reach = DVec3::splat(body.shape.bounding_radius());
        let [mut low, mut high] = body.shape.as_embedded().map_or_else(
            || body.bounds(),
            |solid| [solid.room[0].max(-reach), solid.room[1].min(reach)],
        );
        for axis in (0..region.dimensions).filter(|&axis| !region.periodic[axis]) {
            low[axis] = low[axis].max(-body.center[axis]);
            high[axis] = high[axis].min(region.size[axis] - body.center[axis]);
        }
        if region.dimensions == 2 {
            (low.z, high.z) = (-0.5, 0.5);
        }
        let counts = |spacing: f64| {
            let counts = ((high - low) / spacing + 1e-6).floor().max(DVec3::ONE);
            if region.dimensions == 2 { counts.with_z(1.0) } else { counts }
        };
        let mut spacing = cell;
        while counts(spacing).element_product() > MOST_NODES {
            spacing *= 1.05;
        }
        let (counts, spacing) = (counts(spacing).as_ivec3(), (high - low) / counts(spacing));
        Self { all: Vec::new(), first: low + 0.5 * spacing, spacing, counts, marks: Vec::new() }
    }

    /// Marks the solid nodes that are joined to one, over corners too, and returns them.
    fn flood(&mut self, seed: usize, mark: u32) -> Vec<usize> {
        let (mut members, mut next) = (vec![seed], 0);
        self.marks[seed] = mark;
        while let Some(&member) = members.get(next) {
            let node = self.node(member as i32);
            for step in (0..27).map(|step| IVec3::new(step % 3, step / 3 % 3, step / 9) - 1) {
                if let Some(at) = self.index(node + step).filter(|&at| self.marks[at] == UNSORTED) {
                    self.marks[at] = mark;
                    members.push(at);
                }
            }
            next += 1;
        }
        members
    }

    fn node(&self, index: i32) -> IVec3 {
        let IVec3 { x, y, .. } = self.counts;
        IVec3::new(index % x, index / x % y, index / (x * y))
    }

    fn index(&self, node: IVec3) -> Option<usize> {
        let is_inside = node.cmpge(IVec3::ZERO).all() && node.cmplt(self.counts).all();
        is_inside.then(|| (node.x + self.counts.x * (node.y + self.counts.y * node.z)) as usize)
    }

    fn place(&self, node: IVec3) -> DVec3 {
        self.first + node.as_dvec3() * self.spacing
    }
}
