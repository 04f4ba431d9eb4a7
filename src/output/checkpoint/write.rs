//! Writes a checkpoint.

use std::ops::Range;
use std::path::Path;
use std::rc::Rc;

use decomposition::store::{Block, Writer, cell_indices};
use decomposition::{Field, Holdings, Layout};

use super::shapes::Shapes;
use super::{FORMAT, names};
use crate::bodies::Body;
use crate::case::{Case, Setup, Start, indices};
use crate::grid::{Archive, Spectrum};
use crate::output::slices::Slice;
use crate::phase::{Phases, field_names};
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
    let (setup, holdings) =
        (Rc::clone(&solver.bodies().setup), Rc::clone(&solver.bodies().holdings));
    let mut draft = Draft { writer, shapes, setup, holdings, finite: true, outcome: Ok(()) };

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
    draft.write_bodies(&bodies.all)?;
    if phases.supports.is_windowed() {
        draft.write_windows(phases)?;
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
    setup: Rc<Setup>,
    holdings: Rc<Holdings>,
    finite: bool,
    /// The first failure of the archive, which is the same on every rank.
    outcome: Result<(), String>,
}

impl Archive for Draft {
    fn number(&mut self, name: &str, value: &mut f64) {
        if self.outcome.is_ok() {
            self.finite &= value.is_finite();
            self.outcome = self.writer.array(name, &[1], &[*value]);
        }
    }

    fn table(&mut self, name: &str, columns: usize, values: &mut Option<Vec<f64>>) {
        let rows = values.iter().flat_map(|values| values.chunks(columns)).enumerate();
        let owned = rows.filter(|row| self.holdings.owns(row.0));
        let slice = self.sorted(owned.map(|(id, row)| (self.setup.tags[id], row)), <[f64]>::to_vec);
        self.write_rows(name, columns, slice);
    }

    fn list(&mut self, name: &str, columns: usize, values: &mut Vec<f64>) {
        let is_root = self.holdings.post().world().is_root();
        let owns = |tag: usize| self.setup.id_of(tag).map_or(is_root, |id| self.holdings.owns(id));
        let rows = values.chunks(columns).map(|row| (row[0] as usize, row));
        let slice = self.sorted(rows.filter(|row| owns(row.0)), <[f64]>::to_vec);
        self.write_rows(name, columns, slice);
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
    fn sorted<Row>(
        &self,
        rows: impl Iterator<Item = (usize, impl AsRef<[f64]>)>,
        read: impl Fn(&[f64]) -> Row,
    ) -> Slice<Row> {
        Slice::sorted(self.holdings.post(), self.setup.count(), rows, read)
    }

    fn write_rows(&mut self, name: &str, columns: usize, slice: Slice<Vec<f64>>) {
        if self.outcome.is_ok() {
            let block = slice.block().with_components(columns);
            self.outcome = self.write_block(name, &block, slice.rows.into_iter().flatten());
        }
    }

    fn write_block(
        &mut self,
        name: &str,
        block: &Block,
        values: impl Iterator<Item = f64>,
    ) -> Result<(), String> {
        let never = (name == names::NEXT_TUMBLE).then_some(f64::INFINITY);
        let is_proper = |value: f64| value.is_finite() || Some(value) == never;
        self.writer.block(name, block, values.inspect(|&value| self.finite &= is_proper(value)))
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
        for (name, part) in case.attachments() {
            self.writer.joined(&format!("case/files/{name}"), part)?;
        }
        self.write_starts()
    }

    fn write_starts(&mut self) -> Result<(), String> {
        let setup = Rc::clone(&self.setup);
        let owned = (0..setup.particles.len()).filter(|&id| self.holdings.owns(id));
        let rows = owned.map(|id| (setup.tags[id], Start::of(&setup.particles[id]).to_row()));
        let slice = self.sorted(rows, <[f64]>::to_vec);
        for (population, tags) in setup.roster.populations().enumerate() {
            let block = Block::range(tags.len(), indices(&tags, &slice.place));
            let rows = slice.rows[indices(&slice.place, &tags)].iter().flatten().copied();
            let block = block.with_components(Start::NUMBERS);
            self.writer.block(&names::starts(population), &block, rows)?;
        }
        Ok(())
    }

    fn write_report(&mut self, report: StepReport) -> Result<(), String> {
        let StepReport {
            dissipation,
            power,
            s2_drift,
            iterations,
            residual,
            constraint,
            mut on_walls,
        } = report;
        self.writer.array("report/on_walls", &[3, 2, 3], on_walls.numbers())?;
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

    fn write_bodies(&mut self, bodies: &[Body]) -> Result<(), String> {
        let owned = (0..bodies.len()).filter(|&id| self.holdings.owns(id));
        let rows =
            owned.map(|id| (self.setup.tags[id], bytemuck::cast_slice::<_, f64>(&bodies[id..=id])));
        let mut slice = self.sorted(rows, |numbers| bytemuck::cast_slice::<_, Body>(numbers)[0]);
        let block = slice.block();
        self.writer.block(names::DRAWS, &block, slice.rows.iter().map(|body| body.draws))?;
        let rows: Vec<_> = slice.rows.iter_mut().map(names::body_numbers).collect();
        for (column, (name, numbers)) in
            names::body_numbers(&mut Body::default()).iter().enumerate()
        {
            let values = rows.iter().flat_map(|row| &row[column].1).map(|x| **x);
            self.write_block(name, &block.clone().with_components(numbers.len()), values)?;
        }
        Ok(())
    }

    /// Lays the windows end to end, owner by owner, so that each rank writes one range.
    fn write_windows(&mut self, phases: &mut Phases) -> Result<(), String> {
        let (supports, world) = (&phases.supports, self.holdings.post().world());
        let own = || {
            supports.ids.iter().zip(supports.windows()).filter(|each| each.1.owner == world.rank())
        };
        let (place, total) =
            world.line_up(own().map(|each| each.1.cells.iter().product::<usize>()).sum());
        let (block, dimensions, mut offset) =
            (Block::range(total, place.clone()), supports.grid.dimensions, place.start);
        let rows = own().map(|(&id, window)| {
            let (tag, [x, y, z]) = (self.setup.tags[id], window.cells);
            offset += x * y * z;
            let sizes = [tag, offset - x * y * z, window.owner, x, y, z].map(|size| size as f64);
            (tag, [&sizes[..], &window.start.map(|start| start as f64)].concat())
        });
        let slice = self.sorted(rows, <[f64]>::to_vec);
        let columns =
            |range: Range<usize>| slice.rows.iter().flat_map(move |row| &row[range.clone()]);
        let (numbers, vectors) = (slice.block(), slice.block().with_components(3));
        for (name, block, range) in [
            ("id", &numbers, 0..1),
            ("offset", &numbers, 1..2),
            ("owner", &numbers, 2..3),
            ("cells", &vectors, 3..6),
        ] {
            self.writer.block(
                &format!("windows/{name}"),
                block,
                columns(range).map(|&x| x as u64),
            )?;
        }
        self.writer.block("windows/start", &vectors, columns(6..9).map(|&x| x as i64))?;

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
