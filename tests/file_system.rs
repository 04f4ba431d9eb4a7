//! The file systems of clusters: no locks, passing errors, full disks, striping and slow writes.
//!
//! `scripts/check-faults.sh` runs the ignored tests, which strike every call in turn.

mod common;

use std::collections::BTreeSet;
use std::fs;

use common::campaign::Campaign;
use common::faults::{ALL, Call, Fault, WRITES};
use common::{Finished, signal, summary};
use libc::{EIO, ENOLCK, ENOSPC, ENOSYS, ESTALE};

/// What Cray's DVS answers to `flock`.
const ENOTSUPP: i32 = 524;

/// A run that stands at step 20 with two checkpoints, and the same run unbroken to step 30.
fn interrupted(ranks: usize) -> (Campaign, Campaign) {
    let settings = ["output.checkpoints_kept=2", "time.end=3e-3"];
    let campaign = Campaign::new("swimmers", &settings);
    campaign.restart(ranks).set("time.end=2e-3").succeed();
    (campaign, Campaign::finished("swimmers", &settings, ranks))
}

/// Requires that a job took no error for damage, and that the run goes on as if unbroken.
#[track_caller]
fn assert_nothing_lost(campaign: &Campaign, job: &Finished, unbroken: &Campaign, ranks: usize) {
    let log = job.log();
    for word in ["damaged", "--overwrite", "going back", "from step 10", "steps 0 to", "panicked"] {
        assert!(!log.contains(word), "{log}");
    }
    assert!(campaign.steps_in("checkpoints").contains(&20), "{log}");
    if job.status != Some(0) {
        assert_eq!(job.status, Some(1), "{log}");
        assert!(log.contains("error: cannot "), "{log}");
        campaign.restart(ranks).succeed();
    }
    campaign.assert_identical(unbroken);
    assert!(!campaign.names("checkpoints").iter().any(|name| name.ends_with(".damaged")));
}

#[test]
fn a_restart_needs_no_file_locks() {
    for (errno, ranks) in [(ENOLCK, 1), (ENOLCK, 2), (ENOSYS, 2), (ENOTSUPP, 1), (ENOTSUPP, 2)] {
        let (campaign, unbroken) = interrupted(ranks);
        let fault = Fault::lasting("lock", errno);
        // Some sites set this for all their users.
        let job = campaign.restart_with(&fault, ranks).env("HDF5_USE_FILE_LOCKING", "TRUE");
        let job = job.succeed().expect_log(&["from step 20", "no lock keeps"]);
        assert_nothing_lost(&campaign, &job, &unbroken, ranks);
        assert!(!fault.calls().iter().any(|call| call.path.ends_with(".h5")));

        fs::remove_file(campaign.file("summary.json")).unwrap();
        let status = fault.phasefsi(1, &campaign.output).arg("status").arg(&campaign.output);
        status.succeed().expect_log(&["unknown: running or killed"]);
    }
}

/// Restarts once for each call that `choose` picks from those of a sound restart, with a fault
/// that begins at that call. Returns the number of restarts, and of those that finished.
fn strike_in_turn(
    ranks: usize,
    timeout: &str,
    fault: impl Fn(usize) -> Fault,
    mut choose: impl FnMut(&Call) -> bool,
) -> (usize, usize) {
    let (start, unbroken) = interrupted(ranks);
    let watch = Fault::none(fault(0).calls);
    start.copy().restart_with(&watch, ranks).succeed();
    let (mut restarts, mut finished) = (0, 0);
    for rank in 0..ranks {
        let calls = watch.calls().into_iter().filter(|call| call.rank == rank);
        for (skip, call) in calls.enumerate().filter(|(_, call)| choose(call)) {
            let (campaign, fault) = (start.copy(), Fault { skip, rank: Some(rank), ..fault(skip) });
            let job = campaign.restart_with(&fault, ranks);
            // Some faults within MPI-IO leave it waiting until the timeout.
            let may_stall = call.path.contains(".h5.partial") && call.kind != "read";
            let job =
                job.env("PHASEFSI_IO_TIMEOUT", if may_stall { timeout } else { "900" }).finish();
            let stalled = job.log().contains("has not answered");
            println!(
                "status {:?}, stalled {stalled}: error {} in {call:?}",
                job.status, fault.errno
            );
            // A file of its own that Open MPI could not remove stays until the next job.
            let is_left =
                |call: &Call| call.struck && call.kind == "remove" && call.path.contains(".lock");
            fault
                .calls()
                .into_iter()
                .filter(is_left)
                .for_each(|call| drop(fs::remove_file(call.path)));
            assert_nothing_lost(&campaign, &job, &unbroken, ranks);
            // The count of calls varies a little, as other ranks' files come and go in a folder.
            if fault.calls().iter().any(|call| call.struck) {
                restarts += 1;
                finished += usize::from(job.status == Some(0));
            }
        }
    }
    (restarts, finished)
}

fn passing_error(calls: &'static str) -> impl Fn(usize) -> Fault {
    move |turn| Fault { count: 1, ..Fault::lasting(calls, [ESTALE, EIO][turn % 2]) }
}

fn name_of(call: &Call) -> &str {
    call.path.rsplit('/').next().unwrap()
}

#[test]
fn one_error_in_reading_is_retried() {
    // The first and the tenth call of each kind to each of these, on each rank.
    let names = ["out", "checkpoints", "step_0000000020.h5", "fields.xdmf", "particles.csv"];
    let mut seen = Vec::new();
    let choose = |call: &Call| {
        let key = (call.rank, call.kind.clone(), call.path.clone());
        seen.push(key.clone());
        let turn = seen.iter().filter(|earlier| **earlier == key).count();
        names.contains(&name_of(call)) && [1, 10].contains(&turn)
    };
    let (restarts, finished) =
        strike_in_turn(2, "60", passing_error("open read stat list"), choose);
    assert!(restarts >= 15 && finished == restarts, "{finished} of {restarts}");
}

#[test]
fn a_lasting_error_stops_the_restart_with_its_cause_and_changes_nothing() {
    let (start, _) = interrupted(2);
    let newest = "step_0000000020.h5";
    let trials = [
        ("open", newest, 0, 1, ESTALE),
        ("read", newest, 0, 1, EIO),
        ("read", newest, 0, 0, libc::EACCES),
        // After the seal has been checked, within HDF5.
        ("read", newest, 4, 1, ESTALE),
        ("list", "out/checkpoints", 0, 0, EIO),
        ("list", "/out", 0, 0, ESTALE),
    ];
    let jobs = trials.map(|(calls, path, skip, rank, errno)| {
        let fault = Fault { path, skip, rank: Some(rank), ..Fault::lasting(calls, errno) };
        let campaign = start.copy();
        (campaign.contents(), campaign.restart_with(&fault, 2).start(), campaign, fault)
    });
    for (before, job, campaign, fault) in jobs {
        let cause = std::io::Error::from_raw_os_error(fault.errno).to_string();
        let job = job.finish().expect_status(1);
        let log = job.expect_log(&[cause.split(" (").next().unwrap(), "othing was changed"]).log();
        assert!(!log.contains("damaged") && !log.contains("--overwrite"), "{log}");
        assert!(campaign.contents() == before);
    }
}

#[test]
fn a_disk_that_fills_during_each_kind_of_write_loses_nothing() {
    for ranks in [1, 2] {
        let mut seen = BTreeSet::new();
        let choose = |call: &Call| {
            // Rank 0 writes the text files in the same way on any number of ranks.
            let is_wanted = call.kind == "write" && (ranks == 1 || call.path.contains(".h5"));
            // The name of Open MPI's lock file holds the number of the job.
            let name = call.path.rsplit("/out/").next().unwrap().split('-').next().unwrap();
            let is_lock = call.path.ends_with(".lock");
            (is_wanted || call.kind == "reserve")
                && seen.insert(format!("{name} {is_lock} {} {}", call.kind, call.rank))
        };
        let (_, finished) = strike_in_turn(ranks, "60", |_| Fault::lasting(WRITES, ENOSPC), choose);
        assert_eq!(finished, 0);
        let text = ["diagnostics", "particles.csv", "events", "summary", "case", "fields.xdmf"];
        for name in ["checkpoints/step", "fields/step"].iter().chain(&text[..6 * (2 - ranks)]) {
            assert!(seen.iter().any(|path| path.starts_with(name)), "{name} is not in {seen:?}");
        }
    }
}

fn strike_every_call_once(ranks: usize) {
    let (restarts, finished) = strike_in_turn(ranks, "2", passing_error(ALL), |_| true);
    println!("total on {ranks} ranks: {restarts} errors, and {finished} restarts went on");
}

#[test]
#[ignore = "takes minutes"]
fn one_error_in_any_call_loses_nothing_on_one_rank() {
    strike_every_call_once(1);
}

#[test]
#[ignore = "takes minutes"]
fn one_error_in_any_call_loses_nothing_on_two_ranks() {
    strike_every_call_once(2);
}

#[test]
#[ignore = "takes minutes"]
fn a_disk_that_fills_at_any_call_loses_nothing() {
    for ranks in [1, 2] {
        let (restarts, _) =
            strike_in_turn(ranks, "2", |_| Fault::lasting(WRITES, ENOSPC), |_| true);
        println!("total on {ranks} ranks: {restarts} full disks");
    }
}

#[test]
fn a_write_that_stalls_ends_the_job() {
    let (campaign, unbroken) = interrupted(2);
    let stall = Fault::lasting("open", 0);
    let stall = Fault { path: "30.h5.partial", rank: Some(1), milliseconds: 1_000_000, ..stall };
    let job = campaign.restart_with(&stall, 2).env("PHASEFSI_IO_TIMEOUT", "1").finish();
    assert_nothing_lost(&campaign, &job.expect_log(&["has not answered for 1 s"]), &unbroken, 2);

    // The disk fills when MPI-IO creates its lock file. That is found long before the timeout.
    let (campaign, unbroken) = interrupted(2);
    let full = Fault { path: "30.h5.partial", skip: 1, ..Fault::lasting("write", ENOSPC) };
    let job = campaign.restart_with(&full, 2).finish().expect_log(&["No space left"]);
    assert_nothing_lost(&campaign, &job, &unbroken, 2);
}

#[test]
fn striping_hints_reach_a_file_that_does_not_exist_yet() {
    let hints = |variable: Option<&str>| {
        let (campaign, watch) =
            (Campaign::new("swimmers", &["time.end=1e-4"]), Fault::none("hint"));
        let job = campaign.restart_with(&watch, 3);
        variable.into_iter().fold(job, |job, text| job.env("PHASEFSI_IO_HINTS", text)).succeed();
        let hints: BTreeSet<_> = watch.calls().into_iter().map(|call| call.path).collect();
        Vec::from_iter(hints).join(", ")
    };
    assert_eq!(
        hints(None),
        "cb_buffer_size=8388608, new file, romio_ds_write=disable, stripe_width=3, striping_factor=3"
    );
    assert_eq!(hints(Some("romio_ds_write=enable")), "new file, romio_ds_write=enable");
    assert_eq!(
        hints(Some("striping_unit=4194304, cb_nodes=2")),
        "cb_nodes=2, new file, romio_ds_write=disable, stripe_size=4194304, striping_unit=4194304"
    );
    for mistake in ["striping_factor", "striping_unit=4M"] {
        let job = Campaign::new("swimmers", &[]).job(1).env("PHASEFSI_IO_HINTS", mistake);
        job.finish().expect_status(2).expect_log(&["PHASEFSI_IO_HINTS", mistake]);
    }
}

/// Open MPI gathers the data of a small job on one rank, and that of a large job on several.
#[test]
fn several_ranks_that_write_at_once_keep_each_others_data() {
    let campaign = Campaign::new("swimmers", &["output.checkpoint_every=2"]);
    campaign.job(3).env("OMPI_MCA_io_ompio_num_aggregators", "2").succeed();
    campaign.assert_identical(&Campaign::finished("swimmers", &[], 3));
}

#[test]
fn a_file_is_read_back_once() {
    for ranks in [1, 3] {
        let (campaign, watch) = (Campaign::new("swimmers", &[]), Fault::none("read"));
        campaign.restart_with(&watch, ranks).succeed();
        for file in ["checkpoints/step_0000000040.h5", "fields/step_0000000040.h5"] {
            let is_of_file = |call: &Call| call.path.ends_with(&format!("{file}.partial"));
            let read: u64 = watch.calls().into_iter().filter(is_of_file).map(|c| c.bytes).sum();
            assert_eq!(read, fs::metadata(campaign.file(file)).unwrap().len() - 512, "{file}");
        }
    }
}

#[test]
fn the_time_of_a_checkpoint_is_measured_and_carried_to_the_next_job() {
    let campaign = Campaign::new("swimmers", &["output.checkpoint_every=0", "time.end=1"]);
    let slow =
        Fault { path: "checkpoints/step", milliseconds: 1500, ..Fault::lasting("rename", 0) };
    let figure = |key: &str| summary(&campaign.output)[key].as_f64().unwrap();
    campaign.restart_with(&slow, 1).set("time.end=1e-4").succeed();
    assert!(figure("checkpoint_seconds") >= 1.5);

    // Twice that is more than the limit, although this job has not timed one yet.
    let job = campaign.restart(1).args(["--wall-limit", "3"]).succeed();
    job.expect_log(&["time for one step only"]);
    assert_eq!([figure("job_steps"), figure("starved_jobs")], [1.0, 1.0]);

    // Without a figure, the job times a checkpoint after its first step, and goes on.
    fs::remove_file(campaign.file("summary.json")).unwrap();
    campaign.restart(1).args(["--wall-limit", "1000"]).set("time.end=1e-3").succeed();
    assert!(campaign.steps_in("checkpoints").ends_with(&[3, 10]));
    assert_eq!(figure("starved_jobs"), 0.0);
}

fn slow_case() -> Fault {
    Fault { path: "swimmers.toml", milliseconds: 1200, count: 1, ..Fault::lasting("open", 0) }
}

#[test]
fn the_limit_and_signals_count_while_the_case_loads() {
    let campaign = Campaign::new("swimmers", &["time.end=1"]);
    campaign.restart_with(&slow_case(), 1).args(["--wall-limit", "1.2"]).succeed();
    assert_eq!(campaign.step(), 1);

    let interrupt = |ranks, arguments: &[&std::ffi::OsStr]| {
        let slow = slow_case();
        let mut job = campaign.restart_with(&slow, ranks).args(arguments).start();
        assert!(job.wait_until(|| slow.calls().len() >= ranks), "{}", job.log());
        signal(job.ranks()[ranks - 1], libc::SIGUSR1);
        job.finish()
    };
    interrupt(2, &[]).expect_status(0).expect_log(&["stopped at step 2 (signal)"]);

    let before = campaign.contents();
    let going_back = interrupt(1, &[campaign.checkpoint(1).as_os_str()]);
    going_back.expect_status(1).expect_log(&["were not replaced"]);
    assert!(campaign.contents() == before);
}
