//! What differs between the case in a checkpoint and the case that continues from it.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::ops::Range;

use decomposition::World;
use glam::DVec3;

use crate::case::{Case, Elasticity, Material, Particle, Setup, Support};
use crate::output::checkpoint::Checkpoint;

/// The keys of a particle that make its shape, and those of a population that make its members.
const SHAPE_KEYS: &[&str] = &[
    "shape",
    "radius",
    "semi_axes",
    "length",
    "sides",
    "corner_radius",
    "part",
    "vertices",
    "scale",
    "hollow",
    "outside",
];
const MEMBER_KEYS: &[&str] = &["count", "volume_fraction", "placement", "radius"];
const TURN_KEYS: &[&str] = &["angle", "axis"];

/// Refuses a case that the stored state does not fit, and names the key and both values. Collective.
pub fn check(world: &World, checkpoint: &Checkpoint, case: &Case) -> Result<(), String> {
    let (old, new) = (checkpoint.case.setup(), case.setup());
    if let (Some(old), Some(new)) = (old.model.elastic_form, new.model.elastic_form)
        && old != new
    {
        return Err(refusal("model.elastic_form", [old, new].map(|form| setting("", form).1)));
    }
    if let Some((name, values)) = differences(fixed_settings(old), fixed_settings(new)).next() {
        return Err(refusal(name, values));
    }
    let edits = Edits::between(&checkpoint.case, case);
    check_counts(&checkpoint.case, case, &edits)?;
    world.agree(check_particles([&checkpoint.case, case], world.slice(new.count()), &edits))?;
    if new.time.end
        < checkpoint.time - old.time.slack(old.time.step).max(new.time.slack(new.time.step))
    {
        return Err(format!(
            "time.end is {}, but the checkpoint is already at time {}. Raise time.end, or give \
             --restart an earlier checkpoint",
            new.time.end, checkpoint.time
        ));
    }
    Ok(())
}

fn check_counts(old: &Case, new: &Case, edits: &Edits) -> Result<(), String> {
    let counts = [old, new].map(|case| case.setup().count());
    if counts[0] == counts[1] {
        return Ok(());
    }
    let [old, new] = [old, new].map(Case::entries);
    let first = (0..).find(|&index| old.get(index) != new.get(index)).expect("the counts differ");
    let key = match (old.get(first), new.get(first)) {
        (Some(old), Some(new)) if old.0 == new.0 => edits.blame(&new.0, &[]),
        // An entry was added or removed, and single particles come first.
        (old, new) => {
            old.into_iter().chain(new).map(|entry| entry.0.clone()).min().unwrap_or_default()
        }
    };
    Err(refusal(&format!("{key}: the number of particles"), counts.map(|count| count.to_string())))
}

fn check_particles(cases: [&Case; 2], ids: Range<usize>, edits: &Edits) -> Result<(), String> {
    let [old, new] = cases
        .map(|case| case.setup().roster.particles(ids.clone()).map_err(|fault| fault.to_string()));
    let entries = cases[1].entries();
    old?.iter().zip(&new?).try_for_each(|((id, old), (_, new))| {
        let (entry, _) = &entries[entries.partition_point(|entry| entry.1.end <= *id)];
        check_particle(entry, *id, [old, new], edits)
    })
}

fn check_particle(
    entry: &str,
    id: usize,
    [old, new]: [&Particle; 2],
    edits: &Edits,
) -> Result<(), String> {
    for (name, values) in differences(identity(old), identity(new)) {
        let keys = match name {
            "orientation" if follows_swimming(entry, [old, new], edits) => continue,
            "orientation" => &["angle", "axis", "swim"],
            "center" => &["center"][..],
            "material" => &["material"],
            "key `fixed`" => &["fixed"],
            _ => SHAPE_KEYS,
        };
        let key = edits.blame(entry, keys);
        return Err(refusal(&format!("{key}: the {name} of particle {id}"), values));
    }
    Ok(())
}

/// Whether a start orientation differs only because it was derived from how the particle swims.
fn follows_swimming(entry: &str, [old, new]: [&Particle; 2], edits: &Edits) -> bool {
    let is_turned = edits.first(entry, TURN_KEYS).is_some();
    if new.shape.sphere_radius().is_some() {
        // A sphere of a population has an orientation only to give it a heading.
        return entry.starts_with("population") && (is_turned || old.swim == DVec3::ZERO);
    }
    // An elongated squirmer is turned to its `swim`, and may start, stop or back up.
    let axes =
        [old, new].map(|each| each.swim.try_normalize().filter(|_| each.swims_along_its_axis()));
    !is_turned
        && match axes {
            [Some(old), Some(new)] => old.cross(new).length() < 1e-9,
            [old, new] => old.is_some() || new.is_some(),
        }
}

fn refusal(name: &str, [old, new]: [String; 2]) -> String {
    format!(
        "{name} is {old} in the checkpoint but {new} in the case, and cannot change at a \
         restart. Put it back, or start a new run in another --output"
    )
}

type Settings = Vec<(&'static str, String)>;

fn differences(old: Settings, new: Settings) -> impl Iterator<Item = (&'static str, [String; 2])> {
    let pairs = old.into_iter().zip(new).filter(|(old, new)| old != new);
    pairs.map(|((name, old), (_, new))| (name, [old, new]))
}

fn setting(name: &'static str, value: impl Debug) -> (&'static str, String) {
    (name, format!("{value:?}").to_lowercase())
}

fn fixed_settings(setup: &Setup) -> Settings {
    let (domain, model) = (&setup.domain, &setup.model);
    let axes = ..domain.dimensions;
    vec![
        setting("domain.cells", &domain.cells[axes]),
        setting("domain.size", &domain.size.to_array()[axes]),
        setting("domain.boundary", &domain.boundary[axes]),
        setting("model.formulation", model.formulation),
        // Rigid bodies have no support, and the default of a release before counted them.
        setting("model.support", if setup.has_phases() { model.support } else { Support::Domain }),
    ]
}

/// What makes a particle the one that it is. Numbers are rounded, since a case that is resolved
/// on another machine may differ in its last bits.
fn identity(particle: &Particle) -> Settings {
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
        Material::Elastic { .. } | Material::Solid { elasticity: Elasticity::Hencky, .. } => {
            "elastic"
        }
        Material::Solid { elasticity: Elasticity::NeoHookean, .. } => "neo-hookean",
        Material::Viscous { .. } => "viscous",
    };
    vec![
        setting("key `fixed`", particle.fixed),
        setting("material", material),
        setting("radius", rounded(&[reach])[0]),
        setting("volume", rounded(&[shape.volume()])[0]),
        setting("shape (its distance from four points)", rounded(&distances)),
        setting("center", rounded(&particle.center.to_array())),
        setting("orientation", rounded(&particle.orientation.to_array())),
    ]
}

/// One line for each key or file that differs, the derived defaults among them. Collective.
pub fn list(world: &World, old: &Case, new: &Case) -> Vec<String> {
    let elongated: Vec<String> = (new.entries().into_iter())
        .filter(|(_, ids)| {
            let mut specimens = new.setup().census.specimens.iter();
            specimens.any(|(id, each)| ids.contains(id) && each.swims_along_its_axis())
        })
        .map(|(entry, _)| format!("{entry}.swim"))
        .collect();
    let line = |(key, [old, new]): (String, [String; 2])| {
        let effect = match key.as_str() {
            "time.step" | "time.method" => " (the multistep history starts again)",
            _ if key.ends_with(".start_velocity") => " (no effect after step 0)",
            "seed" => " (the particles stay, and all that is random from here on is new)",
            _ if elongated.contains(&key) => " (along the axis that the squirmer has now)",
            _ => "",
        };
        format!("{key} from {old} to {new}{effect}")
    };
    let files =
        new.changed_files(world, old).into_iter().map(|name| format!("the contents of {name}"));
    Edits::between(old, new).changed.into_iter().map(line).chain(files).collect()
}

/// The keys that differ between two cases, with both values.
struct Edits {
    changed: BTreeMap<String, [String; 2]>,
    /// All keys of the new case.
    present: BTreeMap<String, String>,
}

impl Edits {
    fn between(old: &Case, new: &Case) -> Self {
        let (old, new) = (keys(old), keys(new));
        let changed = old.keys().chain(new.keys()).filter(|&key| old.get(key) != new.get(key));
        let value =
            |keys: &BTreeMap<String, String>, key| keys.get(key).map_or("unset", |v| v).to_owned();
        let changed =
            changed.map(|key| (key.clone(), [value(&old, key), value(&new, key)])).collect();
        Self { changed, present: new }
    }

    /// The first of some keys of an entry that has changed, or in which something has.
    fn first(&self, entry: &str, names: &[&str]) -> Option<String> {
        names.iter().find_map(|name| {
            let outer = format!("{entry}.{name}");
            let (key, _) = self.changed.range(outer.clone()..).next()?;
            format!("{key}.").starts_with(&format!("{outer}.")).then(|| key.clone())
        })
    }

    /// The key to name for a difference in an entry: one of `names`, or else what gives its members
    /// or its surface. A file keeps the name of its copy when its contents change.
    fn blame(&self, entry: &str, names: &[&str]) -> String {
        let mut files = ["file", "shape_file"].map(|name| format!("{entry}.{name}"));
        if names == SHAPE_KEYS {
            files.reverse();
        }
        (self.first(entry, names).or_else(|| self.first(entry, MEMBER_KEYS)))
            .or_else(|| files.into_iter().find(|key| self.present.contains_key(key)))
            .unwrap_or_else(|| entry.to_owned())
    }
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
