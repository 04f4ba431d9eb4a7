//! What the points of a solid exchange with the fluid's grid: forces one way, velocities the other.

use decomposition::Field;
use glam::{DMat3, DVec3};

use super::kernel::Kernel;
use super::solid::Solid;
use super::window::{Frame, Window};
use crate::bodies::{Twist, Wrench};
use crate::grid::Grid;
use crate::linalg::with_vectors;

/// The stretches between which a point parts in two. At the first the spline leaves stripes of 1%.
const PARTING_STRETCHES: [f64; 2] = [1.2, 1.5];

impl Solid {
    /// Calls `visit(its share, its kernel)` for each part in which a point meets the grid.
    ///
    /// Points that have moved apart would leave stripes between them. So a point parts in two along each
    /// axis of the lattice that is stretched, gradually.
    #[inline(always)]
    fn for_parts(&self, frame: &Frame, point: usize, mut visit: impl FnMut(f64, Kernel)) {
        let (mut halves, mut count) = ([DVec3::ZERO; 3], 0);
        let ([start, end], quarter) = (PARTING_STRETCHES, 0.25 * self.basis.lattice.spacing);
        for axis in 0..self.law.dimensions {
            let edge = self.deformations[point].col(axis);
            if edge.length_squared() > start * start {
                let parted = ((edge.length() - start) / (end - start)).min(1.0);
                halves[count] = edge * (quarter * parted);
                count += 1;
            }
        }
        for part in 0..1 << count {
            let sign = |index: usize| if part >> index & 1 == 0 { -1.0 } else { 1.0 };
            let shift = halves[0] * sign(0) + halves[1] * sign(1) + halves[2] * sign(2);
            visit([1.0, 0.5, 0.25, 0.125][count], frame.kernel(self.offsets[point] + shift));
        }
    }

    /// Calls `visit(point, a share of it, its kernel, the window's values)`, unless this rank has no cell near the body.
    /// The window first gets the `inputs`, and is then added to the `outputs`.
    #[inline(always)]
    pub fn exchange(
        &self,
        (grid, window): (&Grid, &mut Window),
        inputs: &[Field],
        outputs: &mut [Field],
        mut visit: impl FnMut(usize, f64, Kernel, &mut [Vec<f64>; 3]),
    ) {
        if window.fit(grid, self.pose.center, self.bounds) {
            window.fetch(grid, inputs);
            with_vectors(
                #[inline(always)]
                || {
                    for point in 0..self.offsets.len() {
                        self.for_parts(
                            &window.frame,
                            point,
                            #[inline(always)]
                            |share, kernel| visit(point, share, kernel, &mut window.values),
                        );
                    }
                },
            );
            window.deposit(grid, outputs);
        }
    }

    /// Adds ∇·(χT).
    pub fn add_force(&self, room: (&Grid, &mut Window), force: &mut [Field]) {
        self.exchange(
            room,
            &[],
            force,
            #[inline(always)]
            |point, share, kernel, values| {
                kernel.add_divergence(self.stresses[point] * share, values)
            },
        );
    }

    /// Adds a load, spread over the body.
    pub fn spread(&self, room: (&Grid, &mut Window), load: Wrench, force: &mut [Field]) {
        let (Twist { linear, angular }, volumes) =
            (self.moments.density(load), &self.basis.lattice.volumes);
        self.exchange(
            room,
            &[],
            force,
            #[inline(always)]
            |point, share, kernel, values| {
                let density = linear + angular.cross(self.offsets[point]);
                kernel.add_force(density * (share * volumes[point]), values);
            },
        );
    }

    /// This rank's share of ∫v and ∫(x − R)×v.
    pub fn momenta(&self, room: (&Grid, &mut Window), velocity: &[Field]) -> Twist {
        let (mut sum, volumes) = (Twist::ZERO, &self.basis.lattice.volumes);
        self.exchange(
            room,
            velocity,
            &mut [],
            #[inline(always)]
            |point, share, kernel, values| {
                sum += Twist::at(
                    self.offsets[point],
                    kernel.velocity(values) * (share * volumes[point]),
                );
            },
        );
        sum
    }

    /// Adds this rank's share of the coefficients of Π(∇v F).
    pub fn add_flow_rate(
        &self,
        (grid, window): (&Grid, &mut Window),
        velocity: &[Field],
        sums: &mut [DVec3],
    ) {
        if window.fit(grid, self.pose.center, self.bounds) {
            window.fetch(grid, velocity);
            self.basis.project(
                sums,
                #[inline(always)]
                |point| {
                    let mut gradient = DMat3::ZERO;
                    self.for_parts(
                        &window.frame,
                        point,
                        #[inline(always)]
                        |share, kernel| gradient += kernel.gradient(&window.values) * share,
                    );
                    let volume = self.basis.lattice.volumes[point];
                    (DVec3::ZERO, gradient * self.deformations[point] * volume)
                },
            );
        }
    }
}
