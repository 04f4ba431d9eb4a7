//! The defaults of the refined model, from the scales of the case.
//!
//! Nothing here has a unit of its own: a case gives the same scaled result in any system of units.

use std::f64::consts::SQRT_2;

use super::particle::{Material, Particle};
use super::setup::{Census, Domain, Fluid, Setup, Support, profile_width, tension};
use super::speed::{
    capillary_speed, diffusivity, relative_speed, resistance, shortest_side, speed, speed_near_soft,
};

/// ϵ in cells: the thinnest interface that the grid carries without pinning it.
pub const INTERFACE_CELLS: f64 = 0.64;
/// The narrow ramp over the wide one. Two cells keep a moving body from feeling the grid, but shift the flow
/// beside it. A body at rest can do with less; below the diagonal of a cell's face its drag and its films scatter.
pub const OBSTACLE_RAMP: f64 = 0.75;
/// The tension of soft particles, as a fraction of the viscous or elastic one that deforms them.
const TENSION_FRACTION: f64 = 1e-3;
/// The greatest deformation of a drop that does not break. Its surface relaxes at this share of the capillary speed.
const DROP_DEFORMATION: f64 = 0.5;
/// The fraction of its volume that a soft particle loses to its own tension.
const VOLUME_LOSS: f64 = 3e-3;
/// The distance in cells at which surfaces start to repel.
pub const GAP_CELLS: f64 = 3.0;
/// The repulsion at contact, as a multiple of the force that drives a particle.
pub const CONTACT_MARGIN: f64 = 6.0;
/// The force with which a stalled swimmer pushes, over the drag at its speed. The repulsion is
/// explicit, so more would need shorter steps in a crowd.
pub const SWIMMER_PUSH: f64 = 0.25;
/// The most cells that a particle with fields should cross in a step.
pub const COURANT_LIMIT: f64 = 0.1;
/// The constraint tolerance for each cell that a body crosses in a step, and its bounds.
const TOLERANCE_PER_CELL: f64 = 0.2;
const TOLERANCES: [f64; 2] = [2e-3, 0.05];

/// The greatest beside a prescribed motion, and for a few squirmers whose step adapts. Their loads or speeds are
/// read step by step, so the residual does not average out.
const DRIVEN_TOLERANCE: f64 = 0.01;

/// With noise no step starts warm. The first is for noise that moves a body by less than some share of
/// what drives it, and the second for all other, whose residual is itself mostly noise.
const THERMAL_TOLERANCES: [f64; 2] = [0.01, 0.03];
const FAINT_NOISE: f64 = 0.1;

/// This many round swimmers get twice the tolerance. Their paths are chaotic, so only statistics count.
const SUSPENSION: usize = 20;
/// The depth, in profile widths, at which a rigid particle's profile reaches 0 and 1.
pub const PROFILE_REACH: f64 = 3.0;

/// The values that a case sets itself.
#[derive(Clone, Copy, Debug, Default)]
pub struct Given {
    pub interface_width: Option<f64>,
    pub gradient_energy: Option<f64>,
    pub well_height: Option<f64>,
    pub mobility: Option<f64>,
    pub compliance: Option<f64>,
    pub overlap_energy: Option<f64>,
    pub volume_stiffness: Option<f64>,
    pub energy_scale: Option<f64>,
    pub stabilizer: Option<f64>,
    pub repulsion_strength: Option<f64>,
    pub repulsion_gap: Option<f64>,
}

/// The given values, and defaults for the rest.
#[derive(Clone, Copy, Debug)]
pub struct Defaults {
    pub interface_width: f64,
    pub gradient_energy: f64,
    pub well_height: f64,
    pub mobility: f64,
    pub compliance: f64,
    pub overlap_energy: f64,
    pub volume_stiffness: f64,
    pub energy_scale: f64,
    pub stabilizer: f64,
    pub repulsion_strength: f64,
    pub repulsion_gap: f64,
    pub support: Support,
}

/// Completes the parameters of the refined model.
pub fn refined_defaults(
    domain: &Domain,
    fluid: &Fluid,
    step: f64,
    census: &Census,
    given: &Given,
) -> Defaults {
    let (cell, dimensions) = (domain.cell_size(), domain.dimensions as i32);
    let radii = || census.specimens().map(|particle| particle.shape.smallest_semi_axis());
    let radius = radii().reduce(f64::min).unwrap_or(shortest_side(domain) / 2.0);
    // How a soft particle deforms must not depend on the frame.
    let any_soft = census.specimens().any(|particle| particle.material.has_phase());
    let estimate = if any_soft { relative_speed } else { speed };
    // An undriven case has no speed of its own: take one that the step resolves.
    let driven = estimate(domain, fluid, census, 1.0);
    let speed = if driven > 0.0 { driven } else { 0.1 * COURANT_LIMIT * cell / step };

    let interface_width = given.interface_width.unwrap_or(INTERFACE_CELLS * cell);
    let width = 2.0 * SQRT_2 * interface_width;
    let moduli = census.specimens().filter_map(|particle| match particle.material {
        Material::Elastic { shear_modulus } => Some(shear_modulus * radius),
        _ => None,
    });
    let weak_tension = TENSION_FRACTION * moduli.fold(fluid.viscosity * speed, f64::min);
    // The profile has the width √(2γ₁/γ₂) and the tension √(2γ₁γ₂)/6.
    let well_height = given.well_height.unwrap_or(match given.gradient_energy {
        Some(gradient) => 2.0 * gradient / width.powi(2),
        None => 6.0 * weak_tension / width,
    });
    let gradient_energy = given.gradient_energy.unwrap_or(well_height * width.powi(2) / 2.0);
    let tension = tension(gradient_energy, well_height);
    let width = profile_width(gradient_energy, well_height, interface_width);
    // The profile recovers as fast as the flow can disturb it, and no faster: diffusion rounds shapes.
    let disturbance = if driven > 0.0 { speed_near_soft(domain, fluid, census) } else { speed };
    // The tails of a drop's profile must keep up with its surface, or that would relax too fast.
    let disturbance = disturbance.max(DROP_DEFORMATION * capillary_speed(fluid, census));
    let mobility = if well_height > 0.0 { disturbance * width / (2.0 * well_height) } else { 0.0 };

    let mobility = given.mobility.unwrap_or(mobility);
    // The penalty is explicit, so a long step must not meet a stiff one.
    let stable_stiffness = 0.25 * radius * width / (f64::from(dimensions) * mobility * step);
    let volume_stiffness = f64::from(dimensions - 1) * tension / radius / VOLUME_LOSS;

    let gap = given.repulsion_gap.unwrap_or(GAP_CELLS * cell);
    let pushing = if driven > 0.0 { estimate(domain, fluid, census, SWIMMER_PUSH) } else { speed };
    let drives = census.specimens().filter(|particle| !particle.fixed).map(|particle| {
        let torque = particle.torque.length() / particle.shape.smallest_semi_axis();
        resistance(domain, fluid, particle) * pushing + particle.force.length() + torque
    });
    let viscous_work = fluid.viscosity * speed * radius.powi(dimensions - 1);
    let thermal = fluid.thermal_energy * domain.cells.iter().product::<usize>() as f64;
    let kinetic = fluid.density * speed.powi(2) * domain.region().volume() + thermal;
    let tensions = census.specimens().filter_map(|particle| particle.material.tension());
    let surface = tensions.fold(tension, f64::max) * radius.powi(dimensions - 1);
    let count = census.count.max(1) as f64;

    Defaults {
        interface_width,
        gradient_energy,
        well_height,
        mobility,
        // Half the stiffness at which the explicit stress of Crank–Nicolson turns unstable.
        compliance: given.compliance.unwrap_or(step / fluid.viscosity),
        // The repulsion knows the start shapes alone, so soft particles need the overlap energy too.
        overlap_energy: given.overlap_energy.unwrap_or(if any_soft {
            4.0 * well_height
        } else {
            0.0
        }),
        volume_stiffness: given.volume_stiffness.unwrap_or(volume_stiffness.min(stable_stiffness)),
        energy_scale: given
            .energy_scale
            .unwrap_or(count * (1e3 * viscous_work + 10.0 * surface) + 10.0 * kinetic),
        stabilizer: given.stabilizer.unwrap_or(gradient_energy),
        repulsion_strength: given
            .repulsion_strength
            .unwrap_or(CONTACT_MARGIN * drives.fold(0.0, f64::max) * gap / 3.0),
        repulsion_gap: gap,
        support: cheaper_support(domain, census, width),
    }
}

/// The cells of the window that a soft particle starts with, given the width of its profile.
pub fn window_cells(domain: &Domain, particle: &Particle, width: f64) -> [usize; 3] {
    // A soft particle needs room to stretch. Its diffusion also feels the window's periodic images,
    // which in 2D fade slowly with distance.
    let room = if domain.dimensions == 2 { 2.0 } else { 1.15 };
    let reach = room * particle.shape.bounding_radius() + (PROFILE_REACH + 1.5) * width;
    std::array::from_fn(|axis| {
        let cells = (2.0 * reach / domain.spacing()[axis] + 1.0).ceil() as usize;
        fitted_window(domain, axis, cells)
    })
}

/// Roughly the number of a solid's material points.
pub fn material_points(domain: &Domain, particle: &Particle) -> f64 {
    let (dimensions, thickness) = (domain.dimensions, particle.shape.smallest_semi_axis());
    let spacing = (0..dimensions).map(|axis| domain.spacing()[axis]).fold(thickness, f64::min);
    particle.shape.volume() * (1.0 / spacing + 0.7 / thickness).powi(dimensions as i32)
}

/// A window's length along an axis: raised to one that transforms fast, and cut so
/// that it does not meet its own periodic image.
pub fn fitted_window(domain: &Domain, axis: usize, cells: usize) -> usize {
    let laps = if domain.region().periodic[axis] { 1 } else { 2 };
    let limit = laps * domain.cells[axis];
    let is_smooth = |&length: &usize| [2, 3, 5, 7].iter().fold(length, without_factor) == 1;
    (cells.next_multiple_of(2).max(2)..limit).step_by(2).find(is_smooth).unwrap_or(limit)
}

fn without_factor(number: usize, factor: &usize) -> usize {
    if number.is_multiple_of(*factor) { without_factor(number / factor, factor) } else { number }
}

/// Windows, unless they are hardly smaller than the box.
fn cheaper_support(domain: &Domain, census: &Census, width: f64) -> Support {
    let count = |cells: [usize; 3]| cells.iter().map(|&cells| cells as f64).product::<f64>();
    let sample = census.phase_sample.iter();
    let windows: f64 =
        sample.map(|(times, each)| *times as f64 * count(window_cells(domain, each, width))).sum();
    let whole = census.phases as f64 * count(domain.cells);
    if windows < 0.7 * whole { Support::Window } else { Support::Domain }
}

/// The default tolerance of the constraint solve. What a step can leave to the warm start of the next
/// grows with the distance that the bodies travel in it.
pub fn constraint_tolerance(setup: &Setup) -> f64 {
    let Setup { domain, fluid, census, .. } = setup;
    if !setup.has_rigid() {
        return 1e-6;
    } else if setup.is_noisy() {
        let greatest =
            setup.specimens().map(|each| diffusivity(domain, fluid, each)).fold(0.0, f64::max);
        let drift = speed(domain, fluid, census, 1.0) * setup.time.step;
        return THERMAL_TOLERANCES
            [usize::from((2.0 * greatest * setup.time.step).sqrt() > FAINT_NOISE * drift)];
    }
    let moves = setup.rigid_specimens().any(|each| !each.looks_fixed());
    let travel = if moves {
        speed(domain, fluid, census, 1.0) * setup.time.step / domain.cell_size()
    } else {
        0.0
    };
    let is_driven = census.specimens().any(|each| each.velocity.is_some() || each.spin.is_some());
    let is_watched = setup.time.is_adaptive
        && census.swimmers < SUSPENSION
        && census.specimens().any(Particle::is_squirmer);
    let most = if is_driven || is_watched { DRIVEN_TOLERANCE } else { TOLERANCES[1] };
    let is_round = setup.rigid_specimens().all(|each| each.shape.sphere_radius().is_some());
    let allowance = if is_round && !is_driven && census.swimmers >= SUSPENSION { 2.0 } else { 1.0 };
    (allowance * TOLERANCE_PER_CELL * travel).clamp(TOLERANCES[0], allowance * most)
}
