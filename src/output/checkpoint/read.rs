//! Opens a checkpoint, and reads what it is of.

use std::path::Path;

use decomposition::World;
use decomposition::store::{Element, Reader};

use super::FORMAT;
use super::report::read_report;
use crate::case::Case;
use crate::schemes::StepReport;

/// Why a file cannot be continued from. The same on every rank.
pub enum OpenError {
    /// It is not as it was written. An older checkpoint may do.
    Damaged(String),
    /// It is not for this release, and going back to an older one would discard work.
    Refused(String),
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
        let reader = Reader::open(world, path);
        // A newer format need not be sealed in the same way.
        let format = match &reader {
            Ok(reader) => reader.scalar("format_version").ok(),
            Err(_) => world.is_root().then(|| Reader::peek(path, "format_version")).flatten(),
        };
        world.agree(check_format(format)).map_err(OpenError::Refused)?;
        let reader = reader.map_err(OpenError::Damaged)?;
        world.agree(Self::describe(world, reader)).map_err(OpenError::Refused)
    }

    fn describe(world: &World, reader: Reader) -> Result<Self, String> {
        if !reader.contains("case") {
            return Err("it is not a checkpoint. Give a file of a checkpoints folder".to_owned());
        }
        let text = String::from_utf8_lossy(&reader.array("case/text")?).into_owned();
        let file = |name: String| Ok((name.clone(), reader.array(&format!("case/files/{name}"))?));
        let files = reader.members("case/files")?.into_iter().map(file);
        let case = Case::from_stored(&text, files.collect::<Result<_, String>>()?);
        Ok(Self {
            world: world.clone(),
            step: reader.scalar("step")?,
            time: reader.scalar("time")?,
            case: case.map_err(|error| format!("the case in it is refused: {error}"))?,
            report: reader.contains("report").then(|| read_report(&reader)).transpose()?,
            reader,
        })
    }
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

pub(super) fn array<T: Element>(
    reader: &Reader,
    name: &str,
    length: usize,
) -> Result<Vec<T>, String> {
    let values = reader.array(name)?;
    if values.len() != length {
        return Err(format!("{name} holds {} values, not {length}", values.len()));
    }
    Ok(values)
}

pub(super) fn number<T: Element>(reader: &Reader, name: &str) -> Result<T, String> {
    Ok(array(reader, name, 1)?[0])
}
