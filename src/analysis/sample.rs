//! The state at cell centres, for snapshots.

use std::slice::{from_mut, from_ref};

use decomposition::Field;

use super::instant::Instant;
use crate::fluid::Fluid;
use crate::grid::{Grid, Lent, forward_mean, map, tensor};
use crate::phase::Inputs;

/// A number per cell. Vectors have three components in 2D too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Velocity(usize),
    Pressure,
    Vorticity(usize),
    /// Σφᵢ
    PhaseSum,
    /// The tag + 1 of the particle whose φ is above ½ and above that of all others together, else 0.
    Label,
    /// The φ of the particle with a tag.
    Phase(usize),
    /// The σ of one particle, by Cartesian component: xx, xy in 2D; xx, yy, xy, xz, yz in 3D.
    Stress(usize, usize),
}

impl<P: Fn(&Fluid) -> Lent<Field>> Instant<'_, P> {
    /// A quantity on this rank's cells.
    pub fn sample(&mut self, quantity: Quantity) -> Lent<Field> {
        let (grid, velocity) = (&*self.fluid.grid, |axis: usize| &self.fluid.velocity()[axis].now);
        let (setup, mut field) = (self.setup, grid.lend::<Field>());
        field.fill(0.0);
        match quantity {
            Quantity::Velocity(axis) if axis < grid.dimensions => {
                grid.cells.set(&mut field, forward_mean(grid.view(velocity(axis)), axis))
            }
            Quantity::Vorticity(axis) if grid.dimensions == 3 || axis == 2 => {
                grid.cells.set(&mut field, grid.vorticity(velocity, axis))
            }
            Quantity::Velocity(_) | Quantity::Vorticity(_) => {}
            Quantity::Pressure => return (self.pressure)(self.fluid),
            Quantity::PhaseSum => self.add_phases(&|_| true, &mut field),
            Quantity::Phase(tag) => self.add_phases(&|id| setup.tags[id] == tag, &mut field),
            Quantity::Label => self.add_labels(&mut field),
            Quantity::Stress(tag, component) => self.add_stress(tag, component, &mut field),
        }
        field
    }

    fn add_phases(&mut self, wanted: &dyn Fn(usize) -> bool, sum: &mut Field) {
        for &id in self.rigid.ids().iter().filter(|&&id| wanted(id)) {
            self.rigid.for_phase(id, self.bodies.all[id].pose, |index, phase| sum[index] += phase);
        }
        for id in self.setup.solid_ids().filter(|&id| wanted(id)) {
            self.solids.for_phase(id, |index, phase| sum[index] += phase);
        }
        self.phases.supports.visit(
            wanted,
            Inputs::default(),
            from_mut(sum),
            &mut |particle, _, sum| {
                particle.grid.cells.add(&mut sum[0], particle.grid.view(&particle.phase.now));
            },
        );
    }

    fn add_labels(&mut self, labels: &mut Field) {
        let (all, tags) = (self.sample(Quantity::PhaseSum), &self.setup.tags);
        let mark = |tag: usize, own: f64, all: f64| {
            if own > 0.5 && 2.0 * own > all { (tag + 1) as f64 } else { 0.0 }
        };
        for &id in self.rigid.ids() {
            self.rigid.for_phase(id, self.bodies.all[id].pose, |index, own| {
                labels[index] += mark(tags[id], own, all[index])
            });
        }
        for id in self.setup.solid_ids() {
            self.solids
                .for_phase(id, |index, own| labels[index] += mark(tags[id], own, all[index]));
        }
        let inputs = Inputs { shared: from_ref(&*all), ..Inputs::default() };
        self.phases.supports.visit(
            &|_| true,
            inputs,
            from_mut(labels),
            &mut |particle, inputs, labels| {
                let (grid, tag) = (&particle.grid, tags[particle.id]);
                let phases = (grid.view(&particle.phase.now), grid.view(&inputs.shared[0]));
                grid.cells.add(&mut labels[0], map(phases, move |(own, all)| mark(tag, own, all)));
            },
        );
    }

    fn add_stress(&mut self, tag: usize, component: usize, sum: &mut Field) {
        let (grid, id) = (&*self.fluid.grid, self.setup.id_of(tag));
        if let Some(id) = id {
            self.solids
                .for_stress(id, entry(grid, component), |index, stress| sum[index] += stress);
        }
        // A rank that does not hold the particle cannot tell its kind, and takes part in both.
        if self.setup.has_rigid() {
            let mut modes = grid.lend_zeros(tensor::modes(grid.dimensions).len());
            if let Some(id) = id.filter(|&id| self.setup.is_rigid(id)) {
                self.rigid.add_stress(id, &mut modes);
            }
            add_component(grid, modes, component, sum);
        }
        self.phases.supports.visit(
            &|other| Some(other) == id,
            Inputs::default(),
            from_mut(sum),
            &mut |particle, _, sum| {
                let (stress, host) = particle.stress();
                let modes = host
                    .grid
                    .lend_copies(stress.levels(host.grid).iter().map(|levels| &levels.now));
                add_component(host.grid, modes, component, &mut sum[0]);
            },
        );
    }
}

/// The row and the column of a component of [`Quantity::Stress`].
fn entry(grid: &Grid, component: usize) -> (usize, usize) {
    let entries: &[_] = if grid.dimensions == 2 {
        &[(0, 0), (0, 1)]
    } else {
        &[(0, 0), (1, 1), (0, 1), (0, 2), (1, 2)]
    };
    entries[component]
}

/// Adds a Cartesian component of a tensor, at the cell centres. Collective on the grid.
fn add_component(grid: &Grid, mut modes: Lent<[Field]>, component: usize, sum: &mut Field) {
    let (row, column) = entry(grid, component);
    grid.fill_vanishing(&mut modes);
    for (mode, values) in tensor::modes(grid.dimensions).iter().zip(&*modes) {
        grid.cells.add(sum, mode.site.centered(grid.view(values)) * mode.matrix.col(column)[row]);
    }
}
