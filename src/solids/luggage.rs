//! What a solid takes along to another rank, or into a checkpoint: the two levels of its coefficients.

use std::collections::BTreeMap;
use std::rc::Rc;

use glam::DVec3;

use super::ensemble::{Solids, each};
use super::solid::Solid;
use crate::bodies::{Bodies, Handover, Luggage, put, take};
use crate::case::Contact;
use crate::grid::Archive;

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
            put(record, [solid.extent, solid.strain_energy]);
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
                [solid.extent, solid.strain_energy] = take(record);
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
        // Each row begins with the tag. One of `shapes` goes on with the number of its polynomial.
        let (mut shapes, mut sizes) = (Vec::new(), Vec::new());
        for (id, Solid { shape, extent, strain_energy, .. }) in each(&self.all) {
            let tag = self.setup.tags[id] as f64;
            sizes.extend([tag, *extent, *strain_energy]);
            for (mode, (&now, &old)) in shape.now.iter().zip(&shape.old).enumerate() {
                shapes.extend([tag, mode as f64]);
                put(&mut shapes, [now, old]);
            }
        }
        archive.list("solids/shape", 8, &mut shapes);
        archive.list("solids/size", 3, &mut sizes);
        for mut row in shapes.chunks_exact(8) {
            let (solid, mode) = (self.tagged(take(&mut row)), take::<f64>(&mut row) as usize);
            if let Some(Solid { shape, .. }) = solid.filter(|solid| mode < solid.shape.now.len()) {
                [shape.now[mode], shape.old[mode]] = take(&mut row);
            }
        }
        for mut row in sizes.chunks_exact(3) {
            if let Some(solid) = self.tagged(take(&mut row)) {
                [solid.extent, solid.strain_energy] = take(&mut row);
            }
        }
    }

    fn tagged(&mut self, tag: f64) -> Option<&mut Solid> {
        self.all[self.setup.id_of(tag as usize)?].as_mut()
    }
}
