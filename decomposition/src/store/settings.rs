//! What the environment says about writing: the MPI-IO hints, and how long to wait for a write.

use std::ffi::CString;
use std::time::Duration;

use mpi::ffi;

use crate::World;

/// The hints, as `KEY=VALUE,KEY=VALUE`, in place of the default ones.
const HINTS: &str = "PHASEFSI_IO_HINTS";

/// The seconds after which a write counts as stalled. The default outlasts a server's failover.
const TIMEOUT: &str = "PHASEFSI_IO_TIMEOUT";
const DEFAULT_TIMEOUT: &str = "900";

/// Without hints Lustre's own default is one stripe, so that one server takes all ranks' data.
const MOST_STRIPES: usize = 32;

/// The bytes that a rank gathers from others for one write. Open MPI's own 32 MB make that rank's memory
/// grow with the job.
const GATHERED: usize = 8 << 20;

/// With sieving, MPICH reads what it is about to overwrite, and needs file locks to do so.
const NO_SIEVING: &str = "romio_ds_write=disable";

/// The names that Open MPI 4 reads in place of the standard's.
const OPEN_MPI_NAMES: [(&str, &str); 2] =
    [("striping_factor", "stripe_width"), ("striping_unit", "stripe_size")];

/// The longest key and value that both Open MPI and MPICH take. A longer one aborts the job.
const LONGEST: [usize; 2] = [35, 255];

/// How files are written. The same on every rank.
pub struct Settings {
    /// Keys and values for `MPI_File_open`. Lustre reads the striping of a new file from them.
    hints: Vec<[CString; 2]>,
    pub(super) timeout: Duration,
}

impl Settings {
    /// Reads rank 0's `PHASEFSI_IO_HINTS` and `PHASEFSI_IO_TIMEOUT`. Collective.
    pub fn of_job(world: &World) -> Result<Self, String> {
        let variable = |name, default: &str| {
            let mut text = std::env::var_os(name).unwrap_or(default.into()).into_encoded_bytes();
            world.broadcast(&mut text);
            String::from_utf8_lossy(&text).into_owned()
        };
        let stripes = world.size().min(MOST_STRIPES);
        let usual = format!("striping_factor={stripes},cb_buffer_size={GATHERED}");
        let (hints, timeout) = (variable(HINTS, &usual), variable(TIMEOUT, DEFAULT_TIMEOUT));
        let Ok(seconds @ 1..) = timeout.trim().parse::<u32>() else {
            return Err(format!(
                "{TIMEOUT} is `{timeout}`. Give a whole number of seconds, 1 or more"
            ));
        };
        Ok(Self { hints: parse_hints(&hints)?, timeout: Duration::from_secs(seconds.into()) })
    }

    /// Lends the hints as an MPI object. MPI must have been started.
    pub(super) fn lend_hints(&self, borrower: impl FnOnce(ffi::MPI_Info)) {
        // SAFETY: the object is created, filled from C strings that outlive the calls, and freed.
        unsafe {
            let mut info = ffi::RSMPI_INFO_NULL;
            ffi::MPI_Info_create(&mut info);
            for [key, value] in &self.hints {
                ffi::MPI_Info_set(info, key.as_ptr(), value.as_ptr());
            }
            borrower(info);
            ffi::MPI_Info_free(&mut info);
        }
    }
}

fn parse_hints(text: &str) -> Result<Vec<[CString; 2]>, String> {
    let mut hints = Vec::new();
    // Of two hints with one key, the later counts.
    for entry in
        [NO_SIEVING].into_iter().chain(text.split(',')).filter(|entry| !entry.trim().is_empty())
    {
        let (key, value) = entry.split_once('=').unwrap_or_default();
        let (key, value) = (key.trim(), value.trim());
        let other_name = OPEN_MPI_NAMES.iter().find(|names| names.0 == key);
        let fits = [key, value].iter().zip(LONGEST).all(|(t, n)| (1..=n).contains(&t.len()));
        if !fits || (other_name.is_some() && value.parse::<i32>().is_err()) {
            return Err(format!(
                "{HINTS} holds `{entry}`, which is no hint. \
                 Write it as in striping_factor=16,striping_unit=4194304"
            ));
        }
        for key in std::iter::once(key).chain(other_name.map(|names| names.1)) {
            hints.push([key, value].map(|t| CString::new(t).expect("a variable has no NUL")));
        }
    }
    Ok(hints)
}
