//! Keys that the value of another key leaves without effect.
//!
//! In a file such a key is most likely a mistake, and is refused. But a control or a stage of a
//! campaign changes one value and cannot take the other keys away, so there it gets a note.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use decomposition::World;

use crate::case::error::{Checked, refuse};
use crate::case::meeting::Poll;

/// What excuses an idle key, and the keys that it has excused.
#[derive(Default)]
pub struct Excuses {
    /// The case says `allow_idle = true`.
    pub is_allowed: bool,
    /// The case continues a run.
    pub is_restart: bool,
    /// The keys that `--set` gives.
    pub overrides: Vec<String>,
    /// By key: why it is idle, and whether a file needs `allow_idle` for it.
    pub found: RefCell<BTreeMap<String, (String, bool)>>,
}

impl Excuses {
    pub fn under(&self, table: &str) -> Idle<'_> {
        Idle { excuses: self, table: table.to_owned() }
    }

    pub fn needs_allowance(&self) -> bool {
        self.found.borrow().values().any(|found| found.1)
    }

    pub fn into_notes(self) -> impl Iterator<Item = String> {
        let found = self.found.into_inner().into_iter();
        found.map(|(key, (reason, _))| format!("{key} has no effect {reason}"))
    }

    fn cover(&self, key: &str, switches: &[&str]) -> bool {
        let is_name = |word: &&str| word.parse::<usize>().is_err();
        let mut names = self.overrides.iter().filter_map(|set| set.rsplit('.').find(is_name));
        self.is_allowed
            || names.any(|name| switches.contains(&name))
            || (self.is_restart && !self.overrides.iter().any(|set| set == key))
    }
}

/// Judges the idle keys of one table.
pub struct Idle<'a> {
    excuses: &'a Excuses,
    table: String,
}

impl Idle<'_> {
    pub fn under(&self, table: &str) -> Self {
        Self { excuses: self.excuses, table: format!("{}.{table}", self.table) }
    }

    /// Notes or refuses those of the keys that are set. `switches` names the keys whose values leave
    /// them idle. The caller must go on as if they were not set.
    pub fn check(&self, keys: &[(&str, bool)], switches: &[&str], reason: &str) -> Checked {
        for (key, _) in keys.iter().filter(|(_, is_set)| *is_set) {
            let path = format!("{}.{key}", self.table);
            if !self.excuses.cover(&path, switches) {
                let fix = "Remove it, or keep it with allow_idle = true.";
                return refuse(key, format!("has no effect {reason}. {fix}"));
            }
            self.excuses.found.borrow_mut().entry(path).or_insert((reason.to_owned(), true));
        }
        Ok(())
    }

    /// Tells all ranks what each has noted. Of two reasons for one key, the lower rank's stays. Collective.
    pub fn share(&self, world: &World) {
        let (mut found, mut shared) = (self.excuses.found.borrow_mut(), BTreeSet::new());
        loop {
            let own = found.iter().find(|(key, _)| !shared.contains(*key));
            let own = own.map(|(key, note)| (key.clone(), note.clone()));
            let Some((key, note)) = world.first(own) else { return };
            shared.insert(key.clone());
            found.insert(key, note);
        }
    }

    /// Notes those of the keys that are set, where the case itself shows that it is no mistake.
    pub fn note(&self, keys: &[(&str, bool)], reason: &str) {
        for (key, _) in keys.iter().filter(|(_, is_set)| *is_set) {
            let path = format!("{}.{key}", self.table);
            self.excuses.found.borrow_mut().entry(path).or_insert((reason.to_owned(), false));
        }
    }
}
