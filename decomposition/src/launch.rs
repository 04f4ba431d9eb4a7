//! Starting and ending MPI.

use std::env;
use std::io::Write;

use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;

use crate::Error;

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

/// Starts MPI, and makes a panic on any rank end the job: unwinding would leave the others waiting.
pub(crate) fn start() -> Result<Universe, Error> {
    if mpi::environment::is_initialized() {
        return Err(Error::AlreadyStarted);
    }
    let is_set = |name: &str| env::var_os(name).is_some();
    let launched = LAUNCHER_VARIABLES.into_iter().any(is_set);
    let alone = SETTINGS_ALONE.into_iter().filter(|_| !launched);
    for (name, value) in SETTINGS.into_iter().chain(alone) {
        if !is_set(name) {
            // SAFETY: `World::init` is called before other threads start, as MPI_Init, which
            // also writes to the environment, requires.
            unsafe { env::set_var(name, value) };
        }
    }
    // SAFETY: as above. This variable overrules the option in `store`, so the user's must go.
    unsafe { env::set_var("HDF5_USE_FILE_LOCKING", "FALSE") };
    // HDF5 that starts after MPI closes its files again in MPI_Finalize, and crashes on one that
    // a full disk kept from closing. `Writer` closes each file itself.
    hdf5::library_version();
    let started = SIZE_VARIABLES
        .into_iter()
        .find_map(|name| Some((name, env::var(name).ok()?.parse::<usize>().ok()?)));
    let universe = mpi::initialize().ok_or(Error::AlreadyStarted)?;
    if let Some((name, count @ 2..)) = started.filter(|_| universe.world().size() == 1) {
        return Err(unconnected(name, count));
    }
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        abort(PANIC_STATUS);
    }));
    Ok(universe)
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
    if mpi::environment::is_initialized() && !mpi::environment::is_finalized() {
        SimpleCommunicator::world().abort(status);
    }
    std::process::exit(status)
}
