//! `[model]`, `[repulsion]` and the stabiliser: given, or derived from the case's scales.

use super::idle::{Excuses, Idle};
use super::notes::{self, Needs};
use super::values::{refuse_in_paper, required};
use crate::case::error::{Checked, refuse};
use crate::case::limits::MAGNITUDE;
use crate::case::scales::{Defaults, Given, refined_defaults};
use crate::case::schema::{CaseKeys, ElasticForm, MaterialWord, RepulsionKeys, SupportWord};
use crate::case::{Census, Domain, Fluid, Formulation, Model, Repulsion, Support};

pub struct Physics {
    pub model: Model,
    pub repulsion: Option<Repulsion>,
    pub stabilizer: f64,
    /// The keys that are given but idle.
    pub notes: Vec<String>,
}

pub fn physics(
    keys: &mut CaseKeys,
    formulation: Formulation,
    (domain, fluid, census): (&Domain, &Fluid, &Census),
    step: f64,
    has_contact: bool,
    excuses: &Excuses,
) -> Checked<Physics> {
    let is_paper = formulation == Formulation::Paper;
    let given = if is_paper { given_for_paper(keys, census.count > 0)? } else { given(keys) };
    let derive = |given: &Given| refined_defaults(domain, fluid, step, census, given);
    let values = derive(&given);
    for (key, value) in
        [("model.gradient_energy", given.gradient_energy), ("model.well_height", given.well_height)]
    {
        if census.has_tension() && value == Some(0.0) {
            return refuse(
                key,
                "is 0, so no drop can have a tension. Remove it, or the drop's tension.",
            );
        }
    }
    let needs = Needs {
        particles: census.count > 0,
        pairs: census.count > 1,
        walls: domain.region().periodic != [true; 3]
            || census.specimens().any(|particle| particle.shape.as_embedded().is_some()),
        // The refined model's rigid bodies have no fields.
        phase_equation: census
            .specimens()
            .any(|particle| is_paper || particle.material.has_phase()),
    };
    if !needs.phase_equation && !is_paper && given.volume_stiffness.is_some() {
        let default = derive(&Given { volume_stiffness: None, ..given }).volume_stiffness;
        excuses
            .under("model")
            .check(
                &[("volume_stiffness", values.volume_stiffness != default)],
                &["material", "elastic_form", "fixed", "particle", "population"],
                "without a phase field",
            )
            .map_err(|fault| fault.under("model"))?;
    }
    let mut notes = notes::of_model(&given, keys.repulsion.as_ref(), &needs);
    if needs.particles && !is_paper && given.interface_width.is_some() {
        notes.extend(notes::of_width(&values));
    }
    let default_gap = || derive(&Given { repulsion_gap: None, ..given }).repulsion_gap;
    // Contact leaves only soft particles to the repulsion.
    let is_idle = has_contact && !needs.phase_equation;
    if is_idle && keys.repulsion.is_some() {
        notes.push(
            "repulsion has no effect beside contact unless a particle is a phase field".to_owned(),
        );
    } else if keys.repulsion.is_some()
        && census.specimens().all(|each| each.fixed || each.material.is_solid())
        && census.free > 0
    {
        notes.push(
            "repulsion has no effect on solids, which have a contact of their own".to_owned(),
        );
    }
    let repulsion = match is_idle {
        true => None,
        false => repulsion(
            &mut keys.repulsion,
            &values,
            default_gap,
            is_paper,
            &needs,
            &excuses.under("repulsion"),
        )
        .map_err(|fault| fault.under("repulsion"))?,
    };
    fill_in(keys, &values, is_paper, &needs)?;
    let model = Model {
        formulation,
        support: support(
            &mut keys.model.support,
            if is_paper { Support::Domain } else { values.support },
        ),
        elastic_form: keys.model.elastic_form.filter(|_| has_elastic(keys)),
        interface_width: values.interface_width,
        gradient_energy: values.gradient_energy,
        well_height: values.well_height,
        mobility: values.mobility,
        compliance: values.compliance,
        overlap_energy: values.overlap_energy,
        volume_stiffness: values.volume_stiffness,
        energy_scale: values.energy_scale,
        obstacle_ramp: keys.model.obstacle_ramp.unwrap_or(1.0),
    };
    Ok(Physics { model, repulsion, stabilizer: values.stabilizer, notes })
}

fn has_elastic(keys: &CaseKeys) -> bool {
    let singles = keys.particle.iter().map(|entry| &entry.body);
    let mut bodies = singles.chain(keys.population.iter().map(|entry| &entry.body));
    bodies.any(|body| body.material == Some(MaterialWord::Elastic))
}

/// The form of elastic particles. A case that tunes the phase equation or the repulsion asks for phase
/// fields. So does every case that was stored before there were solids, since it holds its mobility.
pub fn elastic_form(
    keys: &mut CaseKeys,
    inherited: Option<ElasticForm>,
    idle: &Idle,
) -> ElasticForm {
    let is_tuned =
        keys.model.mobility.or(keys.model.volume_stiffness).is_some() || keys.repulsion.is_some();
    let default =
        inherited.unwrap_or(if is_tuned { ElasticForm::Phase } else { ElasticForm::Solid });
    if has_elastic(keys) {
        return *keys.model.elastic_form.get_or_insert(default);
    }
    idle.note(
        &[("elastic_form", keys.model.elastic_form.is_some())],
        "without an elastic particle",
    );
    default
}

fn given(keys: &CaseKeys) -> Given {
    let (model, repulsion) = (&keys.model, keys.repulsion.as_ref());
    Given {
        interface_width: model.interface_width,
        gradient_energy: model.gradient_energy,
        well_height: model.well_height,
        mobility: model.mobility,
        compliance: model.compliance,
        overlap_energy: model.overlap_energy,
        volume_stiffness: model.volume_stiffness,
        energy_scale: model.energy_scale,
        stabilizer: keys.time.stabilizer,
        repulsion_strength: repulsion.and_then(|keys| keys.strength),
        repulsion_gap: repulsion.and_then(|keys| keys.gap),
    }
}

/// The paper's model derives nothing: each parameter is given, or its term is absent.
fn given_for_paper(keys: &CaseKeys, has_particles: bool) -> Checked<Given> {
    let given = given(keys);
    for (key, is_set) in [
        ("model.volume_stiffness", given.volume_stiffness.is_some_and(|value| value != 0.0)),
        ("model.energy_scale", given.energy_scale.is_some_and(|value| value != 1.0)),
        ("model.support", keys.model.support == Some(SupportWord::Window)),
        ("model.obstacle_ramp", keys.model.obstacle_ramp.is_some()),
        ("repulsion.gap", given.repulsion_gap.is_some()),
    ] {
        if is_set {
            return refuse_in_paper(key);
        }
    }
    if has_particles {
        for (key, value) in [
            ("model.interface_width", given.interface_width),
            ("model.gradient_energy", given.gradient_energy),
            ("model.well_height", given.well_height),
            ("model.mobility", given.mobility),
            ("model.compliance", given.compliance),
        ] {
            required(key, value, "formulation = \"paper\"")?;
        }
    }
    Ok(Given {
        overlap_energy: given.overlap_energy.or(Some(0.0)),
        stabilizer: given.stabilizer.or(Some(0.0)),
        volume_stiffness: Some(0.0),
        energy_scale: Some(1.0),
        ..given
    })
}

/// Fills the key in, unless it makes a choice of its own.
pub fn support(key: &mut Option<SupportWord>, automatic: Support) -> Support {
    let (word, support) = match (*key, automatic) {
        (Some(SupportWord::Window), _) => (SupportWord::Window, Support::Window),
        (None | Some(SupportWord::Auto), Support::Window) => (SupportWord::Window, Support::Window),
        _ => (SupportWord::Domain, Support::Domain),
    };
    *key = Some(word);
    support
}

fn repulsion(
    table: &mut Option<RepulsionKeys>,
    values: &Defaults,
    default_gap: impl Fn() -> f64,
    is_paper: bool,
    needs: &Needs,
    idle: &Idle,
) -> Checked<Option<Repulsion>> {
    // The derived strength is 0 if no particle can move.
    let is_off = values.repulsion_strength == 0.0;
    if table.is_none() && (is_paper || is_off) {
        return Ok(None);
    }
    let keys = table.get_or_insert_default();
    if is_off || !needs.particles {
        let is_set = keys.gap.is_some_and(|gap| gap != default_gap());
        idle.check(
            &[("gap", is_set)],
            &["strength", "fixed", "particle", "population"],
            "without a particle that moves, or with strength = 0",
        )?;
    }
    if keys.strength == Some(0.0) {
        return Ok(None);
    }
    if is_paper || keys.range.is_some() || keys.wall_range.is_some() {
        let law = "the repulsion between centres";
        let range = required("range", keys.range, law)?;
        let strength = required("strength", keys.strength, law)?;
        idle.check(
            &[("gap", keys.gap.is_some())],
            &["range", "wall_range"],
            "beside range, which selects the law between centres",
        )?;
        let wall_range = *keys.wall_range.get_or_insert(range / 2.0);
        return Ok(Some(Repulsion::Centers { strength, range, wall_range }));
    }
    if is_off || !needs.particles {
        return Ok(None);
    }
    Ok(Some(Repulsion::Surfaces {
        strength: fill("strength", &mut keys.strength, values.repulsion_strength)?,
        gap: fill("gap", &mut keys.gap, values.repulsion_gap)?,
    }))
}

/// Writes the parameters that act in this case into its keys.
fn fill_in(keys: &mut CaseKeys, values: &Defaults, is_paper: bool, needs: &Needs) -> Checked {
    let model = &mut keys.model;
    for (name, key, value, acts) in [
        (
            "model.interface_width",
            &mut model.interface_width,
            values.interface_width,
            needs.particles,
        ),
        (
            "model.gradient_energy",
            &mut model.gradient_energy,
            values.gradient_energy,
            needs.particles,
        ),
        ("model.well_height", &mut model.well_height, values.well_height, needs.particles),
        ("model.mobility", &mut model.mobility, values.mobility, needs.phase_equation),
        ("model.compliance", &mut model.compliance, values.compliance, needs.phase_equation),
        (
            "model.overlap_energy",
            &mut model.overlap_energy,
            values.overlap_energy,
            needs.pairs && needs.phase_equation,
        ),
        (
            "model.volume_stiffness",
            &mut model.volume_stiffness,
            values.volume_stiffness,
            needs.phase_equation && !is_paper,
        ),
        ("model.energy_scale", &mut model.energy_scale, values.energy_scale, !is_paper),
        ("time.stabilizer", &mut keys.time.stabilizer, values.stabilizer, needs.phase_equation),
    ] {
        if acts {
            fill(name, key, value)?;
        }
    }
    Ok(())
}

fn fill(name: &str, key: &mut Option<f64>, value: f64) -> Checked<f64> {
    let is_absent_term = value == 0.0 && name != "model.energy_scale";
    if key.is_none() && !is_absent_term && !(1.0 / MAGNITUDE..=MAGNITUDE).contains(&value) {
        return refuse(
            name,
            format!("would default to {value:e}, past the limits. Write the case in other units."),
        );
    }
    Ok(*key.insert(value))
}
