//! `[time]` and `[output]`.

use super::idle::Idle;
use crate::case::error::{Checked, Fault, excerpt, refuse};
use crate::case::schema::{
    MethodWord, NumberOrText, OutputKeys, ParticleFormatWord, SchemeWord, TimeKeys,
};
use crate::case::{
    Cadence, Fluid, Formulation, Method, Output, ParticleFormat, Scheme, Setup, Time, limits,
    scales,
};

pub const TOLERANCE: f64 = 1e-12;
const MAX_ITERATIONS: usize = 400;

/// A cold start of the constraint solve takes hundreds of iterations at a tight tolerance.
const MAX_CONSTRAINT_ITERATIONS: usize = 4000;

/// The stabiliser, the constraint tolerance and a step that is not given are left at 0: they depend on the model.
pub fn time(
    keys: &mut TimeKeys,
    formulation: Formulation,
    has_particles: bool,
    fluid: &Fluid,
    idle: &Idle,
) -> Checked<Time> {
    if let Some(step) = keys.step {
        check_count("end", keys.end / step, "Lower it, or raise time.step.")?;
        if (keys.end / step).round() == 0.0 && keys.end > 0.0 {
            return refuse("end", "is less than half a step. Raise it, or lower time.step.");
        }
    }
    let method = match formulation {
        Formulation::Paper => MethodWord::CrankNicolson,
        // BDF2 would damp the fluctuations that are faster than a step.
        Formulation::Refined if fluid.thermal_energy > 0.0 && fluid.density > 0.0 => {
            MethodWord::CrankNicolson
        }
        Formulation::Refined => MethodWord::Bdf2,
    };
    let wall_limit = keys.wall_limit.as_ref().map(|limit| match limit {
        NumberOrText::Number(seconds) => parse_duration(&seconds.to_string()),
        NumberOrText::Text(text) => parse_duration(text),
    });
    let max_iterations = match formulation {
        Formulation::Refined if has_particles => MAX_CONSTRAINT_ITERATIONS,
        _ => MAX_ITERATIONS,
    };
    let time = Time {
        step: keys.step.unwrap_or(0.0),
        is_adaptive: keys.step.is_none(),
        end: keys.end,
        scheme: (*keys.scheme.get_or_insert(SchemeWord::Decoupled)).into(),
        method: (*keys.method.get_or_insert(method)).into(),
        stabilizer: 0.0,
        tolerance: *keys.tolerance.get_or_insert(TOLERANCE),
        constraint_tolerance: 0.0,
        max_iterations: *keys.max_iterations.get_or_insert(max_iterations),
        s2_limit: keys.s2_limit,
        wall_limit: wall_limit.transpose().map_err(|cause| Fault::new("wall_limit", cause))?,
    };
    if fluid.density == 0.0 && time.method == Method::CrankNicolson {
        return refuse(
            "method",
            "Crank–Nicolson cannot step a fluid without density, whose flow belongs to each instant. Use \"bdf2\".",
        );
    }
    if time.scheme == Scheme::Coupled {
        idle.check(
            &[("s2_limit", time.s2_limit.is_some())],
            &["scheme"],
            "in the coupled scheme, where s₂ is 1",
        )?;
    }
    if is_direct(time.scheme, has_particles) {
        let is_set = time.max_iterations != MAX_ITERATIONS;
        idle.check(
            &[("max_iterations", is_set)],
            &["scheme", "particle", "population"],
            "in the decoupled scheme without particles",
        )?;
    }
    Ok(time)
}

fn check_count(key: &str, steps: f64, fix: &str) -> Checked {
    let (steps, limit) = (steps.round(), limits::STEPS);
    match steps > limit as f64 {
        true => refuse(key, format!("takes {steps:e} steps, past the limit of {limit}. {fix}")),
        false => Ok(()),
    }
}

/// Refuses a case whose adaptive steps would be too many.
pub fn check_pace(Setup { time, output, .. }: &Setup) -> Checked {
    if !time.is_adaptive {
        return Ok(());
    }
    check_count("time.end", time.end / time.step, "Lower it.")?;
    let cadences = [
        ("diagnostics", output.diagnostics),
        ("fields", output.fields),
        ("checkpoint", output.checkpoints),
    ];
    cadences.iter().filter(|each| each.1.interval > 0.0).try_for_each(|(name, cadence)| {
        check_count(&format!("output.{name}_interval"), time.end / cadence.interval, "Raise it.")
    })
}

/// Sets the tolerance of the constraint solve. Returns a note if the case gives one that is idle.
pub fn constraint_tolerance(keys: &mut TimeKeys, setup: &mut Setup) -> Option<String> {
    let (given, acts) = (keys.constraint_tolerance, setup.is_constrained() && setup.count() > 0);
    setup.time.constraint_tolerance = given.unwrap_or_else(|| scales::constraint_tolerance(setup));
    if acts {
        keys.constraint_tolerance = Some(setup.time.constraint_tolerance);
    }
    (given.is_some() && !acts).then(|| "time.constraint_tolerance has no effect without rigid bodies in the refined formulation".to_owned())
}

/// Whether a step is sure to need no iterative solve.
pub fn is_direct(scheme: Scheme, has_particles: bool) -> bool {
    scheme == Scheme::Decoupled && !has_particles
}

/// Seconds from a plain number, `HH:MM:SS` or Slurm's `D-HH:MM:SS`.
pub fn parse_duration(text: &str) -> Result<f64, String> {
    let text = text.trim();
    let clock = || {
        let (days, clock) = text.split_once('-').unwrap_or(("0", text));
        let [hours, minutes, seconds] = clock.split(':').collect::<Vec<_>>()[..] else {
            return None;
        };
        let parts = [(days, 86400.0), (hours, 3600.0), (minutes, 60.0), (seconds, 1.0)];
        parts.iter().map(|(count, unit)| Some(f64::from(count.parse::<u32>().ok()?) * unit)).sum()
    };
    let seconds = text.parse::<f64>().ok().or_else(clock);
    seconds.filter(|seconds| (f64::MIN_POSITIVE..1e10).contains(seconds)).ok_or_else(|| {
        format!(
            "`{}` is not a clear length of time. Give seconds above 0, or HH:MM:SS in full.",
            excerpt(text)
        )
    })
}

pub fn output(keys: &mut OutputKeys, has_particles: bool, idle: &Idle) -> Checked<Output> {
    let cadence = |every: &mut Option<u64>, interval: Option<f64>, default| Cadence {
        every: *every.get_or_insert(if interval.is_some() { 0 } else { default }),
        interval: interval.unwrap_or(0.0),
    };
    let output = Output {
        diagnostics: cadence(&mut keys.diagnostics_every, keys.diagnostics_interval, 100),
        fields: cadence(&mut keys.fields_every, keys.fields_interval, 1000),
        checkpoints: cadence(&mut keys.checkpoint_every, keys.checkpoint_interval, 10_000),
        checkpoints_kept: *keys.checkpoints_kept.get_or_insert(3),
        particle_fields: *keys.particle_fields.get_or_insert(false),
        particle_format: match keys.particle_format.get_or_insert(ParticleFormatWord::Csv) {
            ParticleFormatWord::Csv => ParticleFormat::Csv,
            ParticleFormatWord::Hdf5 => ParticleFormat::Hdf5,
        },
    };
    if output.fields.is_never() || !has_particles {
        idle.check(
            &[("particle_fields", output.particle_fields)],
            &["fields_every", "fields_interval", "particle", "population"],
            "without snapshots or without particles",
        )?;
    }
    Ok(output)
}
