//! The flow of a force in spectral space, for a fluid that sticks to the walls of an axis before the last.
//!
//! Their friction joins the lines along the last axis, and is diagonal only in its modes. So this solve takes
//! every transpose.

use std::array::from_fn;
use std::f64::consts::PI;

use decomposition::Field;
use glam::DVec3;

use super::{Pressure, StokesFlow};
use crate::fluid::no_slip::Friction;
use crate::fluid::projection::potential_spectrum;
use crate::grid::{Block, Grid, Lent, Spectrum, targets};
use crate::linalg::{add, with_vectors};

/// Where walls meet, the share of the slip that is left, times the cells that friction reaches, is at most
/// this in 2D and 3D. The force that takes up that slip in the next step would drive a flow without
/// friction that is stronger by that count, so a greater error grows.
const STABLE_ACCURACY: [f64; 2] = [3.0, 0.1];

pub struct ModeStokes {
    viscosity: f64,
    pub friction: Friction,
    /// Where the walls of several axes meet, this share of the slip may be left.
    pub accuracy: f64,
    /// That of the last solve.
    wall_force: Vec<f64>,
    /// For each periodic axis, the friction of a flow whose mean mode is 1.
    mean_friction: [Vec<f64>; 3],
}

impl ModeStokes {
    pub fn new(friction: Friction, viscosity: f64, accuracy: f64) -> Self {
        Self {
            viscosity,
            friction,
            accuracy,
            wall_force: Vec::new(),
            mean_friction: Default::default(),
        }
    }

    pub fn solve(
        &mut self,
        grid: &Grid,
        shift: f64,
        force: Lent<[Field]>,
        mean: [Option<f64>; 3],
    ) -> StokesFlow {
        let mut spectra = grid.forward(force, &grid.free_slip);
        let mut pressure = grid.lend::<Spectrum>();
        let mut net = self.solve_friction(grid, shift, &mut spectra, &mut pressure, mean);
        let mut gross = 0.0;
        for tile in &grid.waves.tiles {
            self.add_friction(grid, tile, &mut spectra);
            gross += free_flow(grid, tile, (shift, self.viscosity), &mut spectra, &mut pressure);
        }
        if let Some(at) = mean_mode(grid) {
            grid.axes().for_each(|axis| spectra[axis][at] = net.mean[axis]);
        }
        net.holding *= grid.cells.cell_volume * root_of_cells(grid);
        let mut velocity = grid.inverse(spectra, &grid.free_slip);
        grid.pencils.exchange_halos(velocity.iter_mut());
        StokesFlow {
            velocity,
            pressure: Pressure::Modes(pressure),
            holding_force: net.holding,
            gross,
            dissipation: None,
        }
    }

    /// Finds the friction on the walls and the mean mode of the velocity, for the spectra of a force.
    fn solve_friction(
        &mut self,
        grid: &Grid,
        shift: f64,
        force: &mut [Spectrum],
        scratch: &mut Spectrum,
        held: [Option<f64>; 3],
    ) -> Means {
        let periodic = grid.pencils.periodic();
        let axes = || grid.axes().filter(move |&axis| periodic[axis]);
        let mut means = Means { mean: DVec3::ZERO, holding: DVec3::ZERO };
        axes().for_each(|axis| means.mean[axis] = held[axis].unwrap_or(0.0) * root_of_cells(grid));
        self.gather_and_solve(grid, shift, force, scratch, means.mean);

        // The mean mode's equation is ρcU = f + friction, and the friction is affine in U.
        let (mut push, mut resistance) = ([0.0; 3], [0.0; 3]);
        if let Some(at) = mean_mode(grid) {
            for axis in axes() {
                push[axis] = force[axis][at] + self.mean_of(&self.wall_force, axis)
                    - shift * means.mean[axis];
                resistance[axis] = shift - self.mean_of(&self.mean_friction[axis], axis);
            }
        }
        axes()
            .filter(|&axis| held[axis].is_some())
            .for_each(|axis| means.holding[axis] = -push[axis]);
        if axes().any(|axis| held[axis].is_none()) {
            let free = grid.total(from_fn::<_, 3, _>(|axis| {
                if resistance[axis] > 0.0 { push[axis] / resistance[axis] } else { 0.0 }
            }));
            for axis in axes().filter(|&axis| held[axis].is_none()) {
                means.mean[axis] = free[axis];
                add(&mut self.wall_force, free[axis], &self.mean_friction[axis]);
            }
        }
        means
    }

    /// Sets the walls' force to the friction of a force's free flow, with this mean mode.
    fn gather_and_solve(
        &mut self,
        grid: &Grid,
        shift: f64,
        force: &[Spectrum],
        scratch: &mut Spectrum,
        mean: DVec3,
    ) {
        let friction = &mut self.friction;
        // In a flat box, the flow without friction is stronger by the square of the aspect.
        let sides = || grid.axes().map(|axis| grid.count(axis) as f64 * grid.spacing[axis]);
        let aspect = sides().fold(0.0, f64::max) / sides().fold(f64::INFINITY, f64::min);
        // Friction reaches across the box, or as far as momentum diffuses in a step.
        let across = grid.closed_axes().map(|axis| grid.count(axis)).fold(2, isize::max) as f64;
        let reach = (PI * (self.viscosity / shift).sqrt() / grid.cell_size()).clamp(2.0, across);
        let stable = STABLE_ACCURACY[grid.dimensions - 2] / reach;
        let accuracy = self.accuracy.min(stable) / (0.1 * aspect * aspect).max(1.0);
        friction.settle_edges(grid, reach);
        if friction.set_accuracy(accuracy) | friction.set_shift(grid, shift) {
            for axis in grid.axes().filter(|&axis| grid.pencils.periodic()[axis]) {
                friction.clear_slip();
                gather_mean(grid, friction, DVec3::AXES[axis]);
                friction.solve_for_velocity(grid);
                friction.force(&mut self.mean_friction[axis]);
            }
        }
        friction.clear_slip();
        let mut flow = grid.lend_many::<Spectrum>(grid.dimensions);
        for tile in &grid.waves.tiles {
            flow.iter_mut().zip(force).for_each(|(flow, force)| tile.set(flow, tile.view(force)));
            free_flow(grid, tile, (shift, self.viscosity), &mut flow, scratch);
            with_vectors(
                #[inline(always)]
                || {
                    for (place, range) in tile.rows() {
                        for (axis, flow) in flow.iter().enumerate() {
                            friction.gather(axis, place, &flow[range.clone()]);
                        }
                    }
                },
            );
        }
        gather_mean(grid, friction, mean);
        friction.solve_for_velocity(grid);
        friction.force(&mut self.wall_force);
    }

    fn add_friction(&self, grid: &Grid, tile: &Block, force: &mut [Spectrum]) {
        with_vectors(
            #[inline(always)]
            || {
                for (place, range) in tile.rows() {
                    for axis in grid.axes() {
                        self.friction.spread(
                            &self.wall_force,
                            axis,
                            place,
                            &mut force[axis][range.clone()],
                        );
                    }
                }
            },
        );
    }

    /// The mean mode of one component of a force on the walls, on the rank that has that mode.
    fn mean_of(&self, force: &[f64], axis: usize) -> f64 {
        let mut mode = [0.0];
        self.friction.spread(force, axis, [0, 0], &mut mode);
        mode[0]
    }
}

/// Of each component, in the units of the mean mode.
struct Means {
    mean: DVec3,
    holding: DVec3,
}

/// The mean mode of a field that is 1 everywhere.
fn root_of_cells(grid: &Grid) -> f64 {
    grid.axes().map(|axis| grid.count(axis) as f64).product::<f64>().sqrt()
}

/// The index of the mean mode, on the rank that has it.
fn mean_mode(grid: &Grid) -> Option<usize> {
    let layout = grid.pencils.spectral_layout();
    (layout.start == [0; 3] && !layout.cells.contains(&0)).then_some(layout.origin)
}

fn gather_mean(grid: &Grid, friction: &mut Friction, mean: DVec3) {
    if mean_mode(grid).is_some() {
        grid.axes().for_each(|axis| friction.gather(axis, [0, 0], &[mean[axis]]));
    }
}

/// Turns a force into its flow with free slip and no mean, and sets the pressure. Returns (f, ℬ⁻¹f).
fn free_flow(
    grid: &Grid,
    tile: &Block,
    fluid: (f64, f64),
    force: &mut [Spectrum],
    pressure: &mut Spectrum,
) -> f64 {
    tile.set(pressure, potential_spectrum(grid, force));
    match grid.dimensions {
        2 => divide::<2>(grid, tile, fluid, force, pressure),
        _ => divide::<3>(grid, tile, fluid, force, pressure),
    }
}

fn divide<const AXES: usize>(
    grid: &Grid,
    tile: &Block,
    (shift, viscosity): (f64, f64),
    force: &mut [Spectrum],
    pressure: &Spectrum,
) -> f64 {
    tile.pass(
        targets::<AXES>(force),
        (grid.waves.gradient(tile.around(pressure)), grid.scalar.eigenvalue()),
        #[inline(always)]
        move |mut force, (gradient, eigenvalue)| {
            let mobility =
                if eigenvalue > 0.0 { 1.0 / (shift + viscosity * eigenvalue) } else { 0.0 };
            let mut gross = 0.0;
            for axis in 0..AXES {
                gross += force[axis] * force[axis];
                force[axis] = (force[axis] - gradient[axis]) * mobility;
            }
            (force, [gross * mobility])
        },
    )[0]
}
