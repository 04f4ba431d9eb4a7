//! One CSV file whose rows begin with their step. Rank 0 alone uses it.

use std::fmt::Write as _;
use std::fs::{File, OpenOptions};
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use decomposition::store::retry;

use super::folder::{cannot, if_present, replace_by};

/// Far longer than any row.
const SEARCH_BYTES: u64 = 1 << 16;

/// Adds a cell to a row, in the fewest digits that read back as the same number.
pub fn push_number(row: &mut String, value: f64) {
    let plain = value == 0.0 || (1e-4..1e15).contains(&value.abs());
    let written = if plain { write!(row, ",{value}") } else { write!(row, ",{value:e}") };
    written.expect("a string takes any text");
}

/// A whole row of a file.
pub struct Row {
    pub step: u64,
    pub text: String,
    /// The length of the file up to and including this row.
    end: u64,
}

/// The last whole row whose step is below a bound. It reads from the end, since tables grow large.
pub fn last_row(file: &File, below: u64) -> io::Result<Option<Row>> {
    let mut end = file.metadata()?.len();
    while end > 0 {
        let start = end.saturating_sub(SEARCH_BYTES);
        let mut bytes = vec![0; (end - start) as usize];
        file.read_exact_at(&mut bytes, start)?;
        let mut lines = bytes.split_inclusive(|&byte| byte == b'\n');
        // The first line is the header, or may have begun earlier.
        let first = lines.next().map_or(0, <[u8]>::len) as u64;
        let mut line_end = end;
        for line in lines.rev() {
            if let Some(row) = parse_row(line, line_end).filter(|row| row.step < below) {
                return Ok(Some(row));
            }
            line_end -= line.len() as u64;
        }
        end = if start > 0 && start + first < end { start + first } else { start };
    }
    Ok(None)
}

fn parse_row(line: &[u8], end: u64) -> Option<Row> {
    // A crash can leave zeros where data had not reached the disk.
    let text = str::from_utf8(line).ok()?.strip_suffix('\n').filter(|text| !text.contains('\0'))?;
    Some(Row { step: text.split_once(',')?.0.parse().ok()?, text: text.to_owned(), end })
}

/// Gives a table of an earlier release the columns that have been added since, with NaN in its rows.
fn widen(path: &Path, header: &str) -> Result<(), String> {
    let mut found = Vec::new();
    let read_header = || {
        found.clear();
        BufReader::new(File::open(path)?).take(header.len() as u64).read_until(b'\n', &mut found)
    };
    if_present(read_header).map_err(cannot("read", path))?;
    let added = found.strip_suffix(b"\n").and_then(|old| header.as_bytes().strip_prefix(old));
    let Some(added @ [b',', ..]) = added else { return Ok(()) };
    let ending = ",NaN".repeat(added.iter().filter(|&&byte| byte == b',').count()) + "\n";
    replace_by(path, |file| {
        let (mut old, mut new) = (BufReader::new(File::open(path)?), BufWriter::new(file));
        old.skip_until(b'\n')?;
        writeln!(new, "{header}")?;
        let mut line = Vec::new();
        // Half a row at the end is left out.
        while old.read_until(b'\n', &mut line)? > 0 && line.pop() == Some(b'\n') {
            line.extend(ending.bytes());
            new.write_all(&line)?;
            line.clear();
        }
        new.flush()
    })
}

/// A table that is open for appending.
pub struct Table {
    path: PathBuf,
    file: File,
    /// The length of the header and the whole rows.
    length: u64,
    last_step: Option<u64>,
}

impl Table {
    /// Opens or creates a table, and cuts off half rows and those from step `cut_from` on.
    pub fn open(path: &Path, header: &str, cut_from: u64) -> Result<Self, String> {
        widen(path, header)?;
        let open = || {
            let mut file = OpenOptions::new().create(true).read(true).append(true).open(path)?;
            let header = format!("{header}\n");
            let row = last_row(&file, cut_from)?;
            if row.is_some() {
                let mut found = Vec::new();
                (&file).take(header.len() as u64).read_to_end(&mut found)?;
                if found != header.as_bytes() {
                    return Err(io::Error::other("its columns have changed. Move it away"));
                }
            }
            file.set_len(row.as_ref().map_or(0, |row| row.end))?;
            if row.is_none() {
                file.write_all(header.as_bytes())?;
            }
            let length = file.metadata()?.len();
            Ok(Self { path: path.to_owned(), file, length, last_step: row.map(|row| row.step) })
        };
        retry(open).map_err(cannot("write", path))
    }

    pub fn last_step(&self) -> Option<u64> {
        self.last_step
    }

    /// Appends the rows of a step: all of them, or none if the disk is full.
    pub fn append(&mut self, step: u64, rows: &str) -> Result<(), String> {
        self.append_parts(step, |add| add(rows.as_bytes()))
    }

    /// The same for rows that `give` hands over in parts.
    pub fn append_parts(
        &mut self,
        step: u64,
        give: impl FnOnce(&mut dyn FnMut(&[u8])),
    ) -> Result<(), String> {
        let mut length = Ok(self.length);
        give(&mut |part| {
            if let Ok(before) = length {
                length = self.file.write_all(part).map(|()| before + part.len() as u64);
            }
        });
        let length = length.inspect_err(|_| drop(self.file.set_len(self.length)));
        self.length = length.map_err(cannot("write", &self.path))?;
        self.last_step = Some(step);
        Ok(())
    }

    pub fn sync(&self) -> Result<(), String> {
        self.file.sync_data().map_err(cannot("write", &self.path))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_back_exactly() {
        let special = [0.0, -0.0, 1.0, 0.1 + 0.2, 1e-4, 1e15, f64::MAX, 5e-324, f64::INFINITY];
        let spread = (0..10_000u64).map(|n| f64::from_bits(n.wrapping_mul(0x9e37_79b9_7f4a_7c15)));
        for value in spread.filter(|value| !value.is_nan()).chain(special) {
            let mut row = String::new();
            push_number(&mut row, value);
            assert_eq!(row[1..].parse::<f64>().unwrap().to_bits(), value.to_bits(), "{row}");
            assert!(row.len() <= 25, "{row}");
        }
    }

    #[test]
    fn new_columns_are_added_and_others_refused() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("table.csv");
        let old = "step,x\n0,1.5\n1,2.5\n2,3.5\n3,4";
        std::fs::write(&path, old).unwrap();
        for other in ["step,xy", "step,y,x", "step"] {
            assert!(Table::open(&path, other, 2).err().unwrap().contains("columns have changed"));
            assert_eq!(std::fs::read_to_string(&path).unwrap(), old);
        }
        Table::open(&path, "step,x,y,z", 2).unwrap().append(2, "2,1,2,3\n").unwrap();
        let new = "step,x,y,z\n0,1.5,NaN,NaN\n1,2.5,NaN,NaN\n2,1,2,3\n";
        assert_eq!(std::fs::read_to_string(&path).unwrap(), new);
    }

    #[test]
    fn opening_cuts_later_rows_and_whatever_a_crash_left() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("table.csv");
        let rows = |end| (0..end).map(|step| format!("{step},a\n{step},b\n")).collect::<String>();
        for tail in ["", "3", "30000,", &"\0".repeat(200_000), "1,\0\0\0\n"] {
            for cut_from in [0, 1, 777, 29_999, 30_000] {
                std::fs::write(&path, format!("step,x\n{}{tail}", rows(30_000))).unwrap();
                let table = Table::open(&path, "step,x", cut_from).unwrap();
                assert_eq!(table.last_step(), cut_from.checked_sub(1));
                let text = std::fs::read_to_string(&path).unwrap();
                assert!(text == format!("step,x\n{}", rows(cut_from)), "cut from {cut_from}");
            }
        }
    }
}
