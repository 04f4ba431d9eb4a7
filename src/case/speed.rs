//! Estimates of the speeds in a case, from what drives it.

use std::f64::consts::PI;

use glam::DVec3;

use super::formula::Formula;
use super::particle::{Material, Particle, Prescribed};
use super::setup::{Boundary, Census, Domain, Fluid};

/// How many radii around a soft particle count as near it.
const NEARBY_RADII: f64 = 4.5;
/// The least share of the greatest speed that soft particles are taken to meet, since they may wander.
const NEARBY_SHARE: f64 = 0.15;

/// The share of the greatest speed below which a flow across it counts as none.
const CROSS_FLOW: f64 = 0.02;
/// The share of its greatest speed that an inflow must have beside a wall to form a boundary layer.
/// A parabola has 0.22 there.
const PLUG_SHARE: f64 = 0.3;
/// The points per axis at which a formula is sampled.
const POINTS: usize = 17;

/// The least and the most of each component of a velocity field.
#[derive(Clone, Copy, Debug, Default)]
pub struct VelocityRange {
    pub least: DVec3,
    pub most: DVec3,
}

impl VelocityRange {
    /// The greatest magnitude of each component.
    pub fn greatest(&self) -> DVec3 {
        self.least.abs().max(self.most.abs())
    }

    /// Whether one component varies while another flows. If not, no momentum is advected.
    pub fn turns(&self) -> bool {
        let (greatest, spread) = (self.greatest(), self.most - self.least);
        let least = CROSS_FLOW * greatest.max_element();
        let crosses = |axis: usize| (0..3).any(|other| other != axis && greatest[other] > least);
        (0..3).any(|axis| spread[axis] > least && crosses(axis))
    }
}

/// Whether the case has anything that could turn a flow without particles.
pub fn may_turn(domain: &Domain, fluid: &Fluid) -> bool {
    domain.inflow.is_some() || !fluid.start_velocity.is_empty() || has_lid(domain)
}

/// Whether a flow without particles is sure to turn: under a lid, at its start, or behind an inlet.
pub fn flow_turns(domain: &Domain, fluid: &Fluid) -> bool {
    let whole = [DVec3::ZERO, domain.size];
    let is_plug = |inflow: &Formula| {
        (0..domain.dimensions).filter(|&axis| domain.boundary[axis] == Boundary::Wall).any(|axis| {
            let mut low_wall = whole;
            low_wall[1][axis] /= POINTS as f64;
            greatest(inflow, domain, low_wall) > PLUG_SHARE * greatest(inflow, domain, whole)
        })
    };
    has_lid(domain)
        || start_range(domain, fluid).turns()
        || domain.inflow.as_ref().is_some_and(is_plug)
}

/// Whether a wall slides towards another.
fn has_lid(domain: &Domain) -> bool {
    let is_closed = |axis: usize| matches!(domain.boundary[axis], Boundary::Wall | Boundary::Slip);
    let mut walls = domain.wall_velocity.iter().flatten();
    walls.any(|velocity| (0..3).any(|axis| velocity[axis] != 0.0 && is_closed(axis)))
}

/// An estimate of the greatest speed in the case; 0 if nothing drives it. Swimming speeds count
/// with a weight.
pub fn speed(domain: &Domain, fluid: &Fluid, census: &Census, swimming: f64) -> f64 {
    speed_within(domain, fluid, census, swimming, [DVec3::ZERO, domain.size], DVec3::ZERO)
}

/// The same in the case's own frame, so that a uniform stream does not change it. If nothing else
/// moves, it is the speed of that stream.
pub fn relative_speed(domain: &Domain, fluid: &Fluid, census: &Census, swimming: f64) -> f64 {
    let (whole, frame) = ([DVec3::ZERO, domain.size], own_frame(domain, fluid, census));
    let relative = speed_within(domain, fluid, census, swimming, whole, frame);
    if relative > 0.0 { relative } else { frame.length() }
}

/// The velocity along the periodic axes that lies midway between those of the walls, or else of the
/// fluid. An obstacle, a drag or an open end is at rest, and makes it 0.
fn own_frame(domain: &Domain, fluid: &Fluid, census: &Census) -> DVec3 {
    if domain.inflow.is_some() || census.specimens().any(Particle::anchors) {
        return DVec3::ZERO;
    }
    let walled = (0..3).filter(|&axis| domain.boundary[axis] == Boundary::Wall);
    let walls = walled.flat_map(|axis| domain.wall_velocity[axis]).map(|wall| [wall; 2]);
    let [least, most] = (walls.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]))
        .or(domain.mean_flow.map(|mean| [mean; 2]))
        .unwrap_or_else(|| {
            let start = start_range(domain, fluid);
            [start.least, start.most]
        });
    DVec3::select(domain.region().periodic.into(), least.midpoint(most), DVec3::ZERO)
}

fn start_range(domain: &Domain, fluid: &Fluid) -> VelocityRange {
    let (whole, mut start) = ([DVec3::ZERO, domain.size], VelocityRange::default());
    for (axis, formula) in fluid.start_velocity.iter().enumerate() {
        let values = || lattice(domain, whole).map(|position| formula.evaluate(position));
        start.least[axis] = values().fold(f64::INFINITY, f64::min);
        start.most[axis] = values().fold(f64::NEG_INFINITY, f64::max);
    }
    start
}

/// An estimate of the greatest speed of the fluid, which a glider stirs only through its drag.
pub fn flow_speed(domain: &Domain, fluid: &Fluid, census: &Census) -> f64 {
    let stirring = census.specimens().map(|particle| stirring(domain, fluid, particle));
    stirring.fold(speed(domain, fluid, census, 0.0), f64::max)
}

/// The speed at which a particle's swimming moves the fluid.
pub fn stirring(domain: &Domain, fluid: &Fluid, particle: &Particle) -> f64 {
    let grip = particle.drag / (particle.drag + resistance(domain, fluid, particle));
    particle.swim.length() * if particle.is_squirmer() { 1.0 } else { grip }
}

/// The speed of a particle's surface in a fluid at rest. Its swimming speed counts with a weight.
pub fn own_speed(domain: &Domain, fluid: &Fluid, particle: &Particle, swimming: f64) -> f64 {
    let shape = &particle.shape;
    let push = particle.force.length() + particle.torque.length() / shape.bounding_radius();
    let given = |motion: &Option<Prescribed>| motion.as_ref().map_or(0.0, |motion| motion.greatest);
    given(&particle.velocity)
        + given(&particle.spin) * swept_radius(particle)
        + swimming * particle.swim.length()
        + push / (resistance(domain, fluid, particle) + particle.drag)
        + settling_speed(domain, fluid, particle)
        + particle.start_velocity.map_or(0.0, DVec3::length)
}

/// The speed of a particle's surface for each unit of its spin.
pub fn swept_radius(particle: &Particle) -> f64 {
    let shape = &particle.shape;
    shape.spinning().map_or(shape.bounding_radius(), |spinning| spinning.radius)
}

/// The speed at which gravity moves a particle's surface: that against viscous and form drag, unless it
/// meets a wall before.
fn settling_speed(domain: &Domain, fluid: &Fluid, particle: &Particle) -> f64 {
    /// Of a bluff body, between Reynolds numbers of a hundred and a hundred thousand.
    const DRAG_COEFFICIENT: f64 = 0.5;
    let Some(mass) = particle.mass else { return 0.0 };
    let (radius, volume) = (particle.shape.bounding_radius(), particle.shape.volume());
    let weight = (particle.excess_mass().abs() + particle.mass_moment().length() / radius)
        * fluid.gravity.length();
    let viscous = resistance(domain, fluid, particle) + particle.drag;
    let form = f64::from(fluid.inertia) * DRAG_COEFFICIENT * fluid.density * volume / radius;
    let terminal = 2.0 * weight / (viscous + (viscous * viscous + 2.0 * form * weight).sqrt());
    let is_endless = |axis: usize| domain.region().periodic[axis] && fluid.gravity[axis] != 0.0;
    if (0..3).any(is_endless) {
        return terminal;
    }
    let drop = domain.size.dot(fluid.gravity.normalize_or_zero().abs());
    terminal.min((2.0 * weight * drop / (mass.density.max(0.5 * fluid.density) * volume)).sqrt())
}

/// [`relative_speed`] near the soft particles, where distant walls count for less.
pub fn speed_near_soft(domain: &Domain, fluid: &Fluid, census: &Census) -> f64 {
    let (corners, frame) = (around_soft(domain, census), own_frame(domain, fluid, census));
    let nearby = speed_within(domain, fluid, census, 1.0, corners, frame);
    let whole = relative_speed(domain, fluid, census, 1.0);
    if nearby > 0.0 { nearby.max(NEARBY_SHARE * whole) } else { whole }
}

/// The greatest speed at which a drop's own tension moves its surface.
pub fn capillary_speed(fluid: &Fluid, census: &Census) -> f64 {
    let speeds = census.specimens().map(|particle| match particle.material {
        Material::Viscous { viscosity, tension: Some(tension) } => {
            tension / (fluid.viscosity + viscosity)
        }
        _ => 0.0,
    });
    speeds.fold(0.0, f64::max)
}

/// The corners of the box that counts as near a soft particle.
pub fn nearby(particle: &Particle) -> [DVec3; 2] {
    let reach = NEARBY_RADII * particle.shape.bounding_radius();
    [particle.center - reach, particle.center + reach]
}

/// The corners of the part of the box that is near the soft particles, all along periodic axes.
fn around_soft(domain: &Domain, census: &Census) -> [DVec3; 2] {
    let soft = census.specimens().filter(|particle| particle.material.has_phase());
    let whole = [DVec3::ZERO, domain.size];
    let corners = soft.map(nearby).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or(whole);
    let periodic = domain.region().periodic.into();
    [0, 1].map(|end| DVec3::select(periodic, whole[end], corners[end].clamp(whole[0], whole[1])))
}

/// [`speed`] between two corners and in a moving frame, taking the flow between sliding walls to be linear.
fn speed_within(
    domain: &Domain,
    fluid: &Fluid,
    census: &Census,
    swimming: f64,
    corners: [DVec3; 2],
    frame: DVec3,
) -> f64 {
    let driven = census.specimens().map(|particle| own_speed(domain, fluid, particle, swimming));
    let walled = (0..3).filter(|&axis| domain.boundary[axis] == Boundary::Wall);
    let walls = walled.flat_map(|axis| {
        let [low, high] = domain.wall_velocity[axis];
        corners.map(|corner| low.lerp(high, corner[axis] / domain.size[axis]).distance(frame))
    });
    let start = fluid.start_velocity.iter().enumerate().flat_map(|(axis, formula)| {
        lattice(domain, corners)
            .map(move |position| (formula.evaluate(position) - frame[axis]).abs())
    });
    let inflow =
        domain.inflow.iter().map(|formula| greatest(formula, domain, [DVec3::ZERO, domain.size]));
    let mean = domain.mean_flow.map_or(0.0, |mean| 1.5 * mean.distance(frame));
    driven
        .chain(walls)
        .chain(start)
        .chain(inflow)
        .chain([mean, forced_speed(domain, fluid, census)])
        .fold(0.0, f64::max)
}

/// The speed that the body force reaches: Poiseuille's, or Darcy's through the obstacles.
fn forced_speed(domain: &Domain, fluid: &Fluid, census: &Census) -> f64 {
    let region = domain.region();
    let walled = (0..domain.dimensions).filter(|&axis| !region.periodic[axis]);
    let hollows = census.specimens().filter(|particle| particle.shape.is_outside());
    let hollows = hollows.map(|particle| 2.0 * particle.shape.smallest_semi_axis());
    let gap = walled.map(|axis| domain.size[axis]).chain(hollows).reduce(f64::min);
    let channel = |gap: f64| 8.0 * fluid.viscosity / gap.powi(2);
    let friction = gap.map_or(0.0, channel) + census.obstacle_resistance / region.volume();
    let along = DVec3::select(region.periodic.into(), fluid.body_force, DVec3::ZERO);
    along.length() / if friction > 0.0 { friction } else { channel(shortest_side(domain)) }
}

/// The greatest magnitude of a formula on a coarse lattice between two corners.
fn greatest(formula: &Formula, domain: &Domain, corners: [DVec3; 2]) -> f64 {
    lattice(domain, corners).map(|position| formula.evaluate(position).abs()).fold(0.0, f64::max)
}

fn lattice(domain: &Domain, [low, high]: [DVec3; 2]) -> impl Iterator<Item = DVec3> {
    (0..POINTS.pow(domain.dimensions as u32)).map(move |point| {
        let digits = [point % POINTS, point / POINTS % POINTS, point / POINTS / POINTS];
        low + (DVec3::from_array(digits.map(|digit| digit as f64)) + 0.5) / POINTS as f64
            * (high - low)
    })
}

pub(super) fn shortest_side(domain: &Domain) -> f64 {
    (0..domain.dimensions).map(|axis| domain.size[axis]).fold(f64::INFINITY, f64::min)
}

/// Roughly the force per speed on a particle: Stokes' law, or a disk among sparse neighbours.
pub fn resistance(domain: &Domain, fluid: &Fluid, particle: &Particle) -> f64 {
    let length = if domain.dimensions == 3 { particle.shape.bounding_radius() } else { 1.0 };
    6.0 * PI * fluid.viscosity * length
}

/// Roughly the greatest diffusivity that a particle may have: in 2D that of a disk alone in the box.
pub fn diffusivity(domain: &Domain, fluid: &Fluid, particle: &Particle) -> f64 {
    let radius = particle.shape.smallest_semi_axis();
    let resistance = match domain.dimensions {
        2 => 4.0 * PI / ((shortest_side(domain) / radius).ln() - 1.0).max(1.0),
        _ => 6.0 * PI * radius,
    };
    f64::from(particle.freedom() != [false; 2]) * fluid.thermal_energy
        / (fluid.viscosity * resistance + particle.drag)
}
