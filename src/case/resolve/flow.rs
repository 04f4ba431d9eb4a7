//! `[domain]` and `[fluid]`.

use glam::DVec3;

use super::idle::Idle;
use super::values::{AXES, check_length, required, vector, vector_or_zero};
use crate::case::error::{Checked, Fault, refuse};
use crate::case::schema::{
    BoundaryWord, DomainKeys, FluidKeys, MeanFlow, MeanFlowWord, NumberOrText, WallVelocityKeys,
};
use crate::case::{Boundary, Domain, Fluid, Formula, Formulation, Setup, limits};

pub fn domain(
    keys: &mut DomainKeys,
    fluid: &FluidKeys,
    has_outside: bool,
    idle: &Idle,
) -> Checked<Domain> {
    let dimensions = keys.size.len();
    let words = keys.boundary.get_or_insert(vec![BoundaryWord::Periodic; dimensions]);
    check_length("cells", keys.cells.len(), dimensions)?;
    check_length("boundary", words.len(), dimensions)?;
    let mut domain = Domain {
        dimensions,
        size: DVec3::ONE,
        cells: [1; 3],
        boundary: [Boundary::Periodic; 3],
        wall_velocity: Default::default(),
        inflow: None,
        mean_flow: None,
        ranks: keys.ranks,
    };
    for (axis, &word) in words.iter().enumerate() {
        domain.size[axis] = keys.size[axis];
        domain.cells[axis] = keys.cells[axis];
        domain.boundary[axis] = word.into();
    }
    check_grid(&domain)?;
    let is_driven = fluid
        .body_force
        .iter()
        .chain(&fluid.pressure_gradient)
        .flatten()
        .any(|&entry| entry != 0.0);
    domain.mean_flow = mean_flow(&mut keys.mean_flow, &domain, is_driven || has_outside)?;
    domain.inflow = inflow(keys.inflow.as_ref(), &domain, idle)?;
    if let Some(walls) = &keys.wall_velocity {
        domain.wall_velocity = wall_velocity(walls, &domain, &idle.under("wall_velocity"))
            .map_err(|fault| fault.under("wall_velocity"))?;
    }
    Ok(domain)
}

fn check_grid(domain: &Domain) -> Checked {
    let cells: u64 = domain.cells.iter().map(|&count| count as u64).product();
    if cells > limits::CELLS {
        let limit = limits::CELLS;
        return refuse(
            "cells",
            format!("makes {cells} cells, past the limit of {limit}. Use a coarser grid."),
        );
    }
    if let Some(ranks) = domain.ranks {
        decomposition::process_grid(
            &domain.cells[..domain.dimensions],
            ranks[0] * ranks[1],
            domain.ranks,
        )
        .map_err(|error| Fault::new("ranks", error.to_string()))?;
    }
    Ok(())
}

fn mean_flow(key: &mut Option<MeanFlow>, domain: &Domain, is_free: bool) -> Checked<Option<DVec3>> {
    let periodic = domain.region().periodic;
    let default =
        if periodic == [true; 3] && !is_free { MeanFlowWord::Zero } else { MeanFlowWord::Free };
    let held = match key.get_or_insert(MeanFlow::Word(default)) {
        MeanFlow::Word(MeanFlowWord::Free) => return Ok(None),
        MeanFlow::Word(MeanFlowWord::Zero) => DVec3::ZERO,
        MeanFlow::Held(entries) => vector("mean_flow", entries, domain.dimensions)?,
    };
    match (0..3).find(|&axis| held[axis] != 0.0 && !periodic[axis]) {
        Some(axis) => refuse(
            "mean_flow",
            format!(
                "cannot be held along {}, which is not periodic. Make that entry 0.",
                AXES[axis]
            ),
        ),
        None => Ok(Some(held)),
    }
}

fn inflow(key: Option<&NumberOrText>, domain: &Domain, idle: &Idle) -> Checked<Option<Formula>> {
    let open: Vec<usize> = (0..3).filter(|&axis| domain.boundary[axis] == Boundary::Open).collect();
    match open[..] {
        [] => idle
            .check(
                &[("inflow", key.is_some())],
                &["boundary"],
                "unless domain.boundary has an \"open\" axis",
            )
            .map(|()| None),
        [axis] => {
            let mut inlet = domain.cells;
            inlet[axis] = 1;
            let key = required("inflow", key, "an open axis")?;
            formula(key, domain, axis, inlet).map(Some).map_err(|cause| Fault::new("inflow", cause))
        }
        _ => refuse("boundary", "has more than one open axis. Close all but one."),
    }
}

fn wall_velocity(
    keys: &WallVelocityKeys,
    domain: &Domain,
    idle: &Idle,
) -> Checked<[[DVec3; 2]; 3]> {
    let walls =
        [[&keys.x_low, &keys.x_high], [&keys.y_low, &keys.y_high], [&keys.z_low, &keys.z_high]];
    let mut velocities = [[DVec3::ZERO; 2]; 3];
    for (axis, name) in AXES.iter().enumerate() {
        for (side, end) in ["low", "high"].iter().enumerate() {
            let key = format!("{name}_{end}");
            let velocity = vector_or_zero(&key, walls[axis][side], domain.dimensions)?;
            let is_idle = velocity != DVec3::ZERO && domain.boundary[axis] != Boundary::Wall;
            let reason = format!("unless the boundary of {name} is \"wall\"");
            idle.check(&[(&key, is_idle)], &["boundary"], &reason)?;
            if is_idle {
                continue;
            } else if velocity[axis] != 0.0 {
                return refuse(
                    &key,
                    format!("a wall can only slide along itself. Make the {name} entry 0."),
                );
            }
            velocities[axis][side] = velocity;
        }
    }
    Ok(velocities)
}

pub fn fluid(keys: &mut FluidKeys, domain: &Domain, idle: &Idle) -> Checked<Fluid> {
    let body_force = driving_force("body_force", &keys.body_force, domain, idle)?
        - driving_force("pressure_gradient", &keys.pressure_gradient, domain, idle)?;
    let mut start_velocity = Vec::new();
    if let Some(entries) = &keys.start_velocity {
        check_length("start_velocity", entries.len(), domain.dimensions)?;
        for (axis, entry) in entries.iter().enumerate() {
            let fault = |cause| Fault::new(&format!("start_velocity.{axis}"), cause);
            start_velocity.push(formula(entry, domain, axis, domain.cells).map_err(fault)?);
        }
    }
    let (inertia, is_massless) = (*keys.inertia.get_or_insert(false), keys.density == 0.0);
    idle.check(&[("inertia", inertia && is_massless)], &["density"], "with fluid.density = 0")?;
    Ok(Fluid {
        density: keys.density,
        viscosity: keys.viscosity,
        inertia: inertia && !is_massless,
        body_force,
        gravity: vector_or_zero("gravity", &keys.gravity, domain.dimensions)?,
        thermal_energy: keys.thermal_energy.unwrap_or(0.0),
        start_velocity,
    })
}

fn driving_force(
    key: &str,
    entries: &Option<Vec<f64>>,
    domain: &Domain,
    idle: &Idle,
) -> Checked<DVec3> {
    let force = vector_or_zero(key, entries, domain.dimensions)?;
    let is_held = domain.region().periodic.map(|periodic| periodic && domain.mean_flow.is_some());
    let acting = DVec3::select(is_held.into(), DVec3::ZERO, force);
    let reason = "along a periodic axis unless domain.mean_flow = \"free\"";
    idle.check(&[(key, acting != force)], &["mean_flow", "boundary"], reason)?;
    Ok(acting)
}

/// Reads the velocity along `axis`, and tries it on a sample of the low faces of `cells`.
fn formula(
    key: &NumberOrText,
    domain: &Domain,
    axis: usize,
    cells: [usize; 3],
) -> Result<Formula, String> {
    const SAMPLES: usize = 17;
    let formula = match key {
        NumberOrText::Number(number) => Formula::parse(&format!("{number:e}"), domain.dimensions)?,
        NumberOrText::Text(text) => Formula::parse(text, domain.dimensions)?,
    };
    for sample in 0..SAMPLES.pow(domain.dimensions as u32) {
        let mut position = DVec3::ZERO;
        for along in 0..domain.dimensions {
            let cell =
                sample / SAMPLES.pow(along as u32) % SAMPLES * (cells[along] - 1) / (SAMPLES - 1);
            position[along] =
                (cell as f64 + if along == axis { 0.0 } else { 0.5 }) * domain.spacing()[along];
        }
        let value = formula.evaluate(position);
        if !value.is_finite() {
            let place = &position.to_array()[..domain.dimensions];
            return Err(format!(
                "the formula gives {value} at {place:?}. Make it finite everywhere."
            ));
        }
    }
    Ok(formula)
}

/// Refuses what a fluid without density cannot do.
pub fn check_steady(setup: &Setup) -> Checked {
    let fluid = &setup.fluid;
    if fluid.density >= 1.0 / limits::MAGNITUDE {
        return Ok(());
    } else if fluid.density > 0.0 {
        let least = 1.0 / limits::MAGNITUDE;
        return refuse(
            "fluid.density",
            format!("is too small. Give 0, or at least {least:.0e}, in other units if need be."),
        );
    } else if setup.model.formulation == Formulation::Paper {
        return refuse(
            "fluid.density",
            "must be above 0 in the paper's model. Raise it, or set model.formulation = \"refined\".",
        );
    }
    match unresisted_axis(setup, [setup.census.net_force, setup.census.gross_force]) {
        Some(axis) => refuse(
            "fluid.density",
            format!(
                "is 0, and nothing resists the net force along {axis}, so there is no steady flow. Hold domain.mean_flow, or add a wall, an obstacle or a density."
            ),
        ),
        None => Ok(()),
    }
}

/// An axis along which nothing in a steady flow would balance the forces on the particles, given
/// their sum and that of the magnitudes of their components.
pub fn unresisted_axis(setup: &Setup, [net, gross]: [DVec3; 2]) -> Option<String> {
    let Setup { domain, fluid, .. } = setup;
    let push = fluid.body_force * domain.region().volume();
    let (net, gross) = (push + net, push.abs() + gross);
    let runs_away = |axis: &usize| {
        domain.boundary[*axis] == Boundary::Periodic && net[*axis].abs() > 1e-9 * gross[*axis]
    };
    (0..domain.dimensions)
        .find(runs_away)
        .filter(|_| setup.is_adrift())
        .map(|axis| AXES[axis].to_string())
}
