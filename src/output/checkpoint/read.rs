//! Reads a checkpoint.

use std::path::Path;

use decomposition::store::{Block, Element, Reader, cell_indices};
use decomposition::{Layout, World};

use super::{FORMAT, names};
use crate::case::{Case, Setup};
use crate::particles::{Body, Window};
use crate::schemes::{Solver, Spectra, State, StepReport};

/// Why a file cannot be continued from. The same on every rank.
pub enum OpenError {
    /// It is not as it was written. An older checkpoint may do.
    Damaged(String),
    /// It is not for this release, and going back to an older one would discard work.
    Refused(String),
}

/// A sound checkpoint.
pub struct Checkpoint {
    world: World,
    reader: Reader,
    pub step: u64,
    pub time: f64,
    /// The case that was running.
    pub case: Case,
    /// Of the step that led here, if that was measured.
    pub report: Option<StepReport>,
}

impl Checkpoint {
    pub fn open(world: &World, path: &Path) -> Result<Self, OpenError> {
        let reader = Reader::open(world, path);
        // A newer format need not be sealed in the same way.
        let format = match &reader {
            Ok(reader) => reader.scalar("format_version").ok(),
            Err(_) => world.is_root().then(|| Reader::peek(path, "format_version")).flatten(),
        };
        world.agree(check_format(format)).map_err(OpenError::Refused)?;
        let reader = reader.map_err(OpenError::Damaged)?;
        world.agree(Self::describe(world, reader)).map_err(OpenError::Refused)
    }

    fn describe(world: &World, reader: Reader) -> Result<Self, String> {
        if !reader.contains("case") {
            return Err("it is not a checkpoint. Give a file of a checkpoints folder".to_owned());
        }
        let text = String::from_utf8_lossy(&reader.array("case/text")?).into_owned();
        let file = |name: String| Ok((name.clone(), reader.array(&format!("case/files/{name}"))?));
        let files = reader.members("case/files")?.into_iter().map(file);
        let case = Case::from_stored(&text, files.collect::<Result<_, String>>()?);
        Ok(Self {
            world: world.clone(),
            step: reader.scalar("step")?,
            time: reader.scalar("time")?,
            case: case.map_err(|error| format!("the case in it is refused: {error}"))?,
            report: reader.contains("report").then(|| read_report(&reader)).transpose()?,
            reader,
        })
    }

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

fn check_format(format: Option<u64>) -> Result<(), String> {
    match format {
        Some(format) if format > FORMAT => Err(format!(
            "it has format {format}, and this release reads up to format {FORMAT}. \
             Use a newer phasefsi"
        )),
        _ => Ok(()),
    }
}

fn array<T: Element>(reader: &Reader, name: &str, length: usize) -> Result<Vec<T>, String> {
    let values = reader.array(name)?;
    if values.len() != length {
        return Err(format!("{name} holds {} values, not {length}", values.len()));
    }
    Ok(values)
}

fn number<T: Element>(reader: &Reader, name: &str) -> Result<T, String> {
    Ok(array(reader, name, 1)?[0])
}

fn read_report(reader: &Reader) -> Result<StepReport, String> {
    Ok(StepReport {
        dissipation: number(reader, "report/dissipation")?,
        power: number(reader, "report/power")?,
        s2_drift: number(reader, "report/s2_drift")?,
        iterations: number::<u64>(reader, "report/iterations")? as usize,
        residual: number(reader, "report/residual")?,
    })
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
