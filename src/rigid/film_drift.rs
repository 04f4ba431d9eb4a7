//! The thermal drift that films add.
//!
//! A film's resistance R depends on the gap, so its noise alone would gather bodies where they are slow.
//! The load −½(Rⁿ⁺¹ − Rⁿ)Uⁿ of the last motion Uⁿ is what the middle of that step would have added.

use decomposition::Holdings;

use super::rows::{Kind, Row};
use crate::bodies::{Twist, Wrench};

/// Adds a multiple of the load −RU of the films on some motions, by id. Collective.
pub fn add_film_drag(
    holdings: &Holdings,
    rows: &[Row],
    motions: &[Twist],
    factor: f64,
    loads: &mut [Wrench],
) {
    // The sum below must count what is there once.
    let copies = loads.iter_mut().enumerate().filter(|each| !holdings.keeps(each.0));
    copies.for_each(|each| *each.1 = Wrench::ZERO);
    for row in rows.iter().filter(|row| row.kind == Kind::Film) {
        let load = -factor * row.rate(motions) / row.compliance;
        row.ends().for_each(|end| loads[end.id] += end.wrench * load);
    }
    holdings.combine(loads, &mut []);
}
