//! A grid shared among ranks: the entry point to halos and transforms.

use std::cell::OnceCell;
use std::ops::Range;

use crate::halo::Halos;
use crate::partition::Partition;
use crate::transform::{Reach, Transforms};
use crate::{Basis, Error, Field, Layout, Mode, VectorPath, World, process_grid_on_nodes};

/// The most fields that share a message.
const GROUP: usize = 16;

/// From so many cells in a layer on, its transfer takes far longer than the latency of a message.
const LARGE_LAYER: usize = 4096;

/// A 2D or 3D grid, split among the ranks of a [`World`].
///
/// Halo exchanges and transforms are collective. They build their plans and buffers on first
/// use, and allocate nothing afterwards.
pub struct Pencils {
    world: World,
    partition: Partition,
    periodic: [bool; 3],
    layout: Layout,
    spectral_layout: Layout,
    line_layout: Layout,
    halos: Halos,
    transforms: OnceCell<Transforms>,
}

impl Pencils {
    /// Splits a grid of 2 or 3 axes over the process grid `ranks`; see [`process_grid_on_nodes`].
    pub fn new(
        world: &World,
        cells: &[usize],
        periodic: &[bool],
        ranks: Option<[usize; 2]>,
    ) -> Result<Self, Error> {
        VectorPath::requested()?;
        let ranks = process_grid_on_nodes(cells, world.size(), world.node_share(), ranks)?;
        let partition = Partition::new(cells, ranks);
        if periodic.len() != cells.len() {
            return Err(Error::Grid(format!(
                "{} axes have {} boundaries. Say for each axis whether it is periodic",
                cells.len(),
                periodic.len()
            )));
        }
        let periodic = [0, 1, 2].map(|axis| periodic.get(axis) == Some(&true));
        let rank = world.rank();
        Ok(Self {
            world: world.clone(),
            partition,
            periodic,
            layout: partition.layout(&partition.physical(rank)),
            spectral_layout: partition.layout(&partition.spectral(rank)),
            line_layout: partition.layout(&partition.lines(rank)),
            halos: Halos::new(&partition, world, periodic),
            transforms: OnceCell::new(),
        })
    }

    /// Deals the modes along x of the [lines](Self::line_layout) to the ranks of a row in turn, where each
    /// would have a range of them. Long waves reach furthest along a column, and then no rank has them all.
    #[must_use]
    pub fn dealing_lines(mut self) -> Self {
        (self.partition.deals_lines, self.transforms) = (true, OnceCell::new());
        self
    }

    /// The ranks that share the grid.
    pub fn world(&self) -> &World {
        &self.world
    }

    pub(crate) fn partition(&self) -> &Partition {
        &self.partition
    }

    pub(crate) fn halos(&self) -> &Halos {
        &self.halos
    }

    /// 2 or 3.
    pub fn dimensions(&self) -> usize {
        self.partition.dimensions
    }

    /// The global cell counts; 1 along a flat axis.
    pub fn cells(&self) -> [usize; 3] {
        self.partition.cells
    }

    /// The process grid.
    pub fn ranks(&self) -> [usize; 2] {
        self.partition.ranks
    }

    /// Which axes are periodic; a flat axis is not.
    pub fn periodic(&self) -> [bool; 3] {
        self.periodic
    }

    /// This rank's cells. Never empty.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The cells of any rank.
    pub fn layout_of(&self, rank: usize) -> Layout {
        self.partition.layout(&self.partition.physical(rank))
    }

    /// This rank's modes. The same as [`layout`](Self::layout) on one rank; may be empty on several.
    pub fn spectral_layout(&self) -> &Layout {
        &self.spectral_layout
    }

    /// This rank's part of the lines along the last axis: modes on the axes before it, and cells
    /// along it. On several ranks there may be no lines.
    pub fn line_layout(&self) -> &Layout {
        &self.line_layout
    }

    /// The ranks that hold parts of this rank's lines, in order, each with its cells along them.
    pub fn column(&self) -> impl Iterator<Item = (usize, Range<usize>)> + use<> {
        let (partition, last) = (self.partition, self.dimensions() - 1);
        let ranks = partition.peers(self.world.rank(), 1);
        ranks.map(move |rank| (rank, partition.physical(rank)[last].clone()))
    }

    /// The length of a field that can hold any of the layouts.
    pub fn field_len(&self) -> usize {
        self.layout.len.max(self.spectral_layout.len).max(self.line_layout.len)
    }

    /// A field of zeros, long enough for any layout.
    pub fn field(&self) -> Field {
        Field::zeros(self.field_len())
    }

    /// The modes along an axis that this rank holds in spectral space. A flat axis has one, of angle 0.
    pub fn modes(&self, axis: usize, basis: Basis) -> Vec<Mode> {
        let flat = axis >= self.dimensions();
        let basis = if flat { Basis::Cosine } else { basis };
        let slots = self.partition.spectral(self.world.rank())[axis].clone();
        let count = self.cells()[axis];
        slots.map(|slot| basis.mode(count, slot)).collect()
    }

    /// Fills ghosts from neighbours and across periodic seams, edges and corners too.
    ///
    /// Ghosts beyond a non-periodic end are for the caller to fill. Along the axes before the one
    /// being exchanged they travel with their row, like any other cell.
    pub fn exchange_halos<'a>(&self, fields: impl IntoIterator<Item = &'a mut Field>) {
        self.exchange_halos_from(0, fields);
    }

    /// [`exchange_halos`](Self::exchange_halos) for a caller that has filled the ghosts along the
    /// axes before `axis` itself.
    pub fn exchange_halos_from<'a>(
        &self,
        axis: usize,
        fields: impl IntoIterator<Item = &'a mut Field>,
    ) {
        let mut fields = fields.into_iter().map(|field| (field, [Basis::Cosine; 3]));
        in_groups(&mut fields, &mut |fields, _| self.halos.exchange(axis, fields));
    }

    /// Sets every ghost of a field to 0, so that [`fold_halos`](Self::fold_halos) adds only what
    /// is put there afterwards.
    pub fn clear_halos(&self, field: &mut Field) {
        self.halos.clear(field);
    }

    /// Adds each ghost to the cell that it stands for, on this rank or another: the adjoint of
    /// [`exchange_halos`](Self::exchange_halos). The ghosts hold anything afterwards.
    pub fn fold_halos<'a>(&self, fields: impl IntoIterator<Item = &'a mut Field>) {
        let mut fields = fields.into_iter().map(|field| (field, [Basis::Cosine; 3]));
        in_groups(&mut fields, &mut |fields, _| self.halos.fold(fields));
    }

    /// Replaces the values of each field by its modes, in [`spectral_layout`](Self::spectral_layout).
    ///
    /// The transform is orthonormal, so sums of products are the same in both spaces. Ghosts and
    /// padding may hold anything before, NaN too, and hold anything after. The basis of a flat
    /// axis is ignored. Short messages are shared among the fields.
    pub fn forward<'a>(&self, fields: impl IntoIterator<Item = (&'a mut Field, [Basis; 3])>) {
        in_groups(&mut fields.into_iter(), &mut |fields, bases| {
            self.transforms().forward(Reach::Spectrum, fields, bases);
        });
    }

    /// Undoes [`forward`](Self::forward).
    pub fn inverse<'a>(&self, fields: impl IntoIterator<Item = (&'a mut Field, [Basis; 3])>) {
        in_groups(&mut fields.into_iter(), &mut |fields, bases| {
            self.transforms().inverse(Reach::Spectrum, fields, bases);
        });
    }

    /// [`forward`](Self::forward) on all axes but the last, into [`line_layout`](Self::line_layout).
    /// Only the ranks of a row of the process grid exchange values, and slabs none.
    ///
    /// Here `FourierFaces` holds each cosine in the slot of its sine, and the sine in that of the cosine.
    /// So in every slot a difference is a multiplier, which [`slopes`](Self::slopes) gives.
    pub fn forward_to_lines<'a>(
        &self,
        fields: impl IntoIterator<Item = (&'a mut Field, [Basis; 3])>,
    ) {
        in_groups(&mut fields.into_iter(), &mut |fields, bases| {
            self.transforms().forward(Reach::Lines, fields, bases);
        });
    }

    /// Undoes [`forward_to_lines`](Self::forward_to_lines).
    pub fn inverse_from_lines<'a>(
        &self,
        fields: impl IntoIterator<Item = (&'a mut Field, [Basis; 3])>,
    ) {
        in_groups(&mut fields.into_iter(), &mut |fields, bases| {
            self.transforms().inverse(Reach::Lines, fields, bases);
        });
    }

    /// [`inverse_from_lines`](Self::inverse_from_lines), and then [`exchange_halos`](Self::exchange_halos).
    /// Large layers of one field travel along the last axis while the next field is transformed.
    pub fn inverse_with_halos<'a>(
        &self,
        fields: impl IntoIterator<Item = (&'a mut Field, [Basis; 3])>,
    ) {
        let Partition { dimensions, cells, ranks: [rows, columns], .. } = self.partition;
        let layer = cells[..dimensions - 1].iter().product::<usize>() / rows;
        let at_once = if columns > 1 && layer >= LARGE_LAYER { 1 } else { GROUP };
        in_groups(&mut fields.into_iter(), &mut |fields, bases| {
            let mut under_way = None;
            for (fields, bases) in fields.chunks_mut(at_once).zip(bases.chunks(at_once)) {
                self.transforms().inverse(Reach::Lines, fields, bases);
                under_way.into_iter().for_each(|fields| self.halos.finish(fields));
                self.halos.start(fields);
                under_way = Some(fields);
            }
            under_way.into_iter().for_each(|fields| self.halos.finish(fields));
        });
    }

    /// For this rank's lines along an axis before the last: what the difference from faces to cells
    /// multiplies each by, ±2 sin(angle). That from cells to faces has the opposite sign. The bases
    /// are `FourierFaces` and `Fourier` on a periodic axis, else `SineFaces` and `Cosine`.
    pub fn slopes(&self, axis: usize) -> Vec<f64> {
        let basis = if self.periodic[axis] { Basis::Fourier } else { Basis::Cosine };
        let slope = |slot| {
            let Mode { angle, partner } = basis.mode(self.cells()[axis], slot);
            2.0 * angle.sin() * if self.periodic[axis] && partner <= 0 { -1.0 } else { 1.0 }
        };
        let (places, along_x) =
            (self.partition.lines(self.world.rank()), self.partition.line_slots());
        places[axis]
            .clone()
            .map(|place| slope(if axis == 0 { along_x[place] } else { place }))
            .collect()
    }

    /// Solves (shift − scale Δ) u = f in place, with Δ the 5- or 7-point Laplacian and the
    /// boundaries that the bases imply, in three passes over memory.
    ///
    /// Each mode is divided by shift + scale Σ (2 sin(angle) / spacing)², or set to 0 where that
    /// is 0. Ghosts and padding are treated as by [`forward`](Self::forward).
    pub fn solve(
        &self,
        field: &mut Field,
        bases: [Basis; 3],
        spacing: [f64; 3],
        shift: f64,
        scale: f64,
    ) {
        let factors = spacing.map(|spacing| scale / (spacing * spacing));
        self.transforms().solve(field, bases, shift, factors);
    }

    /// Replaces each value by its sum over the ranks whose modes differ only along an axis. Those
    /// ranks must give equally many values, and get the same bits.
    pub fn sum_across_modes(&self, axis: usize, values: &mut [f64]) {
        for side in self.partition.sides_of_modes(axis) {
            self.world.sum_among(self.partition.peers(self.world.rank(), side), values);
        }
    }

    /// How many fields have been transposed so far: within this rank's row, and within its column.
    pub fn transposes(&self) -> [u64; 2] {
        self.transforms.get().map_or([0; 2], |all| [0, 1].map(|side| all.transposed[side].get()))
    }

    fn transforms(&self) -> &Transforms {
        self.transforms
            .get_or_init(|| Transforms::new(&self.world, self.partition, VectorPath::current()))
    }
}

type Action<'a> = dyn FnMut(&mut [&mut [f64]], &[[Basis; 3]]) + 'a;

/// Hands the fields and their bases to `action`, up to [`GROUP`] at a time, without allocating.
fn in_groups(fields: &mut dyn Iterator<Item = (&mut Field, [Basis; 3])>, action: &mut Action) {
    loop {
        let mut group: [&mut [f64]; GROUP] = Default::default();
        let mut bases = [[Basis::Cosine; 3]; GROUP];
        let mut count = 0;
        for (field, basis) in fields.take(GROUP) {
            (group[count], bases[count]) = (field, basis);
            count += 1;
        }
        if count > 0 {
            action(&mut group[..count], &bases[..count]);
        }
        if count < GROUP {
            return;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[should_panic(expected = "too short")]
    fn a_field_of_a_smaller_grid_is_refused() {
        let pencils = Pencils::new(&World::solo(), &[16, 16], &[true; 2], None).unwrap();
        pencils.forward([(&mut Field::zeros(256), [Basis::Fourier; 3])]);
    }
}
