//! Reading files within their size limits, in any usual encoding.

use std::collections::hash_map::{Entry, HashMap};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::case::error::excerpt;
use crate::case::limits;
use crate::geometry::Shape;

/// The CSV and STL files of a case. Each is read once and kept, to travel with the results.
#[derive(Default)]
pub struct Files {
    /// Where relative names start; `None` if only `kept` may be used.
    folder: Option<PathBuf>,
    kept: Vec<Kept>,
    /// By the name of the copy and the bits of the scale, since a surface is slow to build.
    surfaces: HashMap<(String, u64), Shape>,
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

    pub fn stored(attachments: Vec<(String, Vec<u8>)>) -> Self {
        let keep =
            |(name, bytes): (String, _)| Kept { given_name: name.clone(), copy_name: name, bytes };
        Self { kept: attachments.into_iter().map(keep).collect(), ..Self::default() }
    }

    /// The contents of a CSV file. Turns `name` into that of the file's copy.
    pub fn table(&mut self, name: &mut String) -> Result<&[u8], String> {
        let index = self.open(name, "csv")?;
        name.clone_from(&self.kept[index].copy_name);
        Ok(&self.kept[index].bytes)
    }

    /// The shape in an STL file. Turns `name` into that of the file's copy.
    pub fn surface(&mut self, name: &mut String, scale: f64) -> Result<Shape, String> {
        let index = self.open(name, "stl")?;
        let Kept { copy_name, bytes, .. } = &self.kept[index];
        let shape = match self.surfaces.entry((copy_name.clone(), scale.to_bits())) {
            Entry::Occupied(built) => built.into_mut(),
            Entry::Vacant(place) => place.insert(
                Shape::stl(bytes, scale).map_err(|cause| format!("{}: {cause}", excerpt(name)))?,
            ),
        };
        name.clone_from(copy_name);
        Ok(shape.clone())
    }

    /// The file's place in `kept`. No name of a copy can clash with that of a result.
    fn open(&mut self, name: &str, extension: &str) -> Result<usize, String> {
        let known = self.kept.iter().position(|file| file.given_name == name);
        let index = known.unwrap_or(self.kept.len());
        if known.is_none() {
            let Some(folder) = &self.folder else {
                return Err(format!("`{}` was not stored with the case.", excerpt(name)));
            };
            self.kept.push(Kept {
                given_name: name.to_owned(),
                copy_name: format!("input-{index}.{extension}"),
                bytes: read(&folder.join(name), limits::FILE_BYTES)?,
            });
        }
        Ok(index)
    }

    pub fn into_attachments(self) -> Vec<(String, Vec<u8>)> {
        self.kept.into_iter().map(|file| (file.copy_name, file.bytes)).collect()
    }
}

pub(super) fn read(path: &Path, limit: u64) -> Result<Vec<u8>, String> {
    let name = path.display();
    let unreadable =
        |error| format!("cannot read {name}: {error}. Check the path and its permissions.");
    let too_large =
        || format!("{name} is larger than the limit of {} MiB. Use a smaller file.", limit >> 20);
    let file = File::open(path).map_err(unreadable)?;
    if file.metadata().map_err(unreadable)?.len() > limit {
        return Err(too_large());
    }
    // A pipe does not know its length.
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
}

/// Text with `\n` for every line end, from UTF-8, UTF-16 or, failing those, Latin-1.
///
/// Keys and numbers are ASCII, so a wrong guess at the code page can only garble a comment or
/// lose a file name.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| match bytes {
        [0, 1..=255, ..] => (UTF_16BE, 0),
        [1..=255, 0, ..] => (UTF_16LE, 0),
        _ if str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    let (text, _) = encoding.decode_without_bom_handling(&bytes[mark..]);
    // DOS tools end a file with Ctrl-Z, and some editors add a second byte-order mark.
    let text = text.trim_end_matches('\u{1a}').trim_start_matches('\u{feff}');
    if text.contains('\0') {
        return Err("this is not text in UTF-8 or UTF-16. Save it as plain text in UTF-8.".into());
    }
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}
