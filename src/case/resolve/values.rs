//! Checks of a single value that several tables need.

use glam::DVec3;

use crate::case::error::{Checked, Fault, refuse};

pub const AXES: [&str; 3] = ["x", "y", "z"];

pub fn check_length(key: &str, length: usize, dimensions: usize) -> Checked {
    if length == dimensions {
        return Ok(());
    }
    refuse(
        key,
        format!(
            "has {length} entries, but domain.size makes the case {dimensions}D. Give {dimensions}."
        ),
    )
}

pub fn vector(key: &str, entries: &[f64], dimensions: usize) -> Checked<DVec3> {
    check_length(key, entries.len(), dimensions)?;
    Ok(DVec3::new(entries[0], entries[1], entries.get(2).copied().unwrap_or(0.0)))
}

pub fn vector_or_zero(key: &str, entries: &Option<Vec<f64>>, dimensions: usize) -> Checked<DVec3> {
    entries.as_ref().map_or(Ok(DVec3::ZERO), |entries| vector(key, entries, dimensions))
}

/// The value of a key that `user` cannot do without.
pub fn required<T>(key: &str, value: Option<T>, user: &str) -> Checked<T> {
    value.ok_or_else(|| Fault::new(key, format!("is missing, and {user} needs it. Add it.")))
}

pub fn refuse_in_paper<T>(key: &str) -> Checked<T> {
    refuse(
        key,
        "the paper's model does not have this. Remove it, or set model.formulation = \"refined\".",
    )
}
