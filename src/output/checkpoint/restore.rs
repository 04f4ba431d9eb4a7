//! Puts the contents of a checkpoint into a solver.

use decomposition::store::{Block, Reader, cell_indices};
use decomposition::{Field, Layout};

use super::names;
use super::read::{Checkpoint, array, number};
use super::shapes::Shapes;
use crate::bodies::Body;
use crate::grid::{Archive, Spectrum};
use crate::phase::{Phases, Window, field_names};
use crate::schemes::Solver;

impl Checkpoint {
    /// Puts the stored state into a blank solver, whose case may differ as far as a restart allows.
    pub fn restore(&self, solver: &mut Solver) -> Result<(), String> {
        let (reader, shapes) = (&self.reader, Shapes::of(solver.pencils()));
        let (clock, bodies, phases) = solver.lists();
        clock.step = self.step;
        clock.first_step = self.world.agree(number(reader, "clock/first_step"))?;
        self.world.agree(read_bodies(reader, &mut bodies.all))?;
        if !phases.supports.windows().is_empty() {
            self.world.agree(self.read_windows(phases))?;
        }
        let mut source = Source { reader, shapes, outcome: Ok(()) };
        solver.archive(&mut source);
        self.world.agree(source.outcome)?;
        solver.resume(self.case.setup(), reader.contains(names::MOTION));
        Ok(())
    }

    /// Places the windows as they were, and reads the fields of those that this rank owns.
    fn read_windows(&self, phases: &mut Phases) -> Result<(), String> {
        let (reader, supports) = (&self.reader, &mut phases.supports);
        let owners: Vec<u64> = reader.array("windows/owner")?;
        let count = owners.len();
        // Without a list of ids, every particle has a window.
        let ids: Vec<u64> = match reader.contains("windows/id") {
            true => array(reader, "windows/id", count)?,
            false => (0..count as u64).collect(),
        };
        let offsets: Vec<u64> = array(reader, "windows/offset", count)?;
        let starts: Vec<i64> = array(reader, "windows/start", 3 * count)?;
        let cells: Vec<u64> = array(reader, "windows/cells", 3 * count)?;
        let window = |row: usize| Window {
            owner: owners[row] as usize,
            start: std::array::from_fn(|axis| starts[3 * row + axis]),
            cells: std::array::from_fn(|axis| cells[3 * row + axis] as usize),
        };
        let row_of = |id: usize| {
            ids.binary_search(&(id as u64)).map_err(|_| format!("particle {id} has no window"))
        };
        let windows =
            supports.ids.iter().map(|&id| row_of(id).map(window)).collect::<Result<_, _>>()?;
        let same_ranks = reader.scalar::<u64>("ranks")? == self.world.size() as u64;
        supports.place(if same_ranks { windows } else { supports.dealt(windows) });

        let length = |row: usize| window(row).cells.iter().product::<usize>();
        let total = (0..count).map(length).sum();
        for particle in supports.held() {
            let (row, grid) = (row_of(particle.id)?, particle.grid.clone());
            let block =
                Block::range(total, offsets[row] as usize..offsets[row] as usize + length(row));
            for (name, field) in field_names(grid.dimensions).zip(particle.stored()) {
                reader.block(
                    &format!("windows/{name}"),
                    &block,
                    field,
                    cell_indices(*grid.pencils.layout()),
                )?;
            }
        }
        Ok(())
    }
}

/// A checkpoint as the archive that a solver reads from.
struct Source<'a> {
    reader: &'a Reader,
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

    fn table(&mut self, name: &str, _: usize, values: &mut Vec<f64>) {
        if self.outcome.is_ok() {
            self.outcome = self.reader.array(name).map(|stored| *values = stored);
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

fn read_bodies(reader: &Reader, bodies: &mut [Body]) -> Result<(), String> {
    let count = bodies.len();
    for (body, draws) in bodies.iter_mut().zip(array(reader, names::DRAWS, count)?) {
        body.draws = draws;
    }
    let mut rows: Vec<_> = bodies.iter_mut().map(names::body_numbers).collect();
    for (column, (name, numbers)) in names::body_numbers(&mut Body::default()).iter().enumerate() {
        let may_lack = names::SINCE_FORMAT_2.contains(name)
            || names::SETTINGS.contains(name)
            || *name == names::REST_HEADING;
        if may_lack && !reader.contains(name) {
            continue;
        }
        let targets = rows.iter_mut().flat_map(|row| &mut row[column].1);
        for (target, value) in targets.zip(array(reader, name, count * numbers.len())?) {
            **target = value;
        }
    }
    Ok(())
}
