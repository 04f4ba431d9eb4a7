//! How much too slowly a torque turns a diffuse disk or sphere, so that its spin can make up for it.
//!
//! The torque is spread over χ, and Ω is a mean in χ, so both count the ramp, which lags behind the core.
//! With G(r) the share of ∫χr² within r, in radii, the mobility is d∫(1 − χ)G²/r^(d+1) of the sharp one.
//! That is 0.96 for a sphere of 6 cells per radius. Nothing is fitted.

use std::f64::consts::PI;

use glam::{DQuat, DVec3};

use super::mass::ExcessMass;
use crate::case::Setup;
use crate::grid::solid::{RAMP_REACH, rigid_root};
use crate::noise::Draws;

const SLICES: usize = 64;

/// The spin that a rigid body lacks under its torque and its weight, with the noise that belongs to it in
/// the step of some number and length. It is 0 unless the body is round, and has a mass of its own or
/// noise: any other goes on from its checkpoints as it did.
///
/// Its own inertia is left out: behind a friction, the negative one of a light body would run away.
pub fn missing_spin(setup: &Setup, id: usize, orientation: DQuat, step: u64, length: f64) -> DVec3 {
    let (particle, fluid, dimensions) =
        (&setup.particles[id], &setup.fluid, setup.domain.dimensions as i32);
    let weight =
        ExcessMass::of(particle, orientation).map(|mass| mass.weight(fluid.gravity).angular);
    let torque = particle.torque + weight.unwrap_or_default();
    let is_turned = particle.freedom()[1] && (weight.is_some() || setup.is_noisy());
    let Some(radius) = particle.shape.sphere_radius().filter(|_| is_turned) else {
        return DVec3::ZERO;
    };
    let width = setup.model.ramp_widths()[usize::from(particle.is_sharp())];
    let resistance =
        4.0 * PI * f64::from(dimensions - 1) * fluid.viscosity * radius.powi(dimensions);
    let lag = (1.0 - mobility(dimensions, width / radius)).max(0.0) / resistance;
    let mut draws = Draws::new(setup.seed, step, [setup.tags[id] as u32, u32::MAX, u32::MAX]);
    let noise = DVec3::from(
        [dimensions == 3, dimensions == 3, true].map(|turns| f64::from(turns) * draws.draw()),
    );
    torque * lag + noise * (2.0 * fluid.thermal_energy * lag / length).sqrt()
}

/// Over that of a sharp body. `width` is that of the profile over the radius.
fn mobility(dimensions: i32, width: f64) -> f64 {
    let reach = (RAMP_REACH * width).min(0.5);
    let thickness = 2.0 * reach / SLICES as f64;
    let mut within = (1.0 - reach).powi(dimensions + 2) / f64::from(dimensions + 2);
    let mut in_ramp = 0.0;
    for slice in 0..SLICES {
        let r = 1.0 - reach + (slice as f64 + 0.5) * thickness;
        let (solid, power) =
            (rigid_root((1.0 - r) / reach * RAMP_REACH).powi(2), r.powi(dimensions + 1));
        let moment = solid * power * thickness;
        in_ramp += (1.0 - solid) * (within + 0.5 * moment).powi(2) / power * thickness;
        within += moment;
    }
    f64::from(dimensions) * in_ramp / (within * within) + (1.0 + reach).powi(-dimensions)
}
