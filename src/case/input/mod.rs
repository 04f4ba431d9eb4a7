//! From files as people save them to the keys of the schema.

mod conform;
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
pub(super) use files::Files;
pub(super) use list::{List, read_list};
pub(super) use remarks::Remarks;
