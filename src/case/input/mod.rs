//! From files as people save them to the keys of the schema.

mod conform;
mod dealing;
mod document;
mod files;
mod list;
mod remarks;
#[cfg(test)]
mod samples;
mod surface;
mod text;

pub(super) use conform::conform;
pub(super) use document::{Document, Source};
pub(crate) use files::stored_file;
pub(super) use files::{Files, is_list};
pub(super) use list::{List, read_list};
pub(super) use remarks::Remarks;
