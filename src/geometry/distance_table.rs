//! The signed distance from a closed surface, sampled once and then read by quadratic splines.
//!
//! Nodes are evenly spaced over the surface and spread out geometrically beyond it. The splines
//! have a continuous gradient, in hollows too, and round a corner by a fraction of a spacing.

use std::fmt;
use std::ops::Range;

use glam::DVec3;

use super::facet::{ASKEW, Facet};
use super::mirrors::Mirrors;
use super::probes::{Ball, bounds};

/// The most nodes, in 2D and in 3D: a compact shape gets about 450 or 85 across.
const MOST_NODES: [usize; 2] = [1 << 18, 1 << 21];
/// Spacings around each facet in which its distance is found directly.
const BAND: f64 = 2.0;
/// Nodes on each side beyond the even part, in 2D and in 3D: they reach some four diameters.
const OUTER_NODES: [f64; 2] = [25.0, 18.0];
/// The count of outer nodes over which their spacing grows e-fold.
const STRETCH: f64 = 4.0;
/// A surface that is within this many spacings of its mirror image is symmetric, but for the round-off of a file.
const SYMMETRIC: f32 = 0.02;
/// The spacings by which the lines that tell the inside miss the nodes, and so the edges on a plane of symmetry.
const MISS: f64 = 2e-3;

/// The nodes along one axis.
#[derive(Clone, Copy)]
struct Axis {
    nodes: usize,
    middle: f64,
    spacing: f64,
    /// How many spacings the even part reaches to each side of the middle.
    even: f64,
}

impl Axis {
    const FLAT: Self = Self { nodes: 1, middle: 0.0, spacing: 1.0, even: 0.0 };

    fn half(&self) -> f64 {
        (self.nodes / 2) as f64
    }

    /// The position of a node, whole or fractional.
    fn position(&self, node: f64) -> f64 {
        let offset = node - self.half();
        let beyond = (offset.abs() - self.even).max(0.0);
        let spacings = offset.abs() - beyond + STRETCH * (beyond / STRETCH).exp_m1();
        self.middle + self.spacing * spacings.copysign(offset)
    }

    /// The inverse of `position`, and its derivative.
    fn node(&self, position: f64) -> (f64, f64) {
        let spacings = (position - self.middle) / self.spacing;
        if spacings.abs() <= self.even {
            return (self.half() + spacings, self.spacing.recip());
        }
        let stretch = 1.0 + (spacings.abs() - self.even) / STRETCH;
        let offset = (self.even + STRETCH * stretch.ln()).copysign(spacings);
        (self.half() + offset, (self.spacing * stretch).recip())
    }

    fn nodes_between(&self, low: f64, high: f64) -> Range<usize> {
        self.node(low).0.ceil() as usize..(self.node(high).0 as usize + 1).min(self.nodes)
    }

    /// The first of the three nodes around a position, their weights, and the weights' slopes.
    fn spline(&self, position: f64) -> (usize, DVec3, DVec3) {
        if self.nodes == 1 {
            return (0, DVec3::X, DVec3::ZERO);
        }
        let (node, rate) = self.node(position);
        let first = ((node - 0.5) as usize).min(self.nodes - 3);
        let t = node - first as f64 - 1.0;
        let weights = DVec3::new(0.5 * (0.5 - t).powi(2), 0.75 - t * t, 0.5 * (0.5 + t).powi(2));
        (first, weights, DVec3::new(t - 0.5, -2.0 * t, t + 0.5) * rate)
    }
}

pub struct DistanceTable {
    axes: [Axis; 3],
    /// The corners of the box in which the splines hold.
    limits: [DVec3; 2],
    /// In units of the spacing, with x fastest.
    values: Vec<f32>,
    pub mirrors: Mirrors,
}

impl fmt::Debug for DistanceTable {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let checksum = self.values.iter().map(|&value| f64::from(value)).sum::<f64>();
        write!(formatter, "DistanceTable({:?}, {checksum})", self.limits)
    }
}

impl DistanceTable {
    /// Samples the surface of a solid of finite, non-zero size, whose centroid is at the origin. `crossings`
    /// gives, in order, how far from a point the line along x through it enters and leaves the solid.
    pub fn new(dimensions: usize, facets: &[Facet], crossings: impl Fn(DVec3) -> Vec<f64>) -> Self {
        let mut axes = choose_axes(dimensions, bounds(facets.iter().flat_map(|facet| facet.0)));
        let lattice = Lattice::new(axes);
        let squares = lattice.squared_distances(facets);
        let values = squares.iter().zip(lattice.insides(crossings)).map(|(square, is_inside)| {
            let distance = (square.sqrt() / axes[0].spacing) as f32;
            if is_inside { -distance } else { distance }
        });
        let mut values: Vec<f32> = values.collect();
        let mirrors = lattice.symmetrize(dimensions, &mut values);
        // The centroid has fewer digits than a symmetric case needs.
        let middle = DVec3::from_array(axes.map(|axis| axis.middle));
        let middle = mirrors.snapped(middle, f64::INFINITY);
        (0..3).for_each(|axis| axes[axis].middle = middle[axis]);
        let limit = |side: f64| {
            let end = |axis: Axis| axis.position(axis.half() + side * (axis.half() - 0.5).max(0.0));
            DVec3::from_array(axes.map(end))
        };
        Self { axes, limits: [limit(-1.0), limit(1.0)], values, mirrors }
    }

    /// The distance between nodes at the surface.
    pub fn spacing(&self) -> f64 {
        self.axes[0].spacing
    }

    /// The largest ball inside the surface, to within a spacing.
    pub fn deepest(&self) -> Ball {
        let deeper = |best: usize, at: usize| {
            // The allowance keeps round-off from choosing among equally deep nodes.
            if self.values[at] < self.values[best] - 1e-4 { at } else { best }
        };
        let at = (0..self.values.len()).fold(0, deeper);
        let center = Lattice::new(self.axes).point(at);
        Ball { center, radius: -f64::from(self.values[at]) * self.spacing() }
    }

    /// The signed distance and its gradient. Some diameters away it is only an upper bound.
    pub fn measure(&self, point: DVec3) -> (f64, DVec3) {
        let within = point.clamp(self.limits[0], self.limits[1]);
        let [x, y, z] = [0, 1, 2].map(|axis| self.axes[axis].spline(within[axis]));
        let (mut value, mut gradient) = (0.0, DVec3::ZERO);
        for k in 0..self.axes[2].nodes.min(3) {
            for j in 0..3 {
                let first = x.0 + self.axes[0].nodes * (y.0 + j + self.axes[1].nodes * (z.0 + k));
                let row = glam::Vec3::from_slice(&self.values[first..]).as_dvec3();
                let (mean, weight) = (row.dot(x.1), y.1[j] * z.1[k]);
                value += mean * weight;
                gradient += DVec3::new(
                    row.dot(x.2) * weight,
                    mean * y.2[j] * z.1[k],
                    mean * y.1[j] * z.2[k],
                );
            }
        }
        let (outward, beyond) = (point - within).normalize_and_length();
        let gradient = DVec3::select(point.cmpeq(within), gradient * self.spacing(), outward);
        (value * self.spacing() + beyond, gradient)
    }
}

/// The finest axes that keep within the count of nodes.
fn choose_axes(dimensions: usize, [low, high]: [DVec3; 2]) -> [Axis; 3] {
    let mut spacing = (high - low).max_element() / 4095.3;
    loop {
        let mut axes = [Axis::FLAT; 3];
        for (index, axis) in axes.iter_mut().enumerate().take(dimensions) {
            let even = ((high - low)[index] / (2.0 * spacing) + BAND).ceil();
            let middle = low.midpoint(high)[index];
            *axis = Axis {
                nodes: 2 * (even + OUTER_NODES[dimensions - 2]) as usize + 1,
                middle,
                spacing,
                even,
            };
        }
        if axes.iter().map(|axis| axis.nodes).product::<usize>() <= MOST_NODES[dimensions - 2] {
            return axes;
        }
        spacing *= 1.03;
    }
}

/// The space between two parallel planes.
struct Slab {
    middle: DVec3,
    normal: DVec3,
    half_width: f64,
}

impl Slab {
    /// The least and the greatest x within it, on the line along x through a point.
    fn stretch(&self, through: DVec3) -> [f64; 2] {
        let height = self.normal.dot(through - self.middle);
        let [a, b] = [-1.0, 1.0].map(|side| (side * self.half_width - height) / self.normal.x);
        [through.x + a.min(b), through.x + a.max(b)]
    }
}

/// Two slabs that hold all within `band` of a long, thin triangle, which fills little of its box.
fn sliver_slabs(facet: &Facet, band: f64) -> Option<[Slab; 2]> {
    let ([a, b, c], normal) = (facet.0, facet.normal().try_normalize()?);
    let long = if a.distance(b) > a.distance(c) { b - a } else { c - a };
    let slab = |normal, half_width| Slab { middle: a, normal, half_width };
    (facet.width() < band && long.length() > 4.0 * band).then(|| {
        let across = normal.cross(long).normalize();
        let reach = across.dot(b - a).abs().max(across.dot(c - a).abs());
        [slab(normal, band), slab(across, band + reach)]
    })
}

/// A node of one axis, and what it and the node before it in a sweep add to an index.
struct Stop {
    position: f64,
    offset: usize,
    previous: usize,
}

/// The nodes of a table while it is built.
struct Lattice {
    axes: [Axis; 3],
    positions: [Vec<f64>; 3],
    strides: [usize; 3],
    len: usize,
}

impl Lattice {
    fn new(axes: [Axis; 3]) -> Self {
        let [x, y, z] = axes.map(|axis| axis.nodes);
        let positions = |axis: Axis| (0..axis.nodes).map(|n| axis.position(n as f64)).collect();
        Self { axes, positions: axes.map(positions), strides: [1, x, x * y], len: x * y * z }
    }

    fn point(&self, at: usize) -> DVec3 {
        let node = |axis: usize| at / self.strides[axis] % self.axes[axis].nodes;
        DVec3::from_array([0, 1, 2].map(|axis| self.positions[axis][node(axis)]))
    }

    /// The rows that pass within `margin` of a facet's box, as their first index and first point,
    /// and the nodes of a row that do.
    fn rows_near(
        &self,
        facet: &Facet,
        margin: f64,
    ) -> (Range<usize>, impl Iterator<Item = (usize, DVec3)> + use<'_>) {
        let [low, high] = bounds(facet.0.into_iter());
        let [xs, ys, zs] =
            [0, 1, 2].map(|a| self.axes[a].nodes_between(low[a] - margin, high[a] + margin));
        let row = |j: usize, k: usize| {
            let [x, y, z] = &self.positions;
            (j * self.strides[1] + k * self.strides[2], DVec3::new(x[0], y[j], z[k]))
        };
        (xs, zs.flat_map(move |k| ys.clone().map(move |j| row(j, k))))
    }

    /// The nodes of an axis in the order of a sweep.
    fn sweep(&self, axis: usize, backward: bool) -> Vec<Stop> {
        let last = self.axes[axis].nodes - 1;
        let node = |count: usize| if backward { last - count } else { count };
        let stop = |count: usize| Stop {
            position: self.positions[axis][node(count)],
            offset: node(count) * self.strides[axis],
            previous: node(count.saturating_sub(1)) * self.strides[axis],
        };
        (0..=last).map(stop).collect()
    }

    /// Measures the nodes near each facet; the others try the facets nearest to their neighbours.
    fn squared_distances(&self, facets: &[Facet]) -> Vec<f64> {
        let mut squares = vec![f64::INFINITY; self.len];
        let mut nearest = vec![u32::MAX; self.len];
        let mut offer = |nearest: &mut [u32], at: usize, point: DVec3, facet: u32| {
            let square = facets[facet as usize].distance_squared(point);
            if square < squares[at] {
                (squares[at], nearest[at]) = (square, facet);
            }
        };
        let band = BAND * self.axes[0].spacing;
        for (index, facet) in (0..).zip(facets) {
            let normal = facet.normal().normalize_or_zero();
            let (along, rows) = self.rows_near(facet, band);
            let sliver = sliver_slabs(facet, band);
            for (first, start) in rows {
                let near = sliver.iter().flatten().fold(along.clone(), |nodes, slab| {
                    let [low, high] = slab.stretch(start);
                    let positions = &self.positions[0][nodes.clone()];
                    let count = |end: f64| nodes.start + positions.partition_point(|&x| x < end);
                    count(low)..count(high)
                });
                for i in near {
                    let point = start.with_x(self.positions[0][i]);
                    if normal.dot(point - facet.0[0]).abs() <= band {
                        offer(&mut nearest, first + i, point, index);
                    }
                }
            }
        }
        let octants = if self.axes[2].nodes == 1 { 4 } else { 8 };
        for octant in 0..octants {
            let [xs, ys, zs] = [0, 1, 2].map(|axis| self.sweep(axis, octant >> axis & 1 == 1));
            for (z, y) in zs.iter().flat_map(|z| ys.iter().map(move |y| (z, y))) {
                for x in &xs {
                    let at = x.offset + y.offset + z.offset;
                    let point = DVec3::new(x.position, y.position, z.position);
                    for stop in [x, y, z] {
                        let facet = nearest[at - stop.offset + stop.previous];
                        if facet != u32::MAX && facet != nearest[at] {
                            offer(&mut nearest, at, point, facet);
                        }
                    }
                }
            }
        }
        squares
    }

    /// Finds the mirrors of the surface, and gives each node the value of its image in front of them. Away from
    /// the surface the sweeps may have missed the nearest facet on one side only.
    fn symmetrize(&self, dimensions: usize, values: &mut [f32]) -> Mirrors {
        let half = DVec3::from_array(self.axes.map(|axis| axis.half()));
        let strides = DVec3::from_array(self.strides.map(|stride| stride as f64));
        let index = |node: DVec3| (node + half).dot(strides) as usize;
        let along = |axis: usize| (-half[axis] as i32..=half[axis] as i32).map(f64::from);
        let nodes = || {
            along(2).flat_map(|z| {
                along(1).flat_map(move |y| along(0).map(move |x| DVec3::new(x, y, z)))
            })
        };
        let at_surface: Vec<_> = nodes().filter(|&node| values[index(node)].abs() < 1.0).collect();
        let mirrors = Mirrors::find(dimensions, |image| {
            let is_kept = |&node: &DVec3| {
                (values[index(node)] - values[index(image(node))]).abs() < SYMMETRIC
            };
            image(half).abs() == half && at_surface.iter().all(is_kept)
        });
        nodes().for_each(|node| values[index(node)] = values[index(mirrors.folded(node))]);
        mirrors
    }

    /// Whether each node lies in the solid.
    fn insides(&self, crossings: impl Fn(DVec3) -> Vec<f64>) -> Vec<bool> {
        let mut insides = Vec::with_capacity(self.len);
        let miss = if self.axes[2].nodes == 1 { ASKEW.with_z(0.0) } else { ASKEW };
        let miss = miss * (MISS * self.axes[0].spacing);
        for first in (0..self.len).step_by(self.strides[1]) {
            let crossings = crossings((self.point(first) + miss).with_x(0.0));
            let passed = |x: f64| crossings.partition_point(|&crossing| crossing <= x);
            insides.extend(self.positions[0].iter().map(|&x| passed(x) % 2 == 1));
        }
        insides
    }
}
