//! The loads on each body in the last step, kept for the output.

use bytemuck::{Pod, Zeroable};

use super::members::Members;
use super::rows::Rows;
use crate::bodies::{Twist, Wrench};

/// What acted on a body in the last step, as far as the loads on merged obstacles need it.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct LastLoads {
    /// All its loads, as a density.
    pub density: Twist,
    pub films: Wrench,
}

impl LastLoads {
    /// Fills a list by id from an accepted solve. Collective.
    pub fn take(all: &mut [Self], members: &Members, rows: &Rows) {
        all.fill(Self::default());
        for id in members.kept() {
            all[id].density = members.inertia[id].density(members.loads[id]);
        }
        for row in &rows.all {
            row.ends().for_each(|end| all[end.id].films += end.wrench * row.in_film());
        }
        members.holdings.combine(all, &mut []);
    }
}
