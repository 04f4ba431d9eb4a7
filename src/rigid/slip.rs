//! The solenoidal field uₛ inside a squirmer, whose value on the surface is its slip −B₁(p·s)s(1 + βζ).
//!
//! With the heading e, the height ζ over the semi-axis, and F = 1 on the surface, it is the curl of
//!
//! ```text
//! G e × r,    G = B₁(1 − F)(1 + βζ)/2Q
//! ```
//!
//! On the surface Q is 1 − (eccentricity × ζ)². For a sphere it is 1, and uₛ is a polynomial.

use std::f64::consts::TAU;
use std::rc::Rc;

use glam::{DMat3, DVec3};

use super::sketch::{places, site_of};
use super::squirm_gain::gains;
use crate::bodies::Pose;
use crate::case::{Particle, Propulsion, Setup};
use crate::grid::lanes::{Lanes, each};
use crate::grid::{Grid, tensor};

/// One squirmer at one heading.
#[derive(Clone, Copy)]
pub struct Slip {
    dimensions: usize,
    heading: DVec3,
    /// B₁ and B₂ over their gains, as the grid needs them.
    modes: [f64; 2],
    gains: [f64; 2],
    /// The semi-axes along the heading and across it.
    length: f64,
    radius: f64,
}

/// U₀/B₁ of a spheroid or an ellipse whose axis along the heading is `aspect` times the other.
fn speed_per_slip(dimensions: usize, aspect: f64) -> f64 {
    let excess = aspect * aspect - 1.0;
    let k = aspect / excess.abs().sqrt();
    match dimensions {
        2 => aspect / (aspect + 1.0),
        _ if excess.abs() < 1e-4 => 2.0 / 3.0 + 2.0 * excess / 15.0,
        _ if excess > 0.0 => k * (k - (k * k - 1.0) * (1.0 / k).atanh()),
        _ => k * ((k * k + 1.0) * (1.0 / k).atan() - k),
    }
}

/// The squirmers that this rank holds.
pub struct Slips {
    pub setup: Rc<Setup>,
    /// By id.
    pub gains: Vec<[f64; 2]>,
}

impl Slips {
    pub fn new(setup: &Rc<Setup>) -> Self {
        let (dimensions, width) = (setup.domain.dimensions, setup.model.profile_width());
        let of = |particle: &Particle| match particle.propulsion {
            Propulsion::Squirmer { .. } => {
                gains(dimensions, width / particle.shape.smallest_semi_axis())
            }
            _ => [1.0; 2],
        };
        Self { setup: Rc::clone(setup), gains: setup.particles.iter().map(of).collect() }
    }

    /// None unless the particle squirms. `swim` is the velocity that it would have alone.
    pub fn of(&self, id: usize, (pose, swim): (Pose, DVec3)) -> Option<Slip> {
        let (particle, gains) = (&self.setup.particles[id], self.gains[id]);
        let Propulsion::Squirmer { beta } = particle.propulsion else { return None };
        let (heading, dimensions, sides) =
            (swim.try_normalize()?, particle.shape.dimensions(), particle.shape.semi_axes()?);
        let along = (pose.orientation.inverse() * heading).abs().max_position();
        let (length, radius) = (sides[along], sides[(along + 1) % dimensions]);
        let first = swim.length() / speed_per_slip(dimensions, length / radius);
        let modes = [first / gains[0], beta * first / gains[1]];
        Some(Slip { dimensions, heading, modes, gains, length, radius })
    }
}

impl Slip {
    /// The speed with which the surface slides along a direction, where a ray from the centre meets it.
    pub fn speed(&self, arm: DVec3, direction: DVec3) -> f64 {
        let height = arm.dot(self.heading);
        let across = arm - self.heading * height;
        let normal = (self.heading * (height / self.length.powi(2)) + across / self.radius.powi(2))
            .normalize();
        let zeta =
            height / self.length / (height / self.length).hypot(across.length() / self.radius);
        let [first, second] = [0, 1].map(|mode| self.modes[mode] * self.gains[mode]);
        -self.heading.dot(direction.reject_from_normalized(normal).normalize_or_zero())
            * (first + second * zeta)
    }

    /// What the grid needs of it.
    pub fn on_grid(&self, grid: &Grid) -> SlipField {
        let round = (self.length == self.radius).then(|| {
            let zero = Quadratic::default();
            self.strain_terms(grid, [self.modes[0], self.modes[1], 0.0], [zero; 5])
        });
        SlipField {
            slip: *self,
            spacing: grid.spacing,
            weights: tensor::strain_weights(grid),
            round,
        }
    }

    /// Adds `factor` times the total stress over η inside a lone sphere, which balances the traction of
    /// the flow around it. Other shapes add nothing.
    pub fn add_lone_stress(&self, grid: &Grid, factor: f64, sum: [Quadratic; 5]) -> [Quadratic; 5] {
        let [first, second] =
            self.modes.map(|mode| mode * factor * f64::from(self.length == self.radius));
        let weights = match self.dimensions {
            2 => [-2.0 * first, -2.0 * second, 0.0],
            _ => [-4.0 / 3.0 * first, -32.0 / 19.0 * second, 15.0 / 19.0 * second],
        };
        self.strain_terms(grid, weights, sum)
    }

    /// Adds, for each mode at its site, a weighted sum of the strains of a sphere's two modes and of ee/a.
    fn strain_terms(
        &self,
        grid: &Grid,
        [first, second, uniform]: [f64; 3],
        mut sum: [Quadratic; 5],
    ) -> [Quadratic; 5] {
        let (d, e, a) = (self.dimensions as f64, self.heading, self.radius);
        for (index, (mode, sum)) in tensor::modes(self.dimensions).iter().zip(&mut sum).enumerate()
        {
            let (turned, site) = (
                mode.matrix * e,
                if self.dimensions == 2 { site_of::<2>(index) } else { site_of::<5>(index) },
            );
            let mixed = DMat3::from_cols(e * turned.x, e * turned.y, e * turned.z);
            let square = mode.matrix
                - DMat3::IDENTITY * (e.dot(turned) * (d + 2.0) / 2.0)
                - (mixed + mixed.transpose()) * (d / 2.0);
            let (square, linear) = (square * (second / a.powi(3)), turned * (-d * first / (a * a)));
            let shift = places(grid)[site];
            sum.constant += e.dot(turned) * (second * d / 2.0 + uniform) / a
                + linear.dot(shift)
                + shift.dot(square * shift);
            sum.linear += linear + 2.0 * (square * shift);
            sum.square += square;
        }
        sum
    }
}

/// Adds the total stress inside a lone sphere that puts a force on the fluid. Its traction is uniform.
pub fn add_towing_stress(
    grid: &Grid,
    radius: f64,
    force: DVec3,
    sum: [Quadratic; 5],
) -> [Quadratic; 5] {
    let dimensions = grid.dimensions;
    let (heading, size) = force.normalize_and_length();
    let sphere =
        Slip { dimensions, heading, modes: [0.0; 2], gains: [1.0; 2], length: radius, radius };
    let resistance = if dimensions == 2 { TAU } else { 3.0 * TAU * radius };
    sphere.strain_terms(grid, [size / resistance, 0.0, 0.0], sum)
}

/// A polynomial in the offset of a cell's centre.
#[derive(Clone, Copy)]
pub struct Quadratic {
    constant: f64,
    linear: DVec3,
    square: DMat3,
}

impl Default for Quadratic {
    fn default() -> Self {
        Self { constant: 0.0, linear: DVec3::ZERO, square: DMat3::ZERO }
    }
}

impl Quadratic {
    /// Its coefficients along the row at y and z.
    #[inline(always)]
    pub fn along_row(&self, y: f64, z: f64) -> [f64; 3] {
        let Self { constant, linear, square: DMat3 { x_axis, y_axis, z_axis } } = *self;
        [
            constant
                + y * (linear.y + y * y_axis.y + 2.0 * z * y_axis.z)
                + z * (linear.z + z * z_axis.z),
            linear.x + 2.0 * (y * x_axis.y + z * x_axis.z),
            x_axis.x,
        ]
    }

    #[inline(always)]
    pub fn at(&self, x: Lanes, y: f64, z: f64) -> Lanes {
        parabola(self.along_row(y, z), x)
    }
}

#[inline(always)]
pub fn parabola([constant, linear, square]: [f64; 3], x: Lanes) -> Lanes {
    (x * square + linear) * x + constant
}

/// uₛ and Dₛ = D(uₛ) on the chunks of a grid, given the offsets of their centres.
pub struct SlipField {
    slip: Slip,
    spacing: DVec3,
    weights: [f64; 3],
    /// A sphere's Dₛ. Other shapes take the grid's own curl and differences, so that uₛ is solenoidal on the grid.
    round: Option<[Quadratic; 5]>,
}

impl SlipField {
    /// The modes of Dₛ, if they are polynomials.
    #[inline(always)]
    pub fn polynomials(&self) -> Option<&[Quadratic; 5]> {
        self.round.as_ref()
    }

    #[inline(always)]
    pub fn strain<const MODES: usize>(&self, x: Lanes, y: f64, z: f64) -> [Lanes; MODES] {
        match &self.round {
            Some(modes) => each(
                #[inline(always)]
                |mode| modes[mode].at(x, y, z),
            ),
            None => self.strain_by_differences(x, y, z),
        }
    }

    #[inline(never)]
    fn strain_by_differences<const MODES: usize>(
        &self,
        x: Lanes,
        y: f64,
        z: f64,
    ) -> [Lanes; MODES] {
        tensor::strain(self.weights, |axis, along, by| {
            let shift = DVec3::AXES[along] * (self.spacing[along] * by as f64);
            self.curl(axis, x + shift.x, y + shift.y, z + shift.z)
        })
    }

    /// The component along an axis, on its faces.
    #[inline(always)]
    pub fn velocity(&self, axis: usize, x: Lanes, y: f64, z: f64) -> Lanes {
        if self.round.is_none() {
            return self.curl(axis, x, y, z);
        }
        let Slip { dimensions, heading: e, modes: [first, second], radius, .. } = self.slip;
        let (d, face, scale) =
            (dimensions as f64, DVec3::AXES[axis] * (-0.5 * self.spacing[axis]), 1.0 / radius);
        let (x, y, z) = ((x + face.x) * scale, (y + face.y) * scale, (z + face.z) * scale);
        let (square, height) = (x * x + (y * y + z * z), x * e.x + (y * e.y + z * e.z));
        let own = [x, Lanes::splat(y), Lanes::splat(z)][axis];
        let ahead = (square * (-0.5 * (d + 1.0)) + 0.5 * (d - 1.0)) * first
            + height * (square * (-0.5 * (d + 2.0)) + 0.5 * d) * second;
        ahead * e[axis] + own * (height * first + (height * height + (square - 1.0) * 0.5) * second)
    }

    #[inline(never)]
    fn curl(&self, axis: usize, x: Lanes, y: f64, z: f64) -> Lanes {
        let (b, c) = ((axis + 1) % 3, (axis + 2) % 3);
        let slope = |component: usize, along: usize| {
            if along >= self.slip.dimensions {
                return Lanes::ZERO;
            }
            let [low, high] = [-0.5, 0.5].map(|side| {
                let shift = (DVec3::AXES[along] * side - DVec3::AXES[axis] * 0.5) * self.spacing;
                self.potential(
                    component,
                    [x + shift.x, Lanes::splat(y + shift.y), Lanes::splat(z + shift.z)],
                )
            });
            (high - low) / self.spacing[along]
        };
        slope(c, b) - slope(b, c)
    }

    /// A component of G e × r.
    #[inline(always)]
    fn potential(&self, component: usize, r: [Lanes; 3]) -> Lanes {
        let Slip { heading: e, modes: [first, second], length, radius, .. } = self.slip;
        let (b, c, one) = ((component + 1) % 3, (component + 2) % 3, Lanes::splat(1.0));
        let height = r[0] * e.x + r[1] * e.y + r[2] * e.z;
        let (zeta, across) =
            (height / length, r[0] * r[0] + r[1] * r[1] + r[2] * r[2] - height * height);
        let level = zeta * zeta + across / (radius * radius);
        // Off the surface, Q is continued so that it has no zero.
        let q =
            one - zeta * zeta * (2.0 * (1.0 - (radius / length).powi(2))) / (level * level + 1.0);
        (one - level) * (zeta * second + first) / (q * 2.0) * (r[c] * e[b] - r[b] * e[c])
    }
}
