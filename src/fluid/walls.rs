//! The velocity at the ends of closed axes: walls at rest or sliding, free slip, inflow and outflow.

use decomposition::Field;
use glam::DVec3;

use crate::balance::Balance;
use crate::case::{Boundary, Opening, Setup};
use crate::grid::{Grid, Levels, Stepping};

/// The boundary conditions of the velocity.
pub struct Walls {
    sliding: [[DVec3; 2]; 3],
    open: Option<OpenAxis>,
}

/// The speeds through both ends of the open axis, each stored in the plane of cells beside its end.
struct OpenAxis {
    axis: usize,
    /// Also in the second plane and in the last, whose ranks need it too. It is 0 under an obstacle.
    inflow: Field,
    /// The open share of each face of the outlet, for the cells of the last plane in their order.
    outlet: Vec<f64>,
    /// At the level being solved.
    outflow: Field,
}

impl Walls {
    pub fn new(grid: &Grid, setup: &Setup) -> Self {
        let domain = &setup.domain;
        let axis = grid.axes().find(|&axis| grid.boundary[axis] == Boundary::Open);
        let open = axis.zip(domain.inflow.as_ref()).map(|(axis, formula)| {
            let [low, high] = [0, 1].map(|end| Opening::new(setup, axis, end));
            let (mut inflow, mut outlet, last) = (grid.field(), Vec::new(), grid.count(axis) - 1);
            for plane in [0, 1, last] {
                grid.for_plane(axis, plane, false, |at, cell| {
                    let mut position = grid.face_position(cell, axis);
                    position[axis] = 0.0;
                    inflow[at] = formula.evaluate(position) * low.share(position);
                });
            }
            grid.fill_scalar(&mut inflow);
            grid.for_plane(axis, last, false, |_, cell| {
                outlet.push(high.share(grid.face_position(cell, axis)))
            });
            OpenAxis { axis, inflow, outlet, outflow: grid.field() }
        });
        Self { sliding: domain.wall_velocity, open }
    }

    pub fn is_open(&self) -> bool {
        self.open.is_some()
    }

    /// Writes the outflow that follows a velocity: the speed one face upstream, shifted so that
    /// as much leaves as enters, on the part of the outlet that is open. Collective.
    pub fn follow_outflow(&self, grid: &Grid, velocity: &[Levels<Field>], outflow: &mut Field) {
        let Some(OpenAxis { axis, inflow, outlet, .. }) = &self.open else {
            return;
        };
        let (upstream, last) = (&velocity[*axis].now, grid.count(*axis) - 1);
        let for_faces = |visit: &mut dyn FnMut(usize, f64)| {
            let mut shares = outlet.iter();
            grid.for_plane(*axis, last, false, |at, _| {
                visit(at, *shares.next().expect("one for each"))
            });
        };
        let mut sums = [0.0; 2];
        for_faces(&mut |at, open| {
            sums = [sums[0] + inflow[at] - open * upstream[at], sums[1] + open]
        });
        let [missing, faces] = grid.total(sums);
        for_faces(&mut |at, open| outflow[at] = open * (upstream[at] + missing / faces));
        grid.fill_scalar(outflow);
    }

    /// Uses this outflow from now on.
    pub fn set_outflow(&mut self, grid: &Grid, outflow: &Field) {
        if let Some(open) = &mut self.open {
            grid.for_plane(open.axis, grid.count(open.axis) - 1, true, |at, _| {
                open.outflow[at] = outflow[at]
            });
        }
    }

    /// Sets the outflow of the level x\*, which lies 1/k of the way to the next one. Collective.
    pub fn prepare_outflow(
        &mut self,
        grid: &Grid,
        velocity: &[Levels<Field>],
        now: &Field,
        stepping: &Stepping,
    ) {
        let Some(axis) = self.open.as_ref().map(|open| open.axis) else { return };
        let mut outflow = grid.lend::<Field>();
        self.follow_outflow(grid, velocity, &mut outflow);
        grid.for_plane(axis, grid.count(axis) - 1, true, |at, _| {
            outflow[at] = now[at] + (outflow[at] - now[at]) / stepping.reach;
        });
        self.set_outflow(grid, &outflow);
    }

    /// Fills the boundary faces of a velocity whose halos have been exchanged, and the ghosts beyond them.
    pub fn impose(&self, grid: &Grid, velocity: &mut [Field]) {
        for axis in grid.closed_axes() {
            let (normal, stride) = (&mut velocity[axis], grid.cells.stride[axis]);
            let open = self.open.as_ref().filter(|open| open.axis == axis);
            grid.for_plane(axis, 0, true, |at, _| {
                normal[at] = open.map_or(0.0, |open| open.inflow[at])
            });
            // Only the term of the boundary face reads this ghost, but that term must stay small.
            grid.for_plane(axis, -1, true, |at, _| normal[at] = 0.0);
            grid.for_plane(axis, grid.count(axis), true, |at, _| {
                normal[at] = open.map_or(0.0, |open| open.outflow[at - stride]);
            });
        }
        for axis in grid.closed_axes() {
            for along in grid.axes().filter(|&along| along != axis) {
                grid.reflect(&mut velocity[along], axis, |end, inside| match grid.boundary[axis] {
                    Boundary::Slip => inside,
                    _ => 2.0 * self.sliding[axis][end][along] - inside,
                });
            }
        }
    }

    /// Calls `visit(component, index, U, κ)` for each unknown that a moving boundary pulls
    /// towards its speed U, by the term κ(U − u) of Δu.
    fn for_moving(&self, grid: &Grid, mut visit: impl FnMut(usize, usize, f64, f64)) {
        let start = grid.pencils.layout().start;
        for axis in grid.closed_axes() {
            let (weight, last) = (grid.spacing[axis].powi(-2), grid.count(axis) - 1);
            for (plane, velocity) in [0, last].into_iter().zip(self.sliding[axis]) {
                for along in grid.axes().filter(|&along| velocity[along] != 0.0) {
                    let closed = grid.boundary[along] != Boundary::Periodic;
                    grid.for_plane(axis, plane, false, |at, cell| {
                        if !(closed && start[along] == 0 && cell[along] == 0) {
                            visit(along, at, velocity[along], 2.0 * weight);
                        }
                    });
                }
            }
            if let Some(open) = self.open.as_ref().filter(|open| open.axis == axis) {
                grid.for_plane(axis, 1, false, |at, _| visit(axis, at, open.inflow[at], weight));
                grid.for_plane(axis, last, false, |at, _| {
                    visit(axis, at, open.outflow[at], weight)
                });
            }
        }
    }

    /// Adds the part of ηΔv that comes from moving boundaries.
    pub fn add_traction(&self, grid: &Grid, viscosity: f64, force: &mut [Field]) {
        self.for_moving(grid, |component, at, speed, weight| {
            force[component][at] += viscosity * weight * speed
        });
    }

    /// This rank's share of the work of [`Walls::add_traction`] on a velocity, over η.
    pub fn traction_work(&self, grid: &Grid, velocity: &[Field]) -> f64 {
        let mut work = 0.0;
        self.for_moving(grid, |component, at, speed, weight| {
            work += weight * speed * velocity[component][at]
        });
        work * grid.cells.cell_volume
    }

    /// This rank's share of the power of the boundaries, and of what their motion adds to the
    /// dissipation that walls at rest would give. Only open ends need the pressure.
    pub fn balance(
        &self,
        grid: &Grid,
        viscosity: f64,
        velocity: &[Field],
        pressure: &[f64],
    ) -> Balance {
        let (mut power, mut dissipation) = (0.0, 0.0);
        self.for_moving(grid, |component, at, speed, weight| {
            power += viscosity * weight * speed * (speed - velocity[component][at]);
            dissipation += viscosity * weight * speed * (speed - 2.0 * velocity[component][at]);
        });
        if let Some(OpenAxis { axis, inflow, outflow, .. }) = &self.open {
            let (spacing, last) = (grid.spacing[*axis], grid.count(*axis) - 1);
            grid.for_plane(*axis, 0, false, |at, _| power += pressure[at] * inflow[at] / spacing);
            grid.for_plane(*axis, last, false, |at, _| {
                power -= pressure[at] * outflow[at] / spacing
            });
        }
        let volume = grid.cells.cell_volume;
        Balance::new(dissipation * volume, power * volume)
    }
}
