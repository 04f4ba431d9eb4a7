//! What the names in a header mean.

use crate::case::error::excerpt;

const MOST_COLUMNS: usize = 1000;

/// The columns that give something of a member.
pub const KNOWN: [&str; 17] = [
    "x",
    "y",
    "z",
    "radius",
    "angle",
    "drag",
    "tumble_rate",
    "px",
    "py",
    "pz",
    "axis_x",
    "axis_y",
    "axis_z",
    "qw",
    "qx",
    "qy",
    "qz",
];
/// Other names, the column that each stands for if that is absent, and the factor to it.
const ALIASES: [(&str, &str, f64); 10] = [
    ("xu", "x", 1.0),
    ("yu", "y", 1.0),
    ("zu", "z", 1.0),
    ("radii", "radius", 1.0),
    ("diameter", "radius", 0.5),
    ("r", "radius", 1.0),
    ("quatw", "qw", 1.0),
    ("quati", "qx", 1.0),
    ("quatj", "qy", 1.0),
    ("quatk", "qz", 1.0),
];
/// Columns that only label a row. Pandas and R leave that of the row numbers unnamed.
const LABELS: [&str; 12] = [
    "",
    "id",
    "name",
    "label",
    "note",
    "comment",
    "remark",
    "index",
    "type",
    "species",
    "element",
    "unnamed:_0",
];
/// Columns that tell the frames of a table apart, the surest first.
pub const FRAMES: [&str; 5] = ["step", "timestep", "frame", "time", "t"];

/// A column's name in lower case, and its unit if the header gives one in brackets.
#[derive(Clone, PartialEq)]
pub struct Name {
    pub word: String,
    pub unit: Option<String>,
}

impl Name {
    pub fn new(cell: &str) -> Self {
        let lower = cell.to_lowercase();
        let split = lower.strip_suffix([')', ']']).and_then(|rest| rest.rsplit_once(['(', '[']));
        // An index, as in LAMMPS's c_q[1], is no unit.
        let split = split.filter(|(_, unit)| unit.parse::<u32>().is_err());
        let word = split.map_or(lower.as_str(), |(word, _)| word);
        let word = word.trim().replace([' ', '\u{a0}', '-', '.'], "_");
        let is_axis = |rest: &&str| KNOWN[..3].contains(rest);
        let axis = ["pos_", "position_", "center_", "centre_"]
            .iter()
            .find_map(|prefix| word.strip_prefix(prefix).filter(is_axis));
        Self { word: axis.unwrap_or(&word).into(), unit: split.map(|(_, unit)| unit.trim().into()) }
    }

    fn is_label(&self) -> bool {
        let word = self.word.as_str();
        [word, word.trim_end_matches('s')].iter().any(|word| LABELS.contains(word))
            || FRAMES.contains(&word)
    }
}

/// Where a column goes, and the factor on its values.
pub type Slot = (&'static str, f64);

/// The names of a header, each with its slot if it is read.
pub struct Columns {
    pub names: Vec<Name>,
    pub slots: Vec<Option<Slot>>,
}

impl Columns {
    pub fn new(names: Vec<Name>) -> Self {
        let mut columns = Self { slots: vec![None; names.len()], names };
        for (name, slot, factor) in KNOWN.map(|name| (name, name, 1.0)).into_iter().chain(ALIASES) {
            columns.read_as(name, (slot, factor));
        }
        columns
    }

    pub fn place(&self, word: &str) -> Option<usize> {
        self.names.iter().position(|name| name.word == word)
    }

    pub fn fills(&self, slot: &str) -> bool {
        self.slots.iter().flatten().any(|(name, _)| *name == slot)
    }

    /// Reads the column `word` into a slot that is still empty, and says whether it could.
    pub fn read_as(&mut self, word: &str, slot: Slot) -> bool {
        let place = self.place(word).filter(|_| !self.fills(slot.0));
        place.inspect(|&place| self.slots[place] = Some(slot)).is_some()
    }

    /// The names that are neither read nor labels.
    pub fn unused(&self) -> impl Iterator<Item = &str> {
        let unread = self.names.iter().zip(&self.slots).filter(|(_, slot)| slot.is_none());
        unread.filter(|(name, _)| !name.is_label()).map(|(name, _)| name.word.as_str())
    }

    /// Refuses names that are doubled or misspelt and units that differ, and turns radians to degrees.
    pub fn check(&mut self, may_be_misspelt: bool) -> Result<(), String> {
        check_count(self.names.len())?;
        for word in self.unused() {
            if self.place(word).is_some_and(|first| self.slots[first].is_some()) {
                return Err(format!("column {word} appears twice. Remove one."));
            }
            if let Some(meant) = self.meant_by(word).filter(|_| may_be_misspelt) {
                return Err(format!(
                    "unknown column `{}`. Did you mean `{meant}`? To have it ignored, name it `note`.",
                    excerpt(word)
                ));
            }
        }
        let mut length_unit = None;
        for (name, slot) in self.names.iter().zip(&mut self.slots) {
            let (Some(unit), Some((slot, factor))) = (&name.unit, slot) else { continue };
            if *slot == "angle" && unit.starts_with("rad") {
                *factor = 1.0_f64.to_degrees();
            } else if *slot == "angle" && !unit.starts_with("deg") && unit != "°" {
                return Err(format!("the angle is in `{}`. Give degrees.", excerpt(unit)));
            } else if KNOWN[..4].contains(slot) && *length_unit.get_or_insert(unit) != unit {
                return Err("the lengths have different units. Give all in the case's.".into());
            }
        }
        Ok(())
    }

    /// The absent column that an unknown name is close to.
    fn meant_by(&self, word: &str) -> Option<&'static str> {
        let spellings = KNOWN.map(|name| (name, name)).into_iter().chain([("diameter", "radius")]);
        let word = excerpt(word);
        let is_close = |name: &str| word.len() > 2 && strsim::jaro_winkler(&word, name) > 0.85;
        let mut absent = spellings.filter(|(name, slot)| name.len() > 2 && !self.fills(slot));
        absent.find(|(name, _)| is_close(name)).map(|(name, _)| name)
    }
}

pub fn check_count(columns: usize) -> Result<(), String> {
    match columns <= MOST_COLUMNS {
        true => Ok(()),
        false => Err(format!("the list is past the limit of {MOST_COLUMNS} columns. Use fewer.")),
    }
}
