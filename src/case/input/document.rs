//! The TOML of a case with its overrides, and the way back from a key to its line.

use std::path::Path;

use toml::de::{DeTable, DeValue};
use toml::{Spanned, Table, Value};

use super::{files, text};
use crate::case::error::{Fault, InputError, excerpt};
use crate::case::limits;

pub struct Document {
    pub source: Source,
    pub table: Table,
}

/// Where the keys of a case came from.
#[derive(Debug)]
pub struct Source {
    pub name: String,
    text: String,
    /// The key of each `--set`, and its whole argument.
    overrides: Vec<(String, String)>,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self, InputError> {
        let name = path.display().to_string();
        let bytes = files::read(path, limits::CASE_BYTES).map_err(InputError::new)?;
        let text =
            text::decode(&bytes).map_err(|cause| InputError::new(format!("{name}: {cause}")))?;
        // Text copied from a web page often has no-break spaces.
        Self::parse(&name, &text.replace('\u{a0}', " "))
    }

    pub fn parse(name: &str, text: &str) -> Result<Self, InputError> {
        if text.len() as u64 > limits::CASE_BYTES {
            let limit = limits::CASE_BYTES >> 20;
            return Err(InputError::new(format!(
                "{name} is larger than the limit of {limit} MiB. Move its particles to a CSV file."
            )));
        }
        let source = Source { name: name.to_owned(), text: text.to_owned(), overrides: Vec::new() };
        match text.parse() {
            Ok(table) => Ok(Self { source, table }),
            Err(error) => Err(source.syntax_error(&error)),
        }
    }

    /// Applies each `key=value`. A value that is not TOML is text, so words need no quotes.
    pub fn with(mut self, overrides: &[String]) -> Result<Self, InputError> {
        let mut root = Value::Table(self.table);
        for argument in overrides {
            let fail =
                |cause: &str| InputError::new(format!("--set {}: {cause}", excerpt(argument)));
            let (key, text) = argument
                .split_once('=')
                .map(|(key, text)| (key.trim().replace('[', ".").replace(']', ""), text.trim()))
                .filter(|(key, text)| !key.is_empty() && !text.is_empty())
                .ok_or_else(|| fail("needs a key and a value. Write it like time.end=2.0."))?;
            *entry(&mut root, &key).map_err(|cause| fail(&cause))? = override_value(text);
            self.source.overrides.push((key, excerpt(argument)));
        }
        let Value::Table(table) = root else { unreachable!("a key is never empty") };
        Ok(Self { source: self.source, table })
    }
}

fn override_value(text: &str) -> Value {
    let word = |text: &str| text.parse().unwrap_or_else(|_| Value::String(text.to_owned()));
    // The shell takes the quotes off the words of a list.
    match (word(text), text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'))) {
        (Value::String(_), Some(list)) => {
            Value::Array(list.split(',').map(str::trim).map(word).collect())
        }
        (value, _) => value,
    }
}

/// The value at a dotted key, made where it is missing.
fn entry<'a>(root: &'a mut Value, key: &str) -> Result<&'a mut Value, String> {
    const DEEPEST: usize = 8;
    if key.split('.').count() > DEEPEST {
        return Err("no key of a case lies that deep. Write it like time.end=2.0.".into());
    }
    key.split('.').try_fold(root, |parent, name| match (parent, name.parse::<usize>()) {
        (Value::Table(table), Err(_)) => {
            Ok(table.entry(name).or_insert(Value::Table(Table::new())))
        }
        (Value::Array(items), Ok(index)) => {
            let count = items.len();
            items
                .get_mut(index)
                .ok_or(format!("there is no entry {index} among {count}. Count from 0."))
        }
        (Value::Array(_), Err(_)) => {
            Err("say which entry of the list, as in particle.0.radius=0.1.".into())
        }
        _ => Err(format!(
            "the case has no entry `{}` there. Set the whole key instead.",
            excerpt(name)
        )),
    })
}

impl Source {
    /// The keys that `--set` gives.
    pub fn overridden(&self) -> Vec<String> {
        self.overrides.iter().map(|(key, _)| key.clone()).collect()
    }

    /// Names the override that set the fault's key, or else its line or that of its table.
    pub fn locate(&self, fault: Fault) -> InputError {
        let within =
            |inner: &str, outer: &str| format!("{inner}.").starts_with(&format!("{outer}."));
        let (offset, found) = self.offset_of(&fault.key);
        let setting = self
            .overrides
            .iter()
            .rev()
            .find(|(key, _)| within(&fault.key, key) || (!found && within(key, &fault.key)));
        let place = match setting {
            Some((_, argument)) => format!("{} with --set {argument}", self.name),
            None => format!("{}:{}", self.name, self.line_at(offset)),
        };
        InputError::new(format!("{place}: {}: {}", excerpt(&fault.key), fault.message))
    }

    /// Where the key stands, and true; or where its nearest parent does, and false.
    fn offset_of(&self, key: &str) -> (usize, bool) {
        let Ok(table) = DeTable::parse(&self.text) else {
            return (0, false);
        };
        let root = Spanned::new(0..0, DeValue::Table(table.into_inner()));
        let mut node = &root;
        for name in key.split('.') {
            let value = node.get_ref();
            match value.get(name).or_else(|| value.get(name.parse::<usize>().ok()?)) {
                Some(child) => node = child,
                None => return (node.span().start, false),
            }
        }
        (node.span().start, true)
    }

    fn line_at(&self, offset: usize) -> usize {
        1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }

    fn syntax_error(&self, error: &toml::de::Error) -> InputError {
        let number = self.line_at(error.span().map_or(0, |span| span.start));
        let line = self.text.lines().nth(number - 1).unwrap_or("").trim();
        let cause = error.message().trim().replace('\n', ", ");
        InputError::new(format!(
            "{}:{number}: `{}`: {}. {}",
            self.name,
            excerpt(line),
            excerpt(&cause),
            syntax_fix(line, &cause)
        ))
    }
}

fn syntax_fix(line: &str, cause: &str) -> &'static str {
    let code = line.split('#').next().unwrap_or(line);
    let value = code.split_once('=').map_or("", |(_, value)| value.trim());
    if cause.contains("duplicate") {
        "Give each key and each [table] once; begin every particle with [[particle]]."
    } else if code.starts_with("```") {
        "Remove this Markdown fence."
    } else if code.contains(['“', '”', '„', '‘', '’']) {
        "Use straight quotes (\")."
    } else if !code.is_ascii() {
        "Retype the line in plain ASCII: it holds a special space, dash or letter."
    } else if code.contains('\\') {
        "Write paths with / in place of \\."
    } else if value.starts_with(char::is_alphabetic) {
        "Put words in quotes, and write true and false in lower case."
    } else if value.starts_with(|letter: char| letter.is_ascii_digit() || "+-.".contains(letter)) {
        "Write one number without a unit, like 0.5 or 1e-3: a decimal point with a digit on each side."
    } else {
        "Write `key = value` or `[table]`, lists like [0.5, 1.0], and comments after #."
    }
}
