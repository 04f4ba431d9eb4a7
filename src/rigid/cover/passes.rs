//! The passes of the constraint solve over the cover. Integrals are this rank's share.

use decomposition::Field;
use glam::DVec3;

use super::structure::{AHEAD, Cover, Piece, values, values_mut, with_modes};
use crate::bodies::Twist;
use crate::grid::lanes::{Chunk, Lanes, each};
use crate::grid::tensor::{add_chunk_divergence, chunk_strain, strain_weights};
use crate::linalg::with_vectors;
use crate::rigid::sketch::axes_of;

/// Which stress a pass spreads.
#[derive(Clone, Copy, PartialEq)]
pub enum Vector {
    Stress,
    Direction,
}

/// The compliance (1 − χ)/2η of the ramp, given 1/2η.
#[inline(always)]
pub(super) fn compliance(root: Lanes, fluidity: f64) -> Lanes {
    (-(root * root) + 1.0) * fluidity
}

impl Cover {
    /// Adds ∇·(wσ), or the same of the direction, to a force, and each body's load as χ(linear +
    /// angular × r). What belongs to other ranks is left in the ghosts.
    pub fn spread(&self, vector: Vector, density: &dyn Fn(usize) -> Twist, force: &mut [Field]) {
        with_modes!(self.spread_modes(vector, density, force))
    }

    /// Writes ∫χv and ∫χr×v by id, and returns (w direction, D(v)) if that is `wanted`. Needs halos.
    pub fn observe(&self, velocity: &[Field], wanted: bool, momenta: &mut [[f64; 6]]) -> f64 {
        with_modes!(self.observe_modes(velocity, wanted, momenta))
    }

    /// Adds `weight` × wD(v) to the residual, and `length` × the direction to σ with its part of the
    /// residual. Writes two sizes by id: 2η‖residual‖², and the dissipation ‖√(1 − χ)σ‖²/2η in the ramp.
    pub fn advance(
        &mut self,
        velocity: &[Field],
        weight: f64,
        length: f64,
        sizes: &mut [[f64; 2]],
    ) {
        match length == 0.0 {
            true => with_modes!(self.strain_alone(velocity, weight, sizes)),
            false => with_modes!(self.strain_and_stress(velocity, weight, length, sizes)),
        }
    }

    /// direction ← z + `keep` × direction, where z is 2η × the residual plus `extra`, if that is not
    /// empty. Returns ‖√(1 − χ) direction‖²/2η.
    pub fn turn(&mut self, keep: f64, extra: &[Lanes]) -> f64 {
        let (stiffness, fluidity, mut sum) =
            (2.0 * self.viscosity, 0.5 / self.viscosity, Lanes::ZERO);
        with_vectors(
            #[inline(always)]
            || {
                let terms = self.residual.iter().zip(&self.root).enumerate();
                for (direction, (index, (&residual, &root))) in self.direction.iter_mut().zip(terms)
                {
                    let kept = if keep == 0.0 { Lanes::ZERO } else { *direction * keep };
                    *direction =
                        kept + residual * stiffness + extra.get(index).copied().unwrap_or_default();
                    sum += *direction * *direction * compliance(root, fluidity);
                }
            },
        );
        sum.sum() * self.grid.cells.cell_volume
    }

    /// w and the residual, for each slot and mode.
    pub fn roots_and_residuals(&self) -> (&[Lanes], &[Lanes]) {
        (&self.root, &self.residual)
    }

    /// image ← wD(∇·(w vector)), through a force that is 0 before and after. Collective.
    pub fn stiffness(&self, vector: &[Lanes], force: &mut [Field], image: &mut [Lanes]) {
        with_modes!(self.stiffness_modes(vector, force, image))
    }

    #[inline(always)]
    pub(super) fn chunk(&self, piece: &Piece) -> Chunk {
        self.grid.cells.chunk(self.slots[piece.slot as usize].index)
    }

    /// Asks for the rows of a vector that a later piece will be the first to touch.
    #[inline(always)]
    pub(super) fn look_ahead(&self, number: usize, vector: [&[f64]; 3]) {
        if let Some(later) = self.pieces.get(number + AHEAD) {
            let chunk = self.chunk(later);
            chunk.prefetch_row(vector[0], 0, 0);
            chunk.prefetch_row(vector[1], 1, 0);
            chunk.prefetch_row(vector[1], 0, 0);
            chunk.prefetch_row(vector[2], 0, 1);
        }
    }

    #[inline(always)]
    fn spread_modes<const MODES: usize>(
        &self,
        vector: Vector,
        density: &dyn Fn(usize) -> Twist,
        force: &mut [Field],
    ) {
        let (weights, steps) = (strain_weights(&self.grid), Lanes::STEPS * self.grid.spacing.x);
        let stress = if vector == Vector::Stress { &self.stress } else { &self.direction };
        let (root, stress, mut force) = (
            self.root.as_chunks::<MODES>().0,
            stress.as_chunks::<MODES>().0,
            values_mut::<3>(force),
        );
        for (id, range) in &self.bodies {
            let load = density(*id);
            let slope = load.angular.cross(DVec3::X);
            for number in range.clone() {
                self.look_ahead(number, [force[0], force[1], force[2]]);
                let piece = &self.pieces[number];
                let (chunk, slot) = (self.chunk(piece), piece.slot as usize);
                if load != Twist::ZERO {
                    let first = load.linear + load.angular.cross(piece.offset);
                    for axis in 0..axes_of(MODES) {
                        chunk.add(
                            force[axis],
                            [0; 3],
                            piece.face[axis] * (steps * slope[axis] + first[axis]),
                        );
                    }
                }
                if piece.is_first {
                    let tensor = each::<MODES>(
                        #[inline(always)]
                        |mode| root[slot][mode] * stress[slot][mode],
                    );
                    add_chunk_divergence(weights, chunk, tensor, &mut force);
                }
            }
        }
    }

    #[inline(always)]
    fn observe_modes<const MODES: usize>(
        &self,
        velocity: &[Field],
        wanted: bool,
        momenta: &mut [[f64; 6]],
    ) -> f64 {
        let (weights, steps, velocity) =
            (strain_weights(&self.grid), Lanes::STEPS * self.grid.spacing.x, values::<3>(velocity));
        let (root, direction) =
            (self.root.as_chunks::<MODES>().0, self.direction.as_chunks::<MODES>().0);
        let (volume, mut work) = (self.grid.cells.cell_volume, Lanes::ZERO);
        for (id, range) in &self.bodies {
            let mut sums = [Lanes::ZERO; 6];
            for number in range.clone() {
                self.look_ahead(number, velocity);
                let piece = &self.pieces[number];
                let (chunk, slot, DVec3 { x, y, z }) =
                    (self.chunk(piece), piece.slot as usize, piece.offset);
                let [p, q, r] = each(
                    #[inline(always)]
                    |axis| {
                        (chunk.get(velocity[axis], [0; 3]) * piece.face[axis])
                            .within(piece.face[axis])
                    },
                );
                let x = steps + x;
                let terms = [p, q, r, r * y - q * z, p * z - x * r, x * q - p * y];
                sums = each(
                    #[inline(always)]
                    |index| sums[index] + terms[index],
                );
                if wanted && piece.is_first {
                    let strain = chunk_strain::<MODES>(weights, chunk, velocity);
                    for mode in 0..MODES {
                        work += (root[slot][mode] * strain[mode]).within(root[slot][mode])
                            * direction[slot][mode];
                    }
                }
            }
            momenta[*id] = sums.map(|sum| sum.sum() * volume);
        }
        work.sum() * volume
    }

    #[inline(always)]
    fn strain_alone<const MODES: usize>(
        &mut self,
        velocity: &[Field],
        weight: f64,
        sizes: &mut [[f64; 2]],
    ) {
        self.advance_modes::<MODES, false>(velocity, weight, 0.0, sizes)
    }

    #[inline(always)]
    fn strain_and_stress<const MODES: usize>(
        &mut self,
        velocity: &[Field],
        weight: f64,
        length: f64,
        sizes: &mut [[f64; 2]],
    ) {
        self.advance_modes::<MODES, true>(velocity, weight, length, sizes)
    }

    #[inline(always)]
    fn advance_modes<const MODES: usize, const MOVES: bool>(
        &mut self,
        velocity: &[Field],
        weight: f64,
        length: f64,
        sizes: &mut [[f64; 2]],
    ) {
        let (weights, velocity, fluidity) =
            (strain_weights(&self.grid), values::<3>(velocity), 0.5 / self.viscosity);
        for body in 0..self.bodies.len() {
            let ((id, range), mut sums) = (self.bodies[body].clone(), [Lanes::ZERO; 2]);
            for number in range {
                self.look_ahead(number, velocity);
                let piece = &self.pieces[number];
                let (chunk, slot) = (self.chunk(piece), piece.slot as usize);
                let root = &self.root.as_chunks::<MODES>().0[slot];
                let stress = &mut self.stress.as_chunks_mut::<MODES>().0[slot];
                let residual = &mut self.residual.as_chunks_mut::<MODES>().0[slot];
                if piece.is_first {
                    let strain = chunk_strain::<MODES>(weights, chunk, velocity);
                    for mode in 0..MODES {
                        residual[mode] += (root[mode] * strain[mode] * weight).within(root[mode]);
                        if MOVES {
                            let change = self.direction.as_chunks::<MODES>().0[slot][mode] * length;
                            stress[mode] += change;
                            residual[mode] -= change * compliance(root[mode], fluidity);
                        }
                    }
                }
                for mode in 0..MODES {
                    sums[0] += piece.share * residual[mode] * residual[mode];
                    sums[1] += piece.share
                        * stress[mode]
                        * stress[mode]
                        * compliance(root[mode], fluidity);
                }
            }
            sizes[id] = [sums[0].sum() / fluidity, sums[1].sum()]
                .map(|sum| sum * self.grid.cells.cell_volume);
        }
    }

    #[inline(always)]
    fn stiffness_modes<const MODES: usize>(
        &self,
        vector: &[Lanes],
        force: &mut [Field],
        image: &mut [Lanes],
    ) {
        let (grid, weights, root) =
            (&self.grid, strain_weights(&self.grid), self.root.as_chunks::<MODES>().0);
        let chunks = || self.slots.iter().map(|slot| grid.cells.chunk(slot.index));
        let mut targets = values_mut::<3>(force);
        for ((chunk, root), vector) in chunks().zip(root).zip(vector.as_chunks::<MODES>().0) {
            add_chunk_divergence(
                weights,
                chunk,
                each::<MODES>(
                    #[inline(always)]
                    |mode| root[mode] * vector[mode],
                ),
                &mut targets,
            );
        }
        grid.pencils.fold_halos(force.iter_mut());
        grid.pencils.exchange_halos(force.iter_mut());
        let sources = values::<3>(force);
        for ((chunk, root), image) in chunks().zip(root).zip(image.as_chunks_mut::<MODES>().0) {
            let strain = chunk_strain::<MODES>(weights, chunk, sources);
            *image = each(
                #[inline(always)]
                |mode| root[mode] * strain[mode],
            );
        }
        // Folding has also touched cells beside the seams that no chunk of this rank is near.
        for (axis, component) in force.iter_mut().enumerate() {
            for chunk in chunks() {
                chunk.set(component, [0; 3], Lanes::ZERO);
                for other in 0..axes_of(MODES) {
                    chunk.set(
                        component,
                        crate::grid::lanes::along(other, if other == axis { 1 } else { -1 }),
                        Lanes::ZERO,
                    );
                }
            }
            grid.clear_rim(component);
        }
    }
}
