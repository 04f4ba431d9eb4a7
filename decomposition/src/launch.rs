//! Starting and ending MPI.

use std::env;
use std::io::Write;
use std::mem::ManuallyDrop;
use std::sync::Once;

use mpi::environment::Universe;
use mpi::ffi;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, FromRaw};

use crate::{Error, nodes};

/// The status of a job in which a rank panicked: that of any Rust program.
const PANIC_STATUS: i32 = 101;

/// One of these is set by mpirun, mpiexec or srun.
const LAUNCHER_VARIABLES: [&str; 5] =
    ["OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "PMI_FD", "SLURM_STEP_ID"];

/// How many processes the launcher started, by Open MPI, MPICH and Slurm. The first that is set
/// counts: mpirun starts its daemons with srun, and the ranks inherit Slurm's count of those.
const SIZE_VARIABLES: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"];

const SETTINGS: [(&str, &str); 2] = [
    // Open MPI must keep a shared file pointer, though nothing here uses it. Its `sm` kind rests
    // on a named semaphore, which outlives a killed job and is shared by files of the same name.
    ("OMPI_MCA_sharedfp", "^sm"),
    // Sieving rewrites the gaps between a rank's blocks. Before 5.0.6 it takes no lock for that,
    // so where several ranks write, as in any large job, they undo each other's data.
    ("OMPI_MCA_fbtl_posix_write_datasieving", "0"),
];

/// Without a launcher Open MPI needs no daemon, network or session folder, which are slow to
/// set up and collide when many processes start at once.
const SETTINGS_ALONE: [(&str, &str); 3] = [
    ("OMPI_MCA_ess_singleton_isolated", "1"),
    ("OMPI_MCA_pml", "ob1"),
    ("OMPI_MCA_orte_create_session_dirs", "0"),
];

/// The name and version of the MPI library. Does not start MPI.
pub fn mpi_version() -> String {
    let text = mpi::environment::library_version().unwrap_or_default();
    let name = text.split(['\n', ',', '\0']).next().unwrap_or_default();
    name.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// The ranks of a world, and MPI itself if it was started for them.
pub(crate) struct Session {
    communicator: ManuallyDrop<SimpleCommunicator>,
    _universe: Option<Universe>,
}

impl Session {
    pub(crate) fn world(&self) -> &SimpleCommunicator {
        &self.communicator
    }

    /// Numbers the ranks node after node. Collective.
    pub(crate) fn in_node_order(mut self) -> Self {
        if let Some(ordered) = nodes::in_node_order(&self.communicator) {
            *self.communicator = ordered;
        }
        self
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        // Whoever else started MPI may have ended it by now.
        if is_running() {
            // SAFETY: the communicator is not used again.
            unsafe { ManuallyDrop::drop(&mut self.communicator) }
        }
    }
}

fn is_running() -> bool {
    mpi::environment::is_initialized() && !mpi::environment::is_finalized()
}

/// Whether mpirun, mpiexec or srun started this process.
pub fn is_launched() -> bool {
    LAUNCHER_VARIABLES.into_iter().any(|name| env::var_os(name).is_some())
}

/// Makes the settings that the user has not made, and starts HDF5.
fn prepare(settings: impl IntoIterator<Item = (&'static str, &'static str)>) {
    for (name, value) in settings {
        if env::var_os(name).is_none() {
            // SAFETY: no other thread uses the environment while a world starts, as MPI_Init, which
            // also writes to it, requires.
            unsafe { env::set_var(name, value) };
        }
    }
    // SAFETY: as above. This variable overrules the option in `store`, so the user's must go.
    unsafe { env::set_var("HDF5_USE_FILE_LOCKING", "FALSE") };
    // HDF5 that starts after MPI closes its files again in MPI_Finalize, and crashes on one that
    // a full disk kept from closing. `Writer` closes each file itself.
    hdf5::library_version();
}

/// Makes a panic on any rank end the job: unwinding would leave the others waiting.
fn abort_on_panic() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            report(panic);
            abort(PANIC_STATUS);
        }));
    });
}

/// Starts MPI.
pub(crate) fn start() -> Result<Session, Error> {
    if mpi::environment::is_initialized() {
        return Err(Error::AlreadyStarted);
    }
    prepare(SETTINGS.into_iter().chain(SETTINGS_ALONE.into_iter().filter(|_| !is_launched())));
    let started = SIZE_VARIABLES
        .into_iter()
        .find_map(|name| Some((name, env::var(name).ok()?.parse::<usize>().ok()?)));
    let universe = mpi::initialize().ok_or(Error::AlreadyStarted)?;
    if let Some((name, count @ 2..)) = started.filter(|_| universe.world().size() == 1) {
        return Err(unconnected(name, count));
    }
    abort_on_panic();
    Ok(Session { communicator: ManuallyDrop::new(universe.world()), _universe: Some(universe) })
}

/// Copies a communicator of the MPI that is running, so that no message meets one of its owner.
///
/// # Safety
/// As for [`World::join`](crate::World::join).
pub(crate) unsafe fn join(handle: Option<i32>) -> Result<Session, Error> {
    if !is_running() {
        return Err(Error::NotStarted);
    }
    // Open MPI reads these when it opens its first file.
    prepare(SETTINGS);
    // SAFETY: MPI runs, the caller vouches for the handle, and the copy has no other owner.
    let communicator = unsafe {
        let given = handle.map_or(ffi::RSMPI_COMM_WORLD, |handle| ffi::RSMPI_Comm_f2c(handle));
        let mut copy = ffi::RSMPI_COMM_NULL;
        ffi::MPI_Comm_dup(given, &mut copy);
        // No call here looks at its status.
        ffi::MPI_Comm_set_errhandler(copy, ffi::RSMPI_ERRORS_ARE_FATAL);
        SimpleCommunicator::from_raw(copy)
    };
    if communicator.size() > 1 {
        abort_on_panic();
    }
    Ok(Session { communicator: ManuallyDrop::new(communicator), _universe: None })
}

fn unconnected(variable: &str, count: usize) -> Error {
    let fix = match variable {
        "SLURM_STEP_NUM_TASKS" => {
            "Use mpirun, or give srun --mpi=pmix for Open MPI and --mpi=pmi2 for MPICH"
        }
        _ => "Use the mpirun of that library",
    };
    Error::Unconnected(format!(
        "the launcher started {count} processes, but {} did not connect them, so each would run \
         the whole case alone. {fix}. If they are meant to be separate runs, unset {variable}",
        mpi_version()
    ))
}

/// Ends every rank of the job with `status`.
pub(crate) fn abort(status: i32) -> ! {
    // Nothing more can be done about output that cannot be written.
    let _ = std::io::stdout().flush();
    if is_running() {
        SimpleCommunicator::world().abort(status);
    }
    std::process::exit(status)
}
