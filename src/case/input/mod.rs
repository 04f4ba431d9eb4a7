//! From files as people save them to the keys of the schema.

mod conform;
mod document;
mod files;
mod table;

pub(super) use conform::conform;
pub(super) use document::{Document, Source};
pub(super) use files::{Files, decode};
pub(super) use table::Table;
