//! From a force to its flow, for the boundaries and the mean flow of a case.

use std::array::from_fn;

use decomposition::Field;
use glam::DVec3;

use super::state::Fluid;
use super::stokes::{Stokes, StokesFlow};
use crate::case::{Particle, Setup};
use crate::geometry::wall_gap;
use crate::grid::{Grid, Lent};

/// Where walls meet, the share of a step's change of slip that may be left, unless the tolerance is finer.
const WALL_ACCURACY: f64 = 5e-3;

/// The same once a flow is under way, and its multiple of the tolerance. The change is then small, and
/// the next step takes up what is left.
const SETTLED_ACCURACY: (f64, f64) = (0.05, 25.0);

/// Every method that gives a flow is collective, and fills the halos that the strain reads.
pub struct FlowMap {
    stokes: Stokes,
    /// The mean velocity along each periodic axis, unless the solve finds it.
    held: [Option<f64>; 3],
    /// 1 along the axes where only particles resist the mean flow, which is then left to the caller.
    anchored: DVec3,
    is_lifted: bool,
    tolerance: f64,
}

impl FlowMap {
    pub fn new(fluid: &Fluid, setup: &Setup) -> Self {
        let (grid, given) = (&fluid.grid, setup.domain.mean_flow);
        let mut stokes = Stokes::new(grid, fluid.viscosity, WALL_ACCURACY);
        let is_on_wall = |each: &Particle| {
            each.shape.as_embedded().is_some()
                || wall_gap(&setup.domain.region(), &each.placed()) < 2.0 * grid.cell_size()
        };
        if setup.specimens().filter(|each| each.is_pinned()).any(is_on_wall) {
            stokes.be_cautious();
        }
        let has_anchor = setup.specimens().any(|each| each.anchors() || each.excess_mass() > 0.0);
        let is_anchored = given.is_none() && !stokes.has_friction() && has_anchor;
        let periodic = grid.pencils.periodic();
        Self {
            held: [0, 1, 2].map(|axis| given.map(|mean| mean[axis]).or(is_anchored.then_some(0.0))),
            anchored: DVec3::from_array(
                periodic.map(|periodic| f64::from(periodic && is_anchored)),
            ),
            is_lifted: fluid.walls.is_open() || !stokes.is_exact(),
            stokes,
            tolerance: setup.time.constraint_tolerance,
        }
    }

    /// Whether a solve needs a lift: a velocity that is free of divergence and meets the boundaries and
    /// the mean flow. It solves only for the difference, which has no inflow and little slip.
    pub fn is_lifted(&self) -> bool {
        self.is_lifted
    }

    /// Chooses the accuracy at the walls for one step.
    pub fn prepare(&mut self, is_under_way: bool) {
        let (most, multiple) = if is_under_way { SETTLED_ACCURACY } else { (WALL_ACCURACY, 1.0) };
        self.stokes.set_accuracy(most.min(multiple * self.tolerance));
    }

    pub fn anchored(&self) -> DVec3 {
        self.anchored
    }

    /// Along the anchored axes: a guess of what the flow adds to the lift's mean velocity, and the net force that
    /// is left of a source when the lift has taken its part.
    pub fn anchored_mean(
        &self,
        fluid: &Fluid,
        shift: f64,
        source: &[Field],
        lift: Option<&[Field]>,
    ) -> (DVec3, DVec3) {
        if self.anchored == DVec3::ZERO {
            return (DVec3::ZERO, DVec3::ZERO);
        }
        let grid = &fluid.grid;
        let total = |fields: [Option<&Field>; 3]| {
            let share = |axis: usize| {
                fields[axis]
                    .filter(|_| self.anchored[axis] > 0.0)
                    .map_or(0.0, |values| grid.cells.integral(grid.view(values)))
            };
            DVec3::from_array(grid.total([0, 1, 2].map(share)))
        };
        let lifted = total(from_fn(|axis| lift?.get(axis)));
        let present = total(from_fn(|axis| {
            Some(&fluid.velocity().get(axis).filter(|_| lift.is_none())?.now)
        }));
        (present / grid.volume(), total(from_fn(|axis| source.get(axis))) - lifted * shift)
    }

    /// The flow of a force. Along the anchored axes its mean is that of the lift, or 0. A lift needs halos.
    pub fn solve(
        &mut self,
        fluid: &Fluid,
        shift: f64,
        mut force: Lent<[Field]>,
        lift: Option<&[Field]>,
    ) -> StokesFlow {
        let grid = &*fluid.grid;
        match lift {
            Some(lift) => fluid.add_resistance(shift, lift, 1.0, &mut force),
            None => fluid.walls.add_traction(grid, fluid.viscosity, &mut force),
        }
        let held = [0, 1, 2]
            .map(|axis| self.held[axis].map(|held| if lift.is_some() { 0.0 } else { held }));
        let mut flow = self.stokes.solve(grid, shift, force, held);
        for (component, lift) in flow.velocity.iter_mut().zip(lift.unwrap_or_default()) {
            grid.padded.add(component, grid.padded.view(lift));
        }
        flow.dissipation = flow.dissipation.filter(|_| lift.is_none());
        fluid.walls.impose(grid, &mut flow.velocity);
        flow
    }

    /// What a further force adds to that flow.
    pub fn correction(&mut self, grid: &Grid, shift: f64, force: Lent<[Field]>) -> StokesFlow {
        let mut flow =
            self.stokes.solve(grid, shift, force, self.held.map(|held| held.and(Some(0.0))));
        grid.closed_axes().for_each(|axis| {
            flow.velocity.iter_mut().for_each(|field| grid.reflect(field, axis, |_, _| 0.0));
        });
        flow
    }

    /// This rank's share of the power of the force that holds the mean of a flow.
    pub fn holding_power(&self, flow: &StokesFlow) -> f64 {
        flow.holding_force.dot(DVec3::from_array(self.held.map(|held| held.unwrap_or(0.0))))
    }
}
