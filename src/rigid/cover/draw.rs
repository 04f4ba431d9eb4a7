//! Adds a body to the cover, with the guess of σ that its last stress gives.

use glam::DVec3;

use super::structure::{AHEAD, Claim, Cover, Overlap, Piece, Spot, with_modes};
use crate::bodies::Twist;
use crate::grid::lanes::{Lanes, WIDTH, each};
use crate::linalg::prefetch;
use crate::rigid::history::History;
use crate::rigid::sketch::{Sample, axes_of, site_of};
use crate::rigid::slip::{Quadratic, SlipField, parabola};

/// The integrals that a body's drawing gives: those of its inertia, and the momenta of uₛ.
pub const SUMS: usize = 24;

/// One body at its new pose.
pub struct Drawing<'a> {
    pub id: usize,
    pub samples: &'a [Sample],
    /// How the body has carried its stress since the last step.
    pub moved: Twist,
    pub slip: Option<SlipField>,
    /// What a new heading adds to that stress.
    pub steered: Option<[Quadratic; 5]>,
    /// Whether it is part of a larger solid. Its mount then holds its core alone, since the ramps of the
    /// parts lag by different amounts, and their mounts would fight.
    pub is_merged: bool,
}

/// What a slot holds before the flow is known, in the form in which bodies are merged.
struct Start<const MODES: usize> {
    root: [Lanes; MODES],
    /// The guess of τ.
    expected: [Lanes; MODES],
    carried: [Lanes; MODES],
    /// wDₛ
    active: [Lanes; MODES],
}

/// A sphere's Dₛ and what its steering adds to τ, as parabolas along one row.
struct RowTerms<const MODES: usize> {
    /// y and z
    place: Option<[f64; 2]>,
    strain: [[f64; 3]; MODES],
    steered: [[f64; 3]; MODES],
}

impl<const MODES: usize> Default for RowTerms<MODES> {
    fn default() -> Self {
        Self { place: None, strain: [[0.0; 3]; MODES], steered: [[0.0; 3]; MODES] }
    }
}

impl<const MODES: usize> RowTerms<MODES> {
    #[inline(always)]
    fn new(body: &Drawing, y: f64, z: f64) -> Self {
        let mut terms = Self { place: Some([y, z]), ..Self::default() };
        let strain = body.slip.as_ref().and_then(SlipField::polynomials);
        for (parabolas, modes) in
            [(&mut terms.strain, strain), (&mut terms.steered, body.steered.as_ref())]
        {
            if let Some(modes) = modes {
                (0..MODES).for_each(|mode| parabolas[mode] = modes[mode].along_row(y, z));
            }
        }
        terms
    }
}

impl Cover {
    /// Returns this rank's share of the body's integrals. The history needs halos.
    pub fn draw(&mut self, body: &Drawing, history: &History) -> [f64; SUMS] {
        let (first, rim) = (self.pieces.len(), self.rim.len());
        with_modes!(self.carry(body.samples, body.moved, history));
        with_modes!(self.draw_stress(body));
        self.bodies.push((body.id, first..self.pieces.len()));
        self.rims.push(rim..self.rim.len());
        with_modes!(self.weigh(first, body.slip.as_ref()))
    }

    /// Gives the pieces that overlap their shares, once all bodies are drawn. A chunk in one
    /// body's rim and in another's ramp goes to the slot.
    pub fn share_out(&mut self) {
        for spot in &mut self.rim {
            if let Some(slot) = self.lookup[spot.index / WIDTH].checked_sub(1) {
                self.slots[slot as usize].near |= std::mem::take(&mut spot.near);
            }
        }
        crate::linalg::with_vectors(
            #[inline(always)]
            || {
                for Overlap { piece, whole, shares, .. } in &mut self.overlaps {
                    let (mut own, mut all) = (Lanes::ZERO, Lanes::ZERO);
                    for (share, &whole) in shares.iter_mut().zip(&self.wholes[*whole as usize]) {
                        (own, all) = (own + *share, all + whole);
                        *share = *share * whole.reciprocal();
                    }
                    self.pieces[*piece as usize].share = own * all.reciprocal();
                }
            },
        );
        self.direction.resize(self.stress.len(), Lanes::ZERO);
    }

    #[inline(always)]
    fn draw_stress<const MODES: usize>(&mut self, body: &Drawing) {
        let (spacing, samples) = (self.grid.spacing, body.samples);
        let (mut row, mut count) = (RowTerms::<MODES>::default(), 0);
        for (number, sample) in samples.iter().enumerate() {
            if let Some(later) = samples.get(number + AHEAD) {
                prefetch(self.lookup.as_ptr().cast(), later.index / WIDTH / 2);
            }
            let near = sample.near;
            if !sample.is_solid {
                self.rim.extend((near != 0).then_some(Spot { index: sample.index, near }));
                continue;
            }
            let DVec3 { x, y, z } = sample.offset;
            let x = Lanes::STEPS * spacing.x + x;
            if row.place != Some([y, z]) {
                row = RowTerms::new(body, y, z);
            }
            let root: [Lanes; MODES] = each(
                #[inline(always)]
                |mode| sample.root[site_of::<MODES>(mode)],
            );
            let carried: [Lanes; MODES] = each(
                #[inline(always)]
                |mode| self.arrived[mode][count][0] + parabola(row.steered[mode], x),
            );
            let strain = match &body.slip {
                Some(slip) if slip.polynomials().is_none() => slip.strain::<MODES>(x, y, z),
                _ => each(
                    #[inline(always)]
                    |mode| parabola(row.strain[mode], x),
                ),
            };
            let start = Start::<MODES> {
                root,
                expected: each(
                    #[inline(always)]
                    |mode| carried[mode] + self.arrived[mode][count][1],
                ),
                carried,
                active: each(
                    #[inline(always)]
                    |mode| strain[mode] * root[mode],
                ),
            };
            count += 1;
            let (slot, is_first) =
                self.claim(body.id as u32, Spot { index: sample.index, near }, start);
            self.pieces.push(Piece {
                face: if body.is_merged { sample.face.map(core) } else { sample.face },
                share: Lanes::splat(f64::from(is_first)),
                offset: sample.offset,
                slot,
                is_first,
            });
        }
    }

    /// Puts the start of a body's next piece into the slot of a chunk. Returns the slot, and whether it is new.
    #[inline(always)]
    fn claim<const MODES: usize>(
        &mut self,
        id: u32,
        spot: Spot,
        start: Start<MODES>,
    ) -> (u32, bool) {
        let (entry, piece) = (&mut self.lookup[spot.index / WIDTH], self.pieces.len() as u32);
        if *entry == 0 {
            *entry = self.slots.len() as u32 + 1;
            let [stress, residual] = start.unknowns(self.viscosity);
            self.slots.push(spot);
            self.claims.push(Claim { id, piece, whole: None });
            self.root.extend(start.root);
            self.stress.extend(stress);
            self.residual.extend(residual);
            self.carried.extend(start.carried);
            return (*entry - 1, true);
        }
        let slot = *entry as usize - 1;
        self.slots[slot].near |= spot.near;
        if start.root == [Lanes::ZERO; MODES] {
            return (slot as u32, false);
        }
        let [root, stress, residual, carried] =
            [&mut self.root, &mut self.stress, &mut self.residual, &mut self.carried]
                .map(|values| &mut values.as_chunks_mut::<MODES>().0[slot]);
        let first = &mut self.claims[slot];
        let whole = *first.whole.get_or_insert_with(|| {
            let (whole, shares) = (self.wholes.len() as u32, solid_fractions(root));
            self.overlaps.push(Overlap { id: first.id, piece: first.piece, whole, shares });
            self.wholes.push(shares);
            whole
        });
        self.overlaps.push(Overlap { id, piece, whole, shares: solid_fractions(&start.root) });
        let merged = Start::of_unknowns(self.viscosity, *root, [*stress, *residual], *carried)
            .merged(&start, &mut self.wholes[whole as usize]);
        [*stress, *residual] = merged.unknowns(self.viscosity);
        (*root, *carried) = (merged.root, merged.carried);
        (slot as u32, false)
    }

    /// The integrals of the pieces from `first` on.
    #[inline(always)]
    fn weigh<const MODES: usize>(&self, first: usize, slip: Option<&SlipField>) -> [f64; SUMS] {
        let (mut sums, steps) = ([0.0; SUMS], Lanes::STEPS * self.grid.spacing.x);
        for axis in 0..axes_of(MODES) {
            let (mut weights, mut slips) = ([Lanes::ZERO; 6], [Lanes::ZERO; 3]);
            for piece in &self.pieces[first..] {
                let (DVec3 { x, y, z }, weight) = (piece.offset, piece.face[axis]);
                let arms = [steps + x, Lanes::splat(y), Lanes::splat(z)];
                let (u, w) = (arms[(axis + 1) % 3], arms[(axis + 2) % 3]);
                let terms = [
                    weight,
                    weight * u,
                    weight * w,
                    weight * u * u,
                    weight * w * w,
                    weight * u * w,
                ];
                weights = each(
                    #[inline(always)]
                    |index| weights[index] + terms[index],
                );
                if let Some(slip) = slip {
                    let speed = slip.velocity(axis, arms[0], y, z);
                    slips = each(
                        #[inline(always)]
                        |index| slips[index] + terms[index] * speed,
                    );
                }
            }
            (0..6).for_each(|index| sums[6 * axis + index] = weights[index].sum());
            sums[18 + axis] = slips[0].sum();
            sums[21 + (axis + 1) % 3] += slips[2].sum();
            sums[21 + (axis + 2) % 3] -= slips[1].sum();
        }
        sums.map(|sum| sum * self.grid.cells.cell_volume)
    }
}

/// χ at the site of each mode, and 0 for the modes that 2D lacks.
#[inline(always)]
fn solid_fractions<const MODES: usize>(root: &[Lanes; MODES]) -> [Lanes; 5] {
    each(
        #[inline(always)]
        |mode| if mode < MODES { root[mode] * root[mode] } else { Lanes::ZERO },
    )
}

/// A weight that is 1 where χ is, and next to nothing in the ramp. A thin body has only the latter.
fn core(solid: Lanes) -> Lanes {
    ((solid - 0.98) * 50.0).max(solid * 1e-6)
}

impl<const MODES: usize> Start<MODES> {
    /// σ = w(τ − 2ηDₛ), and its residual in a fluid at rest.
    #[inline(always)]
    fn unknowns(&self, viscosity: f64) -> [[Lanes; MODES]; 2] {
        let (mut stress, mut residual) = ([Lanes::ZERO; MODES], [Lanes::ZERO; MODES]);
        for mode in 0..MODES {
            let (root, strain) = (self.root[mode], self.active[mode]);
            stress[mode] = (root * self.expected[mode]).within(root) - strain * (2.0 * viscosity);
            residual[mode] = -strain - stress[mode] * (-(root * root) + 1.0) * (0.5 / viscosity);
        }
        [stress, residual]
    }

    /// Undoes [`Start::unknowns`].
    #[inline(always)]
    fn of_unknowns(
        viscosity: f64,
        root: [Lanes; MODES],
        [stress, residual]: [[Lanes; MODES]; 2],
        carried: [Lanes; MODES],
    ) -> Self {
        let mut start = Self { root, expected: root, carried, active: root };
        for mode in 0..MODES {
            let strain = -residual[mode]
                - stress[mode] * (-(root[mode] * root[mode]) + 1.0) * (0.5 / viscosity);
            start.expected[mode] =
                (stress[mode] + strain * (2.0 * viscosity)) * root[mode].reciprocal();
            start.active[mode] = strain;
        }
        start
    }

    /// Another body in a chunk: the greatest χ, the sum of the slips, and the mean of the stresses.
    /// `weights` sums the χ of all so far, so that their order does not matter.
    #[inline(always)]
    fn merged(mut self, other: &Self, weights: &mut [Lanes; 5]) -> Self {
        for (mode, weight) in weights.iter_mut().enumerate().take(MODES) {
            let (own, added) = (*weight, other.root[mode] * other.root[mode]);
            *weight += added;
            let mean = |a: Lanes, b: Lanes| {
                ((a * own).within(own) + (b * added).within(added)) * (own + added).reciprocal()
            };
            self.expected[mode] = mean(self.expected[mode], other.expected[mode]);
            self.carried[mode] = mean(self.carried[mode], other.carried[mode]);
            let active =
                self.active[mode] * self.root[mode] + other.active[mode] * other.root[mode];
            self.root[mode] = self.root[mode].max(other.root[mode]);
            self.active[mode] = active * self.root[mode].reciprocal();
        }
        self
    }
}
