//! Writes a file collectively: under a temporary name, then read back, sealed, synced and renamed.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use hdf5::dataset::{AllocTime, FillTime};
use hdf5::{Dataset, Dataspace, Datatype, PropertyList, Selection, h5check};
use hdf5_sys::h5d::H5Dwrite;
use hdf5_sys::h5p::{H5FD_mpio_xfer_t, H5Pcreate, H5Pset_dxpl_mpio};
use hdf5_sys::h5s::H5Sselect_none;

use super::retry::{is_transient, retry, retry_until_seen};
use super::seal::{self, Checksum, word_at};
use super::watchdog::{Watchdog, complain};
use super::{Block, Element, PARTIAL_SUFFIX, PlainPath, Settings, file_options, folder_of};
use crate::{Bag, World};

/// A file being written. Every method is collective, and takes the same names on every rank.
///
/// A failure that all ranks can learn of, such as a full disk, is returned on all of them. One
/// inside HDF5 may leave the other ranks waiting, so it prints a message and aborts the job.
/// So does a write that stalls.
/// Dropping the writer before [`finish`](Self::finish) leaves no file.
pub struct Writer {
    // Fields drop in order: HDF5 must let go of the file before the draft is removed.
    file: hdf5::File,
    /// MPI-IO uses the name again when it closes the file.
    _name: PlainPath,
    /// Where each dataset lies in the file.
    datasets: Vec<Range<u64>>,
    /// Of all that this rank has put into them.
    checksum: Checksum,
    draft: Draft,
}

impl Writer {
    /// Starts a file that will replace any at `path`.
    pub fn create(world: &World, path: &Path) -> Result<Self, String> {
        let settings = Settings::of_job(world)?;
        let draft = Draft::new(world, path, settings.timeout);
        draft.on_root(|| retry(|| draft.make_way()))?;
        let plain = draft.agree(PlainPath::new(&draft.partial))?;

        let mut options = file_options();
        options.fcpl().userblock(seal::BYTES);
        // From this version of the format on, metadata carries checksums.
        options.fapl().libver_v18();
        // Datasets begin on the words of the seal, so that one pass checks them and computes it.
        options.fapl().alignment(1, 8);
        if let Some(communicator) = world.raw().filter(|_| world.size() > 1) {
            settings.lend_hints(|hints| _ = options.fapl().mpio(communicator, Some(hints)));
        }
        let file = draft.or_abort(options.create(&plain.path));
        Ok(Self { file, _name: plain, datasets: Vec::new(), checksum: Checksum::default(), draft })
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
        let is_root = self.draft.world.is_root();
        assert!(
            !is_root || values.len() == shape.iter().product(),
            "{name} does not fit its shape"
        );
        let (dataset, first_word) = self.allocate::<T>(name, shape)?;
        if is_root && !values.is_empty() {
            self.draft.or_abort(dataset.write_raw(values));
            self.checksum.add(first_word, bytemuck::cast_slice(values));
        }
        Ok(())
    }

    /// Writes a dataset to which each rank gives one block, with its values in storage order.
    /// The blocks must tile the dataset, and some may be empty.
    pub fn block<T: Element>(
        &mut self,
        name: &str,
        block: &Block,
        mut values: impl Iterator<Item = T>,
    ) -> Result<(), String> {
        const { assert!(size_of::<T>() == 8, "a run of values must begin on a word of the seal") };
        let (dataset, first_word) = self.allocate::<T>(name, &block.shape)?;
        let pieces = block.pieces();
        let mut rounds = [pieces.len() as f64];
        self.draft.world.max(&mut rounds);

        let mut buffer = Vec::with_capacity(pieces.first().map_or(0, Block::len));
        for round in 0..rounds[0] as usize {
            let piece = pieces.get(round);
            buffer.clear();
            if let Some(piece) = piece {
                buffer.extend(values.by_ref().take(piece.len()));
                let runs = buffer.chunks(piece.count[piece.count.len() - 1]);
                for (run, start) in runs.zip(piece.run_starts()) {
                    self.checksum.add(first_word + start as u64, bytemuck::cast_slice(run));
                }
            }
            let collective = self.draft.world.size() > 1;
            self.draft.or_abort(transfer(&dataset, piece, &buffer, collective));
        }
        Ok(())
    }

    /// Writes the bytes of all ranks end to end, as one dataset.
    pub fn joined(&mut self, name: &str, own: &[u8]) -> Result<(), String> {
        let world = self.draft.world.clone();
        let (place, length) = world.line_up(own.len());
        let (dataset, first_word) = self.allocate::<u8>(name, &[length])?;
        if length == 0 {
            return Ok(());
        }
        let piece = (!own.is_empty()).then(|| Block::range(length, place.clone()));
        self.draft.or_abort(transfer(&dataset, piece.as_ref(), own, world.size() > 1));

        let start = place.start.next_multiple_of(8).min(place.end);
        let end = (place.end / 8 * 8).max(start);
        let whole_words = &own[start - place.start..end - place.start];
        self.checksum.add(first_word + start as u64 / 8, whole_words);
        // The bytes of a word that ranks share go to one rank, which seals it.
        let (mut bag, mut words) = (Bag::default(), BTreeMap::<_, [u8; 8]>::new());
        for at in (place.start..start).chain(end..place.end) {
            let numbers = [at as f64, f64::from(own[at - place.start])];
            bag.push(world.rank_of_item(at / 8 * 8, length), |record| record.extend(numbers));
        }
        for record in bag.deliver(&world).records() {
            words.entry(record[0] as u64 / 8).or_default()[record[0] as usize % 8] =
                record[1] as u8;
        }
        words.iter().for_each(|(word, bytes)| self.checksum.add(first_word + word, bytes));
        Ok(())
    }

    /// Creates a dataset and claims its room on disk, so that a full disk shows before the write.
    /// Returns it with the word of the seal at which it begins.
    fn allocate<T: Element>(
        &mut self,
        name: &str,
        shape: &[usize],
    ) -> Result<(Dataset, u64), String> {
        let builder = self.file.new_dataset::<T>().shape(shape);
        let builder = builder.alloc_time(Some(AllocTime::Early)).fill_time(FillTime::Never);
        let dataset = self.draft.or_abort(builder.create(name));
        let start = dataset.offset().unwrap_or(0);
        let bytes = start..start + dataset.storage_size();
        self.claim(bytes.clone())?;
        self.draft.note_progress(bytes.end - bytes.start);
        self.datasets.push(bytes);
        Ok((dataset, word_at(start)))
    }

    fn claim(&self, bytes: Range<u64>) -> Result<(), String> {
        let claimed = self.draft.on_root(|| {
            let file = retry_until_seen(|| self.draft.open_to_write())?;
            // The file will stay open, so removing it would not give its room back.
            reserve(&file, bytes).inspect_err(|_| drop(file.set_len(0)))
        });
        // Closing writes, and on a full disk that leaves the ranks waiting for each other.
        claimed.inspect_err(|_| std::mem::forget(self.file.clone()))
    }

    /// Puts the file in place.
    pub fn finish(self) -> Result<(), String> {
        // HDF5 has yet to write its metadata, before and between the datasets.
        self.claim(0..self.datasets.iter().map(|bytes| bytes.end).max().unwrap_or(0))?;
        let Self { file, _name, datasets, checksum, draft } = self;
        let world = &draft.world;
        // Under MPI-IO a flush syncs what every rank wrote.
        draft.or_abort(file.flush().and_then(|()| file.close()));
        world.barrier();

        // MPI-IO does not report every failed write.
        let found = seal::survey(world, &draft.partial, &datasets).map_err(|e| draft.message(e))?;
        if found.parts != checksum.total(world) {
            return Err(draft.message("it reads back wrong. Check the disk and its quota"));
        }
        draft.on_root(|| {
            // A failed sync may have dropped the data, so that a second one would prove nothing.
            let file = retry(|| draft.open_to_write())?;
            file.write_all_at(&found.seal, 0)?;
            file.sync_all()?;
            retry(|| fs::rename(&draft.partial, &draft.path))?;
            match retry(|| File::open(folder_of(&draft.path))?.sync_all()) {
                Err(error) if is_transient(&error) => Err(error),
                // Some file systems cannot sync a folder, and the file is in place either way.
                _ => Ok(()),
            }
        })
    }
}

/// The file under its temporary name.
struct Draft {
    world: World,
    path: PathBuf,
    partial: PathBuf,
    /// One rank alone cannot wait for another.
    watchdog: Option<Watchdog>,
}

impl Draft {
    fn new(world: &World, path: &Path, timeout: Duration) -> Self {
        let mut partial = path.as_os_str().to_owned();
        partial.push(PARTIAL_SUFFIX);
        let (partial, is_root) = (PathBuf::from(partial), world.is_root());
        let watchdog = (world.size() > 1).then(|| {
            // Rank 0 gives up first, so that there is one message.
            let patience = timeout + Duration::from_secs(if is_root { 0 } else { 5 });
            let beside = partial.clone();
            let trial = move || if is_root { try_writing_beside(&beside) } else { Ok(()) };
            Watchdog::start(patience, format!("cannot write {}", path.display()), trial)
        });
        Self { world: world.clone(), path: path.to_owned(), partial, watchdog }
    }

    fn note_progress(&self, new_bytes: u64) {
        self.watchdog.iter().for_each(|watchdog| watchdog.feed(new_bytes));
    }

    fn message(&self, cause: impl Display) -> String {
        format!("cannot write {}: {cause}", self.path.display())
    }

    /// Leaves the name free, since Lustre takes its striping from whoever creates a file.
    fn make_way(&self) -> io::Result<()> {
        match fs::remove_file(&self.partial) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
            _ => try_writing_beside(&self.partial),
        }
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
        self.note_progress(0);
        result.unwrap_or_else(|error| {
            // Of the ranks that fail at once only one can remove the file. It speaks and ends the
            // job while the others wait. If none can, rank 0 is the first to stop waiting.
            if fs::remove_file(&self.partial).is_err() {
                std::thread::sleep(Duration::from_secs(if self.world.is_root() { 2 } else { 5 }));
            }
            complain(&self.message(format!("{error}. Check the disk and its quota")));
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

/// Tells why a folder takes no more data, which MPI-IO does not.
fn try_writing_beside(path: &Path) -> io::Result<()> {
    let trial = path.with_added_extension("trial");
    let mut file = File::create(&trial)?;
    let written = file.write_all(&[0; 2 * seal::BYTES as usize]).and_then(|()| file.sync_all());
    drop(file);
    written.and(fs::remove_file(trial))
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
fn transfer<T: Element>(
    dataset: &Dataset,
    piece: Option<&Block>,
    values: &[T],
    collective: bool,
) -> hdf5::Result<()> {
    assert_eq!(values.len(), piece.map_or(0, Block::len), "too few values for the block");
    let selection = piece.map_or(Selection::All, |piece| piece.selection().into());
    let on_disk = dataset.space()?.select(selection)?;
    let in_memory = Dataspace::try_new(piece.map_or(vec![1], |piece| piece.count.clone()))?;
    let datatype = Datatype::from_type::<T>()?;
    // SAFETY: `sync` holds HDF5's lock, every identifier belongs to a live handle, and the new
    // property list gets one owner. HDF5 reads as many values as `in_memory` selects: values.len().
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
