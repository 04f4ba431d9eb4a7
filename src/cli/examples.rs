//! `phasefsi new`: the cases of `jobs/`, built into the binary.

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
    "squirmer" "suspension-quick" "suspension" "gliders"
    "tumbling" "obstacle" "pipe" "population" "lattice" "listed"
    "ellipsoid" "capsule" "box" "union" "polygon" "stl"
    "rigid" "nonrotating" "elastic" "viscous" "torque"
    "couette" "lid" "slip" "body-force" "mean-flow" "inflow" "inertia"
    "paper/example1" "paper/example2" "paper/example3-run" "paper/example3-tumble" "paper/obstacle-3d"
);

/// The files that examples name.
const DATA: &[(&str, &str)] = embed!("": "listed.csv" "octahedron.stl");

pub fn new(name: Option<&str>, path: Option<&Path>) -> Result<(), RunError> {
    let Some(name) = name else { return list() };
    let name = name.trim_end_matches(".toml");
    let Some((name, text)) = EXAMPLES.iter().find(|(known, _)| {
        [known, file_stem(known)].iter().any(|known| known.eq_ignore_ascii_case(name))
    }) else {
        let fix = suggest(name, EXAMPLES.iter().map(|(name, _)| *name));
        return Err(RunError::Input(format!("there is no example `{name}`. {fix}")));
    };
    let path = match path {
        Some(path) if !path.is_dir() => path.to_owned(),
        folder => folder.unwrap_or(Path::new("")).join(format!("{}.toml", file_stem(name))),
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

/// An example's name without its folder.
fn file_stem(name: &str) -> &str {
    name.rsplit_once('/').map_or(name, |(_, stem)| stem)
}

fn list() -> Result<(), RunError> {
    for (name, text) in EXAMPLES {
        let summary = text.lines().next().unwrap_or_default().trim_start_matches("# ");
        print(&format!("{name:<21} {summary}"))?;
    }
    print("\nWrite one with: phasefsi new NAME")
}
