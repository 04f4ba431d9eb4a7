//! `phasefsi new`: the cases of `jobs/` and some scripts, built into the binary.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use super::console::print;
use crate::case::suggest;
use crate::simulation::RunError;

/// Pairs each name with the text of its file in `jobs/`.
macro_rules! embed {
    ($ending:literal: $($name:literal)+) => {
        &[$(($name, include_str!(concat!("../../jobs/", $name, $ending)))),+]
    };
}

/// The first line of each is a comment that sums it up.
const EXAMPLES: &[(&str, &str)] = embed!(".toml":
    "squirmer" "suspension-quick" "suspension" "suspension-large" "gliders"
    "tumbling" "obstacle" "pipe" "population" "lattice" "listed"
    "ellipsoid" "capsule" "box" "union" "polygon" "stl"
    "rigid" "nonrotating" "neo-hookean" "elastic" "viscous" "torque"
    "settling" "sediment" "bottom-heavy" "brownian" "sheared" "sheared-soft"
    "couette" "lid" "slip" "body-force" "mean-flow" "inflow" "inertia"
    "paper/example1" "paper/example2" "paper/example3-run" "paper/example3-tumble" "paper/obstacle-3d"
);

/// The first comment or docstring of each sums it up. `phasefsi sweep` writes the last two.
const SCRIPTS: &[(&str, &str)] = &[
    ("chemotaxis.py", include_str!("../../examples/chemotaxis.py")),
    ("beta_sweep.py", include_str!("../../examples/beta_sweep.py")),
    ("campaign.sbatch", include_str!("../../jobs/campaign.sbatch")),
    ("submit-sweep.sh", include_str!("../../jobs/submit-sweep.sh")),
];

/// The files that examples name.
const DATA: &[(&str, &str)] = embed!("": "listed.csv" "octahedron.stl");

pub fn new(name: Option<&str>, path: Option<&Path>) -> Result<(), RunError> {
    let Some(name) = name else { return list() };
    let name = name.trim_end_matches(".toml");
    let Some((name, text)) = all().find(|(known, _)| {
        let bare = known.split_once('.').map_or(file_stem(known), |(bare, _)| bare);
        [known, file_stem(known), bare].iter().any(|known| known.eq_ignore_ascii_case(name))
    }) else {
        let fix = suggest(name, all().map(|(name, _)| *name));
        return Err(RunError::Input(format!("there is no example `{name}`. {fix}")));
    };
    let path = match path {
        Some(path) if !path.is_dir() => path.to_owned(),
        folder => {
            let ending = if name.contains('.') { "" } else { ".toml" };
            folder.unwrap_or(Path::new("")).join(format!("{}{ending}", file_stem(name)))
        }
    };
    let data = DATA.iter().filter(|(name, _)| text.contains(&format!("\"{name}\"")));
    let mut files: Vec<(PathBuf, &str)> =
        data.map(|(name, text)| (path.with_file_name(name), *text)).collect();
    files.retain(|(path, text)| fs::read(path).ok().as_deref() != Some(text.as_bytes()));
    files.push((path.clone(), text));
    if let Some((taken, _)) = files.iter().find(|(path, _)| path.exists()) {
        let taken = taken.display();
        return Err(RunError::Input(format!(
            "{taken} exists already. Move it away, or give another path."
        )));
    }
    for (path, text) in &files {
        File::create_new(path).and_then(|mut file| file.write_all(text.as_bytes())).map_err(
            |error| {
                RunError::Input(format!(
                    "cannot write {}: {error}. Give a path in a writable folder.",
                    path.display()
                ))
            },
        )?;
        print(&format!("wrote {}", path.display()))?;
    }
    Ok(())
}

fn all() -> impl Iterator<Item = &'static (&'static str, &'static str)> {
    EXAMPLES.iter().chain(SCRIPTS)
}

/// An example's name without its folder.
fn file_stem(name: &str) -> &str {
    name.rsplit_once('/').map_or(name, |(_, stem)| stem)
}

fn list() -> Result<(), RunError> {
    for (name, text) in all() {
        let first = text.lines().find(|line| !line.starts_with("#!")).unwrap_or_default();
        let summary = first.trim_start_matches("# ").trim_matches('"');
        print(&format!("{name:<21} {summary}"))?;
    }
    print("\nWrite one with: phasefsi new NAME")
}
