//! A simulation in plain types. Arrays leave as copies, which Python owns.

use std::path::PathBuf;

use phasefsi::binding::{self, Options, Source};
use phasefsi::{FieldName, RunError, Simulation, World};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::marker::Ungil;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::messages::{self, InputError, exception};
use crate::ranks;

type Doubles<'py> = Bound<'py, PyByteArray>;

fn doubles<'py>(python: Python<'py>, values: &[f64]) -> Doubles<'py> {
    PyByteArray::new(python, bytemuck::cast_slice(values))
}

/// What crosses `Python::detach`, which asks for `Send` only to keep Python's objects out.
struct SameThread<T>(T);

// SAFETY: `detach` calls its closure on this thread, and the solver holds no object of Python.
unsafe impl<T> Send for SameThread<T> {}

/// Lets Python's other threads run during some work of the solver.
fn detached<T>(python: Python, work: impl FnOnce() -> T) -> T
where
    SameThread<T>: Ungil,
{
    let work = SameThread(work);
    python.detach(move || SameThread({ work }.0())).0
}

/// A `str` is the case itself, and a `Path` its file.
#[derive(FromPyObject)]
enum CaseArgument {
    Text(String),
    File(PathBuf),
}

#[derive(FromPyObject)]
enum RestartArgument {
    Newest(bool),
    File(PathBuf),
}

#[pyclass(unsendable)]
pub struct Handle {
    /// None once it is closed.
    simulation: Option<Simulation>,
    world: World,
    /// Whether the last call of `step` was interrupted, which all ranks then know.
    #[pyo3(get)]
    interrupted: bool,
    has_failed: bool,
}

impl Handle {
    fn open(&mut self) -> PyResult<&mut Simulation> {
        if self.has_failed {
            let cause = "this simulation has failed. Start another, from its last checkpoint";
            return Err(exception(RunError::Failed(cause.to_owned())));
        }
        self.simulation.as_mut().ok_or_else(|| InputError::new_err("the simulation is closed"))
    }
}

#[pymethods]
impl Handle {
    /// `restart` is a checkpoint, or whether to take the newest of the output folder.
    #[new]
    fn new(
        python: Python,
        case: CaseArgument,
        overrides: Vec<String>,
        output: Option<PathBuf>,
        restart: RestartArgument,
        overwrite: bool,
        communicator: Option<i32>,
    ) -> PyResult<Self> {
        let world = ranks::world(communicator)?;
        messages::listen(python, world.is_root())?;
        let source = match case {
            CaseArgument::Text(text) => Source::Text(text),
            CaseArgument::File(path) => Source::File(path),
        };
        let restart = match restart {
            RestartArgument::Newest(is_wanted) => is_wanted.then_some(None),
            RestartArgument::File(path) => Some(Some(path)),
        };
        let options = Options { overrides, output, restart, overwrite };
        let opened = detached(python, || binding::open(&world, &source, options));
        messages::pass_on(python)?;
        let simulation = Some(opened.map_err(exception)?);
        Ok(Self { simulation, world, interrupted: false, has_failed: false })
    }

    /// This rank, and the number of ranks.
    fn ranks(&self) -> (usize, usize) {
        (self.world.rank(), self.world.size())
    }

    fn case(&mut self) -> PyResult<String> {
        Ok(binding::case(self.open()?).to_toml())
    }

    /// The first cell of this rank and its count of cells, along x, y and z.
    fn block(&mut self) -> PyResult<[[usize; 3]; 2]> {
        Ok(binding::block(self.open()?))
    }

    /// The steps taken, the time, and whether that is the case's end.
    fn clock(&mut self) -> PyResult<(u64, f64, bool)> {
        let simulation = self.open()?;
        Ok((simulation.steps(), simulation.time(), simulation.is_finished()))
    }

    /// Takes some steps, or else all until the case's end. If the handler of a signal raises an
    /// exception on any rank, all stop after the same step.
    fn step(&mut self, python: Python, count: Option<u64>) -> PyResult<()> {
        self.interrupted = false;
        for _ in 0..count.unwrap_or(u64::MAX) {
            let simulation = self.open()?;
            if count.is_none() && simulation.is_finished() {
                break;
            }
            let stepped = detached(python, || simulation.step());
            let raised = messages::pass_on(python).and_then(|()| python.check_signals()).err();
            self.has_failed = stepped.is_err();
            stepped.map_err(exception)?;
            let mut anywhere = [f64::from(raised.is_some())];
            self.world.max(&mut anywhere);
            if anywhere[0] > 0.0 {
                self.interrupted = true;
                let elsewhere = || PyKeyboardInterrupt::new_err("another rank was interrupted");
                return Err(raised.unwrap_or_else(elsewhere));
            }
        }
        Ok(())
    }

    fn particles<'py>(&mut self, python: Python<'py>) -> PyResult<Vec<(&str, Doubles<'py>)>> {
        let columns = binding::particle_columns(self.open()?).into_iter();
        Ok(columns.map(|(name, values)| (name, doubles(python, &values))).collect())
    }

    fn energies(&mut self) -> PyResult<[(&str, f64); 6]> {
        let found = self.open()?.diagnostics();
        Ok([
            ("energy", found.energy),
            ("modified_energy", found.modified_energy),
            ("kinetic_energy", found.kinetic_energy),
            ("elastic_energy", found.elastic_energy),
            ("repulsion_energy", found.repulsion_energy),
            ("s2", found.s2),
        ])
    }

    /// `index` is an axis, or for `phi` a particle. None if there is no such field.
    fn field<'py>(
        &mut self,
        python: Python<'py>,
        name: &str,
        index: Option<usize>,
    ) -> PyResult<Option<Doubles<'py>>> {
        let name = match (name, index) {
            ("velocity", Some(axis)) => FieldName::Velocity(axis),
            ("vorticity", Some(axis)) => FieldName::Vorticity(axis),
            ("pressure", None) => FieldName::Pressure,
            ("phi", None) => FieldName::PhaseSum,
            ("phi", Some(id)) => FieldName::Phase(id),
            _ => return Ok(None),
        };
        Ok(self.open()?.field(name).map(|block| doubles(python, &block.values)))
    }

    fn set_swim(&mut self, swims: Vec<(usize, [f64; 3])>) -> PyResult<()> {
        self.open()?.set_swim(&swims).map_err(exception)
    }

    fn set_force(&mut self, forces: Vec<(usize, [f64; 3])>) -> PyResult<()> {
        self.open()?.set_force(&forces).map_err(exception)
    }

    fn set_tumble_rate(&mut self, rates: Vec<(usize, f64)>) -> PyResult<()> {
        self.open()?.set_tumble_rate(&rates).map_err(exception)
    }

    fn checkpoint(&mut self, python: Python, path: Option<PathBuf>) -> PyResult<()> {
        let simulation = self.open()?;
        detached(python, || binding::checkpoint(simulation, path.as_deref())).map_err(exception)
    }

    /// Frees the solver. Collective if it `saves`, which a run that has failed never does.
    fn close(&mut self, python: Python, saves: bool) -> PyResult<()> {
        let simulation = self.simulation.take().filter(|_| saves && !self.has_failed);
        let Some(simulation) = simulation else { return Ok(()) };
        let closed = detached(python, || binding::close(simulation));
        // A rank that goes on to end the job must not cut off the summary.
        self.world.barrier();
        messages::pass_on(python)?;
        closed.map_err(exception)
    }
}
