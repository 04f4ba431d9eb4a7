//! HDF5 files of global arrays, written and read by all ranks together.
//!
//! A file appears under its name only when it is whole and on disk. It begins with a seal, a
//! checksum of all its bytes, which is checked before any of it is read.

mod reader;
mod retry;
mod seal;
mod settings;
mod watchdog;
mod writer;

use std::fs::File;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

pub use reader::{OpenError, Reader};
pub use retry::{retry, retry_until_seen};
pub use seal::{is_copy, same_contents};
pub use settings::Settings;
pub use writer::Writer;

use crate::Layout;

/// What the name of a file ends in while it is being written.
pub const PARTIAL_SUFFIX: &str = ".partial";

/// The most values that a rank moves at once, unless one slice along the first axis holds more.
/// It bounds the buffers, and keeps transfers far below MPI's limit of 2³¹ bytes.
const TRANSFER_VALUES: usize = 1 << 18;

/// The version of the HDF5 library in use.
pub fn hdf5_version() -> String {
    let (major, minor, patch) = hdf5::library_version();
    format!("{major}.{minor}.{patch}")
}

/// Opens files without HDF5's lock. None changes once it has its name, and on many cluster file
/// systems `flock` fails. Where HDF5 is too old for this option, `launch` sets its variable.
fn file_options() -> hdf5::FileBuilder {
    #[allow(unused_mut, reason = "only some versions of HDF5 have the option")]
    let mut options = hdf5::File::with_options();
    #[cfg(hdf5_has_locking_option)]
    options.fapl().file_locking(false);
    options
}

/// A number that a file can hold.
pub trait Element: hdf5::H5Type + bytemuck::Pod {}
impl Element for f64 {}
impl Element for i64 {}
impl Element for u64 {}
impl Element for u8 {}

/// A box within a global array. The last axis is contiguous.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    shape: Vec<usize>,
    start: Vec<usize>,
    count: Vec<usize>,
}

impl Block {
    /// The cells of a layout, within an array of shape [nz, ny, nx].
    pub fn cells(cells: [usize; 3], layout: &Layout) -> Self {
        let reversed = |[x, y, z]: [usize; 3]| vec![z, y, x];
        Self {
            shape: reversed(cells),
            start: reversed(layout.start),
            count: reversed(layout.cells),
        }
    }

    /// A range, which may be empty, within an array of one axis.
    pub fn range(length: usize, range: std::ops::Range<usize>) -> Self {
        Self { shape: vec![length], start: vec![range.start], count: vec![range.len()] }
    }

    /// The same box with a further, last axis.
    pub fn with_components(mut self, components: usize) -> Self {
        self.shape.push(components);
        self.start.push(0);
        self.count.push(components);
        self
    }

    fn len(&self) -> usize {
        self.count.iter().product()
    }

    /// Cuts the box along its first axis that is longer than 1 into transfers, in storage order.
    fn pieces(&self) -> Vec<Self> {
        if self.len() == 0 {
            return Vec::new();
        }
        let axis = self.count.iter().position(|&count| count > 1).unwrap_or(0);
        let slices = self.count[axis];
        let slices_per_piece = (TRANSFER_VALUES / (self.len() / slices)).max(1);
        let piece = |first: usize| {
            let mut piece = self.clone();
            piece.start[axis] += first;
            piece.count[axis] = slices_per_piece.min(slices - first);
            piece
        };
        (0..slices).step_by(slices_per_piece).map(piece).collect()
    }

    fn selection(&self) -> hdf5::Hyperslab {
        let ranges = self.start.iter().zip(&self.count);
        ranges.map(|(&start, &count)| (start..start + count).into()).collect::<Vec<_>>().into()
    }

    /// Where each contiguous run of the box begins in the flattened array.
    fn run_starts(&self) -> impl Iterator<Item = usize> {
        let last = self.shape.len() - 1;
        (0..self.count[..last].iter().product()).map(move |mut run: usize| {
            let (mut position, mut stride) = (self.start[last], self.shape[last]);
            for axis in (0..last).rev() {
                position += (self.start[axis] + run % self.count[axis]) * stride;
                run /= self.count[axis];
                stride *= self.shape[axis];
            }
            position
        })
    }
}

/// The indices of a layout's cells, without ghosts, in the order of [`Block::cells`].
pub fn cell_indices(layout: Layout) -> impl Iterator<Item = usize> {
    let [length, rows, planes] = layout.cells;
    (0..rows * planes).flat_map(move |row| {
        let first = layout.index([0, (row % rows) as isize, (row / rows) as isize]);
        first..first + length
    })
}

/// A name for a file that HDF5 and MPI-IO accept.
///
/// HDF5 wants UTF-8, ROMIO reads what precedes a colon as the kind of file system, and OMPIO
/// overflows on long paths. Such a file is reached through an open handle on its folder.
struct PlainPath {
    path: PathBuf,
    _folder: Option<File>,
}

impl PlainPath {
    fn new(path: &Path) -> std::io::Result<Self> {
        if path.to_str().is_some_and(|text| text.len() < 200 && !text.contains(':')) {
            return Ok(Self { path: path.to_owned(), _folder: None });
        }
        let folder = retry(|| File::open(folder_of(path)))?;
        let handle = PathBuf::from(format!("/proc/self/fd/{}", folder.as_raw_fd()));
        Ok(Self { path: handle.join(path.file_name().unwrap_or_default()), _folder: Some(folder) })
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_are_small_and_cover_a_block_in_order() {
        let block = Block {
            shape: vec![3, 5000, 900],
            start: vec![2, 700, 100],
            count: vec![1, 4001, 700],
        };
        let pieces = block.pieces();
        assert_eq!(pieces.len(), 4001_usize.div_ceil(TRANSFER_VALUES / 700));
        assert!(pieces.iter().all(|piece| piece.len() <= TRANSFER_VALUES));
        let expected = (700..4701).map(|row| (2 * 5000 + row) * 900 + 100);
        assert!(pieces.iter().flat_map(Block::run_starts).eq(expected));
    }

    #[test]
    fn an_empty_range_needs_no_transfer() {
        assert_eq!(Block::range(7, 7..7).pieces(), []);
    }
}
