//! Reads a sealed file. Once it is open each rank reads alone, so a failure blocks no other rank.

use std::path::Path;

use super::{Block, Element, PlainPath, seal};
use crate::World;

/// An open file whose seal holds.
pub struct Reader {
    file: hdf5::File,
}

impl Reader {
    /// Checks the seal and opens the file, or says why not. Collective.
    pub fn open(world: &World, path: &Path) -> Result<Self, String> {
        seal::check(world, path)?;
        world.agree(Self::open_unchecked(path))
    }

    /// An attribute of a file whose seal does not hold, to tell what the file claims to be.
    /// Attributes lie in metadata that HDF5 guards with checksums of its own.
    pub fn peek<T: Element>(path: &Path, name: &str) -> Option<T> {
        Self::open_unchecked(path).ok()?.scalar(name).ok()
    }

    fn open_unchecked(path: &Path) -> Result<Self, String> {
        let plain = PlainPath::new(path).map_err(|error| error.to_string())?;
        Ok(Self { file: hdf5::File::open(&plain.path).map_err(|error| error.to_string())? })
    }

    /// An attribute that holds one number.
    pub fn scalar<T: Element>(&self, name: &str) -> Result<T, String> {
        about(name, self.file.attr(name).and_then(|attribute| attribute.read_scalar()))
    }

    /// Whether there is a dataset or a group of this name.
    pub fn contains(&self, name: &str) -> bool {
        self.file.link_exists(name)
    }

    /// The names within a group; none if there is no such group.
    pub fn members(&self, group: &str) -> Result<Vec<String>, String> {
        if !self.contains(group) {
            return Ok(Vec::new());
        }
        about(group, self.file.group(group).and_then(|group| group.member_names()))
    }

    /// A whole dataset, flattened. For small ones.
    pub fn array<T: Element>(&self, name: &str) -> Result<Vec<T>, String> {
        about(name, self.file.dataset(name).and_then(|dataset| dataset.read_raw()))
    }

    /// Copies a block of a dataset, in storage order, to the given indices of `target`.
    pub fn block(
        &self,
        name: &str,
        block: &Block,
        target: &mut [f64],
        mut indices: impl Iterator<Item = usize>,
    ) -> Result<(), String> {
        let dataset = about(name, self.file.dataset(name))?;
        if dataset.shape() != block.shape {
            return Err(format!("{name} has shape {:?}, not {:?}", dataset.shape(), block.shape));
        }
        for piece in block.pieces() {
            let values: hdf5::Result<_> =
                dataset.read_slice::<f64, _, ndarray::IxDyn>(piece.selection());
            for (&value, index) in about(name, values)?.iter().zip(&mut indices) {
                target[index] = value;
            }
        }
        Ok(())
    }
}

fn about<T>(name: &str, result: hdf5::Result<T>) -> Result<T, String> {
    result.map_err(|error| format!("cannot read {name}: {error}"))
}
