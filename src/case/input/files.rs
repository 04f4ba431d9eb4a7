//! Reading files within their size limits, in any usual encoding.

use std::collections::hash_map::{Entry, HashMap};
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use decomposition::World;

use super::dealing::deal;
use super::{Remarks, surface};
use crate::case::error::excerpt;
use crate::case::limits;
use crate::case::meeting::Poll;
use crate::geometry::{Enclosure, Shape};

/// The endings that the copy of a file keeps. Any other gives way to the first.
const LIST_ENDINGS: &[&str] = &["csv", "dump", "lammpstrj", "xyz", "extxyz"];
const SURFACE_ENDINGS: &[&str] = &["stl", "obj", "ply"];

/// The lists and surfaces of a case. Each is read once and kept, to travel with the results.
/// Every rank has all of a surface, and its own part of a list.
#[derive(Default)]
pub struct Files {
    /// Where relative names start; `None` if only `kept` may be used.
    folder: Option<PathBuf>,
    kept: Vec<Kept>,
    /// The copies of the run that the case continues, which stand in for files that are gone.
    spares: Arc<[(String, Vec<u8>)]>,
    /// By the file's place in `kept`, the bits of the scale and whether it is hollow, since a
    /// surface is slow to build.
    surfaces: HashMap<(usize, u64, bool), Surface>,
    pub remarks: Remarks,
}

#[derive(Clone)]
pub struct Surface {
    pub shape: Shape,
    /// Whether a shell lies within another, or several wall in a void.
    pub is_nested: bool,
}

struct Kept {
    given_name: String,
    copy_name: String,
    bytes: Vec<u8>,
}

impl Files {
    pub fn in_folder(folder: &Path) -> Self {
        Self { folder: Some(folder.to_owned()), ..Self::default() }
    }

    pub fn with_spares(self, spares: Arc<[(String, Vec<u8>)]>) -> Self {
        Self { spares, ..self }
    }

    pub fn stored(attachments: Vec<(String, Vec<u8>)>) -> Self {
        let keep =
            |(name, bytes): (String, _)| Kept { given_name: name.clone(), copy_name: name, bytes };
        Self { kept: attachments.into_iter().map(keep).collect(), ..Self::default() }
    }

    /// This rank's part of a list. Turns `name` into that of the file's copy. Collective.
    pub fn list(&mut self, world: &World, name: &mut String) -> Result<&[u8], String> {
        let is_gone = |path: &Path| world.any(world.is_root() && is_gone(path));
        let index = self.open(name, LIST_ENDINGS, is_gone, |path| read_part(world, path))?;
        name.clone_from(&self.kept[index].copy_name);
        Ok(&self.kept[index].bytes)
    }

    /// The solid in an STL, OBJ or PLY file. Turns `name` into that of the file's copy.
    pub fn surface(
        &mut self,
        name: &mut String,
        scale: f64,
        hollow: bool,
    ) -> Result<Surface, String> {
        let index =
            self.open(name, SURFACE_ENDINGS, is_gone, |path| read(path, limits::FILE_BYTES))?;
        let Kept { copy_name, bytes, .. } = &self.kept[index];
        let surface = match self.surfaces.entry((index, scale.to_bits(), hollow)) {
            Entry::Occupied(built) => built.into_mut(),
            Entry::Vacant(place) => {
                let in_file = |cause| format!("{}: {cause}", excerpt(name));
                let solid = surface::triangles(bytes)
                    .and_then(|triangles| Enclosure::of_surface(&triangles, scale, hollow))
                    .map_err(in_file)?;
                let notes = surface_notes(&solid, hollow);
                self.remarks.add(name, Remarks { notes, ..Remarks::default() });
                let shape = Shape::enclosed(&solid).map_err(in_file)?;
                place.insert(Surface { shape, is_nested: solid.nested + solid.voids > 0 })
            }
        };
        name.clone_from(copy_name);
        Ok(surface.clone())
    }

    /// The file's place in `kept`. No name of a copy can clash with that of a result.
    fn open(
        &mut self,
        name: &str,
        endings: &[&str],
        is_gone: impl Fn(&Path) -> bool,
        read: impl Fn(&Path) -> Result<Vec<u8>, String>,
    ) -> Result<usize, String> {
        let is_it = |file: &Kept| file.given_name == name && ends_in(&file.copy_name, endings);
        let known = self.kept.iter().position(is_it);
        let index = known.unwrap_or(self.kept.len());
        if known.is_none() {
            let Some(folder) = &self.folder else {
                return Err(format!("`{}` was not stored with the case.", excerpt(name)));
            };
            let given = Path::new(name).extension().unwrap_or_default();
            let ending = endings.iter().find(|ending| given.eq_ignore_ascii_case(ending));
            let copy = |ending: &&str| format!("input-{index}.{ending}");
            let path = folder.join(name);
            let spare = self
                .spares
                .iter()
                .find(|spare| endings.iter().any(|ending| spare.0 == copy(ending)));
            let (copy_name, bytes) = match spare {
                Some(spare) if is_gone(&path) => {
                    let warning =
                        "there is no such file, so the run goes on with the copy in its checkpoint";
                    self.remarks.add(
                        name,
                        Remarks { warnings: vec![warning.into()], ..Remarks::default() },
                    );
                    spare.clone()
                }
                _ => (copy(ending.unwrap_or(&endings[0])), read(&path)?),
            };
            self.kept.push(Kept { given_name: name.to_owned(), copy_name, bytes });
        }
        Ok(index)
    }

    pub fn into_attachments(self) -> Vec<(String, Vec<u8>)> {
        self.kept.into_iter().map(|file| (file.copy_name, file.bytes)).collect()
    }
}

fn surface_notes(
    &Enclosure { nested, voids, merged, .. }: &Enclosure,
    hollow: bool,
) -> Vec<String> {
    let (fate, other) = match hollow {
        true => ("bound cavities with fluid in them", "false fills them"),
        false => ("are filled", "true makes them cavities"),
    };
    let void_fate = if hollow { "have fluid in them" } else { fate };
    let notes = [
        (nested, format!("shells within others ({nested}) {fate}; hollow = {other}")),
        (voids, format!("sealed voids between shells ({voids}) {void_fate}; hollow = {other}")),
        (merged, format!("long, thin faces ({merged}) are merged into their neighbours")),
    ];
    notes.into_iter().filter(|note| note.0 > 0).map(|note| note.1).collect()
}

/// Whether a copy is that of a list.
pub fn is_list(copy_name: &str) -> bool {
    ends_in(copy_name, LIST_ENDINGS)
}

fn ends_in(name: &str, endings: &[&str]) -> bool {
    name.rsplit_once('.').is_some_and(|(_, ending)| endings.contains(&ending))
}

fn is_gone(path: &Path) -> bool {
    path.try_exists().is_ok_and(|exists| !exists)
}

/// What this rank needs of a copy in a checkpoint, any part of which `read` gives. Collective.
pub fn stored_file(
    world: &World,
    copy_name: &str,
    length: usize,
    read: impl Fn(Range<usize>) -> Result<Vec<u8>, String>,
) -> Result<Vec<u8>, String> {
    if is_list(copy_name) { deal(world, length, read) } else { world.agree(read(0..length)) }
}

/// This rank's part of a list. Collective.
fn read_part(world: &World, path: &Path) -> Result<Vec<u8>, String> {
    let open = || match path.is_file() {
        true => {
            open(path, limits::FILE_BYTES).map(|(file, length)| (Some(file), length, Vec::new()))
        }
        // A pipe does not know its length, so it is read whole.
        false => read(path, limits::FILE_BYTES).map(|bytes| (None, bytes.len(), bytes)),
    };
    let (file, length, whole) =
        world.agree(if world.is_root() { open() } else { Ok(Default::default()) })?;
    deal(world, length, |part| {
        let Some(file) = &file else { return Ok(whole[part].to_vec()) };
        let mut bytes = vec![0; part.len()];
        file.read_exact_at(&mut bytes, part.start as u64).map_err(unreadable(path))?;
        Ok(bytes)
    })
}

pub(super) fn read(path: &Path, limit: u64) -> Result<Vec<u8>, String> {
    let ((file, _), mut bytes) = (open(path, limit)?, Vec::new());
    // A pipe does not know its length.
    file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable(path))?;
    if bytes.len() as u64 > limit { Err(too_large(path, limit)) } else { Ok(bytes) }
}

/// A file and its length.
fn open(path: &Path, limit: u64) -> Result<(File, usize), String> {
    let file = File::open(path).map_err(unreadable(path))?;
    let length = file.metadata().map_err(unreadable(path))?.len();
    if length > limit { Err(too_large(path, limit)) } else { Ok((file, length as usize)) }
}

fn unreadable(path: &Path) -> impl Fn(std::io::Error) -> String {
    |error| format!("cannot read {}: {error}. Check the path and its permissions.", path.display())
}

fn too_large(path: &Path, limit: u64) -> String {
    format!(
        "{} is larger than the limit of {} MiB. Use a smaller file.",
        path.display(),
        limit >> 20
    )
}
