//! Reads a sealed file. Once it is open each rank reads alone, so a failure blocks no other rank.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::retry::retry_while;
use super::{Block, Element, PlainPath, file_options, seal};
use crate::World;

/// Why a file did not open. The same on every rank.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum OpenError {
    /// All of it was read, twice alike, and it is not what was written.
    #[error("its checksum does not match")]
    Damaged,
    /// The file system did not give it. That says nothing about the file.
    #[error("{0}")]
    Unreadable(String),
}

/// An open file whose seal holds.
pub struct Reader {
    source: Source,
    /// Of every group and dataset. HDF5's own test for a name takes an error for a no.
    names: BTreeSet<String>,
}

impl Reader {
    /// [`Self::open_sealed`], with the error as text.
    pub fn open(world: &World, path: &Path) -> Result<Self, String> {
        Self::open_sealed(world, path).map_err(|error| error.to_string())
    }

    /// Checks the seal and opens the file, or says why not. It takes no file lock. Collective.
    pub fn open_sealed(world: &World, path: &Path) -> Result<Self, OpenError> {
        if !seal::holds(world, path).map_err(OpenError::Unreadable)? {
            return Err(OpenError::Damaged);
        }
        let source = Source { path: path.to_owned(), file: RefCell::default() };
        let list = || source.read("its contents", |file| names_below(file, ""));
        let names = world.agree(if world.is_root() { list() } else { Ok(Vec::new()) });
        let mut names = names.map_err(OpenError::Unreadable)?.join("\0").into_bytes();
        world.broadcast(&mut names);
        let names = String::from_utf8_lossy(&names).split('\0').map(str::to_owned).collect();
        Ok(Self { source, names })
    }

    /// An attribute of a file whose seal does not hold, to tell what the file claims to be.
    /// Attributes lie in metadata that HDF5 guards with checksums of its own.
    pub fn peek<T: Element>(path: &Path, name: &str) -> Option<T> {
        open_file(path).ok()?.attr(name).ok()?.read_scalar().ok()
    }

    /// An attribute that holds one number.
    pub fn scalar<T: Element>(&self, name: &str) -> Result<T, String> {
        let value = self.source.read(name, |file| {
            let exists = file.attr_names()?.iter().any(|known| known == name);
            exists.then(|| file.attr(name)?.read_scalar()).transpose()
        })?;
        value.ok_or_else(|| absent(name))
    }

    /// Whether there is a dataset or a group of this name.
    pub fn contains(&self, name: &str) -> bool {
        self.names.contains(name.trim_matches('/'))
    }

    /// The names within a group; none if there is no such group.
    pub fn members(&self, group: &str) -> Result<Vec<String>, String> {
        let members = self.names.iter().map(|name| name.rsplit_once('/').unwrap_or(("", name)));
        let members = members.filter(|(parent, _)| *parent == group.trim_matches('/'));
        Ok(members.map(|(_, name)| name.to_owned()).collect())
    }

    /// A whole dataset, flattened. For small ones.
    pub fn array<T: Element>(&self, name: &str) -> Result<Vec<T>, String> {
        self.read_dataset(name, |dataset| dataset.read_raw())
    }

    /// A part of a dataset of bytes.
    pub fn bytes(&self, name: &str, part: Range<usize>) -> Result<Vec<u8>, String> {
        self.read_dataset(name, |dataset| Ok(dataset.read_slice_1d(part.clone())?.to_vec()))
    }

    /// The length of each axis of a dataset.
    pub fn shape(&self, name: &str) -> Result<Vec<usize>, String> {
        self.read_dataset(name, |dataset| Ok(dataset.space()?.shape()))
    }

    /// Copies a block of a dataset, in storage order, to the given indices of `target`.
    pub fn block(
        &self,
        name: &str,
        block: &Block,
        target: &mut [f64],
        mut indices: impl Iterator<Item = usize>,
    ) -> Result<(), String> {
        let shape = self.shape(name)?;
        if shape != block.shape {
            return Err(format!("{name} has shape {shape:?}, not {:?}", block.shape));
        }
        for piece in block.pieces() {
            let values = self.read_dataset(name, |dataset| {
                dataset.read_slice::<f64, _, ndarray::IxDyn>(piece.selection())
            })?;
            for (&value, index) in values.iter().zip(&mut indices) {
                target[index] = value;
            }
        }
        Ok(())
    }

    fn read_dataset<T>(
        &self,
        name: &str,
        read: impl Fn(&hdf5::Dataset) -> hdf5::Result<T>,
    ) -> Result<T, String> {
        if !self.contains(name) {
            return Err(absent(name));
        }
        self.source.read(name, |file| read(&file.dataset(name)?))
    }
}

/// A file that is opened on first use, and again after a failure.
struct Source {
    path: PathBuf,
    file: RefCell<Option<hdf5::File>>,
}

impl Source {
    /// The file is sound and holds what is asked for, so any failure is worth another attempt.
    fn read<T>(
        &self,
        name: &str,
        read: impl Fn(&hdf5::File) -> hdf5::Result<T>,
    ) -> Result<T, String> {
        let attempt = || -> hdf5::Result<T> {
            // A failure drops the file: while it is open, HDF5 would hand out the same handle.
            let file = self.file.take().map_or_else(|| open_file(&self.path), Ok)?;
            let value = read(&file)?;
            self.file.replace(Some(file));
            Ok(value)
        };
        retry_while(|_| true, attempt).map_err(|error| format!("cannot read {name}: {error}"))
    }
}

fn open_file(path: &Path) -> hdf5::Result<hdf5::File> {
    let plain = PlainPath::new(path).map_err(|error| error.to_string())?;
    file_options().open(&plain.path)
}

fn names_below(group: &hdf5::Group, prefix: &str) -> hdf5::Result<Vec<String>> {
    let mut names = Vec::new();
    for member in group.member_names()? {
        if group.loc_type_by_name(&member)? == hdf5::LocationType::Group {
            names.extend(names_below(&group.group(&member)?, &format!("{prefix}{member}/"))?);
        }
        names.push(format!("{prefix}{member}"));
    }
    Ok(names)
}

fn absent(name: &str) -> String {
    format!("cannot read {name}: the file does not hold it")
}
