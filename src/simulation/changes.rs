//! What differs between the case in a checkpoint and the case that continues from it.

use std::collections::BTreeMap;
use std::fmt::Debug;

use glam::DVec3;

use crate::case::{Case, Material, Particle, Setup, Support};
use crate::output::checkpoint::Checkpoint;

/// Refuses a case that the stored state does not fit, and names both values.
pub fn check(checkpoint: &Checkpoint, new: &Setup) -> Result<(), String> {
    let old = checkpoint.case.setup();
    compare(fixed_settings(old), fixed_settings(new))?;
    for (id, (old, new)) in old.particles.iter().zip(&new.particles).enumerate() {
        compare(identity(id, old), identity(id, new))?;
    }
    if new.time.end < checkpoint.time - 0.5 * old.time.step.max(new.time.step) {
        return Err(format!(
            "time.end is {}, but the checkpoint is already at time {}. Raise time.end, or give \
             --restart an earlier checkpoint",
            new.time.end, checkpoint.time
        ));
    }
    Ok(())
}

type Settings = Vec<(String, String)>;

fn compare(old: Settings, new: Settings) -> Result<(), String> {
    match old.into_iter().zip(new).find(|(old, new)| old != new) {
        None => Ok(()),
        Some(((name, old), (_, new))) => Err(format!(
            "{name} is {old} in the checkpoint but {new} in the case, and cannot change at a \
             restart. Put it back, or start a new run in another --output"
        )),
    }
}

fn setting(name: impl Into<String>, value: impl Debug) -> (String, String) {
    (name.into(), format!("{value:?}").to_lowercase())
}

fn fixed_settings(setup: &Setup) -> Settings {
    let (domain, model) = (&setup.domain, &setup.model);
    let axes = ..domain.dimensions;
    vec![
        setting("domain.cells", &domain.cells[axes]),
        setting("domain.size", &domain.size.to_array()[axes]),
        setting("domain.boundary", &domain.boundary[axes]),
        setting("the number of particles", setup.particles.len()),
        setting("model.formulation", model.formulation),
        // Rigid bodies have no support, and the default of a release before counted them.
        setting(
            "model.support",
            setup.phase_ids().next().map_or(Support::Domain, |_| model.support),
        ),
    ]
}

/// What makes a particle the one that it is. Numbers are rounded, since a case that is resolved
/// on another machine may differ in its last bits.
fn identity(id: usize, particle: &Particle) -> Settings {
    let rounded = |values: &[f64]| -> Vec<f64> {
        let round = |value: &f64| format!("{value:.11e}").parse().unwrap_or(*value);
        values.iter().map(round).collect()
    };
    let shape = &particle.shape;
    let reach = shape.bounding_radius();
    let probes = [DVec3::X, DVec3::Y, DVec3::new(-0.6, -0.8, 0.0), DVec3::new(0.48, -0.64, 0.6)];
    let distances = probes.map(|probe| shape.distance(2.0 * reach * probe));
    let material = match particle.material {
        Material::Rigid => "rigid",
        Material::NonRotating => "nonrotating",
        Material::Elastic { .. } => "elastic",
        Material::Viscous { .. } => "viscous",
    };
    let of = |name: &str| format!("the {name} of particle {id}");
    vec![
        setting(of("radius"), rounded(&[reach])[0]),
        setting(of("volume"), rounded(&[shape.volume()])[0]),
        setting(of("shape (its distance from four points)"), rounded(&distances)),
        setting(of("center"), rounded(&particle.center.to_array())),
        setting(of("orientation"), rounded(&particle.orientation.to_array())),
        setting(of("material"), material),
        setting(of("key `fixed`"), particle.fixed),
    ]
}

/// One line for each key or file that differs, the derived defaults among them.
pub fn list(old: &Case, new: &Case) -> Vec<String> {
    let (old_keys, new_keys) = (keys(old), keys(new));
    let added = new_keys.keys().filter(|key| !old_keys.contains_key(*key));
    let line = |key: &String| {
        let [old, new] = [&old_keys, &new_keys].map(|keys| keys.get(key).map_or("unset", |v| v));
        let effect = match key.as_str() {
            "time.step" | "time.method" => " (the multistep history starts again)",
            "fluid.start_velocity" => " (no effect after step 0)",
            _ => "",
        };
        (old != new).then(|| format!("{key} from {old} to {new}{effect}"))
    };
    let files = new.attachments().iter().filter(|file| !old.attachments().contains(file));
    let files = files.map(|(name, _)| format!("the contents of {name}"));
    old_keys.keys().chain(added).filter_map(line).chain(files).collect()
}

/// Each value of a case under its dotted key, as `--set` names it.
fn keys(case: &Case) -> BTreeMap<String, String> {
    fn visit(key: String, value: &toml::Value, keys: &mut BTreeMap<String, String>) {
        match value {
            toml::Value::Table(table) => {
                table.iter().for_each(|(name, value)| visit(format!("{key}.{name}"), value, keys));
            }
            toml::Value::Array(entries) if entries.iter().any(toml::Value::is_table) => {
                for (index, entry) in entries.iter().enumerate() {
                    visit(format!("{key}.{index}"), entry, keys);
                }
            }
            _ => drop(keys.insert(key, value.to_string())),
        }
    }
    let table: toml::Table = case.to_toml().parse().expect("a case prints as TOML");
    let mut keys = BTreeMap::new();
    table.iter().for_each(|(name, value)| visit(name.clone(), value, &mut keys));
    keys
}
