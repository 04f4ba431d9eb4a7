//! What a rigid body takes along to another rank, or into a checkpoint: the warm start of its stress and
//! of its rows, and its last stresslet and loads.

use super::ensemble::{Drawn, Rigid};
use super::last_loads::LastLoads;
use crate::bodies::{Bodies, Handover, Luggage, Wrench, put, take};
use crate::grid::Archive;

/// The numbers of a [`Drawn`].
const DRAWN: usize = 10;

fn to_numbers(&(pose, swim): &Drawn) -> [f64; DRAWN] {
    let mut numbers = [0.0; DRAWN];
    numbers[..7].copy_from_slice(&bytemuck::cast::<_, [f64; 7]>(pose));
    numbers[7..].copy_from_slice(&swim.to_array());
    numbers
}

fn from_numbers(mut numbers: &[f64]) -> Drawn {
    (take(&mut numbers), take(&mut numbers))
}

impl Luggage for Rigid {
    fn pack(&mut self, id: usize, handover: Handover, record: &mut Vec<f64>) {
        let is_owner = handover != Handover::Ghost;
        record.extend(self.drawn.iter().flat_map(|drawn| to_numbers(&drawn[id])));
        put(record, self.slips.gains[id]);
        put(record, if is_owner { self.stresslets[id] } else { [0.0; 5] });
        self.last_loads.get(id).into_iter().for_each(|&loads| put(record, loads));
        self.film_drag.iter().for_each(|all| put(record, all[id]));
        self.unknowns.rows.pack(is_owner.then_some(self.setup.tags[id] as u32), record);
    }

    fn unpack(&mut self, bodies: &Bodies, records: &mut [&[f64]]) {
        let (setup, common) = (&bodies.setup, bodies.holdings.common());
        if let Some(drawn) = &mut self.drawn {
            drawn.truncate(common);
            drawn.extend(
                records.iter_mut().map(|record| from_numbers(&take::<[f64; DRAWN]>(record))),
            );
        }
        self.slips.gains.truncate(common);
        self.slips.gains.extend(records.iter_mut().map(take::<[f64; 2]>));
        self.stresslets.truncate(common);
        self.stresslets.extend(records.iter_mut().map(take::<[f64; 5]>));
        if self.merged.exists {
            self.last_loads.truncate(common);
            self.last_loads.extend(records.iter_mut().map(take::<LastLoads>));
        }
        if let Some(all) = &mut self.film_drag {
            all.truncate(common);
            all.extend(records.iter_mut().map(take::<Wrench>));
        }
        let is_common =
            |tag: usize| tag >= setup.count() || setup.tags[..common].binary_search(&tag).is_ok();
        self.unknowns.rows.unpack(|tag| is_common(tag as usize), records);
        self.hold(setup);
    }
}

impl Rigid {
    /// Names the warm start. A checkpoint that has none gives a cold one. Collective.
    pub fn archive(&mut self, archive: &mut dyn Archive) {
        if !self.setup.is_constrained() || !archive.holds("rigid") {
            return;
        }
        self.history.archive(&self.grid, archive);
        self.sketcher.archive(archive);
        self.unknowns.rows.archive(archive);
        let mut drawn =
            self.drawn.as_ref().map(|drawn| drawn.iter().flat_map(to_numbers).collect());
        archive.table("rigid/drawn", DRAWN, &mut drawn);
        self.drawn = drawn.map(|numbers| numbers.chunks_exact(DRAWN).map(from_numbers).collect());
        if let Some(all) = self.film_drag.as_mut().filter(|_| archive.holds("rigid/film_drag")) {
            let mut numbers = Some(bytemuck::cast_slice(all).to_vec());
            archive.table("rigid/film_drag", 6, &mut numbers);
            all.copy_from_slice(bytemuck::cast_slice(&numbers.unwrap_or_default()));
        }

        let (holdings, mut whole) = (&self.unknowns.members.holdings, self.stresslets().to_vec());
        holdings.sum(&mut whole, &mut []);
        let mut whole = Some(whole.into_flattened());
        archive.table("rigid/stresslet", 5, &mut whole);
        for (id, whole) in whole.unwrap_or_default().as_chunks().0.iter().enumerate() {
            self.stresslets[id] = if holdings.owns(id) { *whole } else { [0.0; 5] };
        }
    }
}
