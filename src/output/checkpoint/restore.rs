//! Puts the contents of a checkpoint into a solver.

use std::iter::once;
use std::ops::Range;
use std::rc::Rc;

use decomposition::store::{Block, Reader, cell_indices};
use decomposition::{Field, Layout};

use super::names;
use super::read::{Checkpoint, number};
use super::rows::{Rows, runs};
use super::shapes::Shapes;
use crate::bodies::Body;
use crate::case::Setup;
use crate::grid::{Archive, Spectrum};
use crate::phase::{Phases, Window, field_names};
use crate::schemes::Solver;

impl Checkpoint {
    /// Puts the stored state into a blank solver, whose case may differ as far as a restart allows.
    pub fn restore(&self, solver: &mut Solver) -> Result<(), String> {
        let (reader, shapes) = (&self.reader, Shapes::of(solver.pencils()));
        let (clock, bodies, phases) = solver.lists();
        let setup = &Rc::clone(&bodies.setup);
        clock.step = self.step;
        clock.first_step = self.world.agree(number(reader, "clock/first_step"))?;
        self.world.agree(read_bodies(reader, setup, &mut bodies.all))?;
        if phases.supports.is_windowed() {
            self.world.agree(self.read_windows(setup, phases))?;
        }
        let mut source = Source { reader, setup, shapes, outcome: Ok(()) };
        solver.archive(&mut source);
        self.world.agree(source.outcome)?;
        solver.resume(self.case.setup(), reader.contains(names::MOTION));
        Ok(())
    }

    /// Places the windows as they were, and reads the fields of those that this rank owns.
    fn read_windows(&self, setup: &Setup, phases: &mut Phases) -> Result<(), String> {
        let (reader, supports) = (&self.reader, &mut phases.supports);
        let tags: Vec<_> = supports.ids.iter().map(|&id| setup.tags[id]).collect();
        // Without a list of ids, every particle has a window.
        let listed = reader
            .contains("windows/id")
            .then(|| Rows::open(reader, "windows/id", 1))
            .transpose()?;
        let rows_of = |run: Range<usize>| match listed
            .as_ref()
            .map(|list| list.find(run.clone()))
            .transpose()?
        {
            Some(rows) if rows.len() != run.len() => {
                Err(format!("a particle from {} on has no window", run.start))
            }
            rows => Ok(rows.unwrap_or(run)),
        };
        let rows: Vec<_> = runs(&tags).map(rows_of).collect::<Result<_, String>>()?;
        let read = |name, columns| Rows::open(reader, name, columns)?.read(rows.clone());
        let (owners, offsets) = (read("windows/owner", 1)?, read("windows/offset", 1)?);
        let (starts, cells) = (read("windows/start", 3)?, read("windows/cells", 3)?);
        let window = |member: usize| Window {
            owner: owners[member] as usize,
            start: std::array::from_fn(|axis| starts[3 * member + axis] as i64),
            cells: std::array::from_fn(|axis| cells[3 * member + axis] as usize),
        };
        let mut windows = supports.dealt((0..tags.len()).map(window).collect());
        if reader.scalar::<u64>("ranks")? == self.world.size() as u64 {
            (0..supports.common()).for_each(|member| windows[member] = window(member));
        }
        supports.place(windows);

        let ids = supports.ids.clone();
        for particle in supports.held() {
            let (member, grid) =
                (ids.partition_point(|&id| id < particle.id), particle.grid.clone());
            let (first, length) =
                (offsets[member] as usize, window(member).cells.iter().product::<usize>());
            for (name, field) in field_names(grid.dimensions).zip(particle.stored()) {
                let name = format!("windows/{name}");
                let block =
                    Block::range(Rows::open(reader, &name, 1)?.count(), first..first + length);
                reader.block(&name, &block, field, cell_indices(*grid.pencils.layout()))?;
            }
        }
        Ok(())
    }
}

/// A checkpoint as the archive that a solver reads from.
struct Source<'a> {
    reader: &'a Reader,
    setup: &'a Setup,
    shapes: Shapes,
    /// This rank's first failure.
    outcome: Result<(), String>,
}

impl Source<'_> {
    fn read_grid(&mut self, name: &str, layout: Layout, values: &mut [f64]) {
        if self.outcome.is_ok() {
            let block = Block::cells(self.shapes.whole, &layout);
            self.outcome = self.reader.block(name, &block, values, cell_indices(layout));
        }
    }
}

impl Archive for Source<'_> {
    fn number(&mut self, name: &str, value: &mut f64) {
        if self.outcome.is_ok() {
            self.outcome = number(self.reader, name).map(|stored| *value = stored);
        }
    }

    fn table(&mut self, name: &str, columns: usize, values: &mut Option<Vec<f64>>) {
        if self.outcome.is_ok() {
            self.outcome = Rows::open(self.reader, name, columns).and_then(|rows| {
                *values =
                    (rows.count() > 0).then(|| rows.read(runs(&self.setup.tags))).transpose()?;
                Ok(())
            });
        }
    }

    fn list(&mut self, name: &str, columns: usize, values: &mut Vec<f64>) {
        if self.outcome.is_ok() {
            self.outcome = Rows::open(self.reader, name, columns).and_then(|rows| {
                let tags = runs(&self.setup.tags).chain(once(self.setup.count()..usize::MAX));
                *values =
                    rows.read(tags.map(|tags| rows.find(tags)).collect::<Result<Vec<_>, _>>()?)?;
                Ok(())
            });
        }
    }

    fn field(&mut self, name: &str, field: &mut Field) {
        self.read_grid(name, self.shapes.cells, field);
    }

    fn spectrum(&mut self, name: &str, spectrum: &mut Spectrum) {
        self.read_grid(name, self.shapes.modes, spectrum);
    }

    fn holds(&self, name: &str) -> bool {
        self.reader.contains(name)
    }
}

fn read_bodies(reader: &Reader, setup: &Setup, bodies: &mut [Body]) -> Result<(), String> {
    let read = |name, columns| Rows::open(reader, name, columns)?.read(runs(&setup.tags));
    for (body, draws) in bodies.iter_mut().zip(read(names::DRAWS, 1)?) {
        body.draws = draws as u64;
    }
    let mut rows: Vec<_> = bodies.iter_mut().map(names::body_numbers).collect();
    for (column, (name, numbers)) in names::body_numbers(&mut Body::default()).iter().enumerate() {
        let may_lack = names::SINCE_FORMAT_2.contains(name)
            || names::SETTINGS.contains(name)
            || [names::REST_HEADING, names::VELOCITY].contains(name);
        if may_lack && !reader.contains(name) {
            continue;
        }
        let targets = rows.iter_mut().flat_map(|row| &mut row[column].1);
        for (target, value) in targets.zip(read(name, numbers.len())?) {
            **target = value;
        }
    }
    Ok(())
}
