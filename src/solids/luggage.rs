//! What a solid takes along to another rank, or into a checkpoint: the two levels of its coefficients.

use std::collections::BTreeMap;
use std::rc::Rc;

use glam::DVec3;

use super::ensemble::{Solids, each, each_mut};
use crate::bodies::{Bodies, Handover, Luggage, put, take};
use crate::case::Contact;
use crate::grid::Archive;

/// The numbers in a row of a checkpoint: the tag, the polynomial, and its two vectors.
const COLUMNS: usize = 8;

/// The cells by which a solid may stretch in a step.
const STRETCH_CELLS: f64 = 1.0;

impl Luggage for Solids {
    /// Whoever keeps a solid must see all that it may touch, and the other way round.
    fn reach(&self, id: usize) -> DVec3 {
        let Some(solid) = self.all.get(id) else { return DVec3::ZERO };
        let (setup, undeformed) = (&self.setup, self.setup.particles[id].shape.bounding_radius());
        let own = solid.as_ref().map_or(undeformed, |solid| solid.extent);
        let gap = (Contact::RANGE_CELLS + STRETCH_CELLS) * setup.domain.cell_size();
        (own + gap + self.greatest.max(setup.roster.largest)) / self.grid.spacing
    }

    fn pack(&mut self, id: usize, _: Handover, record: &mut Vec<f64>) {
        if let Some(Some(solid)) = self.all.get(id) {
            record.push(solid.extent);
            solid.shape.now.iter().chain(&solid.shape.old).for_each(|&y| put(record, y));
        }
    }

    fn unpack(&mut self, bodies: &Bodies, records: &mut [&[f64]]) {
        let (setup, common) = (&bodies.setup, bodies.holdings.common());
        let before = std::mem::replace(&mut self.setup, Rc::clone(setup));
        if !self.exist {
            return;
        }
        let tags = before.tags[common..].iter().copied();
        let mut kept: BTreeMap<_, _> = tags.zip(self.all.drain(common..)).collect();
        for (id, record) in (common..).zip(records) {
            let known = kept.remove(&setup.tags[id]);
            let mut solid = known.unwrap_or_else(|| self.undeformed(&setup.particles[id]));
            if let Some(solid) = &mut solid {
                solid.extent = take(record);
                solid
                    .shape
                    .now
                    .iter_mut()
                    .chain(&mut solid.shape.old)
                    .for_each(|y| *y = take(record));
            }
            self.all.push(solid);
        }
    }
}

impl Solids {
    /// Finds how far they reach, before they migrate. Collective.
    pub fn survey(&mut self) {
        if self.exist {
            let mut greatest = [each(&self.all).map(|each| each.1.extent).fold(0.0, f64::max)];
            self.grid.world().max(&mut greatest);
            self.greatest = greatest[0];
        }
    }

    /// Collective.
    pub fn archive(&mut self, archive: &mut dyn Archive) {
        if !self.exist {
            return;
        }
        let mut numbers = Vec::new();
        for (id, solid) in each(&self.all) {
            for (mode, (&now, &old)) in solid.shape.now.iter().zip(&solid.shape.old).enumerate() {
                put(&mut numbers, [self.setup.tags[id] as f64, mode as f64]);
                put(&mut numbers, [now, old]);
            }
        }
        archive.list("solids/shape", COLUMNS, &mut numbers);
        for mut row in numbers.chunks_exact(COLUMNS) {
            let [tag, mode] = take::<[f64; 2]>(&mut row).map(|number| number as usize);
            let solid = self.setup.id_of(tag).and_then(|id| self.all[id].as_mut());
            if let Some(solid) = solid.filter(|solid| mode < solid.shape.now.len()) {
                [solid.shape.now[mode], solid.shape.old[mode]] = take(&mut row);
            }
        }
        each_mut(&mut self.all).for_each(|(_, solid)| _ = solid.measure());
    }
}
