//! One pass over memory: every batch of lines of a block, on the chosen vector path.

use super::batch::Batch;
use super::lanes::{self, Lanes};
use super::plan::Plan;
use super::route::{Step, extent};
use super::rows::{Entries, Rows, Work};
use super::view::{Memory, View, Views};
use crate::cache::LINE;
use crate::{Field, VectorPath};

/// shift + Σ factor × eigenvalue over the axes, for the modes of a block.
#[derive(Clone, Copy)]
pub struct Divisor<'a> {
    pub shift: f64,
    pub factors: [f64; 3],
    /// Along x, from the block's first mode on, padded to whole vectors.
    pub columns: &'a [f64],
    /// Along y in 3D, from the block's first mode on; one zero in 2D.
    pub sheets: &'a [f64],
}

/// What is done to each line.
#[derive(Clone, Copy)]
pub enum Operation<'a> {
    Forward,
    Inverse,
    /// Forward, divide and inverse while the line is in cache. Only along the last axis.
    Solve(&'a Divisor<'a>),
}

/// The scratch memory of sweeps, and the instructions they run on.
pub struct Sweeper {
    path: VectorPath,
    work: Field,
    /// Row tables: of the work area itself, of the samples and of the modes.
    tables: [Vec<usize>; 3],
}

/// A step with its memory.
struct Job<'a> {
    operation: Operation<'a>,
    plan: &'a Plan,
    axis: usize,
    cells: [usize; 3],
    samples: View<'a>,
    modes: View<'a>,
}

impl Sweeper {
    /// For lines of up to `longest` values.
    pub fn new(path: VectorPath, longest: usize) -> Self {
        assert!(path.is_available(), "this processor has no {path}");
        let width = match path {
            VectorPath::Avx512 => 8,
            VectorPath::Avx2 => 4,
            VectorPath::Portable => 2,
        };
        let entries = 2 * longest;
        let in_work = (0..entries).map(|entry| entry * width).collect();
        Self {
            path,
            work: Field::zeros(entries * LINE),
            tables: [in_work, vec![0; entries], vec![0; entries]],
        }
    }

    /// Runs one step, or those along x and y of one block plane by plane, in the order given.
    /// It calls `meanwhile` before each sheet.
    pub fn sweep(
        &mut self,
        operation: Operation,
        steps: &[(&Step, &Plan)],
        memory: &mut Memory,
        meanwhile: &dyn Fn(),
    ) {
        let cells = extent(&steps[0].0.block);
        if cells.contains(&0) {
            return;
        }
        let views = Views::new(memory);
        let jobs = [0, 1].map(|index| {
            let &(step, plan) = steps.get(index)?;
            assert!(extent(&step.block) == cells && plan.count() == cells[step.axis]);
            assert!(2 * plan.fft.points <= self.tables[0].len());
            Some(Job {
                operation,
                plan,
                axis: step.axis,
                cells,
                samples: views.of(step, &step.samples),
                modes: views.of(step, &step.modes),
            })
        });
        let sheets = cells[if steps[0].0.axis == 2 { 1 } else { 2 }];
        for sheet in 0..sheets {
            meanwhile();
            for job in jobs.iter().flatten() {
                // SAFETY: `new` checked the processor. The views checked the memory, and the
                // assertions the plan. Sheets go in order, and x lines leave the tables alone.
                unsafe {
                    match self.path {
                        #[cfg(target_arch = "x86_64")]
                        VectorPath::Avx512 => self.sheet_avx512(job, sheet),
                        #[cfg(target_arch = "x86_64")]
                        VectorPath::Avx2 => self.sheet_avx2(job, sheet),
                        _ => self.sheet::<lanes::Portable>(job, sheet),
                    }
                }
            }
        }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f,avx512dq,avx512vl,avx2,fma")]
    unsafe fn sheet_avx512(&mut self, job: &Job, sheet: usize) {
        // SAFETY: the caller's promise.
        unsafe { self.sheet::<lanes::Avx512>(job, sheet) }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,fma")]
    unsafe fn sheet_avx2(&mut self, job: &Job, sheet: usize) {
        // SAFETY: the caller's promise.
        unsafe { self.sheet::<lanes::Avx2>(job, sheet) }
    }

    /// All batches of one sheet: a plane of constant z, or for lines along z, of constant y.
    ///
    /// # Safety
    /// `V` must be the type of `self.path`, and the job must fit the scratch memory. The tables
    /// must be as this job left them for the sheet before.
    #[inline(always)]
    unsafe fn sheet<V: Lanes>(&mut self, job: &Job, sheet: usize) {
        let Job { plan, axis, .. } = *job;
        let [in_work, sample_table, mode_table] = &mut self.tables;
        let work = Work(self.work.as_mut_ptr().cast::<V>());
        let staged = Rows::new(work.0.cast(), in_work, 0);
        let batch = Batch { plan, work, staged };
        let samples = Port::new(job.samples, &plan.sample_entries, sample_table, axis, sheet);
        let modes = Port::new(job.modes, &plan.mode_entries, mode_table, axis, sheet);
        let samples_direct = axis > 0 && plan.takes_sample_rows();
        let modes_direct = axis > 0 && plan.fills_entries();
        let lines = job.cells[usize::from(axis == 0)];

        for first in (0..lines).step_by(V::WIDTH) {
            let count = lines - first;
            let sample_rows = if samples_direct { samples.rows(first) } else { staged };
            let mode_rows = if modes_direct { modes.rows(first) } else { staged };
            // SAFETY: the lines are in the block, whose rows are padded to whole vectors, and
            // rows are apart from the work area only where the plan allows it.
            unsafe {
                if let Operation::Inverse = job.operation {
                    if !modes_direct {
                        modes.copy::<V, false>(first, count, work);
                    }
                    batch.read_modes(mode_rows);
                } else {
                    if !samples_direct {
                        samples.copy::<V, false>(first, count, work);
                    }
                    batch.analyse(sample_rows);
                }
                if let Operation::Solve(divisor) = job.operation {
                    let columns = V::load(divisor.columns[first..first + V::WIDTH].as_ptr());
                    let rest = divisor.shift + divisor.factors[1] * divisor.sheets[sheet];
                    let rest = V::splat(rest).add_product(V::splat(divisor.factors[0]), columns);
                    batch.divide_modes(rest, V::splat(divisor.factors[axis]));
                }
                if let Operation::Forward = job.operation {
                    batch.write_modes(mode_rows);
                    if !modes_direct {
                        modes.copy::<V, true>(first, count, work);
                    }
                } else {
                    batch.synthesise(sample_rows);
                    if !samples_direct {
                        samples.copy::<V, true>(first, count, work);
                    }
                }
            }
        }
    }
}

/// The samples or the modes of one sheet.
struct Port<'a> {
    view: View<'a>,
    entries: &'a [usize],
    sheet: usize,
    ahead: usize,
    /// For lines along y or z, the base of `table`.
    base: Option<*mut f64>,
    table: &'a [usize],
}

impl<'a> Port<'a> {
    fn new(
        view: View<'a>,
        entries: &'a [usize],
        table: &'a mut [usize],
        axis: usize,
        sheet: usize,
    ) -> Self {
        Self {
            base: (axis > 0).then(|| view.tabulate(axis, sheet, entries, table)),
            ahead: view.ahead(axis),
            view,
            entries,
            sheet,
            table,
        }
    }

    /// The batch of lines along y or z that begins with line `first`.
    #[inline(always)]
    fn rows<V: Lanes>(&self, first: usize) -> Rows<V> {
        Rows::new(self.base.unwrap_or_default().wrapping_add(first), self.table, self.ahead)
    }

    /// Copies a batch into the work area, or if `OUT`, back.
    ///
    /// # Safety
    /// The sheet must have `count` lines from `first` on, and the work area every entry.
    #[inline(always)]
    unsafe fn copy<V: Lanes, const OUT: bool>(&self, first: usize, count: usize, work: Work<V>) {
        // SAFETY: the caller's promise.
        unsafe {
            if self.base.is_none() {
                let row = [first, self.sheet];
                return self.view.move_lines::<V, OUT>(row, count, self.entries, work);
            }
            let rows = self.rows::<V>(first);
            for &entry in self.entries {
                match OUT {
                    true => rows.set(entry, work.get(entry)),
                    false => work.set(entry, rows.get(entry)),
                }
            }
        }
    }
}
