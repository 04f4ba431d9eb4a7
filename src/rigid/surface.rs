//! The load of the fluid on obstacles that meet each other, their own images or a wall.
//!
//! They are one solid, and their mounts may share its load in any way. So the fluid's stress is
//! integrated over an envelope just outside the ramp, and each part of that goes to the nearest obstacle.

use std::array::from_fn;

use decomposition::Field;
use glam::DVec3;

use super::cover::values_mut;
use super::history::History;
use super::profile::for_cells;
use super::sketch::{Sample, site_of};
use super::slip::SlipField;
use crate::bodies::{Twist, Wrench};
use crate::case::Setup;
use crate::fluid::Fluid;
use crate::geometry::{Placed, Region};
use crate::grid::lanes::Lanes;
use crate::grid::solid::RAMP_REACH;
use crate::grid::tensor::{add_chunk_divergence, strain_weights};
use crate::grid::{Grid, map};

/// Adds the force that a free rigid body has exerted on the fluid in the last step: that of its stress,
/// and its load as a density. What belongs to other ranks is left in the ghosts.
pub fn add_exerted(
    fluid: &Fluid,
    history: &History,
    samples: &[Sample],
    slip: Option<&SlipField>,
    load: Twist,
    force: &mut [Field],
) {
    match fluid.grid.dimensions {
        2 => add_exerted_modes::<2>(fluid, history, samples, slip, load, force),
        _ => add_exerted_modes::<5>(fluid, history, samples, slip, load, force),
    }
}

fn add_exerted_modes<const MODES: usize>(
    fluid: &Fluid,
    history: &History,
    samples: &[Sample],
    slip: Option<&SlipField>,
    load: Twist,
    force: &mut [Field],
) {
    let (grid, mut force) = (&*fluid.grid, values_mut::<3>(force));
    let (steps, slope) = (Lanes::STEPS * grid.spacing.x, load.angular.cross(DVec3::X));
    for sample @ Sample { index, offset, root, face, .. } in samples {
        let (chunk, first) = (grid.cells.chunk(*index), load.linear + load.angular.cross(*offset));
        let stress = history.stress::<MODES>(grid, fluid.viscosity, sample, slip);
        let stress = from_fn(|mode| root[site_of::<MODES>(mode)] * stress[mode]);
        add_chunk_divergence::<MODES>(strain_weights(grid), chunk, stress, &mut force);
        for axis in grid.axes() {
            chunk.add(force[axis], [0; 3], face[axis] * (steps * slope[axis] + first[axis]));
        }
    }
}

/// This rank's share of the loads on some obstacles at some poses, in their order. `given` is the force per volume that acts
/// everywhere. It counts inside them too, unless they are outsides. `exerted` is that of the fluid's inertia
/// and of other bodies. The latter needs halos. The pressure counts from its mean in the fluid. Collective.
pub fn surface_loads(
    setup: &Setup,
    obstacles: &[Placed],
    fluid: &Fluid,
    pressure: &Field,
    [given, exerted]: [&[Field]; 2],
) -> Vec<Wrench> {
    let (grid, cell) = (&*fluid.grid, fluid.grid.cell_size());
    let inner = RAMP_REACH * setup.model.profile_width() + 0.5 * cell;
    let reach = inner + 3.0 * cell;
    let for_each = |visit: &mut dyn FnMut(usize, usize, DVec3, f64)| {
        for (number, body) in obstacles.iter().enumerate() {
            // Deep in a body that is built into the box the depth is dear, and no other body has a claim.
            let exact = body.shape.as_embedded().map_or(f64::INFINITY, |_| reach);
            for_cells(grid, body, reach, exact, |index, offset, depth| {
                visit(
                    number,
                    index,
                    offset,
                    if depth < exact { depth } else { setup.domain.size.length() },
                )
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
        region: setup.domain.region(),
        fluid,
        deepest: &deepest,
        inner,
        pressure,
        mean_pressure: sum / volume.max(f64::MIN_POSITIVE),
        given,
        exerted,
    };
    let mut loads = vec![Wrench::ZERO; obstacles.len()];
    for_each(&mut |number, index, offset, depth| {
        let share = claim(index, depth) / claims[index] * grid.cells.cell_volume;
        if share > 0.0 {
            let load = envelope.load(index, offset, &obstacles[number]);
            loads[number] += load * share;
        }
    });
    loads
}

struct Envelope<'a> {
    grid: &'a Grid,
    region: Region,
    fluid: &'a Fluid,
    /// The greatest depth in any of the obstacles, with halos.
    deepest: &'a Field,
    /// The distance from them up to which the envelope is full. It is empty a cell further out.
    inner: f64,
    pressure: &'a Field,
    mean_pressure: f64,
    given: &'a [Field],
    exerted: &'a [Field],
}

impl Envelope<'_> {
    /// Its indicator H on the low face of a cell.
    fn indicator(&self, axis: usize, index: usize) -> f64 {
        let depth =
            0.5 * (self.deepest[index] + self.deepest[index - self.grid.cells.stride[axis]]);
        (1.0 + (depth + self.inner) / self.grid.cell_size()).clamp(0.0, 1.0)
    }

    /// Whether the cell at a place has a wall or an open end on its low and on its high side along an axis.
    fn ends(&self, place: DVec3, axis: usize) -> [bool; 2] {
        [place[axis], self.region.size[axis] - place[axis]]
            .map(|apart| !self.region.periodic[axis] && apart < self.grid.spacing[axis])
    }

    /// −stress·∇H + H × density in one cell, with a quarter of each of its edges.
    ///
    /// On a side of the box H drops to the indicator of the solid. That takes out the load on the strip of
    /// that side which the envelope covers.
    fn load(&self, index: usize, offset: DVec3, body: &Placed) -> Wrench {
        let solid = (0.5 + self.deepest[index] / self.grid.cell_size()).clamp(0.0, 1.0);
        let excluded = if body.shape.is_outside() { solid } else { 0.0 };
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
            let density = (0.5 * (low + high) - excluded) * self.given[a][index]
                + 0.5 * (low * self.exerted[a][index] + high * self.exerted[a][index + stride[a]]);
            let [starts, ends] = self.ends(body.center + offset, a);
            let rise = if ends { solid } else { high } - if starts { solid } else { low };
            load += Wrench::at(offset, DVec3::AXES[a] * (density - normal * rise / spacing[a]));
            for b in self.grid.axes().filter(|&b| b != a) {
                for [along, across] in [[0, 0], [0, 1], [1, 0], [1, 1]] {
                    let edge = index + along * stride[a] + across * stride[b];
                    let shear = viscosity * (slope(a, b, edge) + slope(b, a, edge));
                    let [below, above] = [edge - stride[b], edge].map(|at| self.indicator(a, at));
                    // An edge on a side of the box has only two cells to share it.
                    let rise = match (self.ends(body.center + offset, b)[across], across) {
                        (true, 0) => 2.0 * (above - solid),
                        (true, _) => 2.0 * (solid - below),
                        (false, _) => above - below,
                    } / spacing[b];
                    let arm = offset + DVec3::AXES[b] * ((across as f64 - 0.5) * spacing[b]);
                    load += Wrench::at(arm, DVec3::AXES[a] * (-0.25 * shear * rise));
                }
            }
        }
        load
    }
}
