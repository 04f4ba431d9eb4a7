//! Writes a file collectively: under a temporary name, then read back, sealed, synced and renamed.

use std::fmt::Display;
use std::fs::{self, File, OpenOptions};
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use hdf5::dataset::{AllocTime, FillTime};
use hdf5::{Dataset, Dataspace, Datatype, PropertyList, Selection, h5check};
use hdf5_sys::h5d::H5Dwrite;
use hdf5_sys::h5p::{H5FD_mpio_xfer_t, H5Pcreate, H5Pset_dxpl_mpio};
use hdf5_sys::h5s::H5Sselect_none;

use super::seal::{self, Checksum};
use super::{Block, Element, PARTIAL_SUFFIX, PlainPath, folder_of};
use crate::World;

/// A file being written. Every method is collective, and takes the same names on every rank.
///
/// A failure that all ranks can learn of, such as a full disk, is returned on all of them. One
/// inside HDF5 may leave the other ranks waiting, so it prints a message and aborts the job.
/// Dropping the writer before [`finish`](Self::finish) leaves no file.
pub struct Writer {
    // Fields drop in order: HDF5 must let go of the file before the draft is removed.
    file: hdf5::File,
    /// MPI-IO uses the name again when it closes the file.
    _name: PlainPath,
    /// Where each dataset lies in the file, and this rank's share of its checksum.
    written: Vec<(Range<u64>, Checksum)>,
    draft: Draft,
}

impl Writer {
    /// Starts a file that will replace any at `path`.
    pub fn create(world: &World, path: &Path) -> Result<Self, String> {
        let mut partial = path.as_os_str().to_owned();
        partial.push(PARTIAL_SUFFIX);
        let draft = Draft { world: world.clone(), path: path.to_owned(), partial: partial.into() };
        draft.on_root(|| reserve(&File::create(&draft.partial)?, 0..2 * seal::BYTES))?;
        let plain = draft.agree(PlainPath::new(&draft.partial))?;

        let mut options = hdf5::File::with_options();
        options.fcpl().userblock(seal::BYTES);
        // From this version of the format on, metadata carries checksums.
        options.fapl().libver_v18();
        if let Some(communicator) = world.raw().filter(|_| world.size() > 1) {
            options.fapl().mpio(communicator, None);
        }
        let file = draft.or_abort(options.create(&plain.path));
        Ok(Self { file, _name: plain, written: Vec::new(), draft })
    }

    /// Writes an attribute of one number, the same on every rank.
    pub fn scalar<T: Element>(&mut self, name: &str, value: T) {
        let attribute = self.file.new_attr::<T>().create(name);
        self.draft.or_abort(attribute.and_then(|attribute| attribute.write_scalar(&value)));
    }

    /// Writes an attribute of a few numbers, the same on every rank.
    pub fn vector<T: Element>(&mut self, name: &str, values: &[T]) {
        self.draft.or_abort(self.file.new_attr_builder().with_data(values).create(name));
    }

    /// Writes a small dataset as rank 0 holds it. Slashes in a name make groups.
    pub fn array<T: Element>(
        &mut self,
        name: &str,
        shape: &[usize],
        values: &[T],
    ) -> Result<(), String> {
        assert_eq!(values.len(), shape.iter().product(), "{name} does not fit its shape");
        let (dataset, bytes) = self.allocate::<T>(name, shape)?;
        let mut checksum = Checksum::default();
        if self.draft.world.is_root() && !values.is_empty() {
            self.draft.or_abort(dataset.write_raw(values));
            checksum.add(0, bytemuck::cast_slice(values));
        }
        self.written.push((bytes, checksum));
        Ok(())
    }

    /// Writes a dataset to which each rank gives one block, with its values in storage order.
    /// The blocks must tile the dataset, and some may be empty.
    pub fn block(
        &mut self,
        name: &str,
        block: &Block,
        mut values: impl Iterator<Item = f64>,
    ) -> Result<(), String> {
        let (dataset, bytes) = self.allocate::<f64>(name, &block.shape)?;
        let pieces = block.pieces();
        let mut rounds = [pieces.len() as f64];
        self.draft.world.max(&mut rounds);

        let mut checksum = Checksum::default();
        let mut buffer = Vec::with_capacity(pieces.first().map_or(0, Block::len));
        for round in 0..rounds[0] as usize {
            let piece = pieces.get(round);
            buffer.clear();
            if let Some(piece) = piece {
                buffer.extend(values.by_ref().take(piece.len()));
                let runs = buffer.chunks(piece.count[piece.count.len() - 1]);
                for (run, start) in runs.zip(piece.run_starts()) {
                    checksum.add(start as u64, bytemuck::cast_slice(run));
                }
            }
            let collective = self.draft.world.size() > 1;
            self.draft.or_abort(transfer(&dataset, piece, &buffer, collective));
        }
        self.written.push((bytes, checksum));
        Ok(())
    }

    /// Creates a dataset and claims its room on disk, so that a full disk shows before the write.
    fn allocate<T: Element>(
        &self,
        name: &str,
        shape: &[usize],
    ) -> Result<(Dataset, Range<u64>), String> {
        let builder = self.file.new_dataset::<T>().shape(shape);
        let builder = builder.alloc_time(Some(AllocTime::Early)).fill_time(FillTime::Never);
        let dataset = self.draft.or_abort(builder.create(name));
        let start = dataset.offset().unwrap_or(0);
        let bytes = start..start + dataset.storage_size();
        self.draft.on_root(|| {
            let file = self.draft.open_to_write()?;
            // Giving the room back lets HDF5 close the file.
            reserve(&file, bytes.clone()).inspect_err(|_| drop(file.set_len(0)))
        })?;
        Ok((dataset, bytes))
    }

    /// Puts the file in place.
    pub fn finish(self) -> Result<(), String> {
        let Self { file, _name, written, draft } = self;
        let world = &draft.world;
        // Under MPI-IO a flush syncs what every rank wrote.
        draft.or_abort(file.flush().and_then(|()| file.close()));
        world.barrier();

        // MPI-IO does not report every failed write.
        let stored = draft.agree(File::open(&draft.partial))?;
        for (bytes, intended) in written {
            let found = draft.agree(Checksum::of_share(world, &stored, bytes))?;
            if found.total(world) != intended.total(world) {
                return Err(draft.message("it reads back wrong. Check the disk and its quota"));
            }
        }
        let seal = seal::compute(world, &stored).map_err(|cause| draft.message(cause))?;
        draft.on_root(|| {
            let file = draft.open_to_write()?;
            file.write_all_at(&seal, 0)?;
            file.sync_all()?;
            fs::rename(&draft.partial, &draft.path)?;
            // Some file systems cannot sync a folder, and the file is in place either way.
            let _ = File::open(folder_of(&draft.path)).and_then(|folder| folder.sync_all());
            Ok(())
        })
    }
}

/// The file under its temporary name.
struct Draft {
    world: World,
    path: PathBuf,
    partial: PathBuf,
}

impl Draft {
    fn message(&self, cause: impl Display) -> String {
        format!("cannot write {}: {cause}", self.path.display())
    }

    fn open_to_write(&self) -> io::Result<File> {
        OpenOptions::new().write(true).open(&self.partial)
    }

    fn agree<T>(&self, result: io::Result<T>) -> Result<T, String> {
        self.world.agree(result.map_err(|error| self.message(error)))
    }

    fn on_root(&self, action: impl FnOnce() -> io::Result<()>) -> Result<(), String> {
        self.agree(if self.world.is_root() { action() } else { Ok(()) })
    }

    fn or_abort<T>(&self, result: hdf5::Result<T>) -> T {
        result.unwrap_or_else(|error| {
            // Of the ranks that fail at once only one can remove the file. It speaks and ends the
            // job while the others wait.
            if fs::remove_file(&self.partial).is_err() {
                std::thread::sleep(Duration::from_secs(5));
            }
            eprintln!("error: {}", self.message(format!("{error}. Check the disk and its quota")));
            self.world.abort(1)
        })
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if self.world.is_root() {
            // There is none once it has been renamed.
            let _ = fs::remove_file(&self.partial);
        }
    }
}

/// Claims disk blocks for a range of a file, where the file system can.
fn reserve(file: &File, bytes: Range<u64>) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    {
        use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        use std::os::fd::AsRawFd;
        let (start, length) = (bytes.start as i64, (bytes.end - bytes.start) as i64);
        // SAFETY: fallocate takes integers only, and the descriptor is open while `file` lives.
        if unsafe { libc::fallocate(file.as_raw_fd(), 0, start, length) } != 0 {
            let error = io::Error::last_os_error();
            if matches!(error.kind(), StorageFull | QuotaExceeded | FileTooLarge) {
                return Err(error);
            }
        }
    }
    Ok(())
}

/// Writes one piece of a dataset. A rank with no piece must still take part.
fn transfer(
    dataset: &Dataset,
    piece: Option<&Block>,
    values: &[f64],
    collective: bool,
) -> hdf5::Result<()> {
    assert_eq!(values.len(), piece.map_or(0, Block::len), "too few values for the block");
    let selection = piece.map_or(Selection::All, |piece| piece.selection().into());
    let on_disk = dataset.space()?.select(selection)?;
    let in_memory = Dataspace::try_new(piece.map_or(vec![1], |piece| piece.count.clone()))?;
    let datatype = Datatype::from_type::<f64>()?;
    // SAFETY: `sync` holds HDF5's lock, every identifier belongs to a live handle, and the new
    // property list gets one owner. HDF5 reads as many f64 as `in_memory` selects: values.len().
    hdf5::sync::sync(|| unsafe {
        let properties: PropertyList =
            hdf5::from_id(h5check(H5Pcreate(*hdf5::globals::H5P_DATASET_XFER))?)?;
        if collective {
            h5check(H5Pset_dxpl_mpio(properties.id(), H5FD_mpio_xfer_t::H5FD_MPIO_COLLECTIVE))?;
        }
        if piece.is_none() {
            h5check(H5Sselect_none(on_disk.id()))?;
            h5check(H5Sselect_none(in_memory.id()))?;
        }
        let (memory, disk, buffer) = (in_memory.id(), on_disk.id(), values.as_ptr().cast());
        h5check(H5Dwrite(dataset.id(), datatype.id(), memory, disk, properties.id(), buffer))?;
        Ok(())
    })
}
