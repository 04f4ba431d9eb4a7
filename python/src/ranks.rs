//! Which ranks a simulation runs on, and who starts and ends MPI.

use std::ffi::{c_int, c_void};

use decomposition::{Error, World, is_launched};
use pyo3::prelude::*;

use crate::messages::InputError;

unsafe extern "C" {
    /// `atexit`, for a function that must know the exit status.
    fn on_exit(function: extern "C" fn(c_int, *mut c_void), argument: *mut c_void) -> c_int;
}

/// The ranks of a communicator of mpi4py, by its Fortran handle, or else all that there are.
///
/// A process that is alone does not start MPI, which would keep it from launching jobs of its own.
pub fn world(communicator: Option<i32>) -> PyResult<World> {
    // SAFETY: the caller has checked the communicator, and Python's threads wait for this one.
    let join = || unsafe { World::join(communicator) };
    match join() {
        Err(Error::NotStarted) if communicator.is_some() => {
            return Err(InputError::new_err(format!(
                "comm is not of a running {}, which phasefsi was built with. Build mpi4py with the \
                 same library: pip install --force-reinstall --no-binary mpi4py mpi4py",
                decomposition::mpi_version()
            )));
        }
        Err(Error::NotStarted) if is_launched() => start().and_then(|()| join()),
        Err(Error::NotStarted) => Ok(World::solo()),
        joined => joined,
    }
    .map_err(|error| InputError::new_err(error.to_string()))
}

fn start() -> Result<(), Error> {
    let owner = Box::into_raw(Box::new(World::init()?));
    // SAFETY: `end` takes this very pointer, once.
    unsafe { on_exit(end, owner.cast()) };
    Ok(())
}

/// Ending MPI waits for all ranks, so one that has failed ends the job instead.
extern "C" fn end(status: c_int, owner: *mut c_void) {
    // SAFETY: `start` made the box, and nothing else refers to it.
    let world = unsafe { Box::from_raw(owner.cast::<World>()) };
    if status != 0 && world.size() > 1 {
        world.abort(status);
    }
}

/// Ends every rank of the job.
#[pyfunction]
pub fn abort(status: i32) {
    World::solo().abort(status)
}
