//! Writes a checkpoint.

use std::path::Path;

use decomposition::store::{Block, Writer, cell_indices};
use decomposition::{Field, Layout, World};

use super::shapes::Shapes;
use super::{FORMAT, names};
use crate::bodies::Body;
use crate::case::{Case, Start};
use crate::grid::{Archive, Spectrum};
use crate::phase::{Phases, Window, field_names};
use crate::schemes::{Solver, StepError, StepReport};

/// Writes the solver's state, unless it holds a NaN. `report` is of the last step, if measured.
pub fn write(
    path: &Path,
    case: &Case,
    solver: &mut Solver,
    report: Option<StepReport>,
) -> Result<(), String> {
    let world = solver.pencils().world().clone();
    let (clock, shapes) = (solver.clock(), Shapes::of(solver.pencils()));
    let writer = Writer::create(&world, path)?;
    let mut draft = Draft { writer, shapes, finite: true, outcome: Ok(()) };

    draft.writer.scalar("format_version", FORMAT);
    draft.writer.scalar("step", clock.step);
    draft.writer.scalar("time", clock.time());
    draft.writer.scalar("ranks", world.size() as u64);
    draft.write_case(case)?;
    draft.writer.array("clock/first_step", &[1], &[clock.first_step])?;
    if let Some(report) = report {
        draft.write_report(report)?;
    }
    let (_, bodies, phases) = solver.lists();
    draft.write_bodies(&mut bodies.all)?;
    if !phases.supports.windows().is_empty() {
        draft.write_windows(&world, phases)?;
    }
    solver.archive(&mut draft);
    draft.outcome?;

    let not_finite = StepError::NotFinite { step: clock.step };
    world.agree(draft.finite.then_some(()).ok_or_else(|| not_finite.to_string()))?;
    draft.writer.finish()
}

/// A checkpoint under way, and whether all that this rank has put in it is finite.
struct Draft {
    writer: Writer,
    shapes: Shapes,
    finite: bool,
    /// The first failure of the archive, which is the same on every rank.
    outcome: Result<(), String>,
}

impl Archive for Draft {
    fn number(&mut self, name: &str, value: &mut f64) {
        if self.outcome.is_ok() {
            self.outcome = self.write_numbers(name, &[1], &[*value]);
        }
    }

    fn table(&mut self, name: &str, columns: usize, values: &mut Vec<f64>) {
        if self.outcome.is_ok() {
            self.outcome = self.write_numbers(name, &[values.len() / columns, columns], values);
        }
    }

    fn field(&mut self, name: &str, field: &mut Field) {
        self.write_grid(name, self.shapes.cells, field);
    }

    fn spectrum(&mut self, name: &str, spectrum: &mut Spectrum) {
        self.write_grid(name, self.shapes.modes, spectrum);
    }

    fn holds(&self, _: &str) -> bool {
        true
    }
}

impl Draft {
    fn write_numbers(&mut self, name: &str, shape: &[usize], values: &[f64]) -> Result<(), String> {
        let never = |value: f64| name == names::NEXT_TUMBLE && value == f64::INFINITY;
        self.finite &= values.iter().all(|&value| value.is_finite() || never(value));
        self.writer.array(name, shape, values)
    }

    fn write_block(
        &mut self,
        name: &str,
        block: &Block,
        values: impl Iterator<Item = f64>,
    ) -> Result<(), String> {
        self.writer.block(name, block, values.inspect(|value| self.finite &= value.is_finite()))
    }

    fn write_grid(&mut self, name: &str, layout: Layout, values: &[f64]) {
        if self.outcome.is_ok() {
            let block = Block::cells(self.shapes.whole, &layout);
            self.outcome =
                self.write_block(name, &block, cell_indices(layout).map(|at| values[at]));
        }
    }

    fn write_case(&mut self, case: &Case) -> Result<(), String> {
        let mut bytes = |name: &str, bytes: &[u8]| self.writer.array(name, &[bytes.len()], bytes);
        bytes("written_by", concat!("phasefsi ", env!("CARGO_PKG_VERSION")).as_bytes())?;
        bytes("case/text", case.to_toml().as_bytes())?;
        let mut files = case.attachments().iter();
        files.try_for_each(|(name, contents)| bytes(&format!("case/files/{name}"), contents))?;
        case.starts().enumerate().try_for_each(|(population, starts)| {
            let rows: Vec<_> = starts.iter().copied().map(Start::to_row).collect();
            let shape = [rows.len(), Start::NUMBERS];
            self.writer.array(&names::starts(population), &shape, rows.as_flattened())
        })
    }

    fn write_report(&mut self, report: StepReport) -> Result<(), String> {
        let StepReport { dissipation, power, s2_drift, iterations, residual, constraint } = report;
        self.writer.array(
            "report/constraint",
            &[3],
            &[constraint.flow_solves as f64, constraint.residual, constraint.power],
        )?;
        self.writer.array("report/dissipation", &[1], &[dissipation])?;
        self.writer.array("report/power", &[1], &[power])?;
        self.writer.array("report/s2_drift", &[1], &[s2_drift])?;
        self.writer.array("report/iterations", &[1], &[iterations as u64])?;
        self.writer.array("report/residual", &[1], &[residual])
    }

    fn write_bodies(&mut self, bodies: &mut [Body]) -> Result<(), String> {
        let count = bodies.len();
        let draws: Vec<_> = bodies.iter().map(|body| body.draws).collect();
        self.writer.array(names::DRAWS, &[count], &draws)?;
        let rows: Vec<_> = bodies.iter_mut().map(names::body_numbers).collect();
        for (column, (name, numbers)) in
            names::body_numbers(&mut Body::default()).iter().enumerate()
        {
            let values: Vec<_> = rows.iter().flat_map(|row| &row[column].1).map(|x| **x).collect();
            self.write_numbers(name, &[count, numbers.len()], &values)?;
        }
        Ok(())
    }

    /// Lays the windows end to end, owner by owner, so that each rank writes one range.
    fn write_windows(&mut self, world: &World, phases: &mut Phases) -> Result<(), String> {
        let windows = phases.supports.windows();
        let (count, dimensions) = (windows.len(), phases.supports.grid.dimensions);
        let length = |window: &Window| window.cells.iter().product::<usize>();
        let length_before = |rank| -> usize {
            windows.iter().filter(|window| window.owner < rank).map(length).sum()
        };
        let mine = length_before(world.rank())..length_before(world.rank() + 1);
        let block = Block::range(length_before(world.size()), mine);

        let mut order: Vec<_> = (0..count).collect();
        order.sort_by_key(|&id| windows[id].owner);
        let (mut offsets, mut end) = (vec![0; count], 0);
        for id in order {
            offsets[id] = end;
            end += length(&windows[id]) as u64;
        }
        let owners: Vec<_> = windows.iter().map(|window| window.owner as u64).collect();
        let starts: Vec<_> = windows.iter().flat_map(|window| window.start).collect();
        let cells: Vec<_> =
            windows.iter().flat_map(|window| window.cells).map(|n| n as u64).collect();
        let ids: Vec<_> = phases.supports.ids.iter().map(|&id| id as u64).collect();
        self.writer.array("windows/id", &[count], &ids)?;
        self.writer.array("windows/offset", &[count], &offsets)?;
        self.writer.array("windows/owner", &[count], &owners)?;
        self.writer.array("windows/start", &[count, 3], &starts)?;
        self.writer.array("windows/cells", &[count, 3], &cells)?;

        let owned: Vec<(Layout, Vec<&mut Field>)> = (phases.supports.held())
            .map(|particle| (*particle.grid.pencils.layout(), particle.stored().collect()))
            .collect();
        for (slot, name) in field_names(dimensions).enumerate() {
            let values = owned.iter().flat_map(|(layout, fields)| {
                cell_indices(*layout).map(move |index| fields[slot][index])
            });
            self.write_block(&format!("windows/{name}"), &block, values)?;
        }
        Ok(())
    }
}
