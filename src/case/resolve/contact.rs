//! `[contact]`.

use crate::case::error::{Checked, refuse};
use crate::case::schema::CaseKeys;
use crate::case::{Census, Contact, Domain, Formulation};

/// Contact between rigid bodies, unless there are none or the case has only a `[repulsion]` table.
pub fn contact(
    keys: &mut CaseKeys,
    formulation: Formulation,
    domain: &Domain,
    census: &Census,
) -> Checked<Option<Contact>> {
    if formulation == Formulation::Paper && keys.contact.is_some() {
        return refuse(
            "contact",
            "the paper's model does not have this. Remove it, or set model.formulation = \"refined\".",
        );
    }
    let any_moves = census.specimens().any(|each| !each.fixed && !each.material.has_phase());
    let is_default = formulation == Formulation::Refined && any_moves && keys.repulsion.is_none();
    if keys.contact.is_none() && !is_default {
        return Ok(None);
    }
    let keys = keys.contact.get_or_insert_default();
    let widest = Contact::RANGE_CELLS / 2.0 * domain.cell_size();
    // The allowance is for the round-off of the cell's size.
    if keys.least_gap.is_some_and(|gap| gap > (1.0 + 1e-12) * widest) {
        return refuse(
            "contact.least_gap",
            format!(
                "is over two cells. Give at most {widest:?}, or use a [repulsion] table for a wider gap."
            ),
        );
    }
    Ok(Some(Contact {
        least_gap: keys.least_gap,
        lubrication: *keys.lubrication.get_or_insert(true),
    }))
}
