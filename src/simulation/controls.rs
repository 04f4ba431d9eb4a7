//! What a program may set between two steps. It is held to the rules of a case.

use std::hash::{DefaultHasher, Hash, Hasher};

use glam::DVec3;

use crate::case::{limits, unresisted_axis};
use crate::schemes::Solver;

pub fn set_swims(solver: &mut Solver, swims: &[(usize, [f64; 3])]) -> Result<(), String> {
    let swims = vectors(solver, "swim", swims)?;
    solver.set_swims(&swims);
    Ok(())
}

pub fn set_forces(solver: &mut Solver, forces: &[(usize, [f64; 3])]) -> Result<(), String> {
    let forces = vectors(solver, "force", forces)?;
    if solver.setup().fluid.density == 0.0 {
        let mut all = solver.given_forces();
        forces.iter().for_each(|&(id, force)| all[id] = force);
        let sums = [all.iter().sum(), all.iter().map(|force| force.abs()).sum()];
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
    solver.set_tumble_rates(rates);
    Ok(())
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

    let particles = &solver.setup().particles;
    for &(id, value) in entries {
        let Some(particle) = particles.get(id) else {
            let count = particles.len();
            return Err(format!(
                "there is no particle {id}. The case has {count}, with ids from 0"
            ));
        };
        if let Some(bad) = value.iter().find(|x| x.is_nan() || x.abs() > limits::MAGNITUDE) {
            return Err(format!(
                "the {key} of particle {id} holds {bad:e}. Give numbers of at most {:e}",
                limits::MAGNITUDE
            ));
        } else if !particle.freedom()[0] && value != [0.0; N] {
            return Err(format!(
                "particle {id} is fixed or has a prescribed velocity, so a {key} has no effect. \
                 Leave it out, or give it 0"
            ));
        }
    }
    let mut ids: Vec<_> = entries.iter().map(|entry| entry.0).collect();
    ids.sort_unstable();
    match ids.windows(2).find(|pair| pair[0] == pair[1]) {
        Some(pair) => Err(format!("particle {} is given twice. Give it one {key}", pair[0])),
        None => Ok(()),
    }
}
