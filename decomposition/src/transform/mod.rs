//! Distributed real transforms: sweeps along each axis, joined by transposes.
//!
//! From the top down: `route` says which block a rank holds for each axis, `sweep` and `view` cut
//! a block into batches with one line per vector lane, `batch` transforms one by the tables of
//! `plan`, and `fft` is the complex FFT inside.

mod batch;
mod butterfly;
mod fft;
mod lanes;
mod plan;
mod route;
mod rows;
mod sweep;
mod view;

use std::cell::{Cell, OnceCell, RefCell};

use crate::partition::Partition;
use crate::{Basis, Field, VectorPath, World};
use plan::Plan;
pub(crate) use route::Reach;
use route::{Route, Step, Transpose, extent};
use sweep::{Divisor, Operation, Sweeper};
use view::Memory;

/// Fields share their messages until these reach about this many values. Longer ones would save
/// no latency worth having, and cost memory.
const FULL_MESSAGE: usize = 1 << 14;

/// The transforms of one rank, with their plans and buffers.
pub(crate) struct Transforms {
    world: World,
    partition: Partition,
    /// By their reach.
    routes: [OnceCell<Route>; 2],
    /// By reach, axis and basis.
    plans: [[[OnceCell<Plan>; 5]; 3]; 2],
    sweeper: RefCell<Sweeper>,
    buffer: RefCell<Field>,
    /// The fields transposed so far, within the row and within the column.
    pub transposed: [Cell<u64>; 2],
}

impl Transforms {
    pub fn new(world: &World, partition: Partition, path: VectorPath) -> Self {
        let longest = partition.cells.into_iter().fold(1, usize::max);
        Self {
            world: world.clone(),
            partition,
            routes: Default::default(),
            plans: Default::default(),
            sweeper: RefCell::new(Sweeper::new(path, longest)),
            buffer: RefCell::default(),
            transposed: Default::default(),
        }
    }

    pub fn forward(&self, reach: Reach, fields: &mut [&mut [f64]], bases: &[[Basis; 3]]) {
        self.in_groups(Operation::Forward, reach, fields, bases);
    }

    pub fn inverse(&self, reach: Reach, fields: &mut [&mut [f64]], bases: &[[Basis; 3]]) {
        self.in_groups(Operation::Inverse, reach, fields, bases);
    }

    /// Divides the modes by `shift` + Σ factor (2 sin(angle))².
    pub fn solve(&self, field: &mut [f64], bases: [Basis; 3], shift: f64, factors: [f64; 3]) {
        let modes = self.partition.spectral(self.world.rank());
        let eigenvalues =
            |axis: usize| &self.plan(axis, bases, Reach::Spectrum).eigenvalues[modes[axis].start..];
        let divisor = Divisor {
            shift,
            factors,
            columns: eigenvalues(0),
            sheets: match self.partition.dimensions {
                2 => &[0.0],
                _ => eigenvalues(1),
            },
        };
        self.in_groups(Operation::Solve(&divisor), Reach::Spectrum, &mut [field], &[bases]);
    }

    fn plan(&self, axis: usize, bases: [Basis; 3], reach: Reach) -> &Plan {
        self.plans[reach as usize][axis][bases[axis] as usize].get_or_init(|| {
            let mut plan = Plan::new(bases[axis], self.partition.cells[axis]);
            if reach == Reach::Lines && bases[axis] == Basis::FourierFaces {
                plan.swap_partners();
            }
            if reach == Reach::Lines && axis == 0 {
                plan.reorder(&self.partition.line_slots());
            }
            plan
        })
    }

    fn route(&self, reach: Reach) -> &Route {
        self.routes[reach as usize]
            .get_or_init(|| Route::new(&self.partition, self.world.rank(), reach))
    }

    fn in_groups(
        &self,
        operation: Operation,
        reach: Reach,
        fields: &mut [&mut [f64]],
        bases: &[[Basis; 3]],
    ) {
        // Every rank must find the same size, so it comes from the global grid.
        let Partition { cells, ranks, .. } = self.partition;
        let peers = if reach == Reach::Lines { ranks[0] } else { ranks[0].max(ranks[1]) };
        let message = cells.iter().product::<usize>() / self.world.size() / peers;
        let size = FULL_MESSAGE.div_ceil(message.max(1)).min(fields.len());
        let room = size * self.route(reach).buffer_len;
        if self.buffer.borrow().len() < room {
            self.buffer.replace(Field::zeros(room));
        }
        for (fields, bases) in fields.chunks_mut(size).zip(bases.chunks(size)) {
            self.travel(operation, reach, fields, bases);
        }
    }

    /// Takes a group of fields along the route: to its end, back from there, or both.
    fn travel(
        &self,
        operation: Operation,
        reach: Reach,
        fields: &mut [&mut [f64]],
        bases: &[[Basis; 3]],
    ) {
        let Route { legs, transposes, .. } = self.route(reach);
        let members = fields.len();
        let mut run = |operation, leg: &[Step]| {
            let buffer = &mut **self.buffer.borrow_mut();
            for (member, (field, &bases)) in fields.iter_mut().zip(bases).enumerate() {
                let mut memory = Memory { field, buffer, member, members };
                self.run_steps(operation, leg, &|axis| self.plan(axis, bases, reach), &mut memory);
            }
        };
        if !matches!(operation, Operation::Inverse) {
            for (leg, transpose) in legs.iter().zip(transposes) {
                run(Operation::Forward, leg);
                self.transpose(transpose, members, Operation::Forward);
            }
        }
        run(operation, &legs[transposes.len()]);
        if !matches!(operation, Operation::Forward) {
            for (leg, transpose) in legs.iter().zip(transposes).rev() {
                self.transpose(transpose, members, Operation::Inverse);
                run(Operation::Inverse, leg);
            }
        }
    }

    /// Runs steps of one leg on one field, in as few passes over memory as they allow.
    fn run_steps<'a>(
        &self,
        operation: Operation,
        steps: &[Step],
        plan: &dyn Fn(usize) -> &'a Plan,
        memory: &mut Memory,
    ) {
        let planned = |index: usize| (&steps[index], plan(steps[index].axis));
        let sweep = |steps: &[_], memory: &mut Memory| {
            self.sweeper.borrow_mut().sweep(operation, steps, memory, &|| self.world.progress());
        };
        match (steps, operation) {
            ([], _) => {}
            ([first, ..], Operation::Inverse) if first.copies_only => {
                steps.iter().rev().for_each(|step| copy(step, operation, memory))
            }
            ([first, ..], _) if first.copies_only => {
                steps.iter().for_each(|step| copy(step, operation, memory))
            }
            ([_, y], Operation::Forward) if y.axis == 1 => sweep(&[planned(0), planned(1)], memory),
            ([_, y], Operation::Inverse) if y.axis == 1 => sweep(&[planned(1), planned(0)], memory),
            ([before @ .., _], _) => {
                if !matches!(operation, Operation::Inverse) {
                    self.run_steps(Operation::Forward, before, plan, memory);
                }
                sweep(&[planned(before.len())], memory);
                if !matches!(operation, Operation::Forward) {
                    self.run_steps(Operation::Inverse, before, plan, memory);
                }
            }
        }
    }

    fn transpose(&self, transpose: &Transpose, members: usize, direction: Operation) {
        self.transposed[transpose.side].update(|count| count + members as u64);
        let buffer = &mut self.buffer.borrow_mut()[members * transpose.offset..];
        let leaving: usize = transpose.leaving.iter().map(|(_, len)| len).sum();
        let (near, far) = buffer.split_at_mut(members * leaving);
        let (near, far) = ((&transpose.leaving, near), (&transpose.arriving, far));
        let ((sends, from), (receives, mut to)) = match direction {
            Operation::Inverse => (far, near),
            _ => (near, far),
        };
        let mut from = &*from;
        self.world.transfer(
            sends
                .iter()
                .filter_map(move |&(peer, len)| Some((peer, from.split_off(..members * len)?))),
            receives
                .iter()
                .filter_map(move |&(peer, len)| Some((peer, to.split_off_mut(..members * len)?))),
        );
    }
}

/// Copies the rows of a 2D block between the field and the messages of a transpose.
fn copy(step: &Step, direction: Operation, memory: &mut Memory) {
    let (field, buffer) = match step.modes.in_buffer {
        true => (&step.samples, &step.modes),
        false => (&step.modes, &step.samples),
    };
    let (whole, packs) =
        (&field.pieces[0], step.modes.in_buffer != matches!(direction, Operation::Inverse));
    for piece in &buffer.pieces {
        let mut part = extent(&step.block).map(|count| 0..count);
        part[step.axis] = piece.range.clone();
        let ([x, y, _], first) = (part, piece.position(memory.member, memory.members));
        for (index, j) in y.enumerate() {
            let row = &mut memory.field[whole.offset + j * whole.stride[1]..][x.clone()];
            let packed = &mut memory.buffer[first + index * piece.stride[1]..][..x.len()];
            match packs {
                true => packed.copy_from_slice(row),
                false => row.copy_from_slice(packed),
            }
        }
    }
}
