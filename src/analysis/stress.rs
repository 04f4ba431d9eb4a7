//! The mean stress in the box, and the stress on each wall.

use decomposition::Field;
use glam::{DMat3, DVec3};

use super::instant::Instant;
use crate::bodies::WallLoads;
use crate::fluid::Fluid;
use crate::grid::{Lent, tensor};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stresses {
    /// 2η⟨D⟩ + the stresslets over the volume.
    pub bulk: DMat3,
    /// The force per area of the fluid's viscous stress and pressure.
    pub on_walls: WallLoads,
}

impl<P> Instant<'_, P> {
    /// This rank's share of the modes of each stresslet, by id.
    pub(super) fn stresslet_shares(&mut self) -> Vec<[f64; 5]> {
        let mut shares = self.rigid.stresslets().to_vec();
        self.phases
            .supports
            .held()
            .for_each(|particle| particle.add_stresslet(&mut shares[particle.id]));
        self.solids.add_stresslets(&self.bodies.all, &mut shares);
        shares
    }
}

impl<P: Fn(&Fluid) -> Lent<Field>> Instant<'_, P> {
    pub fn stresses(&mut self) -> Stresses {
        let (fluid, grid) = (self.fluid, &*self.fluid.grid);
        let shares = self.stresslet_shares();
        let modes =
            grid.total([0, 1, 2, 3, 4].map(|mode| shares.iter().map(|share| share[mode]).sum()));
        let bulk = tensor::assemble(grid.dimensions, &modes) / grid.volume();
        if grid.is_periodic() {
            return Stresses { bulk, on_walls: WallLoads::default() };
        }

        let (pressure, mut gradient, mut on_walls) =
            ((self.pressure)(fluid), DMat3::ZERO, WallLoads::default());
        for (axis, end) in grid.closed_axes().flat_map(|axis| [(axis, 0), (axis, 1)]) {
            let (outward, width) = (2.0 * end as f64 - 1.0, grid.spacing[axis]);
            let (plane, ghost) = (
                end as isize * (grid.count(axis) - 1),
                outward as isize * grid.cells.stride[axis] as isize,
            );
            let (mut force, mut speed) = (DVec3::ZERO, DVec3::ZERO);
            grid.for_plane(axis, plane, false, |at, cell| {
                force[axis] += outward * pressure[at];
                for along in grid.axes().filter(|&along| along != axis) {
                    let (velocity, weight) = (
                        &fluid.velocity()[along].now,
                        grid.inner_faces(along)[cell[along] as usize],
                    );
                    let (inside, outside) = (velocity[at], velocity[at.wrapping_add_signed(ghost)]);
                    force[along] += weight * fluid.viscosity * (inside - outside) / width;
                    speed[along] += 0.5 * (inside + outside);
                }
            });
            let share = grid.cells.cell_volume / grid.volume();
            *on_walls.on(axis, end) = force * (share * grid.count(axis) as f64);
            *gradient.col_mut(axis) += speed * (outward * share / width);
        }
        let gradient = DMat3::from_cols_array(&grid.total(gradient.to_cols_array()));
        grid.world().sum(on_walls.numbers());
        Stresses { bulk: bulk + (gradient + gradient.transpose()) * fluid.viscosity, on_walls }
    }
}
