//! What a program may set between two steps. It is held to the rules of a case.

use std::hash::{DefaultHasher, Hash, Hasher};

use glam::DVec3;

use crate::bodies::Bodies;
use crate::case::{limits, unresisted_axis};
use crate::schemes::Solver;

pub fn set_swims(solver: &mut Solver, swims: &[(usize, [f64; 3])]) -> Result<(), String> {
    let swims = vectors(solver, "swim", swims)?;
    solver.set_swims(&held(solver, &swims));
    Ok(())
}

pub fn set_forces(solver: &mut Solver, forces: &[(usize, [f64; 3])]) -> Result<(), String> {
    let forces = held(solver, &vectors(solver, "force", forces)?);
    if solver.setup().fluid.density == 0.0 {
        let Bodies { all, holdings, .. } = solver.bodies();
        let mut all: Vec<_> = all.iter().map(|body| body.force).collect();
        forces.iter().for_each(|&(id, force)| all[id] = force);
        let kept = || (0..all.len()).filter(|&id| holdings.keeps(id)).map(|id| all[id]);
        let sums: [DVec3; 2] = [kept().sum(), kept().map(DVec3::abs).sum()];
        let sums = sums.map(|sum| holdings.total(sum.into()).into());
        if let Some(axis) = unresisted_axis(solver.setup(), sums) {
            return Err(format!(
                "nothing would resist the net force along {axis}, and fluid.density is 0. Set forces \
                 that cancel in one call, or hold domain.mean_flow"
            ));
        }
    }
    solver.set_forces(&forces);
    Ok(())
}

pub fn set_tumble_rates(solver: &mut Solver, rates: &[(usize, f64)]) -> Result<(), String> {
    let entries: Vec<_> = rates.iter().map(|&(id, rate)| (id, [rate])).collect();
    check(solver, "tumble_rate", &entries)?;
    let most = limits::TUMBLES_PER_STEP / solver.setup().time.step;
    if let Some((id, rate)) = rates.iter().find(|(_, rate)| !(0.0..=most).contains(rate)) {
        return Err(format!(
            "the tumble_rate of particle {id} is {rate}. Give one from 0 to {most}, which is {} \
             tumbles in a step",
            limits::TUMBLES_PER_STEP
        ));
    }
    solver.set_tumble_rates(&held(solver, rates));
    Ok(())
}

/// The entries of the particles that this rank holds, with ids in place of their tags.
fn held<T: Copy>(solver: &Solver, entries: &[(usize, T)]) -> Vec<(usize, T)> {
    entries.iter().filter_map(|&(tag, value)| Some((solver.setup().id_of(tag)?, value))).collect()
}

fn vectors(
    solver: &Solver,
    key: &str,
    entries: &[(usize, [f64; 3])],
) -> Result<Vec<(usize, DVec3)>, String> {
    check(solver, key, entries)?;
    let is_flat = solver.setup().domain.dimensions == 2;
    let vector = |&(id, value): &(usize, [f64; 3])| match DVec3::from_array(value) {
        value if is_flat && value.z != 0.0 => {
            Err(format!("the {key} of particle {id} leaves the plane of a 2D case. Make its z 0"))
        }
        // The square of anything smaller would vanish, and with it the direction.
        value if value.length() < 1.0 / limits::MAGNITUDE => Ok((id, DVec3::ZERO)),
        value => Ok((id, value)),
    };
    entries.iter().map(vector).collect()
}

/// What holds for every setting. Collective.
fn check<const N: usize>(
    solver: &Solver,
    key: &str,
    entries: &[(usize, [f64; N])],
) -> Result<(), String> {
    let mut hasher = DefaultHasher::new();
    key.hash(&mut hasher);
    entries.iter().for_each(|(id, value)| (id, value.map(f64::to_bits)).hash(&mut hasher));
    let own = (hasher.finish() >> 11) as f64;
    let mut extremes = [own, -own];
    solver.pencils().world().max(&mut extremes);
    if extremes[0] != -extremes[1] {
        return Err(format!("the ranks differ in the {key} that they set. Pass the same on all"));
    }

    let (setup, count) = (solver.setup(), solver.setup().count());
    for &(id, value) in entries {
        if id >= count {
            return Err(format!(
                "there is no particle {id}. The case has {count}, with ids from 0"
            ));
        } else if let Some(bad) = value.iter().find(|x| x.is_nan() || x.abs() > limits::MAGNITUDE) {
            return Err(format!(
                "the {key} of particle {id} holds {bad:e}. Give numbers of at most {:e}",
                limits::MAGNITUDE
            ));
        }
    }
    let is_driven = |tag| setup.id_of(tag).is_some_and(|id| !setup.particles[id].freedom()[0]);
    let idle = entries.iter().filter(|(tag, value)| is_driven(*tag) && *value != [0.0; N]);
    let mut first = [idle.map(|entry| entry.0 as f64).fold(f64::INFINITY, f64::min)];
    solver.pencils().world().min(&mut first);
    if let [id] = first
        && id.is_finite()
    {
        return Err(format!(
            "particle {id} is fixed or has a prescribed velocity, so a {key} has no effect. \
             Leave it out, or give it 0"
        ));
    }
    let mut ids: Vec<_> = entries.iter().map(|entry| entry.0).collect();
    ids.sort_unstable();
    match ids.windows(2).find(|pair| pair[0] == pair[1]) {
        Some(pair) => Err(format!("particle {} is given twice. Give it one {key}", pair[0])),
        None => Ok(()),
    }
}
