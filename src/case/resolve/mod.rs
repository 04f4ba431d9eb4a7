//! From the keys as written to a [`Setup`].
//!
//! Each function checks its keys against the rest of the case, and writes the defaults that it
//! uses back into them, so that the keys can be saved as the case that was run.

mod body;
mod census;
mod contact;
mod embed;
mod fit;
mod flow;
mod idle;
mod margins;
mod mass;
mod model;
mod motion;
mod notes;
mod overlaps;
mod population;
mod ramp;
mod roaming;
mod schedule;
mod shape;
mod surroundings;
mod thermal;
mod values;

pub use flow::unresisted_axis;
pub use population::{Ancestors, Population, Recipe};
pub use schedule::parse_duration;

use super::error::{Checked, Fault};
use super::input::Files;
use super::meeting::Meeting;
use super::schema::{CaseKeys, ElasticForm, FormulationWord, ParticleKeys, SupportWord};
use super::{Formulation, Particle, Roster, Setup, Support, advice, pace};
use body::{Swimming, particle};
use census::Tally;
use embed::{check_pinned, embed, pin_outside};
use fit::{check_center, check_size};
use idle::Excuses;
use population::Context;
use shape::{ShapeSource, shape};
use surroundings::Surroundings;
use values::vector;

#[derive(Debug)]
pub struct Resolved {
    pub setup: Setup,
    pub populations: Vec<Population>,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
    /// Whether a key is idle that only `allow_idle` would excuse in a file.
    pub needs_allowance: bool,
}

/// What a case takes over from the run that it continues, in place of deriving it anew.
#[derive(Default)]
pub struct Heritage<'a> {
    pub is_restart: bool,
    pub ancestors: Option<&'a dyn Ancestors>,
    pub support: Option<Support>,
    pub obstacle_ramp: Option<f64>,
    pub elastic_form: Option<ElasticForm>,
}

/// `overrides` are the keys that `--set` gave. Collective.
pub fn resolve(
    meeting: &Meeting,
    keys: &mut CaseKeys,
    files: &mut Files,
    heritage: &Heritage,
    overrides: Vec<String>,
) -> Checked<Resolved> {
    let under = |table: &'static str| move |fault: Fault| fault.under(table);
    let is_allowed = keys.allow_idle == Some(true);
    let excuses =
        Excuses { is_allowed, is_restart: heritage.is_restart, overrides, ..Excuses::default() };
    let seed = *keys.seed.get_or_insert(1);
    let formulation = (*keys.model.formulation.get_or_insert(FormulationWord::Refined)).into();
    let has_outside = keys.particle.iter().any(|entry| entry.outside == Some(true));
    let domain = flow::domain(&mut keys.domain, &keys.fluid, has_outside, &excuses.under("domain"))
        .map_err(under("domain"))?;
    let fluid =
        flow::fluid(&mut keys.fluid, &domain, &excuses.under("fluid")).map_err(under("fluid"))?;
    let has_particles = !keys.particle.is_empty() || !keys.population.is_empty();
    let mut time =
        schedule::time(&mut keys.time, formulation, has_particles, &fluid, &excuses.under("time"))
            .map_err(under("time"))?;
    let output = schedule::output(&mut keys.output, has_particles, &excuses.under("output"))
        .map_err(under("output"))?;

    let elastic_form = model::elastic_form(keys, heritage.elastic_form, &excuses.under("model"));
    let bodies = keys.particle.iter().map(|entry| &entry.body);
    let bodies = bodies.chain(keys.population.iter().map(|entry| &entry.body));
    let [has_obstacles, has_free_particles] =
        [true, false].map(|fixed| bodies.clone().any(|body| body.fixed.unwrap_or(false) == fixed));
    let surroundings = |entry: &str| Surroundings {
        domain: &domain,
        fluid: &fluid,
        formulation,
        elastic_form,
        has_obstacles: has_obstacles || has_outside,
        has_free_particles,
        step: time.step,
        end: time.end,
        idle: excuses.under(entry),
    };
    let mut particles = Vec::new();
    for (index, entry) in keys.particle.iter_mut().enumerate() {
        let name = format!("particle.{index}");
        let particle = single(entry, &surroundings(&name), files);
        particles.push(particle.map_err(|fault| fault.under(name))?);
    }
    let of_population = |index| surroundings(&format!("population.{index}"));
    if let Some(support) = heritage.support.filter(|_| formulation == Formulation::Refined) {
        model::support(&mut keys.model.support, support);
    }
    let context = Context {
        meeting,
        seed,
        surroundings: (0..keys.population.len()).map(of_population).collect(),
        ancestors: heritage.ancestors,
        allows_windows: keys.model.support != Some(SupportWord::Domain),
        has_common_bouncers: population::has_common_bouncers(
            &particles,
            &keys.population,
            elastic_form,
        ),
    };
    let mut tally = Tally::new(&domain, &fluid, formulation);
    let particles =
        population::populate(&mut keys.population, &context, files, particles, &mut tally)?;
    let census = tally.finish();
    if time.is_adaptive {
        time.step = pace::nominal_step(&domain, &fluid, &census, formulation);
    }
    if particles.needs_windows() {
        model::support(&mut keys.model.support, Support::Window);
    }

    if formulation == Formulation::Refined && census.specimens().any(Particle::is_pinned) {
        let default = || heritage.obstacle_ramp.unwrap_or_else(|| ramp::default(&domain, &census));
        keys.model.obstacle_ramp.get_or_insert_with(default);
    }

    let contact = contact::contact(keys, formulation, &domain, &census)?;
    let physics = model::physics(
        keys,
        formulation,
        (&domain, &fluid, &census),
        time.step,
        contact.is_some(),
        &excuses,
    )?;
    time.stabilizer = physics.stabilizer;
    let (model, repulsion) = (physics.model, physics.repulsion);
    let mut setup = Setup {
        seed,
        domain,
        fluid,
        model,
        repulsion,
        contact,
        time,
        output,
        particles: Vec::new(),
        tags: Vec::new(),
        roster: Roster::default(),
        census: census.into(),
    };
    let world = meeting.attend()?;
    let overlap = overlaps::check(world, &setup, &particles, keys.particle.len())?;
    let mut warnings = Vec::from_iter(overlap);
    warnings.extend(margins::warnings(world, &setup, &particles));
    let populations = particles.populations.clone();
    setup.roster = roaming::roster(world, &setup, particles);
    let mut setup = setup.holding([].into_iter());
    fit::check_openings(&setup)?;
    flow::check_steady(&setup)?;
    thermal::check(&setup)?;
    schedule::check_pace(&setup)?;
    mass::check_gravity(&setup, &excuses.under("fluid")).map_err(under("fluid"))?;
    let idle = schedule::constraint_tolerance(&mut keys.time, &mut setup);
    warnings.extend(ramp::warning(setup.model.obstacle_ramp, &setup.domain, &setup.census));
    warnings.extend(advice::warnings(&setup));
    let needs_allowance = excuses.needs_allowance();
    let notes = (excuses.into_notes())
        .chain(physics.notes)
        .chain(idle)
        .chain(notes::of_settings(&setup, !keys.population.is_empty()))
        .collect();
    Ok(Resolved { setup, populations, warnings, notes, needs_allowance })
}

fn single(
    keys: &mut ParticleKeys,
    surroundings: &Surroundings,
    files: &mut Files,
) -> Checked<Particle> {
    let domain = surroundings.domain;
    let center = vector("center", &keys.center, domain.dimensions)?;
    let source = ShapeSource { radius: keys.radius, file_key: "file", file: &mut keys.file };
    let shape = shape(&mut keys.body, source, surroundings, files)?;
    let is_outside = keys.outside == Some(true);
    if is_outside {
        pin_outside(&mut keys.body, surroundings)?;
    }
    let mut particle =
        Particle { center, ..particle(&mut keys.body, shape, surroundings, Swimming::AsKeysSay)? };
    if is_outside {
        check_pinned(&particle)?;
    }
    check_center(&particle, domain)?;
    check_size(&particle, domain)?;
    embed(&mut particle, is_outside, surroundings)?;
    Ok(particle)
}
