//! Opens a checkpoint, and reads what it is of.

use std::cell::RefCell;
use std::ops::Range;
use std::path::Path;

use decomposition::World;
use decomposition::store::{self, Element, Reader};

use super::report::read_report;
use super::rows::Rows;
use super::{FORMAT, names};
use crate::case::{Case, Start, StoredStarts, stored_file};
use crate::schemes::StepReport;

const FORMAT_NAME: &str = "format_version";

/// Why a file cannot be continued from. The same on every rank.
pub enum OpenError {
    /// It is not as it was written. An older checkpoint may do.
    Damaged(String),
    /// It is not for this release, and going back to an older one would discard work.
    Refused(String),
    /// The file system did not give it. It may well be sound.
    Unreadable(String),
}

/// A sound checkpoint.
pub struct Checkpoint {
    pub(super) world: World,
    pub(super) reader: Reader,
    pub step: u64,
    pub time: f64,
    /// The case that was running.
    pub case: Case,
    /// Of the step that led here, if that was measured.
    pub report: Option<StepReport>,
}

impl Checkpoint {
    pub fn open(world: &World, path: &Path) -> Result<Self, OpenError> {
        let reader = match Reader::open_sealed(world, path) {
            Ok(reader) => reader,
            Err(store::OpenError::Unreadable(cause)) => return Err(OpenError::Unreadable(cause)),
            Err(damage @ store::OpenError::Damaged) => {
                // A newer format need not be sealed in the same way.
                let format = world.is_root().then(|| Reader::peek(path, FORMAT_NAME)).flatten();
                world.agree(check_format(format)).map_err(OpenError::Refused)?;
                return Err(OpenError::Damaged(damage.to_string()));
            }
        };
        let format = world.agree(reader.scalar(FORMAT_NAME));
        check_format(format.clone().ok()).map_err(OpenError::Refused)?;
        if !reader.contains("case") {
            let cause = "it is not a checkpoint. Give a file of a checkpoints folder";
            return Err(OpenError::Refused(cause.to_owned()));
        }
        format.map_err(OpenError::Unreadable)?;
        let head = world.agree(Head::read(&reader)).map_err(OpenError::Unreadable)?;
        let Head { step, time, report, text, files, counts } = head;
        let failure = RefCell::new(Ok(()));
        let read = &|population, rows| {
            read_starts(&reader, population, rows)
                .inspect_err(|cause| *failure.borrow_mut() = Err(cause.clone()))
        };
        let file = |name: String| {
            let path = format!("case/files/{name}");
            let length = world.agree(reader.shape(&path))?.iter().product();
            let bytes = stored_file(world, &name, length, |part| reader.bytes(&path, part))?;
            Ok((name, bytes))
        };
        let files =
            files.into_iter().map(file).collect::<Result<_, _>>().map_err(OpenError::Unreadable)?;
        let case = Case::from_stored(world, &text, files, &StoredStarts { counts, read });
        world.agree(failure.into_inner()).map_err(OpenError::Unreadable)?;
        let case = case
            .map_err(|error| OpenError::Refused(format!("the case in it is refused: {error}")))?;
        Ok(Self { world: world.clone(), reader, step, time, case, report })
    }
}

/// What a checkpoint says of itself, the text of its case and the names of its files, and the size of each population.
struct Head {
    step: u64,
    time: f64,
    report: Option<StepReport>,
    text: String,
    files: Vec<String>,
    counts: Vec<usize>,
}

impl Head {
    fn read(reader: &Reader) -> Result<Self, String> {
        let starts = (0..).map(names::starts).take_while(|name| reader.contains(name));
        Ok(Self {
            step: reader.scalar("step")?,
            time: reader.scalar("time")?,
            report: reader.contains("report").then(|| read_report(reader)).transpose()?,
            text: String::from_utf8_lossy(&reader.array("case/text")?).into_owned(),
            files: reader.members("case/files")?,
            counts: starts
                .map(|name| Ok(Rows::open(reader, &name, Start::NUMBERS)?.count()))
                .collect::<Result<_, String>>()?,
        })
    }
}

fn read_starts(
    reader: &Reader,
    population: usize,
    rows: Range<usize>,
) -> Result<Vec<Start>, String> {
    let numbers = Rows::open(reader, &names::starts(population), Start::NUMBERS)?.read([rows])?;
    Ok(numbers.as_chunks().0.iter().copied().map(Start::from_row).collect())
}

fn check_format(format: Option<u64>) -> Result<(), String> {
    match format {
        Some(format) if format > FORMAT => Err(format!(
            "it has format {format}, and this release reads up to format {FORMAT}. \
             Use a newer phasefsi"
        )),
        _ => Ok(()),
    }
}

fn array<T: Element>(reader: &Reader, name: &str, length: usize) -> Result<Vec<T>, String> {
    let values = reader.array(name)?;
    if values.len() != length {
        return Err(format!("{name} holds {} values, not {length}", values.len()));
    }
    Ok(values)
}

pub(super) fn number<T: Element>(reader: &Reader, name: &str) -> Result<T, String> {
    Ok(array(reader, name, 1)?[0])
}
