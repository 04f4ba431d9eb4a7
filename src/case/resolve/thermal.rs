//! What thermal noise cannot be combined with.

use super::values::refuse_in_paper;
use crate::case::error::{Checked, refuse};
use crate::case::{Boundary, Formulation, Scheme, Setup};

const KEY: &str = "fluid.thermal_energy";

pub fn check(setup: &Setup) -> Checked {
    if !setup.is_noisy() {
        return Ok(());
    } else if setup.model.formulation == Formulation::Paper {
        return refuse_in_paper(KEY);
    }
    let obstacles = [
        (
            setup.has_phases() || setup.has_solids(),
            "soft particles, whose stress and phase field have no noise",
            "make them rigid",
        ),
        (
            setup.time.scheme == Scheme::Coupled,
            "the coupled scheme",
            "set time.scheme = \"decoupled\"",
        ),
        (
            setup.domain.boundary.contains(&Boundary::Open),
            "an open boundary",
            "make that axis periodic",
        ),
    ];
    match obstacles.iter().find(|obstacle| obstacle.0) {
        Some((_, other, fix)) => {
            refuse(KEY, format!("does not work with {other}. Remove it, or {fix}."))
        }
        None => Ok(()),
    }
}
