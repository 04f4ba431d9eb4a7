//! What a roaming particle takes along: the place of its window to all that hold it, and its fields to a new owner.

use std::collections::BTreeMap;
use std::rc::Rc;

use glam::DVec3;

use super::ensemble::Phases;
use super::windows::Window;
use crate::bodies::{Bodies, Handover, Luggage, Moments, put, take};

impl Luggage for Phases {
    fn reach(&self, id: usize) -> DVec3 {
        let member = self.supports.ids.binary_search(&id).ok();
        // A window is centred to within a cell, and one step late.
        let half = |window: &Window| window.cells.map(|cells| 0.5 * cells as f64 + 1.0).into();
        member.map_or(DVec3::ZERO, |member| half(&self.supports.windows[member]))
    }

    fn pack(&mut self, id: usize, handover: Handover, record: &mut Vec<f64>) {
        let supports = &mut self.supports;
        let Ok(member) = supports.ids.binary_search(&id) else { return };
        put(record, supports.windows[member].start);
        put(record, supports.windows[member].cells);
        if let (Handover::Moved, Some(particle)) = (handover, &mut supports.particles[member]) {
            particle.stored().for_each(|field| record.extend_from_slice(field));
        }
    }

    fn unpack(&mut self, bodies: &Bodies, records: &mut [&[f64]]) {
        self.moments.resize(bodies.all.len(), Moments::default());
        let (supports, first) = (&mut self.supports, bodies.holdings.common());
        let (before, common) =
            (std::mem::replace(&mut supports.setup, Rc::clone(&bodies.setup)), supports.common());
        if !before.roster.has_phases {
            return;
        }
        let owned = supports.particles.drain(common..).flatten();
        let mut kept: BTreeMap<_, _> = owned.map(|each| (before.tags[each.id], each)).collect();
        supports.ids = bodies.setup.phase_ids().collect();
        supports.windows.truncate(common);
        for member in common..supports.ids.len() {
            let id = supports.ids[member];
            let (record, owner) = (&mut records[id - first], bodies.holdings.owner(id));
            supports.windows.push(Window { owner, start: take(record), cells: take(record) });
            let particle =
                match kept.remove(&bodies.setup.tags[id]).filter(|_| bodies.holdings.owns(id)) {
                    Some(mut particle) => {
                        particle.id = id;
                        Some(particle)
                    }
                    None => supports.allocate(member).map(|mut particle| {
                        for field in particle.stored() {
                            let values = record.split_off(..field.len()).expect("it was packed");
                            field.copy_from_slice(values);
                        }
                        particle
                    }),
                };
            supports.particles.push(particle);
        }
        supports.patches.plan(&supports.windows);
    }
}
