//! `[time]` and `[output]`.

use super::idle::Idle;
use crate::case::error::{Checked, Fault, excerpt, refuse};
use crate::case::schema::{
    MethodWord, NumberOrText, OutputKeys, ParticleFormatWord, SchemeWord, TimeKeys,
};
use crate::case::{
    Formulation, Method, Output, ParticleFormat, Scheme, Setup, Time, limits, scales,
};

pub const TOLERANCE: f64 = 1e-12;
const MAX_ITERATIONS: usize = 400;

/// A cold start of the constraint solve takes hundreds of iterations at a tight tolerance.
const MAX_CONSTRAINT_ITERATIONS: usize = 4000;

/// The stabiliser and the constraint tolerance are left at 0: they depend on the model.
pub fn time(
    keys: &mut TimeKeys,
    formulation: Formulation,
    has_particles: bool,
    density: f64,
    idle: &Idle,
) -> Checked<Time> {
    let steps = (keys.end / keys.step).round();
    if steps > limits::STEPS as f64 {
        let limit = limits::STEPS;
        return refuse(
            "end",
            format!(
                "takes {steps:e} steps, past the limit of {limit}. Lower it, or raise time.step."
            ),
        );
    }
    if steps == 0.0 && keys.end > 0.0 {
        return refuse("end", "is less than half a step. Raise it, or lower time.step.");
    }
    let method = match formulation {
        Formulation::Paper => MethodWord::CrankNicolson,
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
        step: keys.step,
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
    if density == 0.0 && time.method == Method::CrankNicolson {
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
    let output = Output {
        diagnostics_every: *keys.diagnostics_every.get_or_insert(100),
        fields_every: *keys.fields_every.get_or_insert(1000),
        checkpoint_every: *keys.checkpoint_every.get_or_insert(10_000),
        checkpoints_kept: *keys.checkpoints_kept.get_or_insert(3),
        particle_fields: *keys.particle_fields.get_or_insert(false),
        particle_format: match keys.particle_format.get_or_insert(ParticleFormatWord::Csv) {
            ParticleFormatWord::Csv => ParticleFormat::Csv,
            ParticleFormatWord::Hdf5 => ParticleFormat::Hdf5,
        },
    };
    if output.fields_every == 0 || !has_particles {
        idle.check(
            &[("particle_fields", output.particle_fields)],
            &["fields_every", "particle", "population"],
            "without snapshots or without particles",
        )?;
    }
    Ok(output)
}
