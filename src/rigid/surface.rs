//! The load of the fluid on obstacles that overlap each other or cut a wall.
//!
//! They are one solid, and their mounts may share its load in any way. So the fluid's stress is
//! integrated over an envelope just outside the ramp, and each part of that goes to the nearest obstacle.

use decomposition::Field;
use glam::DVec3;

use super::profile::for_cells;
use crate::bodies::Wrench;
use crate::case::Setup;
use crate::fluid::Fluid;
use crate::geometry::{CellList, Placed, wall_gap};
use crate::grid::solid::RAMP_REACH;
use crate::grid::{Grid, map};

/// The obstacles that are parts of a larger solid. Each list is sorted.
#[derive(Default)]
pub struct Merged {
    /// Those whose ramps meet another's or a wall.
    pub all: Vec<usize>,
    /// Those within another, which need no mount.
    pub buried: Vec<usize>,
    /// Those whose solid has another mount, or a wall.
    pub held_twice: Vec<usize>,
}

impl Merged {
    pub fn new(setup: &Setup) -> Self {
        let (region, ramp) = (setup.domain.region(), RAMP_REACH * setup.model.profile_width());
        let fixed = || setup.rigid_ids().filter(|&id| setup.particles[id].fixed);
        let radius = |id: usize| setup.particles[id].shape.bounding_radius();
        let largest = fixed().map(radius).fold(0.0, f64::max);
        if largest == 0.0 {
            return Self::default();
        }
        let mut list = CellList::new(region, 2.0 * (largest + ramp));
        fixed().for_each(|id| list.insert(id, setup.particles[id].center));
        let others = |id: usize| {
            list.neighbours(setup.particles[id].center).filter(move |&other| other != id)
        };
        let is_within = |id: usize, other: usize| {
            let outer = at_start(setup, other);
            outer.distance(setup.particles[id].center - outer.center) <= -radius(id)
        };
        // Of two that are the same, the first keeps its mount.
        let covers =
            |other: usize, id: usize| is_within(id, other) && (other < id || !is_within(other, id));
        let buried: Vec<_> =
            fixed().filter(|&id| others(id).any(|other| covers(other, id))).collect();
        let meeting = |counts: &dyn Fn(&usize) -> bool| {
            let meets = |&id: &usize| {
                let own = at_start(setup, id);
                let touches =
                    |other| own.closest(&region, &at_start(setup, other), 0.5 * ramp).is_some();
                wall_gap(&region, &own) < 0.5 * ramp || others(id).filter(counts).any(touches)
            };
            fixed().filter(meets).collect()
        };
        Self {
            all: meeting(&|_| true),
            held_twice: meeting(&|id| buried.binary_search(id).is_err()),
            buried,
        }
    }
}

fn at_start(setup: &Setup, id: usize) -> Placed<'_> {
    let particle = &setup.particles[id];
    Placed { shape: &particle.shape, center: particle.center, orientation: particle.orientation }
}

/// The loads on those obstacles, in their order. `density` is the given force per volume, which acts
/// inside them too. The pressure counts from its mean in the fluid. Collective.
pub fn surface_loads(
    setup: &Setup,
    ids: &[usize],
    fluid: &Fluid,
    pressure: &Field,
    density: &[Field],
) -> Vec<Wrench> {
    let (grid, cell) = (&*fluid.grid, fluid.grid.cell_size());
    let inner = RAMP_REACH * setup.model.profile_width() + 0.5 * cell;
    let reach = inner + 3.0 * cell;
    let for_each = |visit: &mut dyn FnMut(usize, usize, DVec3, f64)| {
        for (number, &id) in ids.iter().enumerate() {
            for_cells(grid, &at_start(setup, id), reach, f64::INFINITY, |index, offset, depth| {
                visit(number, index, offset, depth)
            });
        }
    };
    let (mut deepest, mut claims) = (grid.lend::<Field>(), grid.lend::<Field>());
    deepest.fill(-reach);
    claims.fill(0.0);
    for_each(&mut |_, index, _, depth| deepest[index] = deepest[index].max(depth));
    grid.fill_scalar(&mut deepest);
    let claim = |index: usize, depth: f64| (1.0 - 2.0 * (deepest[index] - depth) / cell).max(0.0);
    for_each(&mut |_, index, _, depth| claims[index] += claim(index, depth));

    let outside = map(grid.view(&deepest), move |depth| f64::from(depth < -inner));
    let [sum, volume] = grid.total(
        grid.cells.integrals((outside, grid.view(pressure)), |(outside, p)| [outside * p, outside]),
    );
    let envelope = Envelope {
        grid,
        fluid,
        deepest: &deepest,
        inner,
        pressure,
        mean_pressure: sum / volume.max(f64::MIN_POSITIVE),
        density,
    };
    let mut loads = vec![[0.0; 6]; ids.len()];
    for_each(&mut |number, index, offset, depth| {
        let share = claim(index, depth) / claims[index] * grid.cells.cell_volume;
        if share > 0.0 {
            loads[number] =
                (Wrench::from(loads[number]) + envelope.load(index, offset) * share).into();
        }
    });
    grid.world().sum(loads.as_flattened_mut());
    loads.into_iter().map(Wrench::from).collect()
}

struct Envelope<'a> {
    grid: &'a Grid,
    fluid: &'a Fluid,
    /// The greatest depth in any of the obstacles, with halos.
    deepest: &'a Field,
    /// The distance from them up to which the envelope is full. It is empty a cell further out.
    inner: f64,
    pressure: &'a Field,
    mean_pressure: f64,
    density: &'a [Field],
}

impl Envelope<'_> {
    /// Its indicator H on the low face of a cell.
    fn indicator(&self, axis: usize, index: usize) -> f64 {
        let depth =
            0.5 * (self.deepest[index] + self.deepest[index - self.grid.cells.stride[axis]]);
        (1.0 + (depth + self.inner) / self.grid.cell_size()).clamp(0.0, 1.0)
    }

    /// −stress·∇H + H × density in one cell, with a quarter of each of its edges.
    fn load(&self, index: usize, offset: DVec3) -> Wrench {
        let (stride, spacing, viscosity) =
            (self.grid.cells.stride, self.grid.spacing, self.fluid.viscosity);
        let slope = |a: usize, b: usize, at: usize| {
            let component = &self.fluid.velocity()[a].now;
            (component[at] - component[at - stride[b]]) / spacing[b]
        };
        let mut load = Wrench::ZERO;
        for a in self.grid.axes() {
            let [low, high] = [index, index + stride[a]].map(|face| self.indicator(a, face));
            let normal = 2.0 * viscosity * slope(a, a, index + stride[a])
                - (self.pressure[index] - self.mean_pressure);
            load += Wrench::at(
                offset,
                DVec3::AXES[a]
                    * (0.5 * (low + high) * self.density[a][index]
                        - normal * (high - low) / spacing[a]),
            );
            for b in self.grid.axes().filter(|&b| b != a) {
                for [along, across] in [[0, 0], [0, 1], [1, 0], [1, 1]] {
                    let edge = index + along * stride[a] + across * stride[b];
                    let shear = viscosity * (slope(a, b, edge) + slope(b, a, edge));
                    let rise = (self.indicator(a, edge) - self.indicator(a, edge - stride[b]))
                        / spacing[b];
                    let arm = offset + DVec3::AXES[b] * ((across as f64 - 0.5) * spacing[b]);
                    load += Wrench::at(arm, DVec3::AXES[a] * (-0.25 * shear * rise));
                }
            }
        }
        load
    }
}
