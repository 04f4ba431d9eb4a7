//! Ends the step of the cover: keeps its total stress for the next warm start, and takes its integrals.

use decomposition::{Field, Revision};

use super::passes::compliance;
use super::structure::{AHEAD, Cover, Overlap, Spot, values, values_mut, with_modes};
use crate::grid::lanes::{Chunk, Lanes, WIDTH, each};
use crate::grid::tensor::{chunk_strain, strain_weights};
use crate::rigid::history::{History, MOMENTUM};
use crate::rigid::sketch::site_of;

const _: () = assert!(WIDTH == Revision::RUN, "a chunk is a place of a revision");

/// This rank's share of the terms of (T, D(v)).
pub struct Work {
    /// ‖√(1 − χ)σ‖²/2η
    pub dissipation: f64,
    /// (T, Dₛ)
    pub squirming: f64,
    /// (σ, residual)
    pub residual: f64,
}

impl Cover {
    /// Writes τ of a velocity with halos into the history, and the modes of ∫T by id. `has_history` is
    /// whether the stress that was carried here came from a step, and `is_carried_on` whether the next step
    /// will carry this one. Collective.
    pub fn store(
        &self,
        velocity: &[Field],
        history: &mut History,
        [has_history, is_carried_on]: [bool; 2],
        integrals: &mut [[f64; 5]],
    ) -> Work {
        let momentum = if has_history { MOMENTUM } else { 0.0 };
        if is_carried_on {
            with_modes!(self.store_edges(velocity, history, momentum));
            history.revise(&self.grid, Revision::start);
        }
        let work = with_modes!(self.store_slots(velocity, history, momentum, integrals));
        if is_carried_on {
            history.revise(&self.grid, Revision::finish);
        }
        work
    }

    /// Marks all chunks, and stores those that other ranks wait for, so that they travel while the rest are stored.
    #[inline(always)]
    fn store_edges<const MODES: usize>(
        &self,
        velocity: &[Field],
        history: &mut History,
        momentum: f64,
    ) {
        let (weights, velocity) = (strain_weights(&self.grid), values::<3>(velocity));
        let History { last, trend, revision } = history;
        let mut levels = [values_mut::<MODES>(last), values_mut::<MODES>(trend)];
        for (slot, spot) in self.slots.iter().enumerate() {
            if revision.mark(spot.index) {
                let chunk = self.grid.cells.chunk(spot.index);
                let strain = chunk_strain::<MODES>(weights, chunk, velocity);
                write(chunk, spot, self.totals(slot, strain, momentum), &mut levels);
            }
        }
        for spot in &self.rim {
            if spot.near != 0 && revision.mark(spot.index) {
                self.store_rim(std::slice::from_ref(spot), velocity, &mut levels);
            }
        }
    }

    /// τ of a slot, and its trend.
    #[inline(always)]
    fn totals<const MODES: usize>(
        &self,
        slot: usize,
        strain: [Lanes; MODES],
        momentum: f64,
    ) -> [[Lanes; MODES]; 2] {
        let (root, stress, carried) = (
            &self.root.as_chunks::<MODES>().0[slot],
            &self.stress.as_chunks::<MODES>().0[slot],
            &self.carried.as_chunks::<MODES>().0[slot],
        );
        let mut totals = [[Lanes::ZERO; MODES]; 2];
        for mode in 0..MODES {
            totals[0][mode] = strain[mode] * (2.0 * self.viscosity) + root[mode] * stress[mode];
            totals[1][mode] = ((totals[0][mode] - carried[mode]) * momentum).within(root[mode]);
        }
        totals
    }

    /// Outside the ramp, τ is the fluid's own stress.
    #[inline(always)]
    fn store_rim<const MODES: usize>(
        &self,
        rim: &[Spot],
        velocity: [&[f64]; 3],
        levels: &mut [[&mut [f64]; MODES]; 2],
    ) {
        let (weights, cells) = (strain_weights(&self.grid), &self.grid.cells);
        for (number, spot) in rim.iter().enumerate().filter(|(_, spot)| spot.near != 0) {
            if let Some(later) = rim.get(number + AHEAD) {
                ask_for(cells.chunk(later.index), levels);
                for component in velocity {
                    cells.chunk(later.index).prefetch(component, [0; 3]);
                }
            }
            let strain = chunk_strain::<MODES>(weights, cells.chunk(spot.index), velocity);
            let total = each(
                #[inline(always)]
                |mode| strain[mode] * (2.0 * self.viscosity),
            );
            write(cells.chunk(spot.index), spot, [total, [Lanes::ZERO; MODES]], levels);
        }
    }

    #[inline(always)]
    fn store_slots<const MODES: usize>(
        &self,
        velocity: &[Field],
        history: &mut History,
        momentum: f64,
        integrals: &mut [[f64; 5]],
    ) -> Work {
        let (weights, velocity, fluidity) =
            (strain_weights(&self.grid), values::<3>(velocity), 0.5 / self.viscosity);
        let mut levels =
            [values_mut::<MODES>(&mut history.last), values_mut::<MODES>(&mut history.trend)];
        let [root, stress, residual] =
            [&self.root, &self.stress, &self.residual].map(|values| values.as_chunks::<MODES>().0);
        let (volume, mut work) = (self.grid.cells.cell_volume, [Lanes::ZERO; 3]);
        for ((id, range), rim) in self.bodies.iter().zip(&self.rims) {
            self.grid.world().progress();
            let mut sums = [Lanes::ZERO; MODES];
            for number in range.clone() {
                self.look_ahead(number, velocity);
                if let Some(later) = self.pieces.get(number + AHEAD) {
                    ask_for(self.chunk(later), &levels);
                }
                let piece = &self.pieces[number];
                let (chunk, slot) = (self.chunk(piece), piece.slot as usize);
                let (root, stress) = (&root[slot], &stress[slot]);
                sums = each(
                    #[inline(always)]
                    |mode| sums[mode] + piece.share * root[mode] * stress[mode],
                );
                if !piece.is_first {
                    continue;
                }
                let strain = chunk_strain::<MODES>(weights, chunk, velocity);
                for mode in 0..MODES {
                    let (root, stress) = (root[mode], stress[mode]);
                    work[0] += stress * stress * compliance(root, fluidity);
                    work[1] += (root * stress * strain[mode]).within(root);
                    work[2] += stress * residual[slot][mode];
                }
                write(chunk, &self.slots[slot], self.totals(slot, strain, momentum), &mut levels);
            }
            // Now, while the cache holds the lines that it shares with the ramp.
            self.store_rim(&self.rim[rim.clone()], velocity, &mut levels);
            (0..MODES).for_each(|mode| integrals[*id][mode] = sums[mode].sum() * volume);
        }
        // Where ramps overlap, each site has its own shares in place of those of its cell.
        for Overlap { id, piece, shares, .. } in &self.overlaps {
            let piece = &self.pieces[*piece as usize];
            let (root, stress) = (&root[piece.slot as usize], &stress[piece.slot as usize]);
            for (mode, integral) in integrals[*id as usize].iter_mut().enumerate().take(MODES) {
                *integral +=
                    ((shares[mode] - piece.share) * root[mode] * stress[mode]).sum() * volume;
            }
        }
        let [dissipation, whole, residual] = work.map(|sum| sum.sum() * volume);
        Work { dissipation, squirming: whole - dissipation - residual, residual }
    }
}

#[inline(always)]
fn ask_for<const MODES: usize>(chunk: Chunk, levels: &[[&mut [f64]; MODES]; 2]) {
    for field in levels.as_flattened() {
        chunk.prefetch(field, [0; 3]);
    }
}

/// Only sites that are near a body are written, so the result does not depend on where chunks begin.
#[inline(always)]
fn write<const MODES: usize>(
    chunk: Chunk,
    spot: &Spot,
    totals: [[Lanes; MODES]; 2],
    levels: &mut [[&mut [f64]; MODES]; 2],
) {
    if spot.near.count_ones() as usize == WIDTH * (site_of::<MODES>(MODES - 1) + 1) {
        for (field, &total) in levels.as_flattened_mut().iter_mut().zip(totals.as_flattened()) {
            chunk.set(field, [0; 3], total);
        }
        return;
    }
    for mode in 0..MODES {
        let near = NEAR[usize::from(spot.near) >> (WIDTH * site_of::<MODES>(mode)) & 0b1111];
        for (fields, totals) in levels.iter_mut().zip(&totals) {
            let kept = chunk.get(fields[mode], [0; 3]);
            chunk.set(fields[mode], [0; 3], totals[mode].within(near) + kept.within(-near));
        }
    }
}

/// For each pattern of a bit per cell, 1 where the bit is set and −1 elsewhere.
static NEAR: [Lanes; 1 << WIDTH] = {
    let (mut signs, mut index) = ([Lanes::ZERO; 1 << WIDTH], 0);
    while index < WIDTH << WIDTH {
        let (pattern, cell) = (index / WIDTH, index % WIDTH);
        signs[pattern].0[cell] = if pattern >> cell & 1 == 1 { 1.0 } else { -1.0 };
        index += 1;
    }
    signs
};
