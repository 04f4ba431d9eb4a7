//! How long a step may be. A given step is held against these limits, and one that is left out follows them.

use glam::DVec3;

use super::particle::{Material, Particle};
use super::scales::COURANT_LIMIT;
use super::setup::{Census, Domain, Fluid, Formulation, Method, Repulsion, Scheme, Setup};
use super::speed::{capillary_speed, diffusivity, shortest_side, speed};

/// From this many swimmers on, their contacts add up, and steps must be half as long.
pub const CROWD: usize = 10;
/// The most cells that a rigid body should cross in a step, and a flow with inertia.
const RIGID_COURANT_LIMIT: f64 = 0.3;
const FLOW_COURANT_LIMIT: f64 = 0.5;
/// The most cells by which a body should diffuse along an axis in a step, as a standard deviation.
const THERMAL_COURANT_LIMIT: f64 = 0.2;
/// How much faster than its stream the flow passes an obstacle: that of potential flow at a sphere.
const OBSTACLE_SPEEDUP: f64 = 1.5;
/// The longest step of the refined formulation's explicit stress, over ηε.
const STIFFNESS_MARGIN: f64 = 1.5;

/// The longest step of the explicit surface tension T, over ηh/T.
const CAPILLARY_MARGIN: f64 = 2.0;

/// The share of each limit that an adaptive step takes.
const CAUTION: f64 = 5.0 / 6.0;
/// The most radians that a body should turn in a step, and the most tumbles that it should expect.
const TURN_LIMIT: f64 = 0.1;
/// How much faster than the limit allows the fastest body of a crowd may be, or the flow past soft particles.
const PEAK: f64 = 2.0;
/// How far a step may grow beyond the nominal one, while the bodies are slower than estimated.
const HEADROOM: f64 = 4.0;
/// The first step, over the time in which momentum diffuses across a cell.
const START_SHARE: f64 = 0.1;
/// That time is not resolved if it is below this share of the nominal step or of the run.
const LEAST_START: f64 = 1e-4;

/// The most cells that the viscous front of a sudden start should cross in a step. BDF2 then has a quarter of
/// the grid's error in the waves that decay at that time.
const FRONT_LIMIT: f64 = 0.125;
/// That limit cuts no step below this share of the nominal one, so a brief start costs few steps.
const LEAST_FRONT: f64 = 1.0 / 16.0;

/// The longest step that a limit allows, and what goes wrong past it.
pub type Limit = (f64, &'static str);

/// The times in which the flow and the fastest particle cross a cell.
#[derive(Clone, Copy)]
pub struct Crossings {
    pub flow: f64,
    pub particles: f64,
}

/// The limits at the speeds that drive a case.
pub fn estimated_limits(setup: &Setup) -> Vec<Limit> {
    let Setup { domain, fluid, census, .. } = setup;
    let crossing = domain.cell_size() / speed(domain, fluid, census, 1.0);
    let is_obstacle = |each: &Particle| each.fixed && !each.shape.is_outside();
    let speedup = if setup.specimens().any(is_obstacle) { OBSTACLE_SPEEDUP } else { 1.0 };
    let mut limits =
        travel_limits(setup, Crossings { flow: crossing / speedup, particles: crossing });
    limits.extend(stiffness_limit(setup));
    limits.push((
        capillary_limit(domain, fluid, census),
        "the explicit surface tension is too stiff",
    ));
    limits.push((
        thermal_limit(domain, fluid, census),
        "particles may diffuse over a fifth of a cell in a step",
    ));
    limits
}

fn thermal_limit(domain: &Domain, fluid: &Fluid, census: &Census) -> f64 {
    let greatest =
        census.specimens().map(|each| diffusivity(domain, fluid, each)).fold(0.0, f64::max);
    (THERMAL_COURANT_LIMIT * domain.cell_size()).powi(2) / (2.0 * greatest)
}

fn capillary_limit(domain: &Domain, fluid: &Fluid, census: &Census) -> f64 {
    let greatest =
        census.specimens().filter_map(|each| each.material.tension()).fold(0.0, f64::max);
    CAPILLARY_MARGIN * fluid.viscosity * domain.cell_size() / greatest
}

fn stiffness_limit(setup: &Setup) -> Option<Limit> {
    let compliances = setup.phase_specimens().map(|each| match each.material {
        Material::Elastic { shear_modulus } => 0.5 / shear_modulus,
        _ => setup.model.compliance,
    });
    let compliance =
        compliances.reduce(f64::min).filter(|_| setup.time.scheme == Scheme::Decoupled)?;
    let margin = if setup.model.formulation == Formulation::Paper { 0.5 } else { STIFFNESS_MARGIN };
    Some((margin * setup.fluid.viscosity * compliance, "the explicit stress is too stiff"))
}

/// The limits on how far things move in a step.
pub fn travel_limits(setup: &Setup, crossings: Crossings) -> Vec<Limit> {
    let Setup { domain, fluid, census, .. } = setup;
    let moves = |each: &Particle| !each.looks_fixed();
    let rigid_moves = setup.has_solids() || setup.rigid_specimens().any(moves);
    // A repulsion is explicit, and as stiff for rigid bodies as for others.
    let is_repelled = setup.repulsion.is_some()
        && setup.contact.is_none()
        && (census.count > 1 || domain.region().periodic != [true; 3]);
    let swimmers = census.swimmers;
    let fragile = swimmers >= CROWD || (swimmers > 0 && setup.time.method == Method::CrankNicolson);
    [
        (
            rigid_moves,
            RIGID_COURANT_LIMIT * crossings.particles,
            "rigid bodies may cross over 0.3 cells in a step",
        ),
        (
            setup.phase_specimens().any(moves) || (is_repelled && rigid_moves),
            COURANT_LIMIT * crossings.particles,
            "particles may cross over a tenth of a cell in a step",
        ),
        (
            fragile && matches!(setup.repulsion, Some(Repulsion::Surfaces { .. })),
            0.5 * COURANT_LIMIT * crossings.particles,
            "contacts may be too stiff where swimmers meet",
        ),
        (
            fluid.inertia,
            FLOW_COURANT_LIMIT * crossings.flow,
            "the flow may cross over half a cell in a step",
        ),
    ]
    .into_iter()
    .filter_map(|(applies, step, cause)| applies.then_some((step, cause)))
    .collect()
}

/// The step that suits the speeds which drive a case. If the case gives none, its defaults take this one.
pub fn nominal_step(
    domain: &Domain,
    fluid: &Fluid,
    census: &Census,
    formulation: Formulation,
) -> f64 {
    let has_phases = census.specimens().any(|each| formulation.has_phase(each));
    // The slip that a glider gives up at a solid is explicit, and would chatter.
    let glides = |each: &Particle| each.swim != DVec3::ZERO && !each.is_squirmer();
    let is_hindered = census.specimens().any(glides)
        && census.specimens().any(|each| each.material.is_solid())
        && (census.count > 1 || domain.region().periodic != [true; 3]);
    let cells = match (is_hindered, has_phases) {
        (true, _) => 0.5 * COURANT_LIMIT,
        (false, true) => COURANT_LIMIT,
        (false, false) => RIGID_COURANT_LIMIT,
    };
    let fastest = speed(domain, fluid, census, 1.0).max(capillary_speed(fluid, census));
    let travel = cells * domain.cell_size() / fastest;
    let stiffness = census.specimens().filter_map(|each| match each.material {
        Material::Elastic { shear_modulus } => {
            Some(STIFFNESS_MARGIN * fluid.viscosity * 0.5 / shear_modulus)
        }
        _ => None,
    });
    let step =
        (CAUTION * stiffness.fold(travel, f64::min)).min(lasting_limit(domain, fluid, census));
    // Where nothing drives a flow, any step will do.
    let decay = 1e-3 * fluid.density * shortest_side(domain).powi(2) / fluid.viscosity;
    [step, decay].into_iter().find(|step| step.is_normal()).unwrap_or(1.0)
}

/// The longest step, whatever the speeds are.
fn lasting_limit(domain: &Domain, fluid: &Fluid, census: &Census) -> f64 {
    let of = |each: &Particle| {
        let prescribed = each.velocity.iter().chain(&each.spin).map(|motion| motion.rate);
        TURN_LIMIT / prescribed.fold(2.0 * each.rotational_diffusion, f64::max)
    };
    let explicit = thermal_limit(domain, fluid, census).min(capillary_limit(domain, fluid, census));
    census.specimens().map(of).fold(CAUTION * explicit, f64::min)
}

/// The greatest rates in a state.
#[derive(Clone, Copy, Default)]
pub struct Rates {
    /// The speed of a body's outline, and that which its swimming or its force could give it at once.
    pub travel: f64,
    pub drive: f64,
    /// Of a body's spin or its tumbles.
    pub turning: f64,
    /// In cells per time.
    pub flow: f64,
}

/// The limits of an adaptive step in one case.
pub struct Pace {
    pub first: f64,
    longest: f64,
    /// The cells that a body and the flow may cross in a step, and the factor for the fastest body.
    cells: Crossings,
    peak: f64,
    cell_size: f64,
    /// ν, and the way from a wall to the middle of the box.
    diffusivity: f64,
    depth: f64,
    least_front: f64,
}

impl Pace {
    pub fn new(setup: &Setup) -> Self {
        let Setup { domain, fluid, time, census, .. } = setup;
        let least = |limits: Vec<Limit>| {
            limits.iter().fold(f64::INFINITY, |least, limit| least.min(CAUTION * limit.0))
        };
        let particles =
            least(travel_limits(setup, Crossings { flow: f64::INFINITY, particles: 1.0 }));
        let mut flow =
            least(travel_limits(setup, Crossings { flow: 1.0, particles: f64::INFINITY }));
        let mut longest = HEADROOM * time.step;
        if setup.has_phases() {
            // Their defaults suit the nominal step.
            (flow, longest) = (flow.min(PEAK * COURANT_LIMIT), time.step);
        } else if setup.has_solids() {
            // Their contact is as stiff as the nominal step allows.
            longest = time.step;
        } else if setup.is_noisy() || !setup.is_constrained() {
            // Noise hides the bodies' speeds, and long steps are slow to lose the error of a projection.
            longest = time.step;
        } else if particles.is_infinite() {
            longest = longest.max(0.01 * time.end);
        }
        let longest = longest
            .min(lasting_limit(domain, fluid, census))
            .min(least(Vec::from_iter(stiffness_limit(setup))));

        let densities = setup.specimens().filter_map(|each| Some(each.mass?.density));
        let density = if fluid.density > 0.0 {
            fluid.density
        } else {
            densities.fold(f64::INFINITY, f64::min)
        };
        let start = START_SHARE * density * domain.cell_size().powi(2) / fluid.viscosity;
        let most = if time.end > 0.0 { time.step.min(time.end) } else { time.step };
        let start = start.clamp(LEAST_START * most, most);
        Self {
            first: start.min(longest).min(least(estimated_limits(setup))),
            longest,
            cells: Crossings { flow, particles },
            peak: if census.free >= CROWD { PEAK } else { 1.0 },
            cell_size: domain.cell_size(),
            diffusivity: fluid.viscosity / fluid.density,
            depth: 0.5 * shortest_side(domain),
            least_front: LEAST_FRONT * time.step,
        }
    }

    /// Whether the rate of the flow counts.
    pub fn follows_flow(&self) -> bool {
        self.cells.flow.is_finite()
    }

    /// The longest step at some time and rates.
    pub fn limit(&self, time: f64, Rates { travel, drive, turning, flow }: Rates) -> f64 {
        let of_bodies = self.cells.particles * self.cell_size / (travel / self.peak).max(drive);
        let of_turns = TURN_LIMIT * self.peak / turning;
        let of_flow = self.cells.flow / flow;
        self.longest.min(of_bodies).min(of_turns).min(of_flow).min(self.front_limit(time))
    }

    /// The start has spread to √(νt), at the speed ν over twice that.
    fn front_limit(&self, time: f64) -> f64 {
        let front = (self.diffusivity * time).sqrt();
        let step = 2.0 * FRONT_LIMIT * self.cell_size * front / self.diffusivity;
        if front < self.depth { step.max(self.least_front).max(self.first) } else { f64::INFINITY }
    }
}
