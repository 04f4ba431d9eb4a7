//! Small cases for the tests of single parts.

use std::rc::Rc;

use super::{Case, Setup};

/// A case with cells of size 1, unit density and viscosity, a step of 0.1, and some more lines.
pub fn setup(cells: &[usize], boundary: &[&str], more: &str) -> Rc<Setup> {
    let text = format!(
        "domain = {{ size = {cells:?}, cells = {cells:?}, boundary = {boundary:?} }}
         fluid = {{ density = 1, viscosity = 1 }}
         time = {{ step = 0.1, end = 1 }}
         {more}"
    );
    let case = Case::parse(&text).unwrap();
    Rc::new(case.setup().holding(case.setup().roster.members(0..usize::MAX).unwrap().into_iter()))
}
