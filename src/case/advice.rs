//! What is likely to spoil a result: from estimates before a run, and from its speeds during it.

use super::pace::{CROWD, Crossings, Limit, estimated_limits, travel_limits};
use super::scales::INTERFACE_CELLS;
use super::setup::Setup;
use super::speed::{VelocityRange, flow_speed, flow_turns, may_turn, shortest_side};

/// The fewest cells per radius that hold a particle's shape.
const LEAST_RESOLUTION: f64 = 6.0;
/// The limits are meant for the speeds that drive a case, so measured peaks may pass them by
/// these factors: the flow's, and a particle's alone or in a crowd.
const FLOW_PEAK: f64 = 1.5;
const PARTICLE_PEAKS: [f64; 2] = [2.0, 4.0];
/// The Reynolds numbers from which inertia matters. For a particle that is where the Oseen length
/// falls below its radius; the flow through a box has finer features than the box.
const PARTICLE_REYNOLDS: f64 = 2.0;
const BOX_REYNOLDS: f64 = 5.0;

/// A limit that a case passes.
pub struct Excess {
    /// By what factor.
    pub factor: f64,
    /// The cause, then the cure.
    pub message: String,
}

/// What is likely to spoil the accuracy of a case, each with a value that would do.
pub fn warnings(setup: &Setup) -> Vec<String> {
    let Setup { domain, fluid, census, .. } = setup;
    let turns = Turns { in_box: flow_turns(domain, fluid), in_hollows: false };
    let inertia = missing_inertia(setup, flow_speed(domain, fluid, census), turns);
    let excesses = [long_step(setup, estimated_limits(setup)), inertia].into_iter().flatten();
    of_resolution(setup).into_iter().chain(excesses.map(|excess| excess.message)).collect()
}

/// Whether the step is too long, given the range of the velocity and the fastest particle's speed.
pub fn measured_long_step(setup: &Setup, flow: &VelocityRange, particle: f64) -> Option<Excess> {
    let is_crowd = setup.census.free >= CROWD;
    let crossings = Crossings {
        flow: (setup.domain.spacing() / flow.greatest()).min_element(),
        particles: setup.domain.cell_size() / particle,
    };
    let tolerated = Crossings {
        flow: FLOW_PEAK * crossings.flow,
        particles: PARTICLE_PEAKS[usize::from(is_crowd)] * crossings.particles,
    };
    long_step(setup, travel_limits(setup, tolerated))?;
    long_step(setup, travel_limits(setup, crossings))
}

/// Whether inertia is off although it matters, given the range of the velocity.
pub fn measured_missing_inertia(setup: &Setup, flow: &VelocityRange) -> Option<Excess> {
    let turns = Turns { in_box: may_turn(&setup.domain, &setup.fluid), in_hollows: true };
    missing_inertia(setup, flow.greatest().max_element(), turns).filter(|_| flow.turns())
}

/// A step that keeps s₂ near 1, for a run in which it has strayed at some `step`.
pub fn advised_step(setup: &Setup, step: f64) -> f64 {
    estimated_limits(setup).iter().map(|limit| limit.0).fold(step / 4.0, f64::min)
}

fn of_resolution(setup: &Setup) -> Vec<String> {
    let Setup { domain, census, .. } = setup;
    let mut warnings = Vec::new();
    let radii = census.specimens.iter().map(|(id, each)| (id, each.shape.smallest_semi_axis()));
    if let Some((id, radius)) = radii.min_by(|a, b| a.1.total_cmp(&b.1)) {
        let resolution = radius / domain.cell_size();
        if resolution < 0.99 * LEAST_RESOLUTION {
            let needed =
                |axis: usize| (LEAST_RESOLUTION * domain.size[axis] / radius).ceil() as u64;
            let cells: Vec<u64> = (0..domain.dimensions).map(needed).collect();
            warnings.push(format!(
                "particle {id} is under-resolved, with {resolution:.1} cells per radius. \
                 domain.cells = {cells:?} would give {LEAST_RESOLUTION}; accurate drag needs twice that"
            ));
        }
    }
    let (model, thinnest) = (&setup.model, INTERFACE_CELLS * domain.cell_size());
    if census.count > 0 && model.profile_width() < thinnest {
        warnings.push(format!(
            "the interface is too thin for the grid, which will pin it. model.interface_width = {thinnest:.1e} \
             would do, with model.gradient_energy / model.well_height = {:.1e}",
            4.0 * thinnest * thinnest
        ));
    }
    warnings
}

fn long_step(setup: &Setup, limits: Vec<Limit>) -> Option<Excess> {
    let (limit, cause) = limits.into_iter().min_by(|a, b| a.0.total_cmp(&b.0))?;
    let (step, advised) = (setup.time.step, 0.9 * limit);
    (step > 1.01 * limit && !setup.time.is_adaptive).then(|| Excess {
        factor: step / limit,
        message: format!(
            "time.step = {step} is too long: {cause}. time.step = {advised:.1e} would do"
        ),
    })
}

/// Where a flow turns without particles. A parallel one advects nothing, at any Reynolds number.
#[derive(Clone, Copy)]
struct Turns {
    in_box: bool,
    /// Within the outside of a shape, such as a pipe.
    in_hollows: bool,
}

/// The Reynolds number that matters most in a flow of some speed, if inertia is off.
fn missing_inertia(setup: &Setup, speed: f64, turns: Turns) -> Option<Excess> {
    let Setup { domain, fluid, census, .. } = setup;
    if fluid.inertia {
        return None;
    }
    let side = shortest_side(domain);
    let counted =
        census.specimens.iter().filter(|(_, each)| turns.in_hollows || !each.shape.is_outside());
    let of_particles = counted.map(|(id, particle)| {
        let shape = &particle.shape;
        if shape.is_outside() {
            return (Some(*id), speed, 2.0 * shape.smallest_semi_axis(), BOX_REYNOLDS);
        }
        // A body that reaches through the box has no length of its own.
        let size = match shape.as_embedded() {
            Some(_) => 2.0 * shape.smallest_semi_axis(),
            None => (2.0 * shape.bounding_radius()).min(side),
        };
        // One that drifts with the flow feels only the shear across itself.
        let speed = if particle.drifts() { speed * size / side } else { speed };
        (Some(*id), speed, size, PARTICLE_REYNOLDS)
    });
    let weighed = of_particles
        .chain(turns.in_box.then_some((None, speed, side, BOX_REYNOLDS)))
        .map(|(id, speed, size, limit)| {
            let reynolds = fluid.density * speed * size / fluid.viscosity;
            (reynolds / limit, reynolds, id, speed, size)
        });
    let (factor, reynolds, id, speed, size) = weighed.max_by(|a, b| a.0.total_cmp(&b.0))?;
    (factor > 1.01).then(|| {
        let place = id.map_or("the box".to_owned(), |id| format!("particle {id}"));
        let message = format!(
            "the Reynolds number of {place} is about {reynolds:.0} (speed {speed:.1e}, size \
             {size:.1e}), but fluid.inertia is false, so momentum is not advected. Set \
             fluid.inertia = true, or fluid.density = 0 for Stokes flow"
        );
        Excess { factor, message }
    })
}
