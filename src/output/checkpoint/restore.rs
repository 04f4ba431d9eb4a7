//! Puts the contents of a checkpoint into a solver.

use decomposition::Layout;
use decomposition::store::{Block, Reader, cell_indices};

use super::read::{array, number};
use super::{Checkpoint, names};
use crate::case::Setup;
use crate::particles::{Body, Window};
use crate::schemes::{Solver, Spectra, State};

impl Checkpoint {
    /// Puts the stored state into a new solver, whose case may differ as far as a restart allows.
    pub fn restore(&self, solver: &mut Solver) -> Result<(), String> {
        let count = solver.setup().particles.len();
        if self.reader.contains("windows") {
            let (windows, same_ranks) = self.world.agree(self.read_windows(count))?;
            solver.place_windows(windows, same_ranks);
        }
        self.world.agree(self.read_grid_fields(solver))?;
        self.world.agree(self.read_rest(solver.state_mut()))?;
        solver.resume(self.case.setup());
        Ok(())
    }

    /// The windows, and whether their owners were chosen for as many ranks as there are now.
    fn read_windows(&self, count: usize) -> Result<(Vec<Window>, bool), String> {
        let owners: Vec<u64> = array(&self.reader, "windows/owner", count)?;
        let starts: Vec<i64> = array(&self.reader, "windows/start", 3 * count)?;
        let cells: Vec<u64> = array(&self.reader, "windows/cells", 3 * count)?;
        let window = |id: usize| Window {
            owner: owners[id] as usize,
            start: std::array::from_fn(|axis| starts[3 * id + axis]),
            cells: std::array::from_fn(|axis| cells[3 * id + axis] as usize),
        };
        let same_ranks = self.reader.scalar::<u64>("ranks")? == self.world.size() as u64;
        Ok(((0..count).map(window).collect(), same_ranks))
    }

    fn read_grid_fields(&self, solver: &mut Solver) -> Result<(), String> {
        let cells = solver.pencils().cells();
        let variant = |setup: &Setup| (setup.time.scheme, Spectra::suit(setup));
        let same_variant = variant(solver.setup()) == variant(self.case.setup());
        for names::GridField { name, field, layout, optional } in names::grid_fields(solver) {
            if same_variant || !optional {
                let block = Block::cells(cells, &layout);
                self.reader.block(&name, &block, field, cell_indices(layout))?;
            }
        }
        Ok(())
    }

    /// The clock, the auxiliary variables, the bodies and the fields in windows.
    fn read_rest(&self, state: &mut State) -> Result<(), String> {
        let reader = &self.reader;
        state.clock.step = self.step;
        state.clock.first_step = number(reader, "clock/first_step")?;
        for (name, value) in names::scalars(state) {
            *value = number(reader, &name)?;
        }
        read_bodies(reader, &mut state.bodies)?;

        if state.windows.is_empty() { Ok(()) } else { read_window_fields(reader, state) }
    }
}

fn read_bodies(reader: &Reader, bodies: &mut [Body]) -> Result<(), String> {
    let count = bodies.len();
    for (body, draws) in bodies.iter_mut().zip(array(reader, names::DRAWS, count)?) {
        body.draws = draws;
    }
    let mut rows: Vec<_> = bodies.iter_mut().map(names::body_numbers).collect();
    for (column, (name, numbers)) in names::body_numbers(&mut Body::default()).iter().enumerate() {
        let targets = rows.iter_mut().flat_map(|row| &mut row[column].1);
        for (target, value) in targets.zip(array(reader, name, count * numbers.len())?) {
            **target = value;
        }
    }
    Ok(())
}

fn read_window_fields(reader: &Reader, state: &mut State) -> Result<(), String> {
    let State { windows, particles, velocity, .. } = state;
    let dimensions = velocity.len();
    let offsets: Vec<u64> = array(reader, "windows/offset", windows.len())?;
    let length = |window: &Window| window.cells.iter().product::<usize>();
    let total = windows.iter().map(length).sum();
    for ((window, fields), offset) in windows.iter().zip(particles).zip(offsets) {
        let Some(fields) = fields else { continue };
        let layout = Layout::new(dimensions, window.cells, [0; 3]);
        let block = Block::range(total, offset as usize..offset as usize + length(window));
        for (name, field) in names::particle_fields(fields, dimensions) {
            reader.block(&format!("windows/{name}"), &block, field, cell_indices(layout))?;
        }
    }
    Ok(())
}
