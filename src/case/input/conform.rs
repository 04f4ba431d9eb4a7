//! Holds a TOML table to the JSON Schema of a case: names, types and ranges.
//!
//! Spellings that can mean only one thing, such as `8` for `8.0` or `"Wall"`, are mended.

use std::sync::LazyLock;

use serde_json::Value as Schema;
use toml::{Table, Value};

use crate::case::error::{Checked, Fault, excerpt, refuse, suggest};
use crate::case::limits::MAGNITUDE;
use crate::case::schema::{CaseKeys, json_schema};

static SCHEMA: LazyLock<Schema> = LazyLock::new(json_schema);

pub fn conform(table: Table) -> Checked<CaseKeys> {
    let mut root = Value::Table(table);
    conform_value(&mut root, &SCHEMA)?;
    root.try_into().map_err(|error: toml::de::Error| Fault::new("case", error.message()))
}

fn conform_value(value: &mut Value, schema: &Schema) -> Checked {
    let forms = forms(schema);
    // A value is taken as the type it has if that is allowed, and converted only otherwise.
    let form = forms.iter().find(|form| form["type"] == type_name(value)).or_else(|| {
        forms.iter().find(|form| convert(value, &form["type"]).map(|new| *value = new).is_some())
    });
    let Some(form) = form else {
        let wanted: Vec<String> = forms.into_iter().map(describe).collect();
        return refuse("", format!("is {}. Give {}.", show(value), wanted.join(", or ")));
    };
    match value {
        Value::Table(table) => conform_table(table, form),
        Value::Array(items) => conform_list(items, form),
        Value::String(word) => conform_word(word, form),
        Value::Float(number) => check_range(*number, form),
        Value::Integer(number) => check_range(*number as f64, form),
        Value::Boolean(_) | Value::Datetime(_) => Ok(()),
    }
}

/// The alternatives that a schema allows.
fn forms(schema: &Schema) -> Vec<&Schema> {
    match schema["anyOf"].as_array() {
        Some(alternatives) => alternatives.iter().flat_map(forms).collect(),
        None => vec![schema],
    }
}

fn type_name(value: &Value) -> &'static str {
    match value {
        Value::Table(_) => "object",
        Value::Float(_) => "number",
        other => other.type_str(),
    }
}

fn convert(value: &Value, wanted: &Schema) -> Option<Value> {
    const LARGEST_EXACT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
    match (value, wanted.as_str()?) {
        (Value::Integer(number), "number") => Some(Value::Float(*number as f64)),
        (Value::Float(number), "integer")
            if number.fract() == 0.0 && number.abs() <= LARGEST_EXACT =>
        {
            Some(Value::Integer(*number as i64))
        }
        (Value::String(text), "number") => text.trim().parse().ok().map(Value::Float),
        (Value::String(text), "integer") => text.trim().parse().ok().map(Value::Integer),
        (Value::String(text), "boolean") => {
            text.trim().to_lowercase().parse().ok().map(Value::Boolean)
        }
        (Value::Datetime(time), "string") => Some(Value::String(time.to_string())),
        _ => None,
    }
}

fn conform_table(table: &mut Table, schema: &Schema) -> Checked {
    let properties = &schema["properties"];
    for (key, value) in table.iter_mut() {
        let Some(property) = properties.get(key) else {
            return refuse(key, format!("unknown key. {}", unknown_key_fix(key, schema)));
        };
        conform_value(value, property).map_err(|fault| fault.under(key))?;
    }
    match words(&schema["required"]).find(|key| !table.contains_key(*key)) {
        Some(key) if properties[key]["type"] == "object" => {
            let keys: Vec<&str> = words(&properties[key]["required"]).collect();
            refuse(key, format!("is missing. Add a [{key}] table with {}.", keys.join(" and ")))
        }
        Some(key) => refuse(key, format!("is missing. Add it, as {}.", describe(&properties[key]))),
        None => Ok(()),
    }
}

/// Points to the table where the key belongs, or else to the nearest key of this one.
fn unknown_key_fix(key: &str, schema: &Schema) -> String {
    let home = properties(&SCHEMA).find_map(|(name, table)| {
        let header = match table.get("items") {
            Some(_) => format!("[[{name}]]"),
            None => format!("[{name}]"),
        };
        table.get("items").unwrap_or(table)["properties"].get(key).map(|_| header)
    });
    match home {
        Some(header) => format!("It belongs under {header}."),
        None if SCHEMA["properties"].get(key).is_some() => {
            "It belongs at the top level, before any [table].".into()
        }
        None => suggest(key, properties(schema).map(|(name, _)| name.as_str())),
    }
}

fn conform_list(items: &mut [Value], schema: &Schema) -> Checked {
    let count = items.len() as u64;
    if let Some(least) = schema["minItems"].as_u64().filter(|&least| count < least) {
        return refuse("", format!("has too few entries ({count}). Give at least {least}."));
    }
    if let Some(most) = schema["maxItems"].as_u64().filter(|&most| count > most) {
        return refuse("", format!("has {count} entries, past the limit. Give at most {most}."));
    }
    items.iter_mut().enumerate().try_for_each(|(index, item)| {
        conform_value(item, &schema["items"]).map_err(|fault| fault.under(index))
    })
}

fn conform_word(word: &mut String, schema: &Schema) -> Checked {
    let Some(known) = schema.get("enum") else {
        return Ok(());
    };
    let letters = |word: &str| word.to_lowercase().replace([' ', '-', '_'], "");
    let plain = letters(word);
    // One shape reads all formats of surfaces.
    let plain = if ["obj", "ply", "mesh"].contains(&plain.as_str()) { "stl".into() } else { plain };
    let Some(name) = words(known).find(|name| letters(name) == plain) else {
        return refuse(
            "",
            format!("unknown value \"{}\". {}", excerpt(word), suggest(word, words(known))),
        );
    };
    *word = name.to_owned();
    Ok(())
}

fn check_range(number: f64, schema: &Schema) -> Checked {
    let bound = |name: &str| schema[name].as_f64();
    let positive = bound("exclusiveMinimum").is_some();
    let wanted = if !number.is_finite() {
        "a finite number".to_owned()
    } else if positive && number <= 0.0 {
        "a number above 0".to_owned()
    } else if let Some(least) = bound("minimum").filter(|&least| number < least) {
        format!("at least {least}")
    } else if let Some(most) = bound("maximum").filter(|&most| number > most) {
        format!("at most {most}, the limit")
    } else if number.abs() > MAGNITUDE || (positive && number < 1.0 / MAGNITUDE) {
        format!(
            "a number within the limits of {:.0e} and {MAGNITUDE:e}, in other units if need be",
            1.0 / MAGNITUDE
        )
    } else {
        return Ok(());
    };
    let shown = format!("{number:?}");
    refuse("", format!("is {}. Give {wanted}.", shown.trim_end_matches(".0")))
}

fn describe(schema: &Schema) -> String {
    match (schema["type"].as_str(), schema["items"]["type"].as_str()) {
        _ if schema.get("enum").is_some() => {
            format!("one of \"{}\"", words(&schema["enum"]).collect::<Vec<_>>().join("\", \""))
        }
        (Some("array"), Some("object")) => {
            "entries that each begin with the name in [[double brackets]]".into()
        }
        (Some("array"), _) => {
            let entry: Vec<String> = forms(&schema["items"]).into_iter().map(describe).collect();
            format!("a list in [brackets], each entry {}", entry.join(" or "))
        }
        (Some("object"), _) => "a table that begins with the name in [single brackets]".into(),
        (Some("integer"), _) => "a whole number".into(),
        (Some("number"), _) => "a number such as 0.5".into(),
        (Some("boolean"), _) => "true or false".into(),
        _ => "text in quotes".into(),
    }
}

fn show(value: &Value) -> String {
    match value {
        Value::Table(_) => "a table".into(),
        Value::Array(_) => "a list".into(),
        other => excerpt(&other.to_string()),
    }
}

fn properties(schema: &Schema) -> impl Iterator<Item = (&String, &Schema)> {
    schema["properties"].as_object().into_iter().flatten()
}

fn words(list: &Schema) -> impl Iterator<Item = &str> {
    list.as_array().into_iter().flatten().filter_map(Schema::as_str)
}
