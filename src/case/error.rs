//! Mistakes in a case.

use std::fmt::Display;

use serde::{Deserialize, Serialize};

/// Bad input. It reads `file:line: key: cause. Fix.`
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct InputError {
    message: String,
}

impl InputError {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into() }
    }
}

/// A mistake whose key is known, but not yet its line.
#[derive(Clone, Debug, Serialize, Deserialize, thiserror::Error)]
#[error("{key}: {message}")]
pub struct Fault {
    /// A dotted path such as `particle.0.radius`.
    pub key: String,
    /// The cause, then the fix.
    pub message: String,
}

pub type Checked<T = ()> = Result<T, Fault>;

impl Fault {
    pub fn new(key: &str, message: impl Into<String>) -> Self {
        Self { key: key.to_owned(), message: message.into() }
    }

    /// The same fault, seen from the table or list that holds its key.
    pub fn under(mut self, parent: impl Display) -> Self {
        self.key = match self.key.as_str() {
            "" => parent.to_string(),
            key => format!("{parent}.{key}"),
        };
        self
    }
}

pub(super) fn refuse<T>(key: &str, message: impl Into<String>) -> Checked<T> {
    Err(Fault::new(key, message))
}

/// Refuses the first of the keys that is set, since `reason` leaves it without effect.
pub(super) fn refuse_idle(keys: &[(&str, bool)], reason: &str) -> Checked {
    match keys.iter().find(|(_, set)| *set) {
        Some((key, _)) => refuse(key, format!("has no effect {reason}. Remove it.")),
        None => Ok(()),
    }
}

/// "Did you mean …?" if one of `known` is close to `word`, else the whole list.
pub(crate) fn suggest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let word = excerpt(word).to_lowercase();
    let known: Vec<&str> = known.into_iter().collect();
    let likeness = |name: &str| {
        let is_one_slip_away = word.len() > 2 && strsim::damerau_levenshtein(&word, name) <= 1;
        strsim::jaro_winkler(&word, name) + f64::from(u8::from(is_one_slip_away))
    };
    match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) if likeness(nearest) > 0.78 => format!("Did you mean `{nearest}`?"),
        _ => format!("Use one of: {}.", known.join(", ")),
    }
}

/// The user's text, made short and printable for a message.
pub(super) fn excerpt(text: &str) -> String {
    const LONGEST: usize = 80;
    let printable = text.chars().map(|letter| if letter.is_control() { ' ' } else { letter });
    let ellipsis = text.chars().nth(LONGEST).map(|_| '…');
    printable.take(LONGEST).chain(ellipsis).collect()
}
