//! The state at cell centres, for snapshots.

use decomposition::Field;

use super::Solver;
use crate::grid::{forward_mean, map};

/// A number per cell. Vectors have three components in 2D too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Velocity(usize),
    Pressure,
    Vorticity(usize),
    /// Σφᵢ
    PhaseSum,
    /// id + 1 of the particle whose φ is above ½ and above that of all others together, else 0.
    Label,
    /// The φ of one particle.
    Phase(usize),
    /// The σ of one particle, by Cartesian component: xx, xy in 2D; xx, yy, xy, xz, yz in 3D.
    Stress(usize, usize),
}

impl Solver {
    /// A quantity on this rank's cells, valid until the solver is next used.
    pub fn sample(&mut self, quantity: Quantity) -> &Field {
        self.catch_up();
        let Self { grid, state, supports, .. } = self;
        let (target, spare) = self.force.split_at_mut(1);
        let (particles, velocity) = (&mut state.particles, |axis: usize| &state.velocity[axis].now);
        let mut add_phases = |only: Option<usize>, sum: &mut [Field]| {
            sum[0].fill(0.0);
            supports.visit_some(
                particles,
                &|id, _| only.is_none_or(|only| only == id),
                &[],
                sum,
                &mut |local| {
                    local
                        .grid
                        .cells
                        .add(&mut local.output[0], local.grid.view(&local.fields.phase.now));
                },
            );
        };
        target[0].fill(0.0);
        match quantity {
            Quantity::Velocity(axis) if axis < grid.dimensions => {
                grid.cells.set(&mut target[0], forward_mean(grid.view(velocity(axis)), axis))
            }
            Quantity::Vorticity(axis) if grid.dimensions == 3 || axis == 2 => {
                grid.cells.set(&mut target[0], grid.vorticity(velocity, axis))
            }
            Quantity::Velocity(_) | Quantity::Vorticity(_) => {}
            Quantity::Pressure => target[0].copy_from_slice(&state.pressure),
            Quantity::PhaseSum => add_phases(None, target),
            Quantity::Phase(id) => add_phases(Some(id), target),
            Quantity::Label => {
                add_phases(None, &mut spare[..1]);
                supports.visit(particles, &spare[..1], target, |local| {
                    let (grid, label) = (local.grid, (local.id + 1) as f64);
                    let phases = (grid.view(&local.fields.phase.now), grid.view(&local.input[0]));
                    let mark = move |(own, all): (f64, f64)| {
                        if own > 0.5 && 2.0 * own > all { label } else { 0.0 }
                    };
                    grid.cells.add(&mut local.output[0], map(phases, mark));
                });
            }
            Quantity::Stress(id, component) => {
                let components: &[_] = if grid.dimensions == 2 {
                    &[(0, 0), (0, 1)]
                } else {
                    &[(0, 0), (1, 1), (0, 1), (0, 2), (1, 2)]
                };
                let (row, column) = components[component];
                supports.visit_some(
                    particles,
                    &|other, _| other == id,
                    &[],
                    target,
                    &mut |mut local| local.sample_stress(row, column),
                );
            }
        }
        &self.force[0]
    }
}
